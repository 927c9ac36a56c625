"""Atlases: other people's labels, laid onto our nodes."""

import colorsys
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling, commonest
from ggmviewer.brain.layout import CORTICES, LEFT, Layout, side_of
from ggmviewer.brain.mesh_fit import is_confetti
from ggmviewer.errors import InputError
from ggmviewer.formats.builtin_atlases import ATLASES, builtin_name, read_builtin, space_name
from ggmviewer.formats.files.delimited import read_rows
from ggmviewer.formats.files.names import inherited, partner_beside
from ggmviewer.formats.files.source import LabelTable, Source, is_background
from ggmviewer.formats.images import label_table_path
from ggmviewer.formats.opening import open_values, with_sides
from ggmviewer.formats.resampling import match_sites
from ggmviewer.formats.runs import split_sides
from ggmviewer.formats.spaces import NATIVE, is_mni, mesh_by_size, mesh_in_name, volume_space

MOST_LABELS = 100_000


def looks_like_labels(source: Source, keys: np.ndarray) -> bool:
    """Whether whole numbers are labels. Raw fMRI has many of them, and they change from each voxel to the next."""
    kinds = len(np.unique(keys))
    if source.grid:
        return kinds <= 64 or bool(np.mean((keys[1:] == keys[:-1])[keys[1:] != 0]) > 0.5)
    return kinds <= source.sites / 50


def label_keys(source: Source) -> np.ndarray:
    """The first map as whole numbers, with 0 for the background."""
    values = np.nan_to_num(source.first_map(), posinf=0, neginf=0)
    keys = np.round(values)
    whole = not (np.abs(values - keys) > 1e-2).any() and keys.max() < 2**31
    unsaid = source.frames > 1 and not source.holds
    if source.holds == "series" or (unsaid and not (whole and looks_like_labels(source, keys))):
        raise InputError(
            f"{source.path.name} is a series of {source.frames:,} frames, not labels. Give a dlabel, label.gii, "
            "annot or integer volume."
        )
    if not whole or len(np.unique(keys)) > MOST_LABELS:
        raise InputError(
            f"{source.path.name} is a single map of measured values: neither a series nor labels. A recording "
            "has a value per frame, and an atlas has whole numbers."
        )
    background = [key for key, (name, _) in source.table.items() if is_background(name)]
    return np.where((keys < 0) | np.isin(keys, background), 0, keys).astype(np.int64)


def open_with_partner(source: Source, layout: Layout, notes: list[str]) -> list[Source]:
    """One hemisphere's file, with the other's if that lies beside it."""
    if source.layout or source.grid:
        return [source]
    parts = layout.surface_parts
    if all(part.mesh_size != source.sites for part in parts.values()) and len(both := split_sides(source, notes)) == 2:
        return [half for half in both if half.side in parts] or both
    if len(parts) == 1:
        return [replace(source, side=source.side or next(iter(parts)))]
    partner = partner_beside(source.path)
    return with_sides([source, open_values(partner, "a value for each vertex")] if partner else [source], LEFT, notes)


def read_atlas(path: Path | str, brain: Brain) -> tuple[Labelling, tuple[str, ...]]:
    """An atlas file, or the built-in atlas of that name."""
    if name := builtin_name(path):
        return read_builtin(name, brain)
    path = Path(path)
    if not os.path.lexists(path) and re.fullmatch(r"[\w-]+", str(path)):
        raise InputError(f"{path} does not exist, and is no built-in atlas. Those are: {', '.join(ATLASES)}.")
    notes: list[str] = []
    layout = brain.layout
    sources = open_with_partner(open_values(path, "an atlas"), layout, notes)
    sources.sort(key=lambda source: source.side or "")
    sources = [
        replace(
            source,
            table=source.table | _table_beside(source.path)
            if source.grid
            else source.table or _table_beside(source.path),
        )
        for source in sources
    ]
    maps = [label_keys(source) for source in sources]
    apart = len(sources) == 2 and not _are_networks(sources, maps)
    shift = _shift(sources, maps) if apart else 0
    keys, unused, resampled = np.zeros(layout.count, np.int64), 0, []
    table: dict[int, tuple[str, tuple[int, ...]]] = {}
    for source, values, start in zip(sources, maps, (0, shift), strict=False):
        match = match_sites(source, values, brain)
        laid = commonest(match.nodes, values[match.sites], layout.count)
        unused += int(np.count_nonzero(values) - np.count_nonzero(values[np.unique(match.sites)]))
        resampled += [match.note] if match.note else []
        keys[laid > 0] = laid[laid > 0] + start
        prefix = ("L " if side_of(source.side or LEFT) == LEFT else "R ") if apart else ""
        for key in np.unique(values[values > 0]).tolist():
            title, colour = source.table.get(key, ("", None))
            table[key + start] = (prefix + (title or f"Label {key}"), colour or _made_up_colour(key))
    present = np.unique(keys[keys > 0]).tolist()
    if not present:
        raise InputError(f"{path.name} labels none of the recording's nodes. Check that the two share one space.")
    if bare := np.count_nonzero(keys == 0):
        notes.append(f"{bare:,} of the recording's {len(keys):,} nodes have no label in {path.name}.")
    if resampled:
        notes += resampled
        if lost := len(table) - len(present):
            notes.append(f"{lost:,} of its {len(table):,} labels fall on no node.")
    elif unused:
        notes.append(f"{unused:,} labelled vertices or voxels of {path.name} are not nodes of the recording.")
    if shift:
        notes.append(f"The two sides count apart: {shift:,} was added to the right hemisphere's numbers.")
    if sources[0].frames > 1:
        notes.append(f"{path.name} has {sources[0].frames} maps. The first is shown.")
    notes += space_warnings(sources[0], brain)
    names, colours = zip(*(table[key] for key in present), strict=True)
    labels = np.searchsorted(present, keys, side="right").astype(np.int32)
    if is_confetti(brain, labels):
        notes.append(
            f"Warning: The labels of {path.name} are scattered like confetti here, so it is probably in another "
            "vertex order or space. Give the copy that was made for the recording's."
        )
    numbers = None if present[-1] == len(present) else tuple(present)
    return Labelling(labels, np.clip(colours, 0, 255).astype(np.uint8), _distinct(names), numbers), tuple(notes)


