"""The .ggm file: a zip of one JSON document and plain .npy arrays. docs/exporting.md describes it."""

import io
import json
import math
import os
import zipfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer import memory, work
from ggmviewer.analysis.matching import Agreement
from ggmviewer.analysis.scores import Scores
from ggmviewer.analysis.settings import DISTANCES, Inputs, Settings
from ggmviewer.analysis.summary import summary_rows
from ggmviewer.analysis.sweeps import Sweep
from ggmviewer.analysis.validation import HeldOut, Validation
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Grid, Layout, Part
from ggmviewer.brain.mesh import Cortex
from ggmviewer.errors import InputError
from ggmviewer.formats import atomic
from ggmviewer.formats.sniff import first_bytes
from ggmviewer.formats.source import MOST_VERTICES, MOST_VOXELS
from ggmviewer.formats.templates import sample_paths, template_cortex
from ggmviewer.version import __version__
from ggmviewer.workspace.appearance import ARRANGEMENTS, BACKGROUNDS, SURFACES, VIEWS, Display, FigureOptions, Pose
from ggmviewer.workspace.palettes import PALETTES
from ggmviewer.workspace.panels import Outcome, Panel, Panels
from ggmviewer.workspace.workspace import Workspace

FORMAT_VERSION = 1
_DOCUMENT = "workspace.json"


