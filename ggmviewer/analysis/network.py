"""The graph between parcels: partial or plain correlation of their mean series."""

from dataclasses import dataclass

import numpy as np

from ggmviewer import memory, work
from ggmviewer.analysis.options import SHRINKAGE
from ggmviewer.analysis.scores import ParcelSeries
from ggmviewer.errors import InputError

NETWORK_KINDS = {"partial": "Partial correlation", "correlation": "Correlation"}


# "ledoit-wolf", "cv", or the share itself.
Shrinkage = str | float
_BLOCKS = 5
_SHARES_TRIED = np.logspace(-3, 0, 40)


@dataclass(frozen=True, eq=False)
class Network:
    """A connectivity matrix, with NaN for a parcel that has no usable node or a flat mean."""

    matrix: np.ndarray
    share: float | None = None  # of the identity in the shrunk correlations. For a pool, the median subject's


def shrinkage_words(shrinkage: Shrinkage, share: float) -> str:
    how = {"cv": ", by cross-validation", "ledoit-wolf": ", by Ledoit-Wolf"}.get(str(shrinkage), "")
    return f"shrinkage {share:.2g}{how}"


@work.one_blas_thread
def network(means: ParcelSeries, count: int, kind: str, shrinkage: Shrinkage = "ledoit-wolf") -> Network:
    shrinkage = SHRINKAGE.checked("shrinkage", shrinkage)
    if kind not in NETWORK_KINDS:
        raise InputError(f"kind must be one of {', '.join(NETWORK_KINDS)}, but {kind!r} was given.")
    memory.require(40 * count**2, f"The network of {count:,} parcels")
    centred = means.values - means.values.mean(axis=0)
    spread = centred.std(axis=0)
    varies = spread > 1e-12 * np.abs(means.values).max(axis=0, initial=0)
    series, rows = centred[:, varies] / spread[varies], means.present[varies] - 1
    correlation = series.T @ series / len(series)
    share = None
    if kind == "partial" and len(rows) > 1:
        share = _share(shrinkage, series, correlation)
        correlation = _partial(correlation, share)
    np.fill_diagonal(correlation, 1)
    matrix = np.full((count, count), np.nan)
    matrix[np.ix_(rows, rows)] = (correlation + correlation.T) / 2
    return Network(matrix, share)


def _share(shrinkage: Shrinkage, series: np.ndarray, correlation: np.ndarray) -> float:
    if shrinkage == "cv":
        return _cross_validated(series)
    if shrinkage == "ledoit-wolf":
        return _ledoit_wolf(series, correlation)
    if not shrinkage and np.linalg.matrix_rank(correlation, hermitian=True) < len(correlation):
        raise InputError(
            f"The correlations of {len(correlation):,} parcels over these {len(series):,} frames are singular, so they "
            "cannot be inverted without shrinkage. Give a share above 0, or cv."
        )
    return float(shrinkage)


def _cross_validated(series: np.ndarray) -> float:
    """The share under which blocks of frames that were left out are likeliest.

    The blocks are contiguous, because neighbouring frames are alike and would vouch for each other.
    """
    likelihoods = np.zeros(len(_SHARES_TRIED))
    for block in np.array_split(np.arange(len(series)), min(_BLOCKS, len(series))):
        work.checkpoint()
        training = np.delete(series, block, axis=0)
        mean = training.mean(axis=0)
        variances, axes = np.linalg.eigh((training - mean).T @ (training - mean) / len(training))
        held_out = np.mean(((series[block] - mean) @ axes) ** 2, axis=0)
        shrunk = np.outer(1 - _SHARES_TRIED, variances) + _SHARES_TRIED[:, None] * max(variances.mean(), 1e-12)
        likelihoods -= (np.log(shrunk) + held_out / shrunk).sum(axis=1)
    return float(_SHARES_TRIED[likelihoods.argmax()])


def _ledoit_wolf(series: np.ndarray, correlation: np.ndarray) -> float:
    """Ledoit and Wolf's (2004) weight for the identity: the sampling error over the distance from it, at most 1."""
    frames, squares = len(series), float(np.vdot(correlation, correlation))
    distance = squares - len(correlation)
    error = (float(np.sum(np.vecdot(series, series) ** 2)) / frames - squares) / frames
    return min(error / distance, 1.0) if distance > 0 else 1.0


def _partial(correlation: np.ndarray, shrinkage: float) -> np.ndarray:
    # The floor matters only where every frame is the same up to its sign, and the error estimate vanishes.
    shrinkage = max(shrinkage, 1e-12)
    precision = np.linalg.inv((1 - shrinkage) * correlation + shrinkage * np.eye(len(correlation)))
    scale = np.sqrt(np.diag(precision))
    return -precision / np.outer(scale, scale)