def _are_networks(sources: list[Source], maps: list[np.ndarray]) -> bool:
    """Whether a pair's labels each span both hemispheres, as networks do and regions do not."""
    left, right = (
        {key: source.table.get(key, ("",))[0] for key in np.unique(keys[keys > 0]).tolist()}
        for source, keys in zip(sources, maps, strict=True)
    )
    shared = left.keys() & right.keys()
    if not shared or any(left[key] != right[key] for key in shared):
        return False
    if all(re.search("(?i)network", left[key]) for key in shared):
        return True
    return len(shared) <= 17 and bool(re.search("(?i)yeo|network", sources[0].path.name))


def _shift(sources: list[Source], maps: list[np.ndarray]) -> int:
    """The offset that keeps the right hemisphere's numbers from the left's, whatever a recording covers."""
    if not np.intersect1d(maps[0], maps[1]).any():
        return 0
    used = int(max(maps[0].max(), maps[1].max()))
    listed = max((key for key, (name, _) in sources[0].table.items() if not is_background(name)), default=0)
    # Some tables list every label that their program knows.
    return max(int(maps[0].max()), listed) if listed <= 2 * used else used


def space_warnings(source: Source, brain: Brain) -> list[str]:
    name = source.path.name
    if source.grid:
        theirs, ours = volume_space(source.grid, source.path), space_name(brain)
        if theirs and ours and theirs != ours and NATIVE in (theirs, ours) and (is_mni(theirs) or is_mni(ours)):
            return [f"Warning: {name} is in {theirs} space, and the recording in {ours} space."]
    elif mesh_in_name(source.path) is None:
        for part in (part for side, part in brain.layout.surface_parts.items() if side in CORTICES):
            if (usual := mesh_by_size(part.mesh_size or 0)) and part.mesh_space not in (None, usual):
                return [f"Warning: {name} does not name its mesh. It was taken as {part.mesh_space}, not {usual}."]
    return []


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with a label added to each repeat: CIFTI identifies a parcel by its name."""
    seen: dict[str, int] = {}
    return tuple(
        name if seen.setdefault(name, label) == label else f"{name} ({label})" for label, name in enumerate(names, 1)
    )


def _made_up_colour(key: int) -> tuple[int, ...]:
    shades = colorsys.hsv_to_rgb(key * 0.381966 % 1, 0.45 + key % 3 * 0.15, 0.95 - key % 2 * 0.2)
    return tuple(round(255 * shade) for shade in shades)


def _table_beside(path: Path) -> LabelTable:
    """Names and colours from a BIDS lookup table."""
    table: LabelTable = {}
    beside = label_table_path(path)
    with suppress(InputError, KeyError, ValueError):
        header, *rows = read_rows(beside if os.path.lexists(beside) else next(inherited(path, ".tsv"), beside))
        for row in (dict(zip(map(str.lower, header), row, strict=False)) for row in rows):
            colour = re.fullmatch("#([0-9a-fA-F]{6})", row.get("color", ""))
            table[int(row["index"])] = (row.get("name", ""), tuple(bytes.fromhex(colour[1])) if colour else None)
    return table
