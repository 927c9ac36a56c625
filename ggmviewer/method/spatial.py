"""The forms of the clustering that know which nodes touch: Ward's tree, and fuzzy memberships."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.cache import Cache
from ggmviewer.errors import InputError
from ggmviewer.method import fuzzy, ward
from ggmviewer.method.centres import Centres
from ggmviewer.method.factor import Regulariser
from ggmviewer.method.graph import SMALLEST_PIECE, Graph
from ggmviewer.method.model import ROUGH_FORM, Clustering, Model, width_of
from ggmviewer.method.prior import NEAREST_PARCELS, PriorPenalties, prior_from
from ggmviewer.method.spaces import Space
from ggmviewer.wording import counted

# A distance, its regulariser and its form.
Matrix = tuple[str, Regulariser, str]
# Partial's tree takes seconds once nodes × components² exceeds this.
_SLOW_TREE = 5e10
# With more nodes than this for each component, the diagonal of R is small, and resolution is close to partial.
_NODES_PER_COMPONENT = 20


@dataclass(frozen=True)
class _Grown:
    tree: ward.Tree
    rank: int
    notes: tuple[str, ...]


class SpatialModel:
    """Keeps the graph and the latest trees of a model, so that another K is only a cut."""

    def __init__(self, model: Model, neighbours: Callable[[], Graph]) -> None:
        self._model, self._neighbours = model, neighbours
        self._graph: Cache[None, Graph] = Cache(1)
        self._tied: Cache[None, tuple[np.ndarray, int]] = Cache(1)
        self._trees: Cache[Matrix, _Grown] = Cache(8)
        self._priors: Cache[tuple[bytes, float], PriorPenalties] = Cache(1)

    @property
    def graph(self) -> Graph:
        return self._graph.get(None, self._neighbours)

    def has_tree(self, matrix: Matrix) -> bool:
        return matrix in self._trees

    def memory_for_tree(self, matrix: Matrix) -> int:
        """Bytes beyond the distance's space: a mean for every node, and the lists of edges."""
        series, (distance, regulariser, _) = self._model.series, matrix
        width = width_of(series.frames, series.nodes, distance, regulariser) * (2 if distance == "partial" else 1)
        return 4 * series.nodes * width + 150 * len(self.graph.edges)

    def memory_for_memberships(self, k: int, guided: bool) -> int:
        """Bytes beyond the distance's space, if every node had several memberships."""
        slots = 8 * min(k, NEAREST_PARCELS) if guided else 0
        return self._model.series.nodes * (60 * min(k, 8) + slots) + 150 * len(self.graph.edges)

    def tree(self, matrix: Matrix) -> ward.Tree:
        return self._grown(matrix).tree

    def _grown(self, matrix: Matrix) -> _Grown:
        def grow() -> _Grown:
            edges, stray = self._tied.get(None, lambda: self.graph.with_islands_tied(self._model.series))
            space, rank, notes = self._model.space(*matrix)
            work.stage(f"Building the tree of {matrix[0]}")
            if stray:
                notes += (
                    f"{stray:,} node{'s lie' if stray > 1 else ' lies'} in islands of fewer than {SMALLEST_PIECE}. "
                    "Each island was taken to touch the nearest node outside it.",
                )
            return _Grown(ward.grow(space, edges), rank, notes)

        return self._trees.get(matrix, grow)

    def _require_distinct(self, k: int) -> None:
        self._model.require_nodes(k)
        if (distinct := self._model.series.distinct(k)) < k:
            raise InputError(
                f"K is {k:,}, but only {distinct:,} of the {self._model.series.nodes:,} usable nodes are distinct. "
                f"Choose a K of {distinct:,} or less."
            )

    def ward(self, matrix: Matrix, k: int) -> Clustering:
        self._require_distinct(k)
        grown = self._grown(matrix)
        tree, notes = grown.tree, grown.notes
        if k < tree.pieces:
            notes += (
                f"The nodes lie in {tree.pieces:,} pieces that do not touch, so with K = {k:,} a parcel spans "
                f"several of them. A K of {tree.pieces:,} or more keeps them apart.",
            )
        return Clustering((tree.cut(k) + 1).astype(np.int32), tree.objective(k), True, tree.rounds, grown.rank, notes)

    def start_of_fuzzy(self, matrix: Matrix) -> Matrix:
        """The matrix whose tree fuzzy starts from. In a large problem, a rough one stands in for partial's."""
        series, (distance, regulariser, form) = self._model.series, matrix
        width = width_of(series.frames, series.nodes, distance, regulariser)
        is_large = series.nodes * width**2 > _SLOW_TREE and series.nodes > _NODES_PER_COMPONENT * width
        stands_in = is_large and (distance, form) == ("partial", "symmetric")
        return ("resolution", regulariser, ROUGH_FORM) if stands_in else matrix

    def fuzzy(self, matrix: Matrix, k: int, contiguity: float, connected: bool) -> Clustering:
        start = self.ward(self.start_of_fuzzy(matrix), k)
        return self._fuzzy_from(start.labels - 1, matrix, k, contiguity, connected, start.notes)

    def guided(
        self, matrix: Matrix, atlas: np.ndarray, k: int, contiguity: float, sigma: float, connected: bool
    ) -> Clustering:
        """A fuzzy fit with an atlas as its start and its prior. The atlas's labels, from 1 to k, are kept."""
        prior = self._priors.get(
            (atlas.astype(np.int64).tobytes(), sigma), lambda: prior_from(atlas, self.graph, sigma)
        )
        notes = self._model.space(*matrix)[2]
        if absent := k - len(prior.numbers):
            notes += (f"The prior has no usable node in {absent:,} of its {k:,} parcels, which stay empty.",)
        if unreached := np.count_nonzero(prior.start < 0):
            notes += (
                f"No path of neighbours leads from the prior's parcels to {unreached:,} of the {len(atlas):,} usable "
                "nodes, which get label 0.",
            )
        return self._fuzzy_from(prior.start, matrix, k, contiguity, connected, notes, prior)

    def _fuzzy_from(
        self,
        start: np.ndarray,
        matrix: Matrix,
        k: int,
        contiguity: float,
        connected: bool,
        notes: tuple[str, ...],
        prior: PriorPenalties | None = None,
    ) -> Clustering:
        space, rank, _ = self._model.space(*matrix)
        work.stage(f"Finding the memberships of {matrix[0]}")
        fit = fuzzy.fuzzy_fit(space, self.graph, start, contiguity, prior, connected)
        if fit.unreached:
            notes += (
                f"{counted(fit.unreached, 'node')} in islands that touch no parcel's main piece kept their labels, so "
                "some parcels have more than one piece.",
            )
        if not fit.converged:
            notes += (f"The memberships did not settle in {fuzzy.MOST_PASSES} passes. Try another contiguity or K.",)
        numbers, shares = prior.numbers if prior else np.arange(1, k + 1), fit.memberships
        memberships = sparse.csr_array((shares.data, numbers[shares.indices] - 1, shares.indptr), shape=(len(start), k))
        labels = np.append(numbers, 0)[fit.labels].astype(np.int32)
        return Clustering(labels, _objective(space, fit.labels), fit.converged, fit.passes, rank, notes, memberships)


@work.one_blas_thread
def _objective(space: Space, labels: np.ndarray) -> float:
    """The k-means objective of the labelled nodes. Those at −1 form one more cluster, whose part is taken off."""
    k, left_out = int(labels.max()) + 1, np.flatnonzero(labels < 0)
    centres = Centres(space, np.where(labels < 0, k, labels), k + bool(len(left_out)))
    return max(0.0, space.total - space.total_of(left_out) - float(centres.sizes[:k] @ centres.squares[:k]))
