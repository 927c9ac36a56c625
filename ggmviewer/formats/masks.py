"""Choosing the nodes to read: by a mask, or for a volume without one, by its brightness."""

from pathlib import Path

import numpy as np

from ggmviewer import memory, work
from ggmviewer.brain.layout import Grid, Layout
from ggmviewer.errors import InputError
from ggmviewer.formats.atlas import map_on_nodes, open_with_partner
from ggmviewer.formats.names import mask_beside
from ggmviewer.formats.opening import open_values
from ggmviewer.formats.source import Source

# The head is brighter than this share of the mean image's 98th percentile.
_BRIGHT_SHARE = 0.15


def _open_mask(path: Path) -> Source:
    mask = open_values(path, "a mask")
    if mask.frames > 1:
        raise InputError(f"{path.name} has {mask.frames:,} frames, and a mask has one. Give a 3D mask.")
    return mask


def _not_empty(chosen: np.ndarray, mask: Path, data: Path) -> np.ndarray:
    if not chosen.any():
        raise InputError(f"The mask {mask.name} is empty over the nodes of {data.name}. Give another mask.")
    return chosen


def _inside(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values) != 0


def volume_mask(source: Source, path: Path | None, notes: list[str]) -> np.ndarray:
    """For every voxel of the source, whether it is a node."""
    if path is None:
        if (path := mask_beside(source.path)) is None:
            return _automatic_mask(source, notes)
        notes.append(f"No mask was given, so the brain mask beside the data was used: {path.name}.")
    assert source.grid is not None
    return _not_empty(_on_grid(_open_mask(path), source.grid, source.path), path, source.path)


def _on_grid(mask: Source, grid: Grid, data: Path) -> np.ndarray:
    """A mask that lists the grid's own voxels in any orientation, in the grid's order."""
    if mask.grid is None:
        raise InputError(f"The mask {mask.path.name} is {mask.format}, but {data.name} needs a volume as its mask.")
    corners = np.array(np.meshgrid(*[[0, size - 1] for size in mask.grid.shape])).reshape(3, -1).T
    landed = grid.locate(mask.grid.to_world(corners), within=0.05)
    steps = np.abs(np.round(np.linalg.inv(grid.affine) @ mask.grid.affine)[:3, :3])
    if (landed < 0).any() or mask.grid.size != grid.size or steps.sum() != 3:
        raise InputError(
            f"The mask {mask.path.name} is on another grid than {data.name}: {mask.grid.describe()}, against "
            f"{grid.describe()}. Resample the mask to the recording, by nearest neighbour."
        )
    chosen = np.zeros(grid.size, bool)
    chosen[grid.locate(mask.grid.positions(np.flatnonzero(_inside(mask.first_map()))))] = True
    return chosen


def _automatic_mask(source: Source, notes: list[str]) -> np.ndarray:
    work.stage("Finding the brain")
    memory.require(48 * source.sites, f"Finding the brain in {source.path.name}")
    total, low, high = np.zeros(source.sites), np.full(source.sites, np.inf), np.full(source.sites, -np.inf)
    with np.errstate(invalid="ignore", over="ignore"):
        for _, _, tile in source.tiles():
            total += tile.sum(axis=1, dtype=float)
            np.minimum(low, tile.min(axis=1), out=low)
            np.maximum(high, tile.max(axis=1), out=high)
    chosen = np.isfinite(total) & (high > low)
    if not chosen.any():
        raise InputError(f"No voxel of {source.path.name} varies over time. Give an fMRI run.")
    mean = total[chosen] / source.frames
    # Brightness says nothing once the mean is gone, and a skull-stripped image has chosen already.
    demeaned = np.mean(low[chosen] < 0) > 0.5 and np.percentile(mean, 98) < np.median((high - low)[chosen])
    if demeaned or chosen.mean() < 0.6:
        rule = "whose series varies"
    else:
        chosen[chosen] = mean > _BRIGHT_SHARE * np.percentile(mean, 98)
        rule = f"whose series varies, with a mean above {_BRIGHT_SHARE:.0%} of the 98th percentile"
    notes.append(f"No mask was given, so an automatic one was made: the {chosen.sum():,} voxels {rule}.")
    return _not_empty(chosen, Path("(automatic)"), source.path)


def node_mask(layout: Layout, path: Path, data: Path) -> np.ndarray:
    """For every node of surface or CIFTI data, whether a mask holds it."""
    mask = _open_mask(path)
    if mask.grid and layout.grid:
        inside = _on_grid(mask, layout.grid, data)
        chosen = np.zeros(layout.count, bool)
        chosen[layout.voxel_nodes[:-1][inside & (layout.voxel_nodes[:-1] >= 0)]] = True
        return _not_empty(chosen, path, data)
    maps = [map_on_nodes(source, source.first_map(), layout)[0] for source in open_with_partner(mask, layout, [])]
    return _not_empty(np.any([_inside(values) for values in maps], axis=0), path, data)
