"""How much of a map a parcellation explains."""

from dataclasses import dataclass
from hashlib import blake2b
from weakref import WeakKeyDictionary

import numpy as np

from ggmviewer.analysis.validation import NULL_DRAWS, random_parcels
from ggmviewer.brain.anatomy import Brain
from ggmviewer.cache import Cache

_nulls: WeakKeyDictionary[Brain, Cache[tuple[bytes, int], list[np.ndarray]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class MapScore:
    """The share of a map's variance that parcel means carry, and the same for several draws of random parcels."""

    explained: float | None
    draws: tuple[float, ...]

    @property
    def null(self) -> float | None:
        return float(np.mean(self.draws)) if self.draws else None


def parcel_means(values: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The mean for each label from 1, which is NaN where none of its nodes has a value."""
    known = ~np.isnan(values)
    sums, sizes = (np.bincount(labels[known], weights, count + 1)[1:] for weights in (values[known], None))
    return sums / np.where(sizes, sizes, np.nan)


def explained(values: np.ndarray, labels: np.ndarray) -> float | None:
    both = (labels > 0) & ~np.isnan(values)
    if not both.any() or not np.ptp(values[both]):
        return None
    means = parcel_means(values, labels, int(labels.max()))
    return float(means[labels[both] - 1].var() / values[both].var(dtype=float))


def map_score(brain: Brain, values: np.ndarray, labels: np.ndarray) -> MapScore:
    """The null has as many parcels as the labels have where the map has values, over the same nodes."""
    both = (labels > 0) & ~np.isnan(values)
    if (score := explained(values, labels)) is None:
        return MapScore(None, ())
    nodes, k = brain.layout.order[both[brain.layout.order]], len(np.unique(labels[both]))

    def draw() -> list[np.ndarray]:
        return [random_parcels(brain, nodes, k, np.random.default_rng(number)) for number in range(NULL_DRAWS)]

    drawn = _nulls.setdefault(brain, Cache(8)).get((blake2b(both.tobytes()).digest(), k), draw)
    return MapScore(score, tuple(value for each in drawn if (value := explained(values, each)) is not None))
