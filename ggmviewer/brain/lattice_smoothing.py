"""The Gaussian of `smoothing`, for a short run of a volume, as a sparse stencil.

Dense blocks of weights take about a second to make, which a cohort would pay again for each of its many short runs.
"""

import numpy as np
from scipy import sparse

from ggmviewer import memory, work
from ggmviewer.brain.gaussian import FWHM_PER_SIGMA, REACH_IN_SIGMAS
from ggmviewer.brain.layout import Grid
from ggmviewer.brain.recording import Recording
from ggmviewer.brain.smoothing import smoothed_rows

# Beyond so many multiplications for each voxel, the dense blocks earn their cost back.
_MOST_PRODUCTS = 30_000
_MOST_STEPS = 6


def quickly_smoothed_rows(recording: Recording, fwhm: float) -> np.ndarray:
    """What `smoothed_rows` gives, up to rounding."""
    layout = recording.brain.layout
    if fwhm < 1e-3 or not (layout.is_volume and layout.grid):
        return smoothed_rows(recording, fwhm)
    grid, sigma = layout.grid, fwhm / FWHM_PER_SIGMA
    reach = (REACH_IN_SIGMAS * sigma * np.linalg.norm(np.linalg.inv(grid.affine[:3, :3]), axis=1)).astype(int)
    if reach.max() > _MOST_STEPS:
        return smoothed_rows(recording, fwhm)
    steps, weights = _stencil(grid, sigma, reach)
    if len(steps) * recording.frames > _MOST_PRODUCTS:
        return smoothed_rows(recording, fwhm)

    order, (part,) = recording.order, layout.parts
    memory.require(8 * len(order) * recording.frames, f"Smoothing {len(order):,} nodes × {recording.frames:,} frames")
    sites = np.empty(layout.count, int)
    sites[part.nodes] = part.sites
    # With a margin, no step leaves the array.
    shape = np.array(grid.shape) + 2 * reach
    strides = np.cumprod([1, *shape[:2]])
    places, jumps = (grid.ijk(sites[order]) + reach) @ strides, steps @ strides
    row_at = np.full(shape.prod(), -1, np.int32)
    row_at[places] = np.arange(len(order))
    source = np.ascontiguousarray(recording.data.T[order])
    rows = np.empty_like(source)

    def apply(block: slice) -> None:
        near = row_at[places[block, None] + jumps]
        inside = near >= 0
        shares = weights * inside
        shares /= shares.sum(axis=1, keepdims=True)
        starts = np.append(0, np.cumsum(inside.sum(axis=1)))
        rows[block] = sparse.csr_array((shares[inside], near[inside], starts), shape=(len(near), len(order))) @ source

    work.for_each(apply, work.blocks(len(order), 4096))
    return rows


def _stencil(grid: Grid, sigma: float, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The steps between voxels that the kernel spans, and their weights."""
    steps = np.argwhere(np.ones(2 * reach + 1)) - reach
    offsets = np.round(steps @ grid.affine[:3, :3].T, 4)
    squares = np.vecdot(offsets, offsets)
    # In an order that is set in space, so that a flipped copy of the grid adds up alike.
    chosen = [index for index in np.lexsort(offsets.T) if squares[index] <= (REACH_IN_SIGMAS * sigma) ** 2]
    return steps[chosen], np.exp(-0.5 * squares[chosen] / sigma**2).astype(np.float32)