def is_workspace(path: Path) -> bool:
    if path.suffix.lower() == ".ggm":
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return _DOCUMENT in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def save_workspace(workspace: Workspace, path: Path) -> None:
    with atomic.writing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:

        def encode(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                work.checkpoint()
                name, content = f"arrays/{len(archive.namelist())}.npy", io.BytesIO()
                np.save(content, value, allow_pickle=False)
                archive.writestr(name, content.getvalue())
                return {"$array": name}
            if isinstance(value, Path):
                return {"$path": _encode_path(value, path.absolute().parent)}
            if isinstance(value, Panels):
                return list(value)
            if isinstance(value, Cortex) and value.template:
                return {"template": value.template}
            if isinstance(value, np.generic):
                return value.item()
            return {name: getattr(value, name) for name in value.__dataclass_fields__}

        head = {"format": "ggmviewer workspace", "format_version": FORMAT_VERSION, "written_by": __version__}
        archive.writestr(_DOCUMENT, json.dumps(head | encode(workspace), default=encode, indent=1))


def _encode_path(path: Path, folder: Path) -> dict[str, str]:
    if path in sample_paths():
        return {"sample": path.name}
    try:
        relative = Path(os.path.relpath(path.absolute(), folder))
    except ValueError:  # on another drive
        relative = Path(path.name)
    return {"relative": relative.as_posix(), "absolute": str(path.absolute())}


def _decode_path(stored: dict[str, str], folder: Path) -> Path:
    if "sample" in stored:
        return next(path for path in sample_paths() if path.name == stored["sample"])
    relative = Path(os.path.normpath(folder / stored["relative"]))
    candidates = (relative, Path(stored["absolute"]), folder / relative.name)
    return next((path for path in candidates if os.path.exists(path)), candidates[1])  # noqa: PTH110


def load_workspace(path: Path) -> Workspace:
    first_bytes(path)
    try:
        with zipfile.ZipFile(path) as archive:
            memory.require(3 * sum(entry.file_size for entry in archive.infolist()), f"Opening {path.name}")
            text = archive.read(_DOCUMENT)
            if (version := json.loads(text)["format_version"]) > FORMAT_VERSION:
                raise _Later(version)

            def decode(stored: dict[str, Any]) -> Any:
                if "$array" in stored:
                    return np.load(io.BytesIO(archive.read(stored["$array"])), allow_pickle=False)
                return _decode_path(stored["$path"], path.absolute().parent) if "$path" in stored else stored

            workspace = _workspace(json.loads(text, object_hook=decode))
        _check(workspace)
    except _Later as later:
        raise InputError(
            f"{path.name} was saved by a later ggmviewer, in format {later}; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade ggmviewer to open it."
        ) from None
    except work.Cancelled:
        raise
    except Exception as error:
        raise InputError(
            f"{path.name} is damaged, or is not a ggmviewer workspace ({str(error)[:160]}). Open another copy "
            "of it, or run the recording again."
        ) from error
    return workspace


class _Later(Exception):
    pass


def _make(kind: Any, stored: dict[str, Any] | None, **nested: Callable[[Any], Any]) -> Any:
    """A dataclass from its fields. JSON's lists become tuples again."""
    if stored is None:
        return None
    plain = {name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()}
    return kind(**plain | {name: convert(stored[name]) for name, convert in nested.items()})


def _plain(kind: Any) -> Callable[[Any], Any]:
    return lambda stored: _make(kind, stored)


def _brain(stored: dict[str, Any]) -> Brain:
    def cortex(side: str, own: dict[str, Any]) -> Cortex:
        return template_cortex(Path(own["template"]).name, side) if own["template"] else _make(Cortex, own)

    layout = _make(Layout, stored["layout"], grid=_plain(Grid), parts=lambda parts: tuple(map(_plain(Part), parts)))
    return Brain(layout, {side: cortex(side, own) for side, own in stored["cortices"].items()}, stored["background"])


def _panel(stored: dict[str, Any]) -> Panel:
    return _make(
        Panel,
        stored,
        labelling=_plain(Labelling),
        settings=_plain(Settings),
        outcome=_plain(Outcome),
        scores=_plain(Scores),
        seeds=_plain(Agreement),
        validation=lambda own: _make(Validation, own, own=_plain(HeldOut), null=_plain(HeldOut)),
    )


def _workspace(document: dict[str, Any]) -> Workspace:
    return _make(
        Workspace,
        {name: document[name] for name in Workspace.__dataclass_fields__},
        inputs=_plain(Inputs),
        brain=_brain,
        settings=_plain(Settings),
        panels=lambda panels: Panels([_panel(panel) for panel in panels]),
        display=lambda display: _make(Display, display, pose=_plain(Pose)),
        figure=_plain(FigureOptions),
        maps=lambda maps: {int(id): values for id, values in maps.items()},
        sweep=lambda sweep: _make(Sweep, sweep, settings=_plain(Settings)),
    )


def _check(workspace: Workspace) -> None:
    """Whatever would fail later, in the middle of drawing."""

    def within(values: np.ndarray, count: int) -> bool:
        return values.dtype.kind in "iu" and values.min(initial=0) >= 0 and values.max(initial=0) < count

    layout, display, figure = workspace.brain.layout, workspace.display, workspace.figure
    voxels = layout.grid.size if layout.grid else 0
    summary_rows(workspace.summary)
    numbers = (*display.pose.turn, *display.pose.shift, display.pose.zoom, display.shading, display.opacity)
    sound = {
        "its nodes": voxels <= MOST_VOXELS
        and all(
            within(part.nodes, layout.count) and within(part.sites, min(part.mesh_size or 0, MOST_VERTICES) or voxels)
            for part in layout.parts
        ),
        "its surfaces": all(within(cortex.faces, cortex.size) for cortex in workspace.brain.cortices.values()),
        "its labels": all(
            panel.labels.shape == (layout.count,)
            and within(panel.labels, panel.labelling.count + 1)
            and panel.labelling.colours.shape == (panel.labelling.count, 3)
            and (
                panel.scores is None
                or all(len(each) == panel.labelling.count for each in asdict(panel.scores).values())
            )
            for panel in workspace.panels
        )
        and all(values.shape == (layout.count,) for values in workspace.maps.values()),
        "its view": display.surface in SURFACES
        and display.palette in PALETTES
        and {*display.views, *(figure.views or ())} <= set(VIEWS)
        and (len(numbers) == 8 and all(map(math.isfinite, numbers)) and display.pose.zoom > 0)
        and (display.cursor is None or 0 <= display.cursor < voxels)
        and (workspace.node is None or 0 <= workspace.node < layout.count),
        "its options": figure.arrangement in ARRANGEMENTS
        and figure.background in BACKGROUNDS
        and set(workspace.distances) <= DISTANCES.keys(),
    }
    for what, good in sound.items():
        if not good:
            raise ValueError(f"something in {what} is out of range")
