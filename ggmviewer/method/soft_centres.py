"""Centres that are weighted means of the columns, and each node's scores for them."""

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.method.spaces import Space

# Sums over so many nodes are taken in the points' own precision, and added up in float64.
_NODES_PER_SUM = 4096


class SoftCentres:
    """The means of a fuzzy fit. A node's score for a centre c is c·p − ‖c‖²/2, up to a constant of that node."""

    def __init__(self, space: Space, nodes: np.ndarray, memberships: sparse.csr_array) -> None:
        """Row i of `memberships` belongs to `nodes[i]`."""
        self.space, self._nodes = space, nodes
        k = memberships.shape[1]
        # Layer 0 sums m·y. Partial correlation also sums m·q·y, in layer 1.
        self._sums = np.zeros((2 if space.correction else 1, k, space.points.shape[1]))
        self._memberships = sparse.csr_array(memberships.shape, dtype=memberships.dtype)
        self._update(memberships)

    def move(self, memberships: sparse.csr_array) -> np.ndarray:
        """Follow new memberships. Returns, for each row, a bound on how far that moves any of its scores."""
        probes, half_squares, sizes = self._probes, self._half_squares, self.sizes
        self._update(memberships)
        shifts = np.linalg.norm(self._probes - probes, axis=2).max(axis=1)
        lengths, constant = self.space.lengths[self._nodes], np.abs(self._half_squares - half_squares).max()
        if not (correction := self.space.correction):
            return lengths * shifts[0] + constant
        zeta, q, t = (each[self._nodes] for each in (correction.zeta, correction.q, correction.t))
        return lengths * zeta * (shifts[0] + q * shifts[1]) + t * np.abs(1 / self.sizes - 1 / sizes).max() + constant

    def _update(self, memberships: sparse.csr_array) -> None:
        self._add((memberships - self._memberships).tocsr())
        self._memberships = memberships
        k, correction = memberships.shape[1], self.space.correction
        self.sizes = np.bincount(memberships.indices, memberships.data, k)
        self._diagonal_sums = np.zeros(k)
        if correction:
            t = np.repeat(correction.t[self._nodes], np.diff(memberships.indptr))
            self._diagonal_sums = np.bincount(memberships.indices, memberships.data**2 * t, k)
        probes, self.squares = self._probes_and_squares(self._sums, self._diagonal_sums, self.sizes)
        # What all centres share decides nothing, and would only take up the digits of float32.
        self._probes = (probes - probes.mean(axis=1, keepdims=True)).astype(self.space.points.dtype)
        self._half_squares = ((self.squares - self.squares.mean()) / 2).astype(self.space.points.dtype)

    def _add(self, change: sparse.csr_array) -> None:
        points, correction = self.space.points, self.space.correction
        nodes = np.repeat(self._nodes, np.diff(change.indptr))
        order = np.lexsort((nodes, change.indices))
        nodes, parcels, shares = nodes[order], change.indices[order], change.data[order]

        def part(block: slice) -> tuple[np.ndarray, list[np.ndarray]]:
            some = nodes[block]
            touched, starts = np.unique(parcels[block], return_index=True)
            weights = [shares[block]]
            if correction:
                scaled = shares[block] * correction.zeta[some]
                weights = [scaled, scaled * correction.q[some]]
            layout, shape = (some, np.append(starts, len(some))), (len(touched), len(points))
            return touched, [sparse.csr_array((row.astype(points.dtype), *layout), shape) @ points for row in weights]

        for touched, sums in work.in_parallel(part, work.blocks(len(nodes), _NODES_PER_SUM), report=False):
            self._sums[:, touched] += sums

    def _probes_and_squares(
        self, sums: np.ndarray, diagonal_sums: np.ndarray, sizes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        means = sums / sizes[:, None]
        probe = self.space.metric(means[0])
        squares = np.vecdot(means[0], probe)
        if not self.space.correction:
            return probe[None], squares
        return np.stack([probe - means[1], means[0]]), squares + diagonal_sums / sizes**2 - 2 * np.vecdot(*means)

    def spread(self) -> float:
        """The mean over nodes of ‖own centre − mean of all columns‖². The memberships must be whole."""
        totals = (
            self._sums.sum(axis=1, keepdims=True),
            self._diagonal_sums.sum(keepdims=True),
            self.sizes.sum(keepdims=True),
        )
        return float(np.average(self.squares, weights=self.sizes) - self._probes_and_squares(*totals)[1][0])

    def scores(self, rows: np.ndarray) -> np.ndarray:
        """The scores as rows × k, for these rows of the memberships."""
        nodes, correction = self._nodes[rows], self.space.correction
        points = self.space.points[nodes]
        scores = points @ self._probes[0].T
        if correction:
            scores -= correction.q[nodes, None].astype(scores.dtype) * (points @ self._probes[1].T)
            scores *= correction.zeta[nodes, None].astype(scores.dtype)
            held = self._memberships[rows].tocoo()
            scores[held.row, held.col] += held.data * correction.t[nodes[held.row]] / self.sizes[held.col]
        scores -= self._half_squares
        return scores
