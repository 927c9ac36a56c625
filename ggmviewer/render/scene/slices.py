"""Slices through the voxels, over an anatomical image and in the shape of the brain."""

import numpy as np
from scipy import ndimage

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import world_axes
from ggmviewer.brain.underlay import Underlay, mean_underlay
from ggmviewer.render.scene.bare_meshes import NO_DATA_GREY, BareMesh
from ggmviewer.render.scene.sampling import REACH, Lattice
from ggmviewer.workspace.appearance import PLANES

_IN_A_ROW = 6
# Over the longest side of the brain: about one to a millimetre.
_SITES_ACROSS = 160
# Nodes that span less than this share of the anatomy are shown close up, with as much again around them.
_SMALL_SHARE = 0.4
_RELIEF_SITES = 7
_TOWARDS_VIEWER = np.array([[-1, 0, 0], [0, -1, 0], [0, 0, 1]], np.float32)


class Slicer:
    """Makes slices along the grid's axes, so that each shows one layer of voxels. The anatomy is resampled."""

    def __init__(self, brain: Brain, underlay: Underlay | None) -> None:
        assert brain.layout.grid is not None
        self.grid = grid = brain.layout.grid
        self.underlay = underlay or mean_underlay(brain)
        self._nodes = brain.layout.voxel_nodes
        self._axes = world_axes(grid)
        self._steps = grid.sides[self._axes] * np.sign(grid.affine[[0, 1, 2], self._axes])
        voxels = np.flatnonzero(self._nodes >= 0)
        ijk = grid.ijk(voxels)
        self._first, self._last = ijk.min(axis=0), ijk.max(axis=0)
        self._bulk = np.percentile(ijk, [3, 97], axis=0)  # what a row spreads over
        self.close_up = False  # the anatomy is cropped to a box, and fills the corners
        self._low, self._high = self._box()
        finest = ((self._high - self._low) * grid.sides).max() / _SITES_ACROSS
        self._fine = np.clip(np.rint(grid.sides / finest), 1, 8).astype(int)
        # A little off the middle, since the midline shows few parcels.
        positions = grid.to_world(ijk)
        aim = positions.mean(axis=0) + np.array([-10, 0, 0] if brain.layout.is_volume else [-14, 22, 24])
        self._middle = ijk[np.linalg.norm(positions - aim, axis=1).argmin()]

    def _box(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last voxel indices shown, which the anatomy can take beyond the grid."""
        grid = self.grid
        corners = (self.underlay.corners - grid.affine[:3, 3]) @ np.linalg.inv(grid.affine[:3, :3]).T
        low, high = np.rint(corners.min(axis=0)), np.rint(corners.max(axis=0))
        span = ((self._last - self._first + 1) * grid.sides).max()
        if span < _SMALL_SHARE * ((high - low) * grid.sides).max():
            self.close_up, margin = True, np.ceil(span / 2 / grid.sides)
            low, high = np.maximum(low, self._first - margin), np.minimum(high, self._last + margin)
        return np.minimum(low, self._first).astype(int) - 2, np.maximum(high, self._last).astype(int) + 3

    def place(self, indices: np.ndarray) -> np.ndarray:
        """Where voxel indices lie among the slices: in millimetres, along the nearest of x, y and z."""
        return indices[..., self._axes] * self._steps

    def bounds(self) -> np.ndarray:
        return self.place(np.array([self._low + 1.25, self._high - 2.25]))

    def crossing(self, cursor: int | None, row: str | None) -> np.ndarray:
        """The indices of the cursor, kept within the nodes' box. A row starts evenly spread."""
        if cursor is not None:
            return np.clip(self.grid.ijk(np.array([cursor]))[0], self._first, self._last)
        at = self._middle.copy()
        if row:
            axis, count, spacing = self._row(row)
            at[axis] = round(self._bulk[:, axis].mean() + spacing * (count // 2 - (count - 1) / 2))
        return np.clip(at, self._first, self._last)

    def _row(self, plane: str) -> tuple[int, int, int]:
        """A row's axis, its number of slices, and the voxels from one to the next."""
        axis = self._axes[PLANES.index(plane)]
        layers = int(self._last[axis] - self._first[axis] + 1)
        count = min(_IN_A_ROW, layers)
        return axis, count, max(min(round(np.ptp(self._bulk[:, axis]) / (count - 0.5)), layers // count), 1)

    def layers(self, cursor: int | None, row: str | None) -> dict[str, tuple[str, int]]:
        """The plane and voxel index of each slice, by name. A row passes through the cursor."""
        at = self.crossing(cursor, row)
        if row is None:
            return {plane: (plane, int(at[axis])) for plane, axis in zip(PLANES, self._axes, strict=True)}
        axis, count, spacing = self._row(row)
        rows = (at[axis] + spacing * (np.arange(count) - place) for place in range(count))
        within = (each for each in rows if self._first[axis] <= each[0] and each[-1] <= self._last[axis])
        indices = min(within, key=lambda indices: abs(indices.mean() - self._bulk[:, axis].mean()))
        ascending = indices[:: int(np.sign(self._steps[PLANES.index(row)]))]
        return {f"{row} {place + 1}": (row, int(index)) for place, index in enumerate(ascending)}

    def stepped(self, cursor: int | None, row: str | None, plane: str, steps: int) -> int:
        """The cursor, moved through a slice towards the right, the front or the top."""
        world, at = PLANES.index(plane), self.crossing(cursor, row)
        at[self._axes[world]] += steps * int(np.sign(self._steps[world]))
        return int(self.grid.number(np.clip(at, self._first, self._last)[None])[0])

    def _indices(self, axis: int, index: int, ranges: list[np.ndarray]) -> np.ndarray:
        rows, columns = np.meshgrid(*ranges, indexing="ij")
        return np.insert(np.stack([rows, columns], axis=-1), axis, index, axis=-1)

    def mesh(self, plane: str, index: int) -> BareMesh:
        world, grid = PLANES.index(plane), self.grid
        axis = self._axes[world]
        within = [each for each in range(3) if each != axis]
        low, high, fine = self._low[within], self._high[within], self._fine[within]
        ijk = self._indices(axis, index, [np.arange(a - REACH, b + REACH + 1) for a, b in zip(low, high, strict=True)])
        nodes = self._nodes[grid.number(ijk.reshape(-1, 3))].reshape(ijk.shape[:2])
        ranges = [a + np.arange((b - a) * count) / count for a, b, count in zip(low, high, fine, strict=True)]
        indices = self._indices(axis, index, ranges)
        shape, indices = indices.shape[:2], indices.reshape(-1, 3)
        positions = grid.to_world(indices)

        covered = self.underlay.covers(positions).reshape(shape).astype(np.float32)
        blur = 0.9 * np.maximum(self.underlay.side / (grid.sides[within] / fine), 1)
        # A little within the outline, so that it does not peep out from behind parcels that reach it.
        anatomy = ndimage.gaussian_filter(covered, blur, mode="constant") > 0.62
        filled = nodes[REACH:-REACH, REACH:-REACH] >= 0
        cells = filled[:-1, :-1] | filled[1:, :-1] | filled[:-1, 1:] | filled[1:, 1:]
        wanted = ndimage.maximum_filter(anatomy | cells.repeat(fine[0], axis=0).repeat(fine[1], axis=1), 5)

        kept = np.flatnonzero(wanted)
        voxels = grid.number(np.floor(indices[kept] + 0.5).astype(int))
        grey, depth = np.full(shape, NO_DATA_GREY, np.float32), np.zeros(shape, np.float32)
        if self.underlay.name:
            grey[wanted] = self.underlay.at(positions[kept])
            depth = _relief(grey, anatomy)
        middle = (self._first + self._last) / 2
        middle[axis] = index
        return BareMesh(
            self.place(indices[kept]).astype(np.float32),
            _triangles(wanted),
            self._nodes[voxels],
            depth[wanted],
            grey[wanted],
            np.tile(_TOWARDS_VIEWER[world], (len(kept), 1)),
            planar=True,
            sampler=Lattice.of(nodes, (int(fine[0]), int(fine[1])), kept),
            plane=plane,
            caption=f"{'xyz'[world]} = {round(grid.to_world(middle)[world])}".replace("-", "−"),
            voxels=voxels,
            beyond=~anatomy.ravel()[kept],
        )


def _relief(grey: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """How much darker each site is than its surroundings: so folds show, and uneven brightness and the rim do not."""
    weights = inside.astype(np.float32)
    around = ndimage.gaussian_filter(grey * weights, _RELIEF_SITES)
    around /= np.maximum(ndimage.gaussian_filter(weights, _RELIEF_SITES), 1e-6)
    inwards = np.clip(2 * ndimage.gaussian_filter(weights, _RELIEF_SITES / 2) - 1, 0, 1) ** 2
    return np.clip(0.25 + 2 * (around - grey) * inwards, 0, 1)


def _triangles(wanted: np.ndarray) -> np.ndarray:
    """Two triangles for each square of wanted sites, which are numbered in order."""
    number = np.where(wanted, np.cumsum(wanted).reshape(wanted.shape) - 1, -1)
    squares = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=-1).reshape(-1, 4)
    return squares[squares.min(axis=1) >= 0][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
