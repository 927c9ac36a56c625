"""Lloyd's iteration, with most passes spent on the nodes that lie near a boundary."""

from dataclasses import dataclass

import numpy as np

from ggmviewer import work
from ggmviewer.method.centres import Centres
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
    """Converged means that a pass over all nodes moved none: the result is a true fixed point."""
    count = len(start)
    with work.one_blas_thread:
        centres = Centres(space, start, k)
        for passes in range(1, MOST_PASSES + 1):
            moved = _improve(centres, None)
            if not moved:
                return Solution(centres.labels, centres.objective, True, passes)
            # The number of moves falls about geometrically, so its logarithm tells how far we are.
            work.checkpoint(1 - np.log1p(moved) / np.log1p(count))
    return Solution(centres.labels, centres.objective, False, MOST_PASSES)


def _improve(centres: Centres, nodes: np.ndarray | None) -> int:
    """One pass over `nodes` (None for all), then more over their narrowest margins. Returns its moves."""
    chosen = np.arange(len(centres.labels)) if nodes is None else nodes
    pieces = work.blocks(len(chosen), _block_size(len(chosen), centres))
    found = work.in_parallel(
        lambda block: centres.nearest(block if nodes is None else nodes[block]), pieces, report=False
    )
    best, margins = (np.concatenate(part) for part in zip(*found, strict=True))
    changed = best != centres.labels[chosen]
    moved = centres.move(chosen[changed], best[changed])
    narrow = len(chosen) // _NARROWING
    if moved and narrow >= _FEWEST_NODES and moved < narrow / 2:
        narrowest = np.sort(chosen[np.argpartition(margins, narrow)[:narrow]])
        for _ in range(_INNER_PASSES):
            if not _improve(centres, narrowest):
                break
    return moved


def _block_size(count: int, centres: Centres) -> int:
    largest = int(np.clip((1 << 19) // len(centres.sizes), 128, 2048))
    # An even number of equal blocks leaves neither of two cores waiting.
    return count if count < 600 else -(-count // (2 * -(-count // (2 * largest))))
