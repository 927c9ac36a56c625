"""The four distances, each as a space in which k-means can work without the matrix itself.

Column j of the matrix is stood for by yⱼ = scaleⱼ · pointsⱼ, with the inner product

    pⱼ·pₖ = yⱼᵀ G yₖ − (qⱼ + qₖ) yⱼ·yₖ + (tⱼ if j = k)

Only partial correlation has q and t: they take the diagonal out of R. See docs/method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ggmviewer import work
from ggmviewer.errors import InputError
from ggmviewer.method.eigen import gram_of
from ggmviewer.method.factor import Basis, Factorisation, Regulariser, product_block
from ggmviewer.method.series import Series

# The rough space of the correlation distance keeps this share of the spread, in at most so many dimensions.
_ROUGH_SHARE = 0.999
_ROUGH_DIMENSIONS = 128
_NEGLIGIBLE_SHARE = 1e-12
_ROUGH_SHARE_OF_RESOLUTION = 0.95


@dataclass(frozen=True)
class DiagonalCorrection:
    """What scaling R and removing its diagonal add: z, and the ζ, q and t of the inner product."""

    z: np.ndarray
    zeta: np.ndarray
    q: np.ndarray
    t: np.ndarray


@dataclass(frozen=True)
class Space:
    points: np.ndarray
    lengths: np.ndarray  # of the rows of `points`; they bound the rounding of a product
    total: float  # Σ ‖pⱼ‖²
    metric: Callable[[np.ndarray], np.ndarray] = lambda rows: rows  # rows ↦ rows·G
    correction: DiagonalCorrection | None = None
    embed: Callable[[np.ndarray], np.ndarray] = lambda rows: rows  # rows ↦ rows·√G, where there is no correction

    def total_of(self, nodes: np.ndarray) -> float:
        """Σ ‖pⱼ‖² over some of the nodes."""

        def part(block: slice) -> float:
            some = nodes[block]
            rows = self.points[some]
            squares = np.vecdot(rows, self.metric(rows), dtype=float)
            if self.correction:
                squares = squares * self.correction.zeta[some] ** 2 - self.correction.t[some]
            return float(squares.sum())

        return sum(work.in_parallel(part, work.blocks(len(nodes), 1024), report=False))


def raw_space(series: Series) -> Space:
    lengths = series.lengths()
    return Space(series.held(), lengths, float(np.square(lengths).sum()))


def correlation_space(factors: Factorisation) -> Space:
    """The series under the metric A Aᵀ, which spares projecting them onto every component."""
    points = factors.series.held()
    spectrum = factors.spectrum()
    root = spectrum.left * spectrum.values
    frames, components = root.shape
    if frames == components:
        gram = gram_of(lambda block: root.T[block], work.blocks(frames, product_block(frames)), frames, False)
        factors_of_metric = [gram]
    else:
        factors_of_metric = [root, root.T]

    metric = partial(reduce, np.matmul, factors_of_metric)

    # Filtered data leaves many components that float32 could not tell from nothing.
    tails = np.cumsum(spectrum.values[::-1] ** 4)[::-1]
    count = max(1, np.count_nonzero(tails >= _NEGLIGIBLE_SHARE * tails[min(1, len(tails) - 1)]))
    leading, total = root[:, :count].astype(np.float32), float(np.sum(spectrum.values**4))
    return Space(points, factors.series.lengths(), total, metric, embed=lambda rows: rows @ leading)


def rough_correlation_space(factors: Factorisation) -> Space:
    """The leading columns of V S². They hold nearly all of the distance, so k-means begins there."""
    spectrum = factors.spectrum()
    # The first component can outweigh all others and yet tell no nodes apart.
    spread = np.cumsum(spectrum.values[1:] ** 4)
    count = 2 + int(np.searchsorted(spread, _ROUGH_SHARE * spread[-1])) if len(spread) else 1
    count = min(count, _ROUGH_DIMENSIONS)
    directions = spectrum.leading(count) * spectrum.values[:count]
    points, squares = factors.project(directions, np.float32, np.float32)
    return Space(points, np.sqrt(squares), float(squares.sum()))


def resolution_space(basis: Basis) -> Space:
    weights, roots = basis.weights, np.sqrt(basis.weights).astype(basis.rows.dtype)
    total = float(weights @ weights)
    return Space(
        basis.rows, np.sqrt(basis.diagonal), total, lambda rows: rows * weights, embed=lambda rows: rows * roots
    )


def rough_resolution_space(basis: Basis) -> Space:
    """The leading components of resolution, which under a ridge hold most of the distance."""
    spread = np.cumsum(basis.weights**2)
    count = 1 + int(np.searchsorted(spread, _ROUGH_SHARE_OF_RESOLUTION * spread[-1]))
    return resolution_space(Basis(basis.rows[:, :count], basis.weights[:count], basis.diagonal))


def diagonal_correction(
    factors: Factorisation, basis: Basis, regulariser: Regulariser, form: str
) -> DiagonalCorrection:
    remedy = "Use a lower cutoff, or ridge." if regulariser.ridge is None else "Use a larger ridge."
    complement = 1 - basis.diagonal
    if exact := np.count_nonzero(complement < 1e-7):
        raise InputError(
            f"Partial correlation is undefined here: with {basis.rank} components kept, {exact:,} of the "
            f"{len(complement):,} nodes are resolved exactly (R has 1 on its diagonal). {remedy}"
        )
    if form == "symmetric":
        z = zeta = complement**-0.5
    else:
        residuals = factors.residuals(regulariser)
        if exact := np.count_nonzero(residuals < 1e-6):
            raise InputError(
                f"The asymmetric form is undefined here: with {basis.rank} components kept, nothing is "
                f"discarded, so {exact:,} nodes have no residual. {remedy} The symmetric form works too."
            )
        z, zeta = residuals / complement, 1 / residuals
    return DiagonalCorrection(z, zeta, z**2 * basis.diagonal, (z * zeta * basis.diagonal) ** 2)


def partial_metric(basis: Basis, correction: DiagonalCorrection) -> tuple[np.ndarray, float]:
    """G, and the summed squares of P."""
    metric = _weighted_gram(basis.rows, correction.z)
    spread = metric if correction.zeta is correction.z else _weighted_gram(basis.rows, correction.zeta)
    return metric, float(np.vdot(metric, spread) - correction.t.sum())


def partial_space(basis: Basis, correction: DiagonalCorrection, metric: np.ndarray, total: float) -> Space:
    narrow = metric.astype(basis.rows.dtype)

    def times_metric(rows: np.ndarray) -> np.ndarray:
        return rows @ (narrow if rows.dtype == narrow.dtype else metric)

    return Space(basis.rows, np.sqrt(basis.diagonal), total, times_metric, correction)


def _weighted_gram(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    pieces = work.blocks(len(rows), product_block(rows.shape[1]))
    return gram_of(lambda block: rows[block] * weights[block, None].astype(rows.dtype), pieces, rows.shape[1], False)
