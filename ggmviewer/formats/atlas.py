"""Atlases: other people's labels, laid onto our nodes."""

import colorsys
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import LEFT, Layout
from ggmviewer.errors import InputError
from ggmviewer.formats.delimited import read_rows
from ggmviewer.formats.images import label_table_path
from ggmviewer.formats.names import partner_beside
from ggmviewer.formats.opening import open_values, with_sides
from ggmviewer.formats.source import LabelTable, Source

MOST_LABELS = 100_000
# What atlases call the label that is no parcel, with any hemisphere's mark and any punctuation taken away.
_BACKGROUND = re.compile(
    r"(ctx|cortex)?(lh?|rh?|left|right)?"
    r"(unknown|unlabell?ed|unassigned|none|(background)?((freesurferdefined)?medialwall)?)"
    r"(lh?|rh?|left|right)?(roi|label)?"
)
# Each of FreeSurfer's average meshes begins with the vertices of the coarser ones.
_NESTED = (642, 2562, 10242, 40962, 163842)


def is_background(name: str) -> bool:
    """Whether a label's name says that it is the background or the medial wall."""
    found = _BACKGROUND.fullmatch(re.sub(r"[\W_]", "", name.lower()))
    return bool(found and (found[3] or "???" in name))


def label_keys(source: Source) -> np.ndarray:
    """The first map as whole numbers, with 0 for the background."""
    if source.holds == "series" or (source.frames > 1 and not source.holds):
        raise InputError(
            f"{source.path.name} is a series of {source.frames:,} frames, not labels. Give a dlabel, label.gii, "
            "annot or 3D integer volume."
        )
    values = np.nan_to_num(source.first_map(), posinf=0, neginf=0)
    keys = np.round(values)
    if (np.abs(values - keys) > 1e-2).any() or len(np.unique(keys)) > MOST_LABELS:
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
    if len(layout.surface_parts) == 1:
        return [replace(source, side=source.side or next(iter(layout.surface_parts)))]
    partner = partner_beside(source.path)
    return with_sides([source, open_values(partner, "labels")] if partner else [source], LEFT, notes)


def map_on_nodes(
    source: Source, values: np.ndarray, layout: Layout, positions: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """A file's values at our nodes, 0 where it has none, and how many of its non-zero values go unused."""
    if source.grid:
        found = np.full(layout.count, -1)
        for part in layout.parts:
            if not part.mesh_size and layout.grid:
                found[part.nodes] = source.grid.locate(layout.grid.positions(part.sites))
            elif positions is not None:
                found[part.nodes] = source.grid.locate(positions[part.nodes])
        ours, theirs = np.flatnonzero(found >= 0), found[found >= 0]
    else:
        own = source.layout
        if own is None:
            side = source.side or LEFT
            size = layout.surface_parts[side].mesh_size if side in layout.surface_parts else None
            nested = size in _NESTED and source.sites in _NESTED and not re.search("fs_?LR", source.path.name)
            values = values[:size] if nested else values
            own = Layout.of_meshes({side: len(values)})
        ours, theirs = layout.shared_sites(own)
    if not len(ours):
        has = source.layout or source.grid
        raise InputError(
            f"{source.path.name} has no node in common with the recording: it has "
            f"{has.describe() if has else f'{source.sites:,} vertices'}, against {layout.describe()}. "
            "Give a file on the recording's mesh, or in its space."
        )
    # A node of a parcel series has many sites, and takes their commonest value.
    pairs, counts = np.unique(np.column_stack([ours, values[theirs]]), axis=0, return_counts=True)
    pairs = pairs[np.argsort(counts, kind="stable")]
    laid = np.zeros(layout.count, values.dtype)
    laid[pairs[:, 0].astype(int)] = pairs[:, 1]
    return laid, int(np.count_nonzero(values) - np.count_nonzero(values[np.unique(theirs)]))


def read_atlas(path: Path, brain: Brain) -> tuple[Labelling, tuple[str, ...]]:
    notes: list[str] = []
    sources = open_with_partner(open_values(path, "an atlas"), brain.layout, notes)
    labels = np.zeros(brain.layout.count, np.int32)
    names: list[str] = []
    colours, unused = [], 0
    for source in sorted(sources, key=lambda source: source.side or ""):
        source = replace(source, table=source.table or _table_beside(source.path))
        positions = None if brain.missing_meshes else brain.positions
        keys, outside = map_on_nodes(source, label_keys(source), brain.layout, positions)
        unused += outside
        present, index = np.unique(keys[keys > 0], return_inverse=True)
        labels[keys > 0] = len(names) + 1 + index
        for key in present.tolist():
            name, colour = source.table.get(key, ("", None))
            prefix = ("L " if source.side == LEFT else "R ") if len(sources) > 1 else ""
            names.append(prefix + (name or f"Label {key}"))
            colours.append(colour or _made_up_colour(key))
    if not names:
        raise InputError(f"{path.name} labels none of the recording's nodes. Check that the two share one space.")
    if bare := np.count_nonzero(labels == 0):
        notes.append(f"{bare:,} of the recording's {len(labels):,} nodes have no label in {path.name}.")
    if unused:
        notes.append(f"{unused:,} labelled vertices or voxels of {path.name} are not nodes of the recording.")
    if sources[0].frames > 1:
        notes.append(f"{path.name} has {sources[0].frames} maps. The first is shown.")
    return Labelling(labels, np.clip(colours, 0, 255).astype(np.uint8), _distinct(names)), tuple(notes)


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """CIFTI identifies a parcel by its name."""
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
    with suppress(InputError, KeyError, ValueError):
        header, *rows = read_rows(label_table_path(path))
        for row in (dict(zip(map(str.lower, header), row, strict=False)) for row in rows):
            colour = re.fullmatch("#([0-9a-fA-F]{6})", row.get("color", ""))
            table[int(row["index"])] = (row.get("name", ""), tuple(bytes.fromhex(colour[1])) if colour else None)
    return table
