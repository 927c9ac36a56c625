"""Repeated searches for the nearest centres of one set of nodes."""

import math

import numpy as np

from ggmviewer import work
from ggmviewer.method.centres import Centres

# Scores are kept between passes if they are few, or small beside the points.
_FEW_SCORES = 1 << 23
_SHARE_OF_THE_POINTS = 1 / 3
# Chosen points are copied together if they have no more values than this.
_MOST_COPIED = 1 << 23


def keeps_scores(nodes: int, k: int, width: int) -> bool:
    return nodes * k <= _FEW_SCORES or k <= _SHARE_OF_THE_POINTS * width


class NearestCentreSearch:
    """A search over `nodes`, or all, that keeps their points and scores: late passes move few of the centres."""

    def __init__(self, centres: Centres, nodes: np.ndarray | None = None) -> None:
        self.centres = centres
        self.nodes = np.arange(len(centres.labels)) if nodes is None else nodes
        k, points = len(centres.sizes), centres.space.points
        self._blocks = work.blocks(len(self.nodes), _block_size(len(self.nodes), k))
        self._keeps = keeps_scores(len(self.nodes), k, points.shape[1])
        self._points = points if nodes is None else None
        self._to_copy = nodes is not None and len(nodes) * points.shape[1] <= _MOST_COPIED
        if self._to_copy:
            self._points = np.empty((len(self.nodes), points.shape[1]), points.dtype)
        self._scores = np.empty(k * len(self.nodes) if self._keeps else 0, points.dtype)
        self._seen = np.full(k, -1)

    def nearest(self) -> tuple[np.ndarray, np.ndarray]:
        """Each node's nearest centre, and its margin over the second nearest."""
        centres, k = self.centres, len(self._seen)
        to_copy, self._to_copy = self._to_copy, False
        moved = np.flatnonzero(centres.versions != self._seen) if self._keeps else np.arange(k)
        self._seen = centres.versions.copy()

        def search(block: slice) -> tuple[np.ndarray, np.ndarray]:
            nodes = self.nodes[block]
            points = centres.space.points[nodes] if self._points is None else self._points[block]
            if to_copy:
                # Any other mode would go through a buffer.
                centres.space.points.take(nodes, axis=0, out=points, mode="clip")
            scores = centres.quick_scores(nodes, points, moved)
            if self._keeps:
                kept = self._scores[k * block.start : k * block.stop].reshape(k, -1)
                kept[moved], scores = scores, kept
            return centres.decide(nodes, scores)

        best, margins = zip(*work.in_parallel(search, self._blocks, report=False), strict=True)
        return np.concatenate(best), np.concatenate(margins)


def _block_size(count: int, k: int) -> int:
    largest = int(np.clip((1 << 19) // k, 128, 2048))
    # An even number of equal blocks leaves neither of two cores waiting.
    blocks = 2 * math.ceil(count / (2 * largest))
    return count if count < 600 else math.ceil(count / blocks)
