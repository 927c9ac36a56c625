"""Reading a recording from the files that hold it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer import memory, work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.joining import join_runs
from ggmviewer.brain.layout import CORTICES, LEFT, RIGHT, Layout
from ggmviewer.brain.mesh_fit import misfit_warning
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, survey
from ggmviewer.errors import InputError
from ggmviewer.formats import masks
from ggmviewer.formats.derivatives import read_preprocessing
from ggmviewer.formats.files.names import sidecar_tr
from ggmviewer.formats.files.source import Source, Surface
from ggmviewer.formats.in_memory import Given, attached_surfaces, open_given
from ggmviewer.formats.opening import check_surface, check_values, without_data_halves
from ggmviewer.formats.runs import group_runs, stack_frames
from ggmviewer.formats.spaces import FSAVERAGE, mesh_in_name, volume_space
from ggmviewer.formats.surfaces import with_surfaces
from ggmviewer.formats.templates import TEMPLATES

# No fMRI run has a TR this long, so a larger value is in milliseconds.
_LONGEST_TR = 30
_NEEDED = "Give a series over time: a dtseries, ptseries, func.gii, MGH or 4D image."


def read_recording(
    paths: Sequence[Given],
    surfaces: Sequence[Given] = (),
    mask: Given | None = None,
    first_side: str | None = LEFT,
    format_2_rules: bool = False,
) -> Recording:
    """The recording in these files, each of which is a path or an image in memory.

    Files that do not say their hemisphere begin with `first_side`. If that is None, WhichSide is raised.
    """
    if not len(paths):
        raise InputError(f"No file was given. {_NEEDED}")
    work.stage("Reading")
    notes: list[str] = []
    opened = _open_all(without_data_halves(paths), "image")
    sources = stack_frames([check_values(each, "a recording") for each in opened], notes)
    for source in sources:
        check_series(source)
    meshes = [check_surface(each) for each in _open_all(surfaces, "surface")]
    if not meshes and (meshes := attached_surfaces(paths[0], "the image's mesh")):
        notes.append("The image's own mesh serves as its surface.")
    return assemble(sources, meshes, mask, first_side, notes, format_2_rules)


def _open_all(given: Sequence[Given], word: str) -> list[Source | Surface]:
    opened = []
    for number, each in enumerate(given, 1):
        work.checkpoint()
        opened += open_given(each, f"{word} {number}" if len(given) > 1 else word)
    return opened


def check_series(source: Source) -> None:
    name = source.path.name
    if source.holds == "labels":
        raise InputError(f"{name} holds labels ({source.format}), not a recording. {_NEEDED} Labels open as an atlas.")
    if source.holds == "scalars":
        raise InputError(f"{name} holds scalar maps ({source.format}), not a recording. {_NEEDED}")
    if source.frames == 1:
        single = "3D image" if source.grid else "map"
        raise InputError(f"{name} is a single {single}, not a recording. {_NEEDED} Or give a file for every frame.")
    if source.frames < FEWEST_FRAMES:
        raise InputError(
            f"{name} has only {source.frames} frames, and clustering needs at least {FEWEST_FRAMES}. {_NEEDED}"
        )


def assemble(
    sources: list[Source],
    surfaces: Sequence[Surface],
    mask: Given | None,
    first_side: str | None,
    notes: list[str],
    format_2_rules: bool = False,
) -> Recording:
    chosen = [] if mask is None else [masks.check_mask(each) for each in open_given(mask, "mask")]
    runs = group_runs(sources, surfaces, first_side, notes)
    recording = join_runs([_read_run(run, chosen, notes, format_2_rules) for run in runs])
    recording = replace(recording, brain=with_surfaces(recording, sources[0].path, surfaces, notes))
    notes += filter(None, [misfit_warning(recording)])
    return replace(recording, notes=tuple(dict.fromkeys([*notes, *recording.notes])))


def _read_run(sources: list[Source], mask: list[Source], notes: list[str], format_2_rules: bool = False) -> Recording:
    first = sources[0]
    if first.grid:
        chosen = masks.volume_mask(first, mask[0] if mask else None, notes, whole_head=format_2_rules)
        layout = Layout.of_voxels(first.grid, np.flatnonzero(chosen))
        row_of = np.where(chosen, np.cumsum(chosen) - 1, -1)
    else:
        layout = first.layout or Layout.of_meshes({source.side or LEFT: source.sites for source in sources})
        layout, row_of = _left_first(layout.on_meshes(dict.fromkeys(layout.surface_parts, mesh_in_name(first.path))))
        if mask:
            brain = Brain(layout)
            if len(TEMPLATES.get((FSAVERAGE, first.sites), ())) > 1:
                # Only the series tell these meshes' vertex order, which a mask from another mesh must know.
                brain = with_surfaces(_read_run(sources, [], []), first.path, (), [])
            chosen = masks.node_mask(brain, mask, first.path, notes)
            layout, row_of = layout.select(chosen), np.where(chosen, np.cumsum(chosen) - 1, -1)[row_of]
    if layout.grid:
        layout = replace(layout, grid=replace(layout.grid, space_name=volume_space(layout.grid, first.path)))
    work.stage("Reading")
    memory.require(
        4 * layout.count * first.frames, f"{first.path.name}, with {layout.count:,} nodes × {first.frames:,} frames,"
    )
    rows = np.empty((layout.count, first.frames), np.float32)
    background = np.zeros(first.sites, np.float32) if first.grid else None
    rows_by_file = np.split(row_of, np.cumsum([source.sites for source in sources[:-1]], dtype=int))
    for source, file_rows in zip(sources, rows_by_file, strict=True):
        _copy(source, file_rows, rows, background)
        if 0 < source.listed < source.sites:
            notes.append(
                f"{source.path.name} lists {source.listed:,} vertices, of a mesh taken to have {source.sites:,}."
            )
    usable, finite = survey(rows.T)
    absent = _blank_frames(rows, [file_rows[file_rows >= 0] for file_rows in rows_by_file], usable)
    preprocessing = read_preprocessing(first.path, first.frames, notes)
    flagged = () if format_2_rules else preprocessing.flagged
    if absent or flagged:
        causes = {"are NaN throughout": absent, f"have {preprocessing.flag}": flagged}
        absent = tuple(sorted({*absent, *flagged}))
        rows = _without_frames(rows, absent, causes, first.path, notes)
        usable, finite = survey(rows.T)
    if len(sources) == 2 and not mask and _same_halves(rows, first.sites):
        notes.append(f"Warning: {first.path.name} and {sources[1].path.name} hold the same data.")
    if background is None and layout.grid:
        background = _mean_image(layout, rows, usable)
    paths = tuple(dict.fromkeys(path for source in sources for path in source.files or [source.path]))
    brain = Brain(layout, background=background)
    recording = Recording(rows.T, usable, brain, (rows.shape[1],), paths, first.format, *_tr(first))
    return replace(
        recording, not_finite=int((~finite).sum()), absent=(absent,) if absent else (), preprocessing=(preprocessing,)
    )


def _blank_frames(rows: np.ndarray, files: list[np.ndarray], usable: np.ndarray) -> tuple[int, ...]:
    """The frames that are NaN throughout one of the files, which then seems to have no usable node."""
    blank = np.zeros(rows.shape[1], bool)
    for file_rows in files:
        if len(file_rows) and not usable[file_rows].any():
            in_file = masks.blank_frames(rows[file_rows.min() : file_rows.max() + 1])
            # A file that is NaN in every frame says nothing about frames.
            blank |= in_file & ~in_file.all()
    return tuple(np.flatnonzero(blank).tolist())


def _without_frames(
    rows: np.ndarray, absent: tuple[int, ...], causes: dict[str, tuple[int, ...]], path: Path, notes: list[str]
) -> np.ndarray:
    for cause, frames in causes.items():
        count = f"{len(frames):,} of the {rows.shape[1]:,} frames of {path.name} {cause}"
        if frames and rows.shape[1] - len(absent) < FEWEST_FRAMES:
            raise InputError(f"{count}, and clustering needs {FEWEST_FRAMES} others. Give another run.")
        if frames:
            numbers = ", ".join(map(str, frames[:10])) + (", …" if len(frames) > 10 else "")
            notes.append(f"{count}, and were scrubbed: {numbers}, counting from 0.")
    memory.require(rows.nbytes, f"Scrubbing {path.name}")
    return np.take(rows, np.delete(np.arange(rows.shape[1]), absent), axis=1)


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
                sums = tile.sum(axis=1, dtype=np.float32)
                sums = np.nansum(tile, axis=1, dtype=np.float32) if np.isnan(sums).any() else sums
                mean += np.nan_to_num(sums / source.frames, posinf=0, neginf=0)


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
