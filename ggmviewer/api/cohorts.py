"""The `group` command as a function."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.api.hints import PathLike
from ggmviewer.cli.group import run_group
from ggmviewer.cli.parser import parse
from ggmviewer.cohort.results import GROUP
from ggmviewer.errors import InputError
from ggmviewer.progress import Progress, showing_progress
from ggmviewer.workspace.arguments import warn


class _AsWarnings(Progress):
    def note(self, *texts: str) -> None:
        warn(text for text in texts if text not in self._noted)
        self._noted.update(texts)

    def result(self, text: str) -> None:
        """The report has the results."""


def _words(name: str, value: Any) -> list[str]:
    flag = "-k" if name == "k" else "--" + name.replace("_", "-")
    if value is None or isinstance(value, bool | np.bool_):
        return [flag] if value else []
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in value.items()]
    values = [str(each) for each in value] if isinstance(value, list | tuple) else [str(value)]
    # Joined by "=", a value may begin with a dash.
    return [flag, *values] if name == "region" else [f"{flag}={each}" for each in values]


@showing_progress()
def group(folder_or_list: PathLike, output: PathLike, **options: Any) -> dict[str, Any]:
    """Pool a cohort into one parcellation and write the results, as ``ggmviewer group`` does.

    Parameters
    ----------
    folder_or_list : path
        A folder of BIDS derivatives, or a table with the columns subject, file and, if wanted, confounds.
    output : path
        The folder to write into.
    **options
        Those of the command, in its units and with underscores for dashes, such as ``high_pass=0.01`` in hertz.
        A switch takes True, and an option with several values takes a list.

    Returns
    -------
    dict
        The content of report.json. Runs that could not be used are warned of, and listed in ``["cohort"]["left_out"]``.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> report = ggm.group("derivatives", "cohort", k=6, distance="raw", select="task=rest", no_figure=True)
    >>> report["cohort"]["left_out"]
    []
    """
    if not (isinstance(folder_or_list, str | os.PathLike) and isinstance(output, str | os.PathLike)):
        raise InputError("group takes the path of a folder or of a table. For images in memory, use Parcellator.")
    source, folder = Path(folder_or_list).absolute(), Path(output).absolute()
    words = ["group", *(["--list"] if source.is_file() else []), str(source), "-o", str(folder)]
    run_group(parse([*words, *(word for item in options.items() for word in _words(*item))]), _AsWarnings())
    report: dict[str, Any] = json.loads((folder / GROUP / "report.json").read_bytes())
    return report
