"""Which voxel each point of a smooth mesh shows.

The voxels around a point vote by their labels, and the point shows one of the winners. So borders curve, and yet
every point has a label that a voxel beside it has.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# In voxels. Wide enough to straighten a staircase.
_VOTE_SIGMA = 0.8
# A cell of a slice is the square between four voxel centres. So many more voxels on each side of it vote.
REACH = 2
_WINDOW = 2 * REACH + 2
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


@dataclass(frozen=True, eq=False)
class Sampler:
    around: np.ndarray  # sites × a few: the nodes near each site, or −1
    weights: np.ndarray  # of those

    def nodes_for(self, labels: np.ndarray) -> np.ndarray:
        """The node that each site shows."""
        return np.take_along_axis(self.around, self._choices(np.append(labels, 0))[:, None], axis=1)[:, 0]

    def _choices(self, labels: np.ndarray) -> np.ndarray:
        near, choices = labels[self.around], self.weights.argmax(axis=1)
        mixed = np.flatnonzero((near != near[:, :1]).any(axis=1))
        near, weights = near[mixed], self.weights[mixed]
        votes = np.einsum("sab,sb->sa", near[:, :, None] == near[:, None], weights)
        choices[mixed] = (votes + 1e-3 * weights).argmax(axis=1)
        return choices

    def blend(self, values: np.ndarray, regions: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """A map at each site, from the nodes around it that are in the same region as the one that it shows."""
        regions = np.append(regions, 0)
        weights = (self.weights + 1e-6) * (regions[self.around] == regions[nodes, None])
        return np.vecdot(weights, np.append(np.nan_to_num(values), 0)[self.around]) / weights.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Lattice(Sampler):
    """The sites of a slice. Each voxel's own centre is one of them, and always shows that voxel."""

    plane: np.ndarray  # the node in each voxel or −1, with REACH more voxels on every side
    fine: tuple[int, int]  # sites along each side of a cell
    kept: np.ndarray  # which of the full lattice's sites the mesh has

    @classmethod
    def of(cls, plane: np.ndarray, fine: tuple[int, int], kept: np.ndarray) -> "Lattice":
        rows, columns = np.divmod(kept, (plane.shape[1] - _WINDOW + 1) * fine[1])
        (row, down), (column, across) = np.divmod(rows, fine[0]), np.divmod(columns, fine[1])
        around = plane[row[:, None] + REACH + _CORNERS[:, 0], column[:, None] + REACH + _CORNERS[:, 1]]
        return cls(around, _bilinear(fine).T[down * fine[1] + across], plane, fine, kept)

    @cached_property
    def _on_same_side(self) -> np.ndarray:
        """Cells × corners × sites: whether both are on one side of the mask's edge, which all panels share."""
        present = self.plane >= 0
        corners = _corners(present)
        inside = np.take_along_axis(corners, _vote(present, self.fine, None), axis=2)
        return corners[..., None] == inside[:, :, None]

    def _choices(self, labels: np.ndarray) -> np.ndarray:
        choices = _vote(np.where(self.plane < 0, -1, labels[self.plane]), self.fine, self._on_same_side)
        return choices.reshape(*choices.shape[:2], *self.fine).transpose(0, 2, 1, 3).ravel()[self.kept]


def _corners(plane: np.ndarray) -> np.ndarray:
    """The values at the four corners of each cell, as cells × 4."""
    squares = sliding_window_view(plane[REACH:-REACH, REACH:-REACH], (2, 2))
    return squares.reshape(*squares.shape[:2], 4)


def _vote(labels: np.ndarray, fine: tuple[int, int], allowed: np.ndarray | None) -> np.ndarray:
    """Cells × sites: the corner that each site shows."""
    corners = _corners(labels)
    cells, mixed = corners.shape[:2], (corners != corners[..., :1]).any(axis=2)
    corners, places = corners[mixed], _places(fine)
    windows = sliding_window_view(labels, (_WINDOW, _WINDOW))[mixed].reshape(-1, 1, _WINDOW**2)
    agree, alike = (windows == corners[:, :, None]).astype(np.float32), corners[:, :, None] == corners[:, None]

    # A voxel that would be outvoted at its own centre gets more say, in a reach that ends at its neighbours.
    at_centres = _votes(agree, _CORNERS)
    lacking = (at_centres * ~alike).max(axis=1) - 0.8 * np.einsum("mcc->mc", at_centres)
    extra, (rows, columns) = np.zeros(np.add(cells, 1), np.float32), np.nonzero(mixed)
    voxels = rows[:, None] + _CORNERS[:, 0], columns[:, None] + _CORNERS[:, 1]
    np.maximum.at(extra, voxels, 2 * lacking.astype(np.float32))
    bump = np.square(np.maximum(1 - _squared_distances(_CORNERS, places), 0))
    boost = (alike * extra[voxels][:, None]).reshape(-1, 4) @ bump

    nearness = _bilinear(fine)
    votes = _votes(agree, places) + boost.reshape(-1, 4, len(places)) + 1e-3 * nearness
    choices = np.tile(nearness.argmax(axis=0).astype(np.int8), (*cells, 1))
    choices[mixed] = (votes if allowed is None else votes * allowed[mixed]).argmax(axis=1)
    return choices


def _places(fine: tuple[int, int]) -> np.ndarray:
    """Where a cell's sites lie in it."""
    return np.indices(fine).reshape(2, -1).T / fine


def _squared_distances(voxels: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.square(voxels[:, None] - places).sum(axis=2).astype(np.float32)


def _bilinear(fine: tuple[int, int]) -> np.ndarray:
    """The weights of bilinear interpolation, as corners × sites."""
    return (1 - np.abs(_CORNERS[:, None] - _places(fine))).prod(axis=2).astype(np.float32)


def _votes(agree: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Cells × corners × places: the vote for each corner's label."""
    voters = np.indices((_WINDOW, _WINDOW)).reshape(2, -1).T - REACH
    kernel = np.exp(-_squared_distances(voters, places) / np.float32(2 * _VOTE_SIGMA**2))
    return (agree.reshape(-1, _WINDOW**2) @ kernel).reshape(-1, 4, len(places))
