"""The folder that a run or a sweep writes."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ggmviewer import atomic, work
from ggmviewer.analysis.methods import ROLES
from ggmviewer.analysis.network import shrinkage_words
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.sweeps import Sweep
from ggmviewer.errors import GraphicsError, InputError
from ggmviewer.formats.files import tables
from ggmviewer.workspace.output.exports import exports
from ggmviewer.workspace.output.reports import report
from ggmviewer.workspace.output.web_page import PAGE
from ggmviewer.workspace.storage.archive import save_workspace
from ggmviewer.workspace.workspace import Workspace

_ENDINGS = (".dlabel.nii", ".nii.gz", ".tsv", "_parcels.tsv", "_network.csv")
_PANEL_FILES = [f"{role.name}{ending}" for role in ROLES for ending in _ENDINGS]
RUN_FILES = [*_PANEL_FILES, "figure.png", "workspace.ggm", "report.json", PAGE]
SWEEP_FILES = ["sweep.csv", "sweep.png"]


def check_folder(folder: Path, names: Sequence[str], force: bool) -> None:
    """Before the work starts: whether these files may be written."""
    if not force and (present := [name for name in names if os.path.lexists(folder / name)]):
        raise InputError(f"{folder} already holds {', '.join(present[:3])}. Choose another folder, or add --force.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to. Choose another with -o.")
    atomic.require_replaceable(folder / name for name in names)


def write_results(
    workspace: Workspace,
    folder: Path,
    spared: Iterable[Path] = (),
    network_from: Pipeline | None = None,
    more: dict[str, Any] | None = None,
) -> list[str]:
    """Write all but the figure, and remove an earlier run's files but for inputs and `spared`. Returns notes.

    With `network_from`, each fit's network is written too. `more` is laid over the report.
    """
    work.stage("Writing")
    atomic.make_folder(folder)
    atomic.require_replaceable(folder / name for name in RUN_FILES)
    written = {folder / "workspace.ggm", folder / "report.json"}
    kinds = ("volume" if workspace.brain.layout.is_volume else "dlabel", "parcels", "network")
    content, notes = report(workspace) | (more or {}), []
    for panel in workspace.panels.fits:
        name, count = panel.settings.role.name, panel.labelling.count
        network = network_from and network_from.network(
            panel.settings, panel.labels, count, "partial", workspace.shrinkage
        )
        if network and network.share is not None:
            notes.append(f"The network of {name} has {shrinkage_words(workspace.shrinkage, network.share)}.")
            entry = next(entry for entry in content["panels"] if entry["name"] == name)
            entry["network"] = {"shrinkage": workspace.shrinkage, "share": network.share}
        offered = exports(workspace, network_from, panel, folder / name)
        for export in (export for kind in kinds for export in offered.get(kind, ())):
            export.write()
            written.update(export.paths)
    save_workspace(workspace, folder / "workspace.ggm")
    text = json.dumps(content, indent=2, allow_nan=False)
    atomic.write_bytes(folder / "report.json", text.encode())
    inputs = {*workspace.inputs.paths, workspace.inputs.mask, *workspace.settings.confounds, *workspace.retest_files}
    inputs |= {path.absolute() for path in spared}
    # An earlier run's files would pass for this one's.
    earlier = [path for name in RUN_FILES if (path := folder / name) not in written and path.is_file()]
    removed = [path for path in earlier if path.absolute() not in inputs]
    for path in removed:
        path.unlink()
    return notes + [
        f"Removed {path.name}, which belonged to the earlier run."
        for path in removed
        if path.name not in ("figure.png", PAGE)
    ]


def write_figure(workspace: Workspace, folder: Path, draw: Callable[[Workspace], bytes] | None) -> list[str]:
    """`draw` gives the PNG, and is None if no figure is wanted. Returns notes."""
    if workspace.brain.missing_meshes and not workspace.brain.cortices:
        return [
            f"There is no figure: no surface of {workspace.brain.describe_missing_meshes()} was found. "
            "Give one with --surface."
        ]
    if draw:
        try:
            atomic.write_bytes(folder / "figure.png", draw(workspace))
        except GraphicsError as error:
            raise GraphicsError(f"The results are in {folder}, but without figure.png. {error}") from error
    return []


def write_sweep(sweep: Sweep, folder: Path, draw: Callable[[Sweep], bytes] | None) -> None:
    atomic.make_folder(folder)
    tables.write(folder / "sweep.csv", sweep.table())
    if draw:
        atomic.write_bytes(folder / "sweep.png", draw(sweep))
    else:
        (folder / "sweep.png").unlink(missing_ok=True)
