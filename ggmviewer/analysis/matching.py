"""Matching the parcels of two labellings, and measuring their agreement on the nodes that both label."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching


@dataclass(frozen=True)
class Agreement:
    matched: float
    ari: float
    nmi: float
    dice: float


def overlaps(a: np.ndarray, b: np.ndarray) -> sparse.csr_array:
    """How many nodes each label of `a` (rows, from label 1) shares with each label of `b`."""
    both = (a > 0) & (b > 0)
    shape = (max(1, int(a.max())), max(1, int(b.max())))
    return sparse.csr_array((np.ones(np.count_nonzero(both), np.int64), (a[both] - 1, b[both] - 1)), shape)


def best_pairs(weights: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The one-to-one pairs of rows and columns with the greatest sum of whole, positive weights."""
    lifted = sparse.csr_array(weights, dtype=float, copy=True)
    lifted.data += 1
    # A spare column for each row lets it stay single.
    padded = sparse.hstack([lifted, sparse.eye_array(lifted.shape[0])], format="csr")
    padded.indices, padded.indptr = padded.indices.astype(np.int32), padded.indptr.astype(np.int32)
    rows, columns = min_weight_full_bipartite_matching(padded, maximize=True)
    paired = columns < lifted.shape[1]
    return rows[paired], columns[paired]


def disagreement(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Per node: 1 where the matched labels agree, 2 where they differ, and 0 where either has none."""
    rows, columns = best_pairs(overlaps(a, b))
    twin = np.zeros(a.max() + 1, int)
    twin[rows + 1] = columns + 1
    return np.where((a > 0) & (b > 0), 1 + (twin[a] != b), 0).astype(np.int32)


def agreement(a: np.ndarray, b: np.ndarray) -> Agreement | None:
    """The agreement of two labellings, or None if no node is labelled in both."""
    table = overlaps(a, b)
    total = float(table.sum())
    if not total:
        return None
    in_a, in_b, cells = (table.sum(axis=1).astype(float), table.sum(axis=0).astype(float), table.data.astype(float))
    rows, columns = best_pairs(table)
    shared = table[rows, columns]
    dice = np.sum(2 * shared / (in_a[rows] + in_b[columns])) / min(np.count_nonzero(in_a), np.count_nonzero(in_b))

    together, pairs_a, pairs_b = (float(counts @ (counts - 1)) / 2 for counts in (cells, in_a, in_b))
    by_chance = pairs_a * pairs_b / max(total * (total - 1) / 2, 1)
    ari = 1.0 if together == pairs_a == pairs_b else (together - by_chance) / ((pairs_a + pairs_b) / 2 - by_chance)

    joint, entropy_a, entropy_b = (_entropy(counts / total) for counts in (cells, in_a, in_b))
    nmi = 2 * (entropy_a + entropy_b - joint) / (entropy_a + entropy_b) if joint > 0 else 1.0
    return Agreement(float(shared.sum() / total), ari, float(np.clip(nmi, 0, 1)), float(dice))


def _entropy(shares: np.ndarray) -> float:
    shares = shares[shares > 0]
    return float(-shares @ np.log(shares))
