"""Ward's hierarchy among clusters that touch, built in rounds of mutually cheapest pairs."""

from dataclasses import dataclass

import numpy as np

from ggmviewer import work
from ggmviewer.method.factor import product_block
from ggmviewer.method.graph import distinct_pairs
from ggmviewer.method.spaces import Space

# Once no neighbours are left, each piece may merge with so many of those that follow it.
_PIECES_IN_REACH = 64
# So many values of each of two clusters stay in a core's own cache, and a task takes several such steps.
_CACHED_VALUES = 1 << 16
_STEPS_PER_TASK = 16


@dataclass(frozen=True, eq=False)
class Tree:
    """The merges, by rising height. A cluster goes by its first node, so `absorbed` lies after `kept`."""

    kept: np.ndarray
    absorbed: np.ndarray
    costs: np.ndarray
    heights: np.ndarray
    pieces: int  # that do not touch: the last merges join them
    rounds: int

    @property
    def nodes(self) -> int:
        return len(self.kept) + 1

    def cut(self, k: int) -> np.ndarray:
        """Labels from 0 to k − 1, in the order of each cluster's first node."""
        nodes = np.arange(self.nodes)
        parent = nodes.copy()
        parent[self.absorbed[: self.nodes - k]] = self.kept[: self.nodes - k]
        while not np.array_equal(above := parent[parent], parent):
            parent = above
        return (np.cumsum(parent == nodes) - 1)[parent]

    def objective(self, k: int) -> float:
        """The summed squared distances from the k centres, which is the sum of the merges' costs."""
        return float(self.costs[: self.nodes - k].sum())


class _Clusters:
    """Each cluster's size and mean, in the row of its first node.

    For partial correlation a row holds two means side by side: that of y, and that of Gy − 2qy.
    """

    def __init__(self, space: Space) -> None:
        points, correction = space.points, space.correction
        self.sizes = np.ones(len(points))
        self._diagonal_sums = correction.t.copy() if correction else None

        def rows(block: slice) -> np.ndarray:
            if not correction:
                return space.embed(points[block])
            y = points[block] * correction.zeta[block, None].astype(points.dtype)
            return np.hstack([y, space.metric(y) - 2 * correction.q[block, None].astype(y.dtype) * y])

        def fill(block: slice) -> None:
            self._means[block] = rows(block)

        self._means = np.empty((len(points), rows(slice(0, 1)).shape[1]), points.dtype)
        self._step = max(16, _CACHED_VALUES // self._means.shape[1])
        work.for_each(fill, work.blocks(len(points), product_block(points.shape[1])), report=False)

    def _steps(self, task: slice) -> list[slice]:
        return [slice(start, min(start + self._step, task.stop)) for start in range(task.start, task.stop, self._step)]

    def costs(self, pairs: np.ndarray) -> np.ndarray:
        first, second = pairs.T
        squares, half = np.empty(len(pairs)), self._means.shape[1] // 2

        def measure(task: slice) -> None:
            for step in self._steps(task):
                gaps = self._means[first[step]]
                gaps -= self._means[second[step]]
                sides = (gaps, gaps) if self._diagonal_sums is None else (gaps[:, :half], gaps[:, half:])
                squares[step] = np.vecdot(*sides)

        work.for_each(measure, work.blocks(len(pairs), self._step * _STEPS_PER_TASK), report=False)
        a, b = self.sizes[first], self.sizes[second]
        if self._diagonal_sums is not None:
            squares += self._diagonal_sums[first] / a**2 + self._diagonal_sums[second] / b**2
        return np.maximum(squares, 0) * (a * b / (a + b))

    def merge(self, kept: np.ndarray, absorbed: np.ndarray) -> None:
        self.sizes[kept] += self.sizes[absorbed]
        shares = (self.sizes[absorbed] / self.sizes[kept]).astype(self._means.dtype)[:, None]
        if self._diagonal_sums is not None:
            self._diagonal_sums[kept] += self._diagonal_sums[absorbed]

        def blend(task: slice) -> None:
            for step in self._steps(task):
                mean, shift = self._means[kept[step]], self._means[absorbed[step]]
                shift -= mean
                shift *= shares[step]
                mean += shift
                self._means[kept[step]] = mean

        work.for_each(blend, work.blocks(len(kept), self._step * _STEPS_PER_TASK), report=False)


@work.one_blas_thread
@work.same_threads()
def grow(space: Space, edges: np.ndarray) -> Tree:
    """Ward's tree, in which only the `distinct_pairs` of nodes in `edges` may merge."""
    count = len(space.points)
    clusters = _Clusters(space)
    merges, costs, heights = np.empty((count - 1, 2), np.int32), np.empty(count - 1), np.empty(count - 1)
    height_of, root = np.zeros(count), np.arange(count)
    edge_costs, done, pieces, rounds = clusters.costs(edges), 0, 1, 0
    while done < count - 1:
        work.checkpoint(done / count)
        rounds += 1
        if not len(edges):
            left = np.flatnonzero(root == np.arange(count))
            pieces, edges = len(left), _between_pieces(left, count)
            edge_costs = clusters.costs(edges)
            # Every merge of neighbours is to come before these.
            height_of[left] = height_of.max()
        chosen = _mutually_cheapest(edges, edge_costs, count)
        kept, absorbed = edges[chosen].T
        height_of[kept] = np.maximum(edge_costs[chosen], np.maximum(height_of[kept], height_of[absorbed]))
        new = slice(done, done + len(chosen))
        done = new.stop
        merges[new], costs[new], heights[new] = edges[chosen], edge_costs[chosen], height_of[kept]
        clusters.merge(kept, absorbed)
        root[absorbed] = kept
        merged = np.zeros(count, bool)
        merged[kept] = merged[absorbed] = True
        stale = merged[edges[:, 0]] | merged[edges[:, 1]]
        renewed = distinct_pairs(root[edges[stale, 0]], root[edges[stale, 1]], count)
        edges = np.concatenate([edges.compress(~stale, axis=0), renewed])
        edge_costs = np.concatenate([edge_costs[~stale], clusters.costs(renewed)])
    # Stable, so that a merge follows its children where their heights are equal.
    order = np.argsort(heights, kind="stable")
    columns = merges[order, 0], merges[order, 1], costs[order], heights[order]
    for column in columns:
        column.flags.writeable = False
    return Tree(*columns, pieces, rounds)


def _between_pieces(pieces: np.ndarray, count: int) -> np.ndarray:
    following = np.minimum(np.arange(len(pieces))[:, None] + np.arange(1, _PIECES_IN_REACH + 1), len(pieces) - 1)
    return distinct_pairs(np.repeat(pieces, _PIECES_IN_REACH), pieces[following.ravel()], count)


def _mutually_cheapest(edges: np.ndarray, costs: np.ndarray, count: int) -> np.ndarray:
    """The edges that are the cheapest of both their clusters, by first node. The earlier neighbour wins a tie."""
    first, second = edges.T
    lowest, choice = np.full(count, np.inf), np.full(count, count)
    np.minimum.at(lowest, first, costs)
    np.minimum.at(lowest, second, costs)
    for end, other in ((first, second), (second, first)):
        cheapest = np.flatnonzero(costs == lowest[end])
        np.minimum.at(choice, end[cheapest], other[cheapest])
    mutual = cheapest[(choice[first[cheapest]] == second[cheapest]) & (choice[second[cheapest]] == first[cheapest])]
    return mutual[np.argsort(first[mutual])]
