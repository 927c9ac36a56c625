"""Which nodes touch, and what Ward and fuzzy clustering need to know of that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ggmviewer import work
from ggmviewer.method.series import Series

SMALLEST_PIECE = 20
# The edge length, in millimetres, to which contiguity refers.
STANDARD_EDGE = 3.0


def distinct_pairs(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """Each pair of different nodes once, as a row with the lower node first, in rising order."""
    low, high = np.minimum(first, second).astype(np.int64), np.maximum(first, second)
    keys = np.sort((low * count + high)[low != high])
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], count))


def pieces_of(edges: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The connected piece of its parcel that each node lies in, and the label of each piece."""
    inner = edges[labels[edges[:, 0]] == labels[edges[:, 1]]]
    count, piece = connected_components(Graph(inner, len(labels)).matrix(np.ones(len(inner))), directed=False)
    label_of = np.zeros(count, int)
    label_of[piece] = labels
    return piece, label_of


def ranks_by_size(piece: np.ndarray, label_of: np.ndarray) -> np.ndarray:
    """For each piece, how many of its parcel's pieces come before it, the largest first."""
    ranked = np.lexsort((-np.bincount(piece), label_of))
    ranks = np.empty(len(ranked), int)
    ranks[ranked] = np.arange(len(ranked)) - np.searchsorted(label_of[ranked], label_of[ranked])
    return ranks


@dataclass(frozen=True, eq=False)
class Graph:
    """The nodes' adjacency, as `distinct_pairs`. Without `positions` (in mm), each edge has the standard length."""

    edges: np.ndarray
    count: int
    positions: np.ndarray | None = None

    @cached_property
    def lengths(self) -> np.ndarray:
        if self.positions is None:
            return np.full(len(self.edges), STANDARD_EDGE)
        steps = self.positions[self.edges[:, 0]] - self.positions[self.edges[:, 1]]
        # A sparse matrix would drop a length of zero.
        return np.maximum(np.linalg.norm(steps, axis=1), 1e-6)

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        """The symmetric matrix with one value for each edge."""
        ends = np.concatenate([self.edges, self.edges[:, ::-1]]).astype(np.int32)
        return sparse.csr_array((np.tile(values, 2), tuple(ends.T)), shape=(self.count, self.count))

    @cached_property
    def colours(self) -> np.ndarray:
        """A number for each node that none of its neighbours has: the lowest that the earlier ones leave free."""
        earlier = self.edges[np.argsort(self.edges[:, 1], kind="stable")]
        ends = np.searchsorted(earlier[:, 1], np.arange(self.count + 1)).tolist()
        neighbours = earlier[:, 0].tolist()
        bits: list[int] = []
        for node in range(self.count):
            taken = 0
            for other in neighbours[ends[node] : ends[node + 1]]:
                taken |= bits[other]
            bits.append(~taken & (taken + 1))
        return np.array([bit.bit_length() - 1 for bit in bits])

    def with_islands_tied(self, series: Series) -> tuple[np.ndarray, int]:
        """The edges, with one more from each small island to the nearest node outside it, and the islands' nodes.

        Where nodes have no positions, the nearest is the one that correlates best.
        """
        edges, stray = self.edges, 0
        while True:
            piece = connected_components(Graph(edges, self.count).matrix(np.ones(len(edges))), directed=False)[1]
            small = np.flatnonzero(np.bincount(piece)[piece] < SMALLEST_PIECE)
            if not len(small) or not piece.any():
                return edges, stray
            stray = stray or len(small)
            if self.positions is None:
                targets, gaps = _most_correlated(series, small, piece)
            else:
                targets, gaps = _closest(self.positions, small, piece)
            ranked = np.lexsort((gaps, piece[small]))
            best = ranked[np.diff(piece[small][ranked], prepend=-1) != 0]
            edges = distinct_pairs(
                np.append(edges[:, 0], small[best]), np.append(edges[:, 1], targets[best]), self.count
            )


def _closest(positions: np.ndarray, nodes: np.ndarray, piece: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest node in another piece to each of `nodes`, and its distance."""
    # An island has fewer nodes than are asked for, so one of them lies outside it.
    gaps, nearest = KDTree(positions).query(positions[nodes], min(SMALLEST_PIECE, len(positions)))
    chosen = np.arange(len(nodes)), (piece[nearest] != piece[nodes, None]).argmax(axis=1)
    return nearest[chosen], gaps[chosen]


def _most_correlated(series: Series, nodes: np.ndarray, piece: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The node in another piece that correlates best with each of `nodes`, and minus that correlation."""
    rows = series.held()

    def best(block: slice) -> tuple[np.ndarray, np.ndarray]:
        correlations = rows[nodes[block]] @ rows.T
        correlations[piece[nodes[block], None] == piece] = -np.inf
        return correlations.argmax(axis=1), -correlations.max(axis=1)

    targets, gaps = zip(*work.in_parallel(best, work.blocks(len(nodes), 32), report=False), strict=True)
    return np.concatenate(targets), np.concatenate(gaps)
