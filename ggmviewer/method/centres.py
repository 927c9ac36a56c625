"""The centres of a clustering, kept as running sums, and the search for each node's nearest."""

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.method.spaces import Space

# Bounds on rounding, as shares of the largest terms in a score.
_FLOAT32_DOUBT = 2e-6
_FLOAT64_TIE = 1e-13


class Centres:
    """The cluster means of k-means. A node's score for a centre c is c·p − ‖c‖²/2: the highest is the nearest."""

    def __init__(self, space: Space, labels: np.ndarray, k: int) -> None:
        self.space = space
        self.labels = labels.astype(np.intp)
        self.sizes = np.bincount(labels, minlength=k)
        self.versions = np.zeros(k, int)  # how often each centre has moved
        # Layer 0 sums y. Partial correlation also sums q·y, in layer 1.
        layers = 2 if space.correction else 1
        self._sums = np.zeros((layers, k, space.points.shape[1]))
        self._diagonal_sums = np.zeros(k)
        self._probes = np.zeros_like(self._sums)
        self._quick_probes = self._probes[0].astype(space.points.dtype)
        # μ is `_likeness` times the first probe, plus a rest. `_reach` has the lengths of that probe and that rest.
        self._likeness = 0.0
        self._reach = np.zeros((2, k))
        self._half_squares = np.zeros(k)
        self._accumulate(np.arange(len(labels)), self.labels[:, None], np.array([1.0]))

    @property
    def squares(self) -> np.ndarray:
        """‖c‖² of each centre."""
        return 2 * self._half_squares

    @property
    def objective(self) -> float:
        return max(0.0, self.space.total - 2 * float(self.sizes @ self._half_squares))

    def move(self, nodes: np.ndarray, targets: np.ndarray) -> int:
        """Move nodes to other clusters, but leave every cluster one. Returns how many moved."""
        k = len(self.sizes)
        sources = self.labels[nodes]
        if len(stay := last_members(sources, self.sizes)):
            nodes, sources, targets = (np.delete(array, stay) for array in (nodes, sources, targets))
        if len(nodes):
            self.labels[nodes] = targets
            self.sizes += np.bincount(targets, minlength=k) - np.bincount(sources, minlength=k)
            self._accumulate(nodes, np.column_stack([sources, targets]), np.array([-1.0, 1.0]))
        return len(nodes)

    def _accumulate(self, nodes: np.ndarray, clusters: np.ndarray, signs: np.ndarray) -> None:
        """Add each node to the clusters in its row of `clusters`, with the sign of that column."""
        correction, points = self.space.correction, self.space.points

        def change(block: slice) -> tuple[np.ndarray, list[np.ndarray]]:
            some = nodes[block]
            touched, position = np.unique(clusters[block].ravel(), return_inverse=True)
            starts = np.arange(len(some) + 1) * len(signs)
            rows = points[some].astype(np.float64, copy=False)
            weights = [correction.zeta[some] if correction else np.ones(len(some))]
            if correction:
                weights.append(weights[0] * correction.q[some])
            return touched, [
                sparse.csc_array((np.outer(weight, signs).ravel(), position, starts)) @ rows for weight in weights
            ]

        size = max(256, (1 << 19) // points.shape[1])
        for touched, changes in work.in_parallel(change, work.blocks(len(nodes), size), report=False):
            self._sums[:, touched] += changes
        if correction:
            np.add.at(self._diagonal_sums, clusters, np.outer(correction.t[nodes], signs))
        self._refresh(np.flatnonzero(np.bincount(clusters.ravel())))

    def _refresh(self, clusters: np.ndarray) -> None:
        self.versions[clusters] += 1
        sizes = self.sizes[clusters]
        means = self._sums[:, clusters] / sizes[:, None]
        mean = means[0]
        probes = [self.space.metric(mean)]
        squares = np.vecdot(mean, probes[0])
        if self.space.correction:
            squares += self._diagonal_sums[clusters] / sizes**2 - 2 * np.vecdot(mean, means[1])
            probes = [probes[0] - means[1], mean]
            self._likeness = self._likeness or np.vdot(mean, probes[0]) / (np.vdot(probes[0], probes[0]) or 1)
            self._reach[1, clusters] = np.linalg.norm(mean - self._likeness * probes[0], axis=1)
        self._probes[:, clusters], self._quick_probes[clusters] = probes, probes[0]
        self._reach[0, clusters] = np.sqrt(np.vecdot(probes[0], probes[0]))
        self._half_squares[clusters] = squares / 2

    def quick_scores(self, nodes: np.ndarray, points: np.ndarray, clusters: np.ndarray) -> np.ndarray:
        """Approximate scores as clusters × nodes, from one float32 product with the nodes' `points`.

        Partial correlation's second product, with μ, is nearly a multiple of its first.
        """
        scores = self._quick_probes[clusters] @ points.T
        if correction := self.space.correction:
            scores *= (correction.zeta[nodes] * (1 - self._likeness * correction.q[nodes])).astype(scores.dtype)
            row_of = np.full(len(self.sizes), -1)
            row_of[clusters] = np.arange(len(clusters))
            labels = self.labels[nodes]
            inside = np.flatnonzero(row_of[labels] >= 0)
            scores[row_of[labels[inside]], inside] += correction.t[nodes[inside]] / self.sizes[labels[inside]]
        scores -= self._half_squares[clusters, None].astype(scores.dtype)
        return scores

    def decide(self, nodes: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's nearest centre, and its margin over the second nearest, from its quick scores for all centres.

        Whatever those leave in doubt is scored again exactly, so they decide nothing wrongly.
        """
        best = self.labels[nodes]
        margin = lead_of(scores, best)
        if len(leaving := np.flatnonzero(margin < 0)):
            theirs = scores.take(leaving, axis=1)
            best[leaving] = theirs.argmax(axis=0)
            margin[leaving] = lead_of(theirs, best[leaving])
        magnitude, neglected = self._bounds(nodes)
        doubtful = np.flatnonzero(margin <= _FLOAT32_DOUBT * magnitude + 2 * neglected)
        if len(doubtful):
            again = nodes[doubtful]
            exact = self._exact_scores(again)
            # A tie keeps the node where it is, or it could swing for ever.
            exact[np.arange(len(again)), self.labels[again]] += _FLOAT64_TIE * magnitude[doubtful]
            best[doubtful] = exact.argmax(axis=1)
        return best, margin

    def _bounds(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Bounds on the largest terms in each node's scores, and on what its quick scores leave out."""
        probe, rest = self._reach.max(axis=1)
        lengths, constant = self.space.lengths[nodes], np.abs(self._half_squares).max()
        if not (correction := self.space.correction):
            return lengths * probe + constant, 0
        lengths, q = lengths * correction.zeta[nodes], correction.q[nodes]
        return lengths * (probe + q * (abs(self._likeness) * probe + rest)) + constant, lengths * q * rest

    def _exact_scores(self, nodes: np.ndarray) -> np.ndarray:
        rows = self.space.points[nodes].astype(np.float64, copy=False)
        scores = rows @ self._probes[0].T
        if correction := self.space.correction:
            scores -= correction.q[nodes, None] * (rows @ self._probes[1].T)
            scores *= correction.zeta[nodes, None]
            labels = self.labels[nodes]
            scores[np.arange(len(scores)), labels] += correction.t[nodes] / self.sizes[labels]
        return scores - self._half_squares


def last_members(sources: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For nodes that would leave the clusters `sources`, the position of one in each cluster that would be emptied."""
    emptied = np.bincount(sources, minlength=len(sizes)) == sizes
    clusters, first = np.unique(sources, return_index=True)
    return first[emptied[clusters]]


def lead_of(scores: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """In each column, how far the chosen row lies above the highest of the others."""
    flat, places = scores.reshape(-1), chosen * scores.shape[1] + np.arange(scores.shape[1])
    chosen_scores = flat[places]
    flat[places] = -np.inf
    others = scores.max(axis=0)
    flat[places] = chosen_scores
    return chosen_scores - others
