"""What preprocessing pipelines say of a run: whether it is denoised, which frames are no data, and the motion."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer.brain.recording import Preprocessing
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import ConfoundTable, read_confounds
from ggmviewer.formats.files.names import entities, files_of_run

# XCP-D's, tedana's, fMRIPost's, fMRIPrep's AROMA and C-PAC's words for it.
_DENOISED = r"(?i)denoised|interpolated|residual|aroma|cleaned|accepted"
_CONFOUNDS = r"(desc-confounds_(timeseries|regressors)|_confounds)\.tsv$"


def is_denoised(path: Path) -> bool:
    """Whether a file's name says that noise has been regressed out of it."""
    about = entities(path)
    described = re.search(_DENOISED, about.get("desc", "") + about.get("variant", ""))
    # C-PAC names its regression, and XCP-D's parcel series are means of its denoised ones.
    implied = "reg" in about or about.get("stat") == "mean" or "_timeseries.ptseries" in path.name
    return bool(described or ("sub" in about and implied))


def confounds_beside(path: Path) -> Path | None:
    """The run's table of confounds. A denoised run has none: regressing twice would put noise back."""
    return None if is_denoised(path) else next(iter(files_of_run(path, _CONFOUNDS)), None)


def records_beside(path: Path) -> tuple[Path | None, Path | None]:
    """A denoised run's table of outliers, and its table of motion."""
    if not is_denoised(path):
        return None, None
    outliers = files_of_run(path, r"_(outliers|tmask)\.tsv$")
    motion = files_of_run(path, r"_motion\.tsv$") or files_of_run(path, _CONFOUNDS)
    return next(iter(outliers), None), next(iter(motion), None)


def read_preprocessing(path: Path, frames: int, notes: list[str]) -> Preprocessing:
    if not is_denoised(path):
        return Preprocessing()
    notes.append(f"{path.name} is denoised already, as its name says, so no table of confounds is looked for.")
    outliers, motion = records_beside(path)
    facts, in_file = Preprocessing(denoised=True), None
    try:
        if outliers:
            facts, in_file = _with_outliers(facts, read_confounds(outliers), frames, notes)
        if motion:
            facts = _with_motion(facts, read_confounds(motion), frames, in_file)
    except InputError as error:
        notes.append(f"Warning: A table beside {path.name} was set aside, so its marks and motion are unknown. {error}")
    return facts


def _with_outliers(
    facts: Preprocessing, table: ConfoundTable, frames: int, notes: list[str]
) -> tuple[Preprocessing, np.ndarray | None]:
    """The facts with the marked frames, and which rows the run holds if those were taken out of it already."""
    # XCP-D's further columns mark frames that it left out of some of its own matrices.
    column = "framewise_displacement" if "framewise_displacement" in table.names else table.names[0]
    marked = table.values([column], len(table.rows))[:, 0] != 0
    if marked.any() and np.count_nonzero(~marked) == frames:
        notes.append(f"The {marked.sum():,} frames that {table.path.name} marks were censored by the pipeline.")
        return facts, ~marked
    table.values([column], frames)
    flagged = tuple(np.flatnonzero(marked).tolist())
    return replace(facts, flagged=flagged, flag=f"a mark in {table.path.name}" if flagged else ""), None


def _with_motion(facts: Preprocessing, table: ConfoundTable, frames: int, in_file: np.ndarray | None) -> Preprocessing:
    rows = frames if in_file is None else len(in_file)
    if not facts.flagged and in_file is None and (unsteady := table.unsteady_frames(rows)):
        facts = replace(facts, flagged=unsteady, flag=f"a non-steady-state mark in {table.path.name}")
    with suppress(InputError):
        displacement = table.displacement(rows, np.arange(rows))[0]
        displacement = displacement if in_file is None else displacement[in_file]
        return replace(facts, displacement=displacement, displacement_source=table.path.name)
    return facts
