"""Choosing the nodes to read: by a mask, or for a volume without one, by its brightness."""

import re
from pathlib import Path

import numpy as np
from scipy import ndimage

from ggmviewer import memory, work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import commonest
from ggmviewer.brain.layout import Grid
from ggmviewer.errors import InputError
from ggmviewer.formats.atlas import open_with_partner
from ggmviewer.formats.files.names import masks_beside
from ggmviewer.formats.files.source import Source, Surface
from ggmviewer.formats.opening import check_values, open_file
from ggmviewer.formats.resampling import match_sites

# As shares of the mean image's 98th percentile: the head is brighter than the first, and the brain than the second.
_HEAD_SHARE, _BRAIN_SHARE = 0.15, 0.2
# So many voxels are peeled off, which parts the brain from the eyes and the scalp.
_PEELED = 2


def check_mask(opened: Source | Surface) -> Source:
    mask = check_values(opened, "a mask")
    if mask.frames > 1:
        raise InputError(f"{mask.path.name} has {mask.frames:,} frames, and a mask has one. Give a 3D mask.")
    return mask


def _not_empty(chosen: np.ndarray, mask: Path, data: Path) -> np.ndarray:
    if not chosen.any():
        raise InputError(f"The mask {mask.name} is empty over the nodes of {data.name}. Give another mask.")
    return chosen


def _inside(mask: Source, notes: list[str]) -> np.ndarray:
    """Which sites a mask holds: those that are not 0, or in a map of probabilities those above one half."""
    values, name = np.nan_to_num(mask.first_map()), mask.path.name
    low, high = values.min(), values.max()
    if np.isin(values, (0, high)).all() or np.isin(values, (0, low)).all():
        return values != 0
    # Resampling leaves probabilities a little outside their range. Some tools store them as percentages or bytes.
    scales = (1, 100, 255) if re.search(r"(?i)prob|pve|tpm|(?<![a-z])w?c[1-3]", name) else (1,)
    full = next((full for full in scales if -0.25 * full <= low and full / 2 < high <= 1.25 * full), None)
    if full is None:
        notes.append(f"The mask {name} has several values. Every one that is not 0 counts as inside.")
        return values != 0
    notes.append(f"The mask {name} holds probabilities, so what is above {full / 2:g} counts as inside.")
    return values > full / 2


def volume_mask(source: Source, mask: Source | None, notes: list[str], whole_head: bool = False) -> np.ndarray:
    """For every voxel of the source, whether it is a node."""
    assert source.grid is not None
    if mask:
        return _not_empty(_on_grid(mask, source.grid, source.path, notes), mask.path, source.path)
    for path in masks_beside(source.path):
        try:
            chosen = volume_mask(source, check_mask(open_file(path)), notes)
        except InputError as error:
            notes.append(f"The brain mask beside the data was set aside. {error}")
        else:
            notes.append(f"No mask was given, so the brain mask beside the data was used: {path.name}.")
            return chosen
    return _automatic_mask(source, notes, whole_head)


def _on_grid(mask: Source, grid: Grid, data: Path, notes: list[str]) -> np.ndarray:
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
    chosen[grid.voxels_from(mask.grid, np.flatnonzero(_inside(mask, notes)))] = True
    return chosen


def blank_frames(values: np.ndarray) -> np.ndarray:
    """Which frames of sites × frames hold NaN, and beside it only the zeros of the background."""
    broken, filled = np.zeros((2, values.shape[1]), bool)
    for block in work.blocks(len(values), 4096):
        work.checkpoint()
        finite = np.isfinite(values[block])
        broken |= ~finite.all(axis=0)
        filled |= (finite & (values[block] != 0)).any(axis=0)
    return broken & ~filled


def _automatic_mask(source: Source, notes: list[str], whole_head: bool) -> np.ndarray:
    work.stage("Finding the brain")
    memory.require(48 * source.sites, f"Finding the brain in {source.path.name}")
    total, low, high = np.zeros(source.sites), np.full(source.sites, np.inf), np.full(source.sites, -np.inf)
    frames = 0
    with np.errstate(invalid="ignore", over="ignore"):
        for _, _, tile in source.tiles():
            if not np.isfinite(sums := tile.sum(axis=1, dtype=float)).all():
                tile = tile[:, ~blank_frames(tile)]
                sums = tile.sum(axis=1, dtype=float)
            if tile.shape[1]:
                total, frames = total + sums, frames + tile.shape[1]
                np.minimum(low, tile.min(axis=1), out=low)
                np.maximum(high, tile.max(axis=1), out=high)
    chosen = np.isfinite(total) & (high > low)
    if not chosen.any():
        raise InputError(f"No voxel of {source.path.name} varies over time. Give an fMRI run.")
    mean = total[chosen] / frames
    # Brightness says nothing once the mean is gone, and a skull-stripped image has chosen already.
    demeaned = np.mean(low[chosen] < 0) > 0.5 and np.percentile(mean, 98) < np.median((high - low)[chosen])
    bright, filled = np.percentile(mean, 98), chosen.mean()
    air = np.mean(mean <= _HEAD_SHARE * bright)
    masked = filled < 0.6 if whole_head else air < (0.4 if filled < 0.6 else 0.1 if filled < 1 else 0)
    if demeaned or masked:
        rule = "whose series varies"
    elif whole_head:
        chosen[chosen] = mean > _HEAD_SHARE * bright
        rule = f"whose series varies, with a mean above {_HEAD_SHARE:.0%} of the 98th percentile"
    else:
        assert source.grid is not None
        head = chosen.copy()
        head[chosen] = mean > _BRAIN_SHARE * bright
        chosen &= _brain_in(head.reshape(source.grid.shape, order="F")).ravel(order="F")
        rule = "of the brain, taken as the largest thick body that is bright in the mean image"
    notes.append(f"No mask was given, so an automatic one was made: the {chosen.sum():,} voxels {rule}.")
    return _not_empty(chosen, Path("(automatic)"), source.path)


def _brain_in(head: np.ndarray) -> np.ndarray:
    """The largest body of a head once its thin parts are cut, with its cavities filled."""
    core = ndimage.binary_erosion(head, iterations=_PEELED, border_value=1)
    bodies = ndimage.label(core if core.any() else head)[0]
    sizes = np.bincount(bodies.ravel(), minlength=2)[1:]
    # In a slab, the hemispheres may not touch.
    brain = np.append(False, sizes > sizes.max() / 3)[bodies]
    return ndimage.binary_fill_holes(ndimage.binary_dilation(brain, iterations=_PEELED + 1, mask=head))


def node_mask(brain: Brain, masks: list[Source], data: Path, notes: list[str]) -> np.ndarray:
    """For every node of surface or CIFTI data, whether a mask holds it."""
    mask, layout = masks[0], brain.layout
    if mask.grid and layout.grid:
        inside = _on_grid(mask, layout.grid, data, notes)
        chosen = np.zeros(layout.count, bool)
        chosen[layout.voxel_nodes[:-1][inside & (layout.voxel_nodes[:-1] >= 0)]] = True
        return _not_empty(chosen, mask.path, data)
    masks = (
        [each for each in masks if each.side in layout.surface_parts]
        if masks[1:]
        else open_with_partner(mask, layout, notes)
    )
    maps = []
    for source in masks:
        inside = _inside(source, notes).astype(int)
        match = match_sites(source, inside, brain)
        maps.append(commonest(match.nodes, inside[match.sites], layout.count))
        notes += [match.note] if match.note else []
    return _not_empty(np.any(maps, axis=0), mask.path, data)
