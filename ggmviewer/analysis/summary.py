"""What a file holds, what was left out of it and what was assumed: for `info` and for the window."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import LEFT, structure_title
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording
from ggmviewer.errors import InputError
from ggmviewer.formats.atlas import label_keys, looks_like_labels
from ggmviewer.formats.derivatives import confounds_beside
from ggmviewer.formats.files.source import Source, Surface
from ggmviewer.formats.opening import open_file, open_surface, without_data_halves
from ggmviewer.formats.recordings import assemble, check_series
from ggmviewer.formats.runs import are_frames, stack_frames

_MOST_NAMED = 16


def describe_recording(recording: Recording) -> dict[str, Any]:
    notes = list(recording.notes)
    if recording.paths and (table := confounds_beside(recording.paths[0])):
        notes.append(f"A table of confounds lies beside the data: {table.name}.")
    if recording.frames < FEWEST_FRAMES:
        notes.append(f"Too short to cluster: that needs at least {FEWEST_FRAMES} frames.")
    source = recording.paths, recording.format, recording.tr, recording.tr_source
    summary = describe_series(recording.brain, recording.usable, recording.runs, *source, notes)
    return summary | {"frames": recording.frames, "not_finite": recording.not_finite}


def describe_series(
    brain: Brain,
    usable: np.ndarray,
    runs: Sequence[int],
    paths: Sequence[Path],
    form: str,
    tr: float | None,
    tr_source: str,
    notes: list[str],
) -> dict[str, Any]:
    """The summary of a recording or of a pool. `runs` has the frames of each."""
    if missing := brain.describe_missing_meshes():
        notes = [*notes, f"No surface of {missing} was found. Smoothing and drawing need one."]
    files = {"kind": "series", "files": [path.name for path in paths], "format": form}
    sizes = {"frames": sum(runs), "runs": list(runs), "nodes": len(usable), "excluded": int(np.count_nonzero(~usable))}
    more = {"not_finite": 0, "tr": tr, "tr_source": tr_source, "covers": brain.layout.describe(), "notes": notes}
    return files | sizes | more


def describe_files(paths: Sequence[Path], mask: Path | None = None) -> dict[str, Any]:
    opened = [open_file(path) for path in without_data_halves(paths)]
    kinds = ["series"] if _are_frames(opened) else [kind_of(file) for file in opened]
    if len(set(kinds)) > 1:
        listed = ", ".join(f"{file.path.name} is {kind}" for file, kind in zip(opened, kinds, strict=True))
        raise InputError(f"These files are of different kinds: {listed}. Describe one kind at a time.")
    sources = [file for file in opened if isinstance(file, Source)]
    if kinds[0] == "series":
        for source in sources:
            if source.holds == "scalars":
                check_series(source)
        notes: list[str] = []
        return describe_recording(assemble(stack_frames(sources, notes), (), mask, LEFT, notes))
    about = {"kind": kinds[0], "files": [file.path.name for file in opened], "format": opened[0].format}
    notes = [
        f"{file.path.name} is the {structure_title(file.side).replace('cortex', 'hemisphere')}."
        for file in opened
        if file.side
    ]
    if kinds[0] == "labels":
        parcels = sum(int(np.count_nonzero(np.unique(label_keys(source)))) for source in sources)
        notes += [f"{each.path.name} has {each.frames} maps. The first is used." for each in sources if each.frames > 1]
        return about | {"nodes": sum(source.sites for source in sources), "parcels": parcels, "notes": notes}
    surfaces = [file for file in opened if isinstance(file, Surface)]
    for surface in surfaces:
        try:
            notes.append(f"{surface.path.name} is {open_surface(surface.path).shape.replace('_', ' ')}.")
        except InputError as error:
            notes.append(f"Warning: {error}")
    vertices, faces = (sum(len(getattr(surface, name)) for surface in surfaces) for name in ("points", "faces"))
    return about | {"vertices": vertices, "triangles": faces, "notes": notes}


def kind_of(file: Source | Surface) -> str:
    if isinstance(file, Surface):
        return "surface"
    return "labels" if file.holds == "labels" or (file.frames == 1 and not file.holds) else "series"


def kind_of_files(paths: Sequence[Path]) -> str:
    """The kind of the first file, unless they are the frames of a run."""
    first = [open_file(path) for path in without_data_halves(paths)[:FEWEST_FRAMES]]
    return "series" if _are_frames(first) else kind_of(first[0])


def _are_frames(opened: Sequence[Source | Surface]) -> bool:
    sources = [file for file in opened if isinstance(file, Source)]
    if len(sources) < len(opened) or not are_frames(sources):
        return False
    values = np.nan_to_num(sources[0].first_map())
    return bool((np.abs(values - np.round(values)) > 1e-2).any()) or not looks_like_labels(sources[0], np.round(values))


def summary_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    files = summary["files"]
    named = ", ".join(files) if len(files) <= _MOST_NAMED else f"{files[0]} to {files[-1]} ({len(files):,} files)"
    rows = [("Files", named or "none"), ("Format", f"{summary['format']}: {summary['kind']}")]
    rows += [
        (name.title(), f"{summary[name]:,}")
        for name in ("frames", "nodes", "parcels", "vertices", "triangles")
        if name in summary
    ]
    if summary["kind"] == "series":
        excluded, broken = summary["excluded"], summary["not_finite"]
        rows += [
            ("Covers", summary["covers"]),
            (
                "Left out",
                f"{excluded:,}: {excluded - broken:,} flat, {broken:,} with NaN or infinity" if excluded else "none",
            ),
            ("TR", f"{summary['tr']:g} s, from {summary['tr_source']}" if summary["tr"] else "not given"),
        ]
    return rows + [("Note", note) for note in summary["notes"]]
