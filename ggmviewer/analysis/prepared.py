"""The method, applied to the usable nodes of a recording and answering for all of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ggmviewer import memory
from ggmviewer.analysis.methods import REGULARISED
from ggmviewer.analysis.settings import Settings
from ggmviewer.errors import InputError
from ggmviewer.method.factor import Regulariser
from ggmviewer.method.graph import Graph
from ggmviewer.method.model import Clustering, Model
from ggmviewer.method.series import Series
from ggmviewer.method.spatial import Matrix, SpatialModel
from ggmviewer.method.ward import Tree

# A solution is degenerate if one parcel holds most nodes, and so many times as many as the others do on average.
_DEGENERATE_RATIO = 6
# With fewer nodes than this for each component that a cutoff keeps, the parcels follow noise.
_NODES_PER_COMPONENT = 10
RIDGE_REMEDY = "The automatic ridge (--ridge auto) avoids that."


def regulariser_of(settings: Settings) -> Regulariser:
    """The regulariser of settings whose ridge, if they have one, is a number by now."""
    return Regulariser(settings.cutoff) if settings.ridge is None else Regulariser(ridge=float(settings.ridge))


def is_degenerate(labels: np.ndarray) -> bool:
    """Whether one parcel holds most of the labelled nodes, and leaves the others next to nothing."""
    sizes = np.bincount(labels)[1:]
    others = np.count_nonzero(sizes) - 1
    return bool(others > 0 and sizes.max() > sizes.sum() * max(0.5, _DEGENERATE_RATIO / (_DEGENERATE_RATIO + others)))


def rank_warning(settings: Settings, fit: Clustering) -> list[str]:
    """A warning if the cutoff kept more components than so few nodes can bear."""
    nodes = np.count_nonzero(fit.labels)
    if not settings.uses("cutoff") or nodes >= _NODES_PER_COMPONENT * fit.rank:
        return []
    return [
        f"The cutoff keeps {fit.rank:,} components for only {nodes:,} nodes, so the parcels may follow noise. "
        + RIDGE_REMEDY
    ]


def _spread(values: np.ndarray, order: np.ndarray, count: int) -> np.ndarray:
    spread = np.zeros(count, values.dtype)
    spread[order] = values
    return spread


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Ward's tree over the nodes in `order`, out of `count` in all. It holds no series."""

    tree: Tree
    order: np.ndarray
    count: int

    @property
    def heights(self) -> np.ndarray:
        """Rising. The merge that takes K parcels to K − 1 is `heights[-(K - 1)]`."""
        return self.tree.heights

    def cut(self, k: int) -> np.ndarray:
        """Labels from 1 to k for all nodes, with 0 for an unusable one."""
        if not 1 <= k <= self.tree.nodes:
            raise InputError(f"K is {k:,}, but there are {self.tree.nodes:,} usable nodes. Choose a K from 1 to that.")
        return _spread((self.tree.cut(k) + 1).astype(np.int32), self.order, self.count)


