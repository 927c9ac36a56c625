"""Memberships under a spatial prior: the mean field of a Gaussian mixture with a Potts term."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.method.centres import last_members, lead_of
from ggmviewer.method.connecting import connect
from ggmviewer.method.graph import STANDARD_EDGE, Graph
from ggmviewer.method.prior import PriorPenalties
from ggmviewer.method.soft_centres import SoftCentres
from ggmviewer.method.spaces import Space

TEMPERATURE = 0.08
MOST_PASSES = 100
# The passes end with one that gives at most this share of the nodes another best parcel.
SETTLED_SHARE = 1e-3
# A node keeps its largest memberships, up to so many, and none below this share of its best.
MOST_MEMBERSHIPS = 64
SMALLEST_MEMBERSHIP = 1e-4
# An exponent that leads all others by this much leaves them no membership, whatever the rounding.
_DECISIVE_LEAD = 0.1 - np.log(SMALLEST_MEMBERSHIP)


@dataclass(frozen=True)
class FuzzyFit:
    labels: np.ndarray  # 0 to k − 1, or −1 where the start had none
    memberships: sparse.csr_array
    converged: bool
    passes: int
    unreached: int = 0  # of the nodes in stray pieces, those that connecting could join to no parcel


def coupling(graph: Graph, contiguity: float) -> float:
    """The weight w of one neighbour, scaled so that a contiguity means the same on every mesh."""
    if not len(graph.edges):
        return 0.0
    return float(contiguity * STANDARD_EDGE / graph.lengths.mean() / (2 * len(graph.edges) / graph.count))


@work.one_blas_thread
@work.same_threads()
def fuzzy_fit(
    space: Space,
    graph: Graph,
    start: np.ndarray,
    contiguity: float,
    prior: PriorPenalties | None = None,
    connected: bool = False,
) -> FuzzyFit:
    """The memberships reached from `start`, which uses every label up to its highest. Nodes at −1 take no part."""
    field = _MeanField(space, graph, start, contiguity, prior)
    count, passes, settled = len(field.nodes), 0, False
    while not settled and passes < MOST_PASSES:
        work.preview(field.labels())
        moved = field.sweep()
        passes, settled = passes + 1, moved <= SETTLED_SHARE * count
        # The number of moves falls about geometrically, so its logarithm tells how far we are.
        work.checkpoint(1 if settled else np.log(moved / count) / np.log(SETTLED_SHARE))
    unreached = field.connect(graph) if connected else 0
    return FuzzyFit(*field.result(), settled, passes, unreached)


def _one_hot(labels: np.ndarray, k: int) -> sparse.csr_array:
    starts = np.arange(len(labels) + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(len(labels)), labels.astype(np.int32), starts), shape=(len(labels), k))


class _MeanField:
    """The memberships, with their rows sorted by colour: neighbours that moved together would oscillate."""

    def __init__(
        self, space: Space, graph: Graph, start: np.ndarray, contiguity: float, prior: PriorPenalties | None
    ) -> None:
        taking_part = np.flatnonzero(start >= 0)
        self.nodes = taking_part[np.argsort(graph.colours[taking_part], kind="stable")]
        self._count, self._k, self._prior = graph.count, int(start.max()) + 1, prior
        self._labels = start[self.nodes]
        self._memberships = _one_hot(self._labels, self._k)
        self._centres = SoftCentres(space, self.nodes, self._memberships)
        # At least how far each node's own exponent leads its others, without the pull of its neighbours.
        self._leads = np.full(len(self.nodes), -np.inf)
        spread = self._centres.spread()
        # Centres that differ only by rounding, or a single one, leave the data nothing to say.
        self._sharpness = 1 / (spread * TEMPERATURE) if spread > 1e-9 * self._centres.squares.max() else 0.0
        pulls = graph.matrix(np.full(len(graph.edges), coupling(graph, contiguity) / TEMPERATURE))
        pulls = pulls[self.nodes][:, self.nodes]
        bounds = np.flatnonzero(np.diff(graph.colours[self.nodes], prepend=-1, append=-1))
        self._colours = [(slice(low, high), pulls[low:high]) for low, high in pairwise(bounds.tolist())]

    def sweep(self) -> int:
        """Update every node, and then the centres. Returns how many nodes have another best parcel."""
        before = self._labels.copy()
        for rows, pulls in self._colours:
            self._update(rows, pulls @ self._memberships)
        self._leads -= 2 * self._sharpness * self._centres.move(self._memberships)
        return int(np.count_nonzero(self._labels != before))

    def _undecided(self, rows: slice, support: sparse.csr_array) -> np.ndarray:
        """Which of the rows could change. Deep inside a parcel none can, and that spares most of a pass."""
        pulled = support.tocoo()
        signs = np.where(pulled.col == self._labels[rows][pulled.row], 1, -1)
        leads = self._leads[rows] + np.bincount(pulled.row, signs * pulled.data, support.shape[0])
        whole = np.diff(self._memberships.indptr)[rows] == 1
        return np.flatnonzero(~(whole & (leads > _DECISIVE_LEAD)))

    def _update(self, colour: slice, support: sparse.csr_array) -> None:
        undecided = self._undecided(colour, support)
        if not len(undecided):
            return
        rows, support = undecided + colour.start, support[undecided]

        def part(block: slice) -> tuple[np.ndarray, sparse.csr_array]:
            unpulled = self._centres.scores(rows[block])
            unpulled *= self._sharpness
            if self._prior:
                unpulled -= self._prior.penalties_of(self.nodes[rows[block]])
            exponents, pulled = unpulled.copy(), support[block].tocoo()
            exponents[pulled.row, pulled.col] += pulled.data
            best, shares = _best_and_shares(exponents)
            self._leads[rows[block]] = lead_of(np.ascontiguousarray(unpulled.T), best)
            return best, shares

        pieces = work.blocks(len(rows), int(np.clip((1 << 18) // self._k, 64, 512)))
        best, softmaxes = zip(*work.in_parallel(part, pieces, report=False), strict=True)
        labels, updated = np.concatenate(best), np.ones(len(rows), bool)
        leaving = np.flatnonzero(labels != self._labels[rows])
        # No parcel may be emptied, so its last node stays as it was.
        last = leaving[last_members(self._labels[rows][leaving], np.bincount(self._labels, minlength=self._k))]
        updated[last], self._leads[rows[last]] = False, -np.inf
        self._labels[rows[updated]] = labels[updated]
        source = np.arange(len(self.nodes))
        source[rows[updated]] = len(self.nodes) + np.flatnonzero(updated)
        self._memberships = sparse.vstack([self._memberships, *softmaxes], format="csr")[source]

    def connect(self, graph: Graph) -> int:
        """Leave each parcel one piece, or as many as its prior has. Returns how many stray nodes must stay."""
        row_of = np.zeros(self._count, int)
        row_of[self.nodes] = np.arange(len(self.nodes))
        allowed = self._prior.pieces if self._prior else np.ones(self._k, int)
        labels, unreached = connect(graph, self.labels(), allowed, lambda nodes: self._centres.scores(row_of[nodes]))
        moved, self._labels = labels[self.nodes] != self._labels, labels[self.nodes]
        # A node that was moved belongs wholly to its new parcel, so that memberships agree with labels.
        both = sparse.vstack([self._memberships, _one_hot(self._labels, self._k)], format="csr")
        self._memberships = both[np.arange(len(moved)) + len(moved) * moved]
        return unreached

    def labels(self) -> np.ndarray:
        labels = np.full(self._count, -1)
        labels[self.nodes] = self._labels
        return labels

    def result(self) -> tuple[np.ndarray, sparse.csr_array]:
        entries = self._memberships.tocoo()
        places = self.nodes[entries.row], entries.col
        return self.labels(), sparse.csr_array((entries.data, places), shape=(self._count, self._k))


def _best_and_shares(exponents: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
    """Each row's highest column, and its softmax without the negligible entries."""
    count, k = exponents.shape
    best = exponents.argmax(axis=1)
    top = exponents[np.arange(count), best]
    kept = exponents >= (top + np.log(SMALLEST_MEMBERSHIP).astype(top.dtype))[:, None]
    rows, columns = np.divmod(np.flatnonzero(kept), k)
    if len(crowded := np.flatnonzero(np.bincount(rows) > MOST_MEMBERSHIPS)):
        kept[crowded[:, None], np.argsort(-exponents[crowded], kind="stable")[:, MOST_MEMBERSHIPS:]] = False
        rows, columns = np.divmod(np.flatnonzero(kept), k)
    shares = np.exp(exponents[rows, columns] - top[rows], dtype=float)
    shares /= np.bincount(rows, shares)[rows]
    starts = np.append(0, np.cumsum(np.bincount(rows))).astype(np.int32)
    return best, sparse.csr_array((shares, columns.astype(np.int32), starts), shape=(count, k))
