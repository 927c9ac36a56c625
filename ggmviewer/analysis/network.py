"""The graph between parcels: partial or plain correlation of their mean series."""

import numpy as np

from ggmviewer import memory, work
from ggmviewer.analysis.scores import ParcelSeries
from ggmviewer.errors import InputError

NETWORK_KINDS = {"partial": "Partial correlation", "correlation": "Correlation"}


@work.one_blas_thread
def network(means: ParcelSeries, count: int, kind: str) -> np.ndarray:
    """The count × count connectivity matrix, with NaN for a parcel that has no usable node or a flat mean."""
    if kind not in NETWORK_KINDS:
        raise InputError(f"kind must be one of {', '.join(NETWORK_KINDS)}, but {kind!r} was given.")
    memory.require(40 * count**2, f"The network of {count:,} parcels")
    centred = means.values - means.values.mean(axis=0)
    spread = centred.std(axis=0)
    varies = spread > 1e-12 * np.abs(means.values).max(axis=0, initial=0)
    series, rows = centred[:, varies] / spread[varies], means.present[varies] - 1
    correlation = series.T @ series / len(series)
    if kind == "partial" and len(rows) > 1:
        correlation = _partial(correlation, _shrinkage(series, correlation))
    np.fill_diagonal(correlation, 1)
    matrix = np.full((count, count), np.nan)
    matrix[np.ix_(rows, rows)] = (correlation + correlation.T) / 2
    return matrix


def _shrinkage(series: np.ndarray, correlation: np.ndarray) -> float:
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
