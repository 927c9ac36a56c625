"""Lloyd's iteration, with most passes spent on the nodes that lie near a boundary."""

from dataclasses import dataclass

import numpy as np

from ggmviewer import work
from ggmviewer.method.centres import Centres
from ggmviewer.method.nearest_centres import NearestCentreSearch
from ggmviewer.method.spaces import Space

MOST_PASSES = 300
# After a pass, the narrowest 1/_NARROWING of its margins get up to _INNER_PASSES of their own, and so on.
_NARROWING = 5
_INNER_PASSES = 4
_FEWEST_NODES = 1000


@dataclass(frozen=True)
class Solution:
    labels: np.ndarray  # 0 to k − 1
    objective: float
    converged: bool
    passes: int  # over all nodes


def lloyd(space: Space, start: np.ndarray, k: int) -> Solution:
    """The k-means solution from `start`. It has converged if a pass over all nodes moved none."""
    count = len(start)
    with work.one_blas_thread, work.same_threads():
        centres = Centres(space, start, k)
        everyone = NearestCentreSearch(centres)
        for passes in range(1, MOST_PASSES + 1):
            moved = _improve(everyone)
            if not moved:
                return Solution(centres.labels, centres.objective, True, passes)
            work.preview(centres.labels)
            # The number of moves falls about geometrically, so its logarithm tells how far we are.
            work.checkpoint(1 - np.log1p(moved) / np.log1p(count))
    return Solution(centres.labels, centres.objective, False, MOST_PASSES)


def _improve(search: NearestCentreSearch) -> int:
    """One pass over the search's nodes, then more over their narrowest margins. Returns its moves."""
    centres, nodes = search.centres, search.nodes
    best, margins = search.nearest()
    changed = best != centres.labels[nodes]
    moved = centres.move(nodes[changed], best[changed])
    narrow = len(nodes) // _NARROWING
    if moved and narrow >= _FEWEST_NODES and moved < narrow / 2:
        narrowest = NearestCentreSearch(centres, np.sort(nodes[np.argpartition(margins, narrow)[:narrow]]))
        for _ in range(_INNER_PASSES):
            if not _improve(narrowest):
                break
    return moved