class Prepared:
    """`series` holds the nodes in `order`, out of `count` in all. `neighbours` is called once, when first needed."""

    def __init__(self, series: Series, order: np.ndarray, count: int, neighbours: Callable[[], Graph]) -> None:
        if not len(order):
            raise InputError(
                f"None of the {count:,} nodes is usable: every series is flat or not finite. "
                "Check the recording and the mask."
            )
        self.model = Model(series)
        self.order = order
        self.count = count
        self._spatial = SpatialModel(self.model, neighbours)

    def _require_memory(self, settings: Settings, k: int, more: int = 0) -> None:
        series = self.model.series
        needed = more + self.model.memory_needed(settings.distance, min(k, series.nodes), regulariser_of(settings))
        memory.require(needed, f"The {settings.distance} distance on {series.nodes:,} nodes × {series.frames:,} frames")

    def _require_memory_for_tree(self, settings: Settings, matrix: Matrix) -> None:
        if not self._spatial.has_tree(matrix):
            self._require_memory(settings, 0, self._spatial.memory_for_tree(matrix))

    def tree(self, settings: Settings) -> Hierarchy:
        self._require_memory_for_tree(settings, _matrix(settings))
        return Hierarchy(self._spatial.tree(_matrix(settings)), self.order, self.count)

    def fit(self, settings: Settings) -> Clustering:
        fit: Clustering = getattr(self, f"_fit_{settings.method}")(settings)
        notes, memberships = fit.notes, fit.memberships
        if self._is_degenerate(settings, fit.labels):
            notes += (_degenerate_note(settings, fit.labels),)
        if memberships is not None:
            entries = memberships.tocoo()
            memberships = sparse.csr_array(
                (entries.data, (self.order[entries.row], entries.col)), shape=(self.count, settings.k)
            )
        return replace(fit, labels=_spread(fit.labels, self.order, self.count), notes=notes, memberships=memberships)

    def start(self, settings: Settings) -> np.ndarray | None:
        """The labels that a fit begins with, from 0 and for the nodes in `order`. None if they need a new tree."""
        if settings.method == "kmeans":
            self._require_memory(settings, settings.k)
            return self.model.start(settings.distance, settings.k, _matrix(settings)[1], settings.seed)
        matrix = self._spatial.start_of_fuzzy(_matrix(settings)) if settings.method == "fuzzy" else _matrix(settings)
        has_cut = self._spatial.has_tree(matrix) and settings.k <= len(self.order)
        return self._spatial.tree(matrix).cut(settings.k) if has_cut else None

    def _fit_kmeans(self, settings: Settings) -> Clustering:
        distance, regulariser, form = _matrix(settings)
        self._require_memory(settings, settings.k)
        return self.model.fit(distance, settings.k, regulariser, form, settings.seed, settings.restarts)

    def _fit_ward(self, settings: Settings) -> Clustering:
        self._require_memory_for_tree(settings, _matrix(settings))
        return self._spatial.ward(_matrix(settings), settings.k)

    def _fit_fuzzy(self, settings: Settings) -> Clustering:
        k, matrix, spatial = settings.k, _matrix(settings), self._spatial
        if settings.prior is None:
            self._require_memory_for_tree(settings, spatial.start_of_fuzzy(matrix))
        self._require_memory(settings, k, spatial.memory_for_memberships(k, settings.prior is not None))
        if settings.prior is None:
            return spatial.fuzzy(matrix, k, settings.contiguity, settings.connected)
        atlas = settings.prior.labelling.labels
        if len(atlas) != self.count:
            raise InputError(
                f"The prior has {len(atlas):,} labels, but there are {self.count:,} nodes. Give a label for each node."
            )
        return spatial.guided(matrix, atlas[self.order], k, settings.contiguity, settings.prior_mm, settings.connected)

    def _is_degenerate(self, settings: Settings, labels: np.ndarray) -> bool:
        """Whether the fit is degenerate where its prior, if any, is not."""
        prior = settings.prior
        return is_degenerate(labels) and not (prior and is_degenerate(prior.labelling.labels[self.order]))

    def column(self, node: int, settings: Settings) -> np.ndarray:
        (rows,) = np.nonzero(self.order == node)
        if not len(rows):
            raise InputError(f"Node {node} is unusable: its series is flat or not finite. Choose another node.")
        if settings.uses("ridge"):
            self._require_memory(settings, 0)
        column = self.model.column(int(rows[0]), settings.distance, regulariser_of(settings), settings.form)
        return column if settings.distance == "raw" else _spread(column, self.order, self.count)


def _matrix(settings: Settings) -> Matrix:
    """Equal for all settings that cluster the same columns."""
    regulariser = regulariser_of(settings) if settings.distance in REGULARISED else Regulariser()
    return settings.distance, regulariser, settings.form if settings.distance == "partial" else "symmetric"


def _degenerate_note(settings: Settings, labels: np.ndarray) -> str:
    sizes = np.bincount(labels)[1:]
    remedy = "Try more smoothing, or another distance or method."
    if settings.distance in REGULARISED:
        remedy = RIDGE_REMEDY if settings.ridge is None else "Try a larger ridge."
    return f"One parcel holds {sizes.max():,} of the {sizes.sum():,} nodes. {remedy}"
