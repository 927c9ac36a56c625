"""Gaussian smoothing along the cortex, and within each structure of voxels.

Each compact group of nodes gets a small block of weights, and one product applies it while the series that it reads
stay in the processor's cache. The blocks are dense and made on the spot, unless the surface has a whole kernel.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ggmviewer import memory, work
from ggmviewer.brain.gaussian import FWHM_PER_SIGMA, NODES_PER_BLOCK, REACH_IN_SIGMAS
from ggmviewer.brain.geodesic import Geodesics, compact_groups, near_group
from ggmviewer.brain.layout import Part, structure_title
from ggmviewer.brain.mesh import Cortex
from ggmviewer.brain.recording import Recording
from ggmviewer.brain.surface_kernel import gaussian, weighing_areas, whole_kernel
from ggmviewer.errors import InputError

# Gives the nodes to write, the nodes to read, and the weights between them, each row of which sums to 1.
Block = Callable[[], tuple[np.ndarray, np.ndarray, np.ndarray | sparse.csr_array]]


def smooth(recording: Recording, fwhm: float) -> Recording:
    """Smooth the usable nodes. The others keep their values and lend none."""
    if recording.brain.layout.parcel_names is not None:
        return replace(recording, notes=(*recording.notes, "Parcel series are not smoothed."))
    rows = _allocate(recording.nodes, recording.frames)
    rows[~recording.usable] = recording.data.T[~recording.usable]
    _smooth_into(rows, np.arange(recording.nodes), recording, fwhm)
    return replace(recording, data=rows.T, smoothed=recording.smoothed or fwhm > 0)


def smoothed_rows(recording: Recording, fwhm: float) -> np.ndarray:
    """A new nodes × frames array of just the usable nodes, in `recording.order`."""
    order = recording.order
    rows = _allocate(len(order), recording.frames)
    row_of = np.full(recording.nodes, -1)
    row_of[order] = np.arange(len(order))
    _smooth_into(rows, row_of, recording, fwhm)
    return rows


def _allocate(nodes: int, frames: int) -> np.ndarray:
    memory.require(4 * nodes * frames, f"Smoothing {nodes:,} nodes × {frames:,} frames")
    return np.empty((nodes, frames), np.float32)


def _smooth_into(rows: np.ndarray, row_of: np.ndarray, recording: Recording, fwhm: float) -> None:
    source, order = recording.data.T, recording.order
    # Below a thousandth of a millimetre no node reaches another.
    if fwhm < 1e-3:

        def copy(block: slice) -> None:
            rows[row_of[order[block]]] = source[order[block]]

        work.for_each(copy, work.blocks(len(order), 1024))
        return

    def apply(block: Block) -> None:
        written, read, weights = block()
        rows[row_of[written]] = weights @ source[read]

    def usable(part: Part) -> Part:
        chosen = np.flatnonzero(recording.usable[part.nodes])
        chosen = chosen[np.argsort(rank[part.nodes[chosen]])]
        return replace(part, sites=part.sites[chosen], nodes=part.nodes[chosen])

    def plan(index: int) -> list[Block]:
        part, kernel = parts[index], kernels[index]
        if not part.mesh_size:
            return _voxel_blocks(recording, part, sigma)
        return _surface_blocks(_cortex_of(recording, part), part, sigma, kernel)

    work.stage("Smoothing")
    rank, sigma = np.argsort(recording.brain.layout.order), fwhm / FWHM_PER_SIGMA
    parts = [part for part in map(usable, recording.brain.layout.parts) if len(part.nodes)]
    kernels = [
        whole_kernel(_cortex_of(recording, part), len(part.nodes), sigma) if part.mesh_size else None for part in parts
    ]
    plans = work.in_parallel(plan, range(len(parts)), report=False)
    # Path finding holds the GIL and products do not, so mixing the structures keeps cores busy.
    spread = [(index / len(blocks), block) for blocks in plans for index, block in enumerate(blocks)]
    work.for_each(apply, [block for _, block in sorted(spread, key=lambda item: item[0])])


def _cortex_of(recording: Recording, part: Part) -> Cortex:
    cortex = recording.brain.cortices.get(part.structure)
    if cortex is None or "midthickness" not in cortex.shapes:
        raise InputError(
            f"Smoothing the {structure_title(part.structure)} needs its midthickness surface, with "
            f"{part.describe_mesh()}, and none was found. Give the surfaces (--surface LEFT RIGHT, or "
            "File ▸ Choose surfaces), or set the smoothing to 0."
        )
    return cortex


def _surface_blocks(cortex: Cortex, part: Part, sigma: float, kernel: sparse.csr_array | None) -> list[Block]:
    points = cortex.shapes["midthickness"]
    node_at = np.full(cortex.size, -1)
    node_at[part.sites] = part.nodes
    usable = node_at >= 0
    if kernel is None:
        geodesics, areas = Geodesics(points, cortex.faces), weighing_areas(cortex)

    def block(group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | sparse.csr_array]:
        if kernel is None:
            reach = geodesics.within(part.sites[group], REACH_IN_SIGMAS * sigma)
            targets = reach.targets[usable[reach.targets]]
            weights = gaussian(reach.distances[:, usable[reach.targets]], sigma) * areas[targets]
            return part.nodes[group], node_at[targets], weights / weights.sum(axis=1, keepdims=True)
        rows, reached = kernel[part.sites[group]], np.zeros_like(usable)
        reached[rows.indices] = True
        targets = np.flatnonzero(reached & usable)
        rows = rows[:, targets]
        rows.data /= np.repeat(rows.sum(axis=1), np.diff(rows.indptr))
        return part.nodes[group], node_at[targets], rows

    return [partial(block, group) for group in compact_groups(points[part.sites], NODES_PER_BLOCK)]


def _voxel_blocks(recording: Recording, part: Part, sigma: float) -> list[Block]:
    grid = recording.brain.layout.grid
    assert grid is not None
    # Rounded, so that a flipped copy of the grid gives the very same weights.
    points = np.round(grid.positions(part.sites), 4)
    tree, radius = KDTree(points), REACH_IN_SIGMAS * sigma

    def block(group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        near = near_group(tree, points[group], radius)
        squares = cdist(points[group], points[near], "sqeuclidean").astype(np.float32)
        reached = squares.min(axis=0) <= radius**2
        squares = squares[:, reached]
        weights = np.exp(np.minimum(squares, np.float32(radius**2)) * np.float32(-0.5 / sigma**2))
        weights *= squares <= radius**2
        weights /= weights.sum(axis=1, keepdims=True)
        return part.nodes[group], part.nodes[near[reached]], weights

    return [partial(block, group) for group in compact_groups(points, NODES_PER_BLOCK)]
