"""Clustering and connectivity for one series, under any of the four distances."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.cache import Cache
from ggmviewer.errors import InputError
from ggmviewer.method import spaces
from ggmviewer.method.factor import RANK_FLOOR, Basis, Factorisation, Regulariser
from ggmviewer.method.kmeans import MOST_PASSES, Solution, lloyd
from ggmviewer.method.nearest_centres import keeps_scores
from ggmviewer.method.seeding import first_labels
from ggmviewer.method.series import Series

# The form of the resolution distance that keeps only its leading components. Users cannot choose it.
ROUGH_FORM = "rough"


@dataclass(frozen=True)
class Clustering:
    """A parcellation. `labels` run from 1 to k; `notes` hold what the user should be told."""

    labels: np.ndarray
    objective: float
    converged: bool
    iterations: int
    rank: int
    notes: tuple[str, ...] = ()
    memberships: sparse.csr_array | None = field(default=None, repr=False)  # nodes × k, of a fuzzy fit


def width_of(frames: int, nodes: int, distance: str, regulariser: Regulariser) -> int:
    truncated = distance in ("resolution", "partial") and regulariser.ridge is None
    return regulariser.asked_rank(frames, nodes) if truncated else frames


def memory_needed(frames: int, nodes: int, k: int, distance: str, regulariser: Regulariser) -> int:
    """Bytes that fitting takes beyond the input."""
    side, width = min(frames, nodes), width_of(frames, nodes, distance, regulariser)
    factoring = 0 if distance == "raw" else 8 * side * (4 * side + 2 * frames)
    scores = 5 * k if keeps_scores(nodes, k, width) else 0
    return nodes * (4 * width + scores + 600) + factoring + 64 * k * width


class Model:
    """Holds the factorisation of a series and its latest projections, so that only k-means is repeated."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self.factors = Factorisation(series)
        self._bases: Cache[Regulariser, Basis] = Cache(2)
        self._partial: Cache[tuple[Regulariser, str], spaces.DiagonalCorrection] = Cache(4)
        self._metrics: Cache[tuple[Regulariser, str], tuple[np.ndarray, float]] = Cache(2)
        self._correlation: Cache[None, spaces.Space] = Cache(1)
        self._resolved: Cache[tuple[Regulariser, int], np.ndarray] = Cache(1)
        self._rough: Cache[None, spaces.Space] = Cache(1)
        self._starts: Cache[tuple[object, ...], np.ndarray] = Cache(4)

    def memory_needed(self, distance: str, k: int, regulariser: Regulariser) -> int:
        """Bytes that a fit takes beyond what is already held."""
        series = self.series
        ready = regulariser in self._bases if distance in ("resolution", "partial") else series.is_held
        needed = memory_needed(series.frames, series.nodes, k, distance, regulariser)
        held = 4 * series.nodes * width_of(series.frames, series.nodes, distance, regulariser)
        return needed - held if ready else needed

    def require_nodes(self, k: int) -> None:
        if k > self.series.nodes:
            raise InputError(
                f"K is {k:,}, but there are only {self.series.nodes:,} usable nodes. "
                f"Choose a K of {self.series.nodes:,} or less."
            )

    @work.one_blas_thread
    def space(self, distance: str, regulariser: Regulariser, form: str) -> tuple[spaces.Space, int, tuple[str, ...]]:
        """The distance's space, its rank, and what the user should be told of it."""
        if distance == "raw":
            return spaces.raw_space(self.series), self.series.rank, ()
        if distance == "correlation":
            return self._correlation.get(None, lambda: spaces.correlation_space(self.factors)), self.series.rank, ()
        basis = self._basis(regulariser)
        if distance == "partial":
            correction = self._correction(regulariser, form)
            metric = self._metrics.get((regulariser, form), lambda: spaces.partial_metric(basis, correction))
            space = spaces.partial_space(basis, correction, *metric)
        elif form == ROUGH_FORM:
            space = spaces.rough_resolution_space(basis)
        else:
            space = spaces.resolution_space(basis)
        return space, basis.rank, tuple(self._rank_notes(basis, regulariser)) if regulariser.ridge is None else ()

    @work.one_blas_thread
    def start(self, distance: str, k: int, regulariser: Regulariser, seed: int, restart: int = 0) -> np.ndarray:
        """The labels that k-means begins with. Both regularised distances share them, so that they can be compared."""
        self.require_nodes(k)
        distance = "resolution" if distance == "partial" else distance

        def seeded() -> np.ndarray:
            space, random = self.space(distance, regulariser, "symmetric")[0], np.random.default_rng([seed, restart])
            if distance == "correlation":
                return first_labels(self._rough_space(), k, random, space)
            return first_labels(space, k, random)

        return self._starts.get((distance, k, regulariser, seed, restart), seeded)

    def _rough_space(self) -> spaces.Space:
        return self._rough.get(None, lambda: spaces.rough_correlation_space(self.factors))

    @work.one_blas_thread
    def fit(self, distance: str, k: int, regulariser: Regulariser, form: str, seed: int, restarts: int) -> Clustering:
        """The k-means parcellation with the lowest objective among the restarts."""
        self.require_nodes(k)
        space, rank, notes = self.space(distance, regulariser, form)

        def attempt(restart: int) -> Solution:
            work.stage(f"Clustering {distance}" + (f", start {restart + 1} of {restarts}" if restarts > 1 else ""))
            start = self.start(distance, k, regulariser, seed, restart)
            # A later start numbers its parcels afresh, so its pictures would not follow on from the first's.
            with work.previewing(None) if restart else nullcontext():
                if distance == "correlation":
                    start = lloyd(self._rough_space(), start, k).labels
                return lloyd(space, start, k)

        best = min(map(attempt, range(restarts)), key=lambda solution: solution.objective)
        if not best.converged:
            notes += (f"k-means did not converge in {MOST_PASSES} passes. Try another seed or a smaller K.",)
        labels = (best.labels + 1).astype(np.int32)
        return Clustering(labels, best.objective, best.converged, best.passes, rank, notes)

    def column(self, node: int, distance: str, regulariser: Regulariser, form: str) -> np.ndarray:
        """One node's column of the distance's matrix."""
        if distance in ("raw", "correlation"):
            row = self.series.rows(slice(node, node + 1))[0]
            if distance == "raw":
                return self.series.over_time(row)
            pieces = work.blocks(self.series.nodes, 4096)
            return np.concatenate(list(work.in_parallel(lambda block: self.series.rows(block) @ row, pieces)))
        column = self._resolved.get((regulariser, node), lambda: self._column_of_r(node, regulariser))
        if distance == "partial":
            correction = self._correction(regulariser, form)
            column = column * correction.z * correction.zeta[node]
            column[node] = 0
        return column

    def _column_of_r(self, node: int, regulariser: Regulariser) -> np.ndarray:
        rows = self._basis(regulariser).rows
        pieces = work.blocks(len(rows), 16384)
        return np.concatenate(list(work.in_parallel(lambda block: rows[block] @ rows[node], pieces)))

    def _basis(self, regulariser: Regulariser) -> Basis:
        return self._bases.get(regulariser, lambda: self.factors.basis(regulariser))

    def _correction(self, regulariser: Regulariser, form: str) -> spaces.DiagonalCorrection:
        return self._partial.get(
            (regulariser, form),
            lambda: spaces.diagonal_correction(self.factors, self._basis(regulariser), regulariser, form),
        )

    def _rank_notes(self, basis: Basis, regulariser: Regulariser) -> Iterator[str]:
        asked = regulariser.asked_rank(self.series.frames, self.series.nodes)
        if basis.rank < asked:
            yield (
                f"A cutoff of {regulariser.cutoff:g}% asks for {asked} components, but only {basis.rank} singular "
                f"values lie above {RANK_FLOOR:g} of the largest, so the rank was lowered to {basis.rank}."
            )
        if basis.rank == self.series.nodes:
            yield (
                "Every component is kept, so R is the identity and all nodes are equally far apart. "
                "Use a lower cutoff, or ridge."
            )
