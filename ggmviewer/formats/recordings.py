"""Reading a recording from the files that hold it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer import memory, work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.joining import join_runs
from ggmviewer.brain.layout import CORTICES, LEFT, RIGHT, SIDES, Layout
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, survey
from ggmviewer.errors import InputError
from ggmviewer.formats import masks
from ggmviewer.formats.names import partner_path, sidecar_tr
from ggmviewer.formats.opening import open_values, with_sides, without_data_halves
from ggmviewer.formats.source import Source
from ggmviewer.formats.spaces import mesh_in_name, volume_space
from ggmviewer.formats.surfaces import with_surfaces

# No fMRI run has a TR this long, so a larger value is in milliseconds.
_LONGEST_TR = 30
_NEEDED = "Give a series over time: a dtseries, ptseries, func.gii, MGH or 4D image."


def read_recording(
    paths: Sequence[Path], surfaces: Sequence[Path] = (), mask: Path | None = None, first_side: str | None = LEFT
) -> Recording:
    """Files that do not say their hemisphere begin with `first_side`. If that is None, WhichSide is raised."""
    if not paths:
        raise InputError(f"No file was given. {_NEEDED}")
    work.stage("Reading")
    sources = [open_values(path, "a recording") for path in without_data_halves(paths)]
    for source in sources:
        check_series(source)
    return assemble(sources, surfaces, mask, first_side)


def check_series(source: Source) -> None:
    name = source.path.name
    if source.holds == "labels":
        raise InputError(f"{name} holds labels ({source.format}), not a recording. {_NEEDED} Labels open as an atlas.")
    if source.holds == "scalars":
        raise InputError(f"{name} holds scalar maps ({source.format}), not a recording. {_NEEDED}")
    if source.frames == 1:
        raise InputError(f"{name} is a single {'3D image' if source.grid else 'map'}, not a recording. {_NEEDED}")
    if source.frames < FEWEST_FRAMES:
        raise InputError(
            f"{name} has only {source.frames} frames, and clustering needs at least {FEWEST_FRAMES}. {_NEEDED}"
        )


def assemble(sources: list[Source], surfaces: Sequence[Path], mask: Path | None, first_side: str | None) -> Recording:
    notes: list[str] = []
    recording = join_runs([_read_run(run, mask, notes) for run in _runs(sources, first_side, notes)])
    brain = with_surfaces(recording.brain, sources[0].path, surfaces, notes)
    return replace(recording, brain=brain, notes=tuple(dict.fromkeys([*notes, *recording.notes])))


def _runs(sources: list[Source], first_side: str | None, notes: list[str]) -> list[list[Source]]:
    """Each run's files: one, or left and right."""
    halves = [source for source in sources if not (source.layout or source.grid)]
    if not halves:
        return [[source] for source in sources]
    if len(halves) < len(sources):
        whole = next(source for source in sources if source not in halves)
        raise InputError(
            f"{halves[0].path.name} is one hemisphere, and {whole.path.name} is {whole.format}. Give runs of one kind."
        )
    halves = with_sides(halves, first_side, notes)
    lefts, rights = ([source for source in halves if source.side == side] for side in CORTICES)
    if not (lefts and rights):
        if len(halves) > 1:
            notes.append(f"All files are of the {SIDES[LEFT if lefts else RIGHT]} hemisphere, so each is a run.")
        return [[source] for source in halves]
    if len(lefts) != len(rights):
        raise InputError(f"There are {len(lefts)} left and {len(rights)} right files. Give both for every run.")
    by_path = {source.path: source for source in rights}
    partners = [by_path.get(partner_path(left.path) or left.path) for left in lefts]
    if all(partners):
        rights = [partner for partner in partners if partner]
    for left, right in zip(lefts, rights, strict=True):
        if left.frames != right.frames:
            raise InputError(
                f"{left.path.name} has {left.frames:,} frames, and {right.path.name} has {right.frames:,}. "
                "Give the two hemispheres of one run."
            )
    return [list(pair) for pair in zip(lefts, rights, strict=True)]


