"""Which files make up each run: its frames, its hemispheres and its other structures."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ggmviewer import work
from ggmviewer.brain.layout import CORTICES, LEFT, RIGHT, structure_title
from ggmviewer.brain.recording import FEWEST_FRAMES
from ggmviewer.errors import InputError
from ggmviewer.formats.files.names import partner_path
from ggmviewer.formats.files.source import Source, Surface, Tile
from ggmviewer.formats.opening import with_sides
from ggmviewer.formats.spaces import MESH_SIZES, whole_mesh_size


def are_frames(sources: Sequence[Source]) -> bool:
    """Whether these could be a file for each frame, as SPM keeps a run."""
    single = all(source.frames == 1 and not source.holds and not source.layout for source in sources)
    return single and len(sources) >= FEWEST_FRAMES


def stack_frames(sources: list[Source], notes: list[str]) -> list[Source]:
    """One source for each numbered sequence of frames. Other sources are left as they are."""
    if not are_frames(sources):
        return sources
    alike: dict[object, list[Source]] = {}
    for source in sources:
        alike.setdefault((source.path.parent, re.sub(r"\d+", "#", source.path.name), source.side), []).append(source)
    groups = list(alike.values())
    if all(len(group) < FEWEST_FRAMES for group in groups):
        groups = [[each for each in sources if each.side == side] for side in dict.fromkeys(s.side for s in sources)]
    elif stray := next((group[0] for group in groups if len(group) < FEWEST_FRAMES), None):
        raise InputError(f"{stray.path.name} is not named like the other frames. Leave it out, if it is no frame.")
    runs = [run for group in groups for run in _split_at_restarts(sorted(group, key=_natural_order))]
    notes += [
        f"{len(run):,} files, from {run[0].path.name} to {run[-1].path.name}, were taken as the frames of one run."
        for run in runs
    ]
    return [_stacked(run) for run in runs]


def _natural_order(source: Source) -> list[str | int]:
    pieces = re.split(r"(\d{1,100})", str(source.path).lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def _split_at_restarts(files: list[Source]) -> list[list[Source]]:
    """The files of each run. In run1_001, run1_002, … run2_001 the first number counts runs: the rest restart."""
    names = [_natural_order(file) for file in files]
    at = next((index for index, pieces in enumerate(zip(*names, strict=False)) if len(set(pieces)) > 1), 0)
    runs: dict[object, list[Source]] = {}
    for file, name in zip(files, names, strict=True):
        runs.setdefault(name[at], []).append(file)
    restarts = len({tuple(name[at + 1 :]) for name in names}) < len(names)
    if len(runs) > 1 and restarts and min(map(len, runs.values())) >= FEWEST_FRAMES:
        return [run for group in runs.values() for run in _split_at_restarts(group)]
    return [files]


def _stacked(files: list[Source]) -> Source:
    first = files[0]
    for file in files:
        alike = file.sites == first.sites and (file.grid is None) == (first.grid is None)
        if not alike or (first.grid and file.grid and not first.grid.coincides(file.grid)):
            sizes = [each.grid.describe() if each.grid else f"{each.sites:,} vertices" for each in (file, first)]
            raise InputError(
                f"{file.path.name} does not lie where {first.path.name} does: {sizes[0]}, against {sizes[1]}. "
                "Give the frames of one run, resliced after realignment."
            )

    def tiles() -> Iterator[Tile]:
        for frame, file in enumerate(files):
            work.checkpoint(frame / len(files))
            with work.quietly():
                values = file.first_map()
            yield slice(0, first.sites), slice(frame, frame + 1), values[:, None]

    # A single frame's header has 1 as its step unless someone has set it.
    step = 0 if first.step == 1 else first.step
    return replace(first, frames=len(files), tiles=tiles, step=step, files=tuple(file.path for file in files))


def split_sides(source: Source, notes: list[str]) -> list[Source]:
    """Both hemispheres, if a file that names no structure is twice as long as a standard mesh."""
    half = source.sites // 2
    if source.layout or source.grid or source.side or source.sites % 2 or half not in MESH_SIZES:
        return [source]
    notes.append(f"{source.path.name} has twice {half:,} vertices, and was split into left, then right.")
    return [replace(source.cut(start, half), side=side) for start, side in ((0, LEFT), (half, RIGHT))]


def group_runs(
    sources: list[Source], surfaces: Sequence[Surface], first_side: str | None, notes: list[str]
) -> list[list[Source]]:
    """Each run's sources: one, or one for each surface structure."""
    parts = [source for source in sources if not (source.layout or source.grid)]
    if not parts:
        return [[source] for source in sources]
    if len(parts) < len(sources):
        whole = next(source for source in sources if source not in parts)
        raise InputError(
            f"{parts[0].path.name} is one hemisphere, and {whole.path.name} is {whole.format}. Give runs of one kind."
        )
    sizes = {len(surface.points) for surface in surfaces}
    parts = [half for part in parts for half in ([part] if part.sites in sizes else split_sides(part, notes))]
    if len(parts) == 1 and len(named := {surface.side for surface in surfaces}) == 1:
        parts = [replace(parts[0], side=parts[0].side or named.pop())]
    parts = [_on_whole_mesh(part, surfaces) for part in with_sides(parts, first_side, notes)]
    structures = sorted({part.side or LEFT for part in parts}, key=lambda name: (name not in CORTICES, name))
    columns = [[part for part in parts if part.side == name] for name in structures]
    titles = [structure_title(name).replace("cortex", "hemisphere") for name in structures]
    if len(columns) == 1 < len(parts):
        notes.append(f"All files are of the {titles[0]}, so each is a run.")
    if len(set(map(len, columns))) > 1:
        counts = (
            f"{len(files)} {name.removesuffix(' hemisphere')}" for files, name in zip(columns, titles, strict=True)
        )
        raise InputError(f"There are {' and '.join(counts)} files. Give each of them for every run.")
    for column in columns[1:]:
        by_path = {source.path: source for source in column}
        partners = [by_path.get(partner_path(first.path) or first.path) for first in columns[0]]
        if all(partners) and len(by_path) == len(column):
            column[:] = [partner for partner in partners if partner]
    runs = [list(run) for run in zip(*columns, strict=True)]
    for first, *others in runs:
        if other := next((other for other in others if other.frames != first.frames), None):
            raise InputError(
                f"{first.path.name} has {first.frames:,} frames, and {other.path.name} has {other.frames:,}. "
                "Give the two hemispheres of one run."
            )
    return runs


def _on_whole_mesh(source: Source, surfaces: Sequence[Surface]) -> Source:
    """The source padded to its whole mesh, whose size a file that lists its vertices does not give."""
    if not source.listed:
        return source
    sizes = np.array([len(surface.points) for surface in surfaces if surface.side in (None, source.side)], int)
    if (sizes >= source.sites).any():
        return source.cut(0, int(sizes[sizes >= source.sites].min()))
    return source.cut(0, whole_mesh_size(source.path, source.sites, source.listed))
