"""How far a Gram matrix in float32 can be trusted."""

import numpy as np

from ggmviewer import work
from ggmviewer.method import eigen
from ggmviewer.method.series import Series

# The share of a column of R that a float32 Gram matrix may be estimated to get wrong.
TOLERATED_ERROR = 5e-4
# So many components on each side of a cutoff can be told apart again afterwards, at little cost.
NEAR_CUTOFF = 48
_PIVOTS = 16


def rounding(norm: float, side: int) -> float:
    """The error in an entry of a decomposed Gram matrix with this Frobenius norm. Over a gap, it perturbs R."""
    return float(2 * np.finfo(np.float32).eps * norm / side * eigen.added_rounding(side))


@work.one_blas_thread
def is_too_steep(series: Series, rank: int) -> bool:
    """Whether a sample of nodes shows the spectrum to fall too far for float32 before `rank`, as after a filter.

    The last pivots of a Cholesky factor are the variance that `rank` nodes leave unexplained in a further one.
    """
    count = min(rank + _PIVOTS, series.nodes)
    if count >= series.rank:
        return False
    nodes = np.linspace(0, series.nodes - 1, count).astype(int).tolist()
    columns = np.vstack([series.rows(slice(node, node + 1)) for node in nodes]).T.astype(np.float64)
    gram = eigen.gram_of(lambda block: columns[block], work.blocks(series.width, 1024), count, report=False)
    norm = float(np.linalg.norm(gram)) * series.nodes / count
    gram[np.diag_indices(count)] += 1e-12 * gram.trace() / count
    left_over = float(np.mean(np.linalg.cholesky(gram).diagonal()[-_PIVOTS:] ** 2))
    # If that lay evenly in the remaining components, this would be the square of each one's singular value.
    square = series.nodes * left_over / (series.width - rank)
    return rounding(norm, series.width) > TOLERATED_ERROR * square * NEAR_CUTOFF / series.width