def _read_run(sources: list[Source], mask: Path | None, notes: list[str]) -> Recording:
    first = sources[0]
    if first.grid:
        chosen = masks.volume_mask(first, mask, notes)
        layout = Layout.of_voxels(first.grid, np.flatnonzero(chosen))
        row_of = np.where(chosen, np.cumsum(chosen) - 1, -1)
    else:
        layout = first.layout or Layout.of_meshes({source.side or LEFT: source.sites for source in sources})
        layout, row_of = _left_first(layout)
        if mask:
            chosen = masks.node_mask(layout, mask, first.path)
            layout, row_of = layout.select(chosen), np.where(chosen, np.cumsum(chosen) - 1, -1)[row_of]
    layout = layout.on_meshes(dict.fromkeys(layout.surface_parts, mesh_in_name(first.path)))
    if layout.grid:
        layout = replace(layout, grid=replace(layout.grid, space_name=volume_space(layout.grid, first.path)))
    work.stage("Reading")
    memory.require(
        4 * layout.count * first.frames, f"{first.path.name}, with {layout.count:,} nodes × {first.frames:,} frames,"
    )
    rows = np.empty((layout.count, first.frames), np.float32)
    background = np.zeros(first.sites, np.float32) if first.grid else None
    for source, start in zip(sources, (0, first.sites), strict=False):
        _copy(source, row_of[start : start + source.sites], rows, background)
    usable, finite = survey(rows.T)
    if len(sources) == 2 and not mask and _same_halves(rows, first.sites):
        notes.append(f"Warning: {first.path.name} and {sources[1].path.name} hold the same data.")
    if background is None and layout.grid:
        background = _mean_image(layout, rows, usable)
    paths = tuple(source.path for source in sources)
    brain = Brain(layout, background=background)
    return Recording(rows.T, usable, brain, (first.frames,), paths, first.format, *_tr(first), int((~finite).sum()))


def _left_first(layout: Layout) -> tuple[Layout, np.ndarray]:
    """The layout with the left cortex before the right, and where each of the file's nodes goes."""
    row_of, parts = np.arange(layout.count), layout.surface_parts
    if layout.parcel_names is None and set(CORTICES) <= parts.keys():
        both = np.concatenate([parts[LEFT].nodes, parts[RIGHT].nodes])
        row_of[both] = np.sort(both)
        moved = [replace(part, nodes=row_of[part.nodes]) for part in layout.parts]
        layout = replace(layout, parts=tuple(sorted(moved, key=lambda part: part.nodes.min(initial=layout.count))))
    return layout, row_of


def _copy(source: Source, row_of: np.ndarray, rows: np.ndarray, mean: np.ndarray | None) -> None:
    for sites, frames, tile in source.tiles():
        wanted = np.flatnonzero(row_of[sites] >= 0)
        with np.errstate(over="ignore", invalid="ignore"):
            rows[row_of[sites][wanted], frames] = tile if len(wanted) == len(tile) else tile[wanted]
            if mean is not None:
                mean += np.nan_to_num(tile.sum(axis=1, dtype=np.float32) / source.frames, posinf=0, neginf=0)


def _same_halves(rows: np.ndarray, count: int) -> bool:
    if len(rows) != 2 * count:
        return False
    left, right = rows[:count], rows[count:]
    return all(np.array_equal(left[block], right[block], equal_nan=True) for block in work.blocks(count, 1024))


def _mean_image(layout: Layout, rows: np.ndarray, usable: np.ndarray) -> np.ndarray:
    # A few frames are enough for a backdrop.
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.where(usable, rows[:, :16].mean(axis=1), 0)
    return np.append(means, np.float32(0))[layout.voxel_nodes[:-1]]


def _tr(source: Source) -> tuple[float | None, str]:
    """The TR in seconds, and where it came from."""
    tr, origin = source.step, "the header"
    if sidecar := sidecar_tr(source.path):
        tr, origin = sidecar[0], f"the sidecar {sidecar[1].name}"
    if not 0 < tr < math.inf:
        return None, ""
    if tr > _LONGEST_TR:
        tr, origin = tr / 1000, f"{origin}, read as milliseconds"
    return float(f"{tr:.6g}"), origin
