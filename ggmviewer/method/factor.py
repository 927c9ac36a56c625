"""A = U S Vᵀ through the Gram matrix of A's shorter side, and the regularised factor H of R = H Hᵀ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ggmviewer import work
from ggmviewer.cache import Cache
from ggmviewer.method import eigen, float32_limits
from ggmviewer.method.series import Series

# Truncation never keeps a singular value below this share of the largest.
RANK_FLOOR = 1e-4
# Below this share a singular value is the rounding of float32 data.
_ROUNDING_FLOOR = 3e-7
# A Gram matrix of fewer multiplications than this is quick enough in float64.
_SMALL_GRAM = 1e10


@dataclass(frozen=True)
class Regulariser:
    """Truncation at `cutoff` percent of the singular values, unless `ridge` is given."""

    cutoff: float = 30
    ridge: float | None = None

    def asked_rank(self, frames: int, nodes: int) -> int:
        return max(1, round(self.cutoff / 100 * min(frames, nodes)))


@dataclass(frozen=True)
class Spectrum:
    """Singular values, largest first, and the columns of U. `precision` is that of the Gram matrix."""

    values: np.ndarray
    leading: Callable[[int], np.ndarray]  # so many columns of U
    precision: type

    @property
    def left(self) -> np.ndarray:
        return self.leading(len(self.values))

    def count_above(self, share: float) -> int:
        return int(np.count_nonzero(self.values > share * self.values[0]))

    def weights(self, regulariser: Regulariser, series: Series) -> tuple[np.ndarray, np.ndarray]:
        """f and 1 − f for every singular value, each computed without cancellation."""
        if regulariser.ridge is None:
            rank = min(regulariser.asked_rank(series.frames, series.nodes), self.count_above(RANK_FLOOR))
            kept = (np.arange(len(self.values)) < rank).astype(float)
            return kept, 1 - kept
        squares = np.where(self.values > _ROUNDING_FLOOR * self.values[0], self.values**2, 0)
        return squares / (squares + regulariser.ridge), regulariser.ridge / (squares + regulariser.ridge)


@dataclass(frozen=True)
class Basis:
    """H = V diag(√f) as nodes × rank, with the weights f and the diagonal of R."""

    rows: np.ndarray
    weights: np.ndarray
    diagonal: np.ndarray

    @property
    def rank(self) -> int:
        return self.rows.shape[1]


def product_block(width: int) -> int:
    """Rows per block of a product with `width` columns: efficient, yet done in a quarter of a second."""
    return int(np.clip(2.5e10 / width**2, 512, 2048))


class Factorisation:
    """The one factorisation that serves every distance and every cutoff of a series."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self._spectra: Cache[type, Spectrum] = Cache(2)
        self._chosen: Cache[Regulariser, Spectrum] = Cache(4)

    def spectrum(self, regulariser: Regulariser | None = None) -> Spectrum:
        """The cheapest spectrum that gives this regulariser's R correctly.

        The choice never depends on what is already computed, so a cached run equals a fresh one.
        """
        width, nodes = self.series.width, self.series.nodes
        if nodes < 4 * width or width * width * nodes < _SMALL_GRAM:
            return self._spectrum(np.float64)
        if regulariser is None:
            return self._spectrum(np.float32)
        return self._chosen.get(regulariser, lambda: self._precise_enough(regulariser))

    def _precise_enough(self, regulariser: Regulariser) -> Spectrum:
        series = self.series
        # Beyond the series' rank lies only the removed mean, along which the data has no extent.
        rank = min(series.rank, series.width)
        if regulariser.ridge is None:
            rank = min(rank, regulariser.asked_rank(series.frames, series.nodes))
            if float32_limits.is_too_steep(series, rank):
                return self._spectrum(np.float64)
        quick = self._spectrum(np.float32)
        squares = np.append(quick.values**2, 0)
        rounding = (
            float32_limits.rounding(float(np.linalg.norm(squares)), series.width) / float32_limits.TOLERATED_ERROR
        )
        if regulariser.ridge is not None:
            if 2 * rounding * np.sqrt(series.width) < squares[rank - 1] + regulariser.ridge:
                return quick
        elif quick.values[rank - 1] >= 10 * RANK_FLOOR * quick.values[0]:
            if rounding < squares[rank - 1] - squares[rank]:
                return quick
            near = slice(
                max(1, rank - float32_limits.NEAR_CUTOFF), min(series.width, rank + float32_limits.NEAR_CUTOFF)
            )
            if rounding < min(squares[near.start - 1] - squares[rank], squares[rank - 1] - squares[near.stop]):
                return self._refined(quick, near)
        return self._spectrum(np.float64)

    @work.one_blas_thread
    def _refined(self, quick: Spectrum, near: slice) -> Spectrum:
        """The spectrum with the components near a cutoff told apart again in float64, where float32 mixed them."""
        work.stage("Refining the cutoff")
        mixed = np.linalg.qr(quick.leading(near.stop)[:, near].astype(np.float64))[0]
        pieces = work.blocks(self.series.nodes, 256)
        gram = eigen.gram_of(lambda block: self.series.rows(block).astype(np.float64) @ mixed, pieces, mixed.shape[1])
        squares, rotation = eigen.decompose(gram)
        values, vectors = quick.values.copy(), mixed @ rotation(len(squares))
        values[near] = np.sqrt(np.maximum(squares, 0))

        def leading(count: int) -> np.ndarray:
            columns = quick.leading(max(count, near.stop)).copy()
            columns[:, near] = vectors
            return columns[:, :count]

        return Spectrum(values, leading, quick.precision)

    def _spectrum(self, precision: type) -> Spectrum:
        return self._spectra.get(precision, lambda: self._decompose(precision))

    @work.one_blas_thread
    def _decompose(self, precision: type) -> Spectrum:
        work.stage("Factoring")
        series = self.series
        if series.nodes < series.width:
            columns = series.held().T.astype(np.float64, order="C")
            pieces = work.blocks(series.width, product_block(series.nodes))
            squares, leading = eigen.decompose(eigen.gram_of(lambda block: columns[block], pieces, series.nodes))
            values = np.sqrt(np.maximum(squares, 0))
            real = values > _ROUNDING_FLOOR * values[0]
            right = leading(series.nodes) * np.divide(1, values, out=np.zeros_like(values), where=real)
            left = np.vstack(list(work.in_parallel(lambda block: columns[block] @ right, pieces)))
            return Spectrum(values, lambda count: left[:, :count], precision)

        pieces = work.blocks(series.nodes, product_block(series.width))
        gram = eigen.gram_of(lambda block: series.rows(block).astype(precision, copy=False), pieces, series.width)
        squares, leading = eigen.decompose(gram, precision)
        return Spectrum(np.sqrt(np.maximum(squares, 0)), leading, precision)

    def project(self, directions: np.ndarray, precision: type, stored: type) -> tuple[np.ndarray, np.ndarray]:
        """Aᵀ·directions, and the squared length of each of its rows."""
        factor: np.ndarray = np.ascontiguousarray(directions, dtype=precision)
        out: np.ndarray = np.empty((self.series.nodes, factor.shape[1]), stored)
        squares = np.empty(self.series.nodes)

        def fill(block: slice) -> None:
            out[block] = product = self.series.rows(block).astype(precision, copy=False) @ factor
            squares[block] = np.vecdot(product, product)

        # BLAS packs the factor anew for each block, which costs too much in a short one.
        work.for_each(fill, work.blocks(self.series.nodes, max(1024, product_block(self.series.width))))
        return out, squares

    def basis(self, regulariser: Regulariser) -> Basis:
        spectrum = self.spectrum(regulariser)
        weights, _ = spectrum.weights(regulariser, self.series)
        kept = weights > 0
        directions = spectrum.leading(int(kept.sum())) * (np.sqrt(weights[kept]) / spectrum.values[kept])
        work.stage("Projecting")
        rows, diagonal = self.project(directions, spectrum.precision, np.float32)
        if diagonal.max() > 0.5:
            # P divides by 1 − Rᵢᵢ, which would magnify the rounding of float32.
            del rows
            rows, diagonal = self.project(directions, np.float64, np.float64)
        return Basis(rows, weights[kept], diagonal)

    def residuals(self, regulariser: Regulariser) -> np.ndarray:
        """‖A(rᵢ − eᵢ)‖ for every node, summed from what is discarded: 1 − ‖kept‖² would cancel."""
        spectrum = self.spectrum(regulariser)
        _, discarded = spectrum.weights(regulariser, self.series)
        some = discarded > 0
        factor: np.ndarray = (spectrum.left[:, some] * discarded[some]).astype(spectrum.precision)

        def lengths(block: slice) -> np.ndarray:
            rows: np.ndarray = self.series.rows(block).astype(factor.dtype, copy=False)
            return np.linalg.norm(rows @ factor, axis=1)

        pieces = work.blocks(self.series.nodes, product_block(self.series.width))
        return np.concatenate(list(work.in_parallel(lengths, pieces))).astype(float)
