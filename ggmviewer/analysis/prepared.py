"""The method, applied to the usable nodes of a recording and answering for all of them."""

from dataclasses import replace

import numpy as np

from ggmviewer import memory
from ggmviewer.analysis.settings import Settings
from ggmviewer.errors import InputError
from ggmviewer.method.factor import Regulariser
from ggmviewer.method.model import Fit, Model
from ggmviewer.method.series import Series


def regulariser_of(settings: Settings) -> Regulariser:
    return Regulariser(settings.cutoff) if settings.ridge is None else Regulariser(ridge=settings.ridge)


class Prepared:
    """`series` holds the nodes in `order`, out of `count` in all."""

    def __init__(self, series: Series, order: np.ndarray, count: int) -> None:
        if not len(order):
            raise InputError(
                f"None of the {count:,} nodes is usable: every series is flat or not finite. "
                "Check the recording and the mask."
            )
        self.model = Model(series)
        self.order = order
        self.count = count

    def _require_memory(self, settings: Settings, k: int) -> None:
        series = self.model.series
        needed = self.model.memory_needed(settings.distance, min(k, series.nodes), regulariser_of(settings))
        memory.require(needed, f"The {settings.distance} distance on {series.nodes:,} nodes × {series.frames:,} frames")

    def fit(self, settings: Settings) -> Fit:
        self._require_memory(settings, settings.k)
        fit = self.model.fit(
            settings.distance, settings.k, regulariser_of(settings), settings.form, settings.seed, settings.restarts
        )
        return replace(fit, labels=self._spread(fit.labels))

    def column(self, node: int, settings: Settings) -> np.ndarray:
        (rows,) = np.nonzero(self.order == node)
        if not len(rows):
            raise InputError(f"Node {node} is unusable: its series is flat or not finite. Choose another node.")
        if settings.uses("ridge"):
            self._require_memory(settings, 0)
        column = self.model.column(int(rows[0]), settings.distance, regulariser_of(settings), settings.form)
        return column if settings.distance == "raw" else self._spread(column)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        spread = np.zeros(self.count, values.dtype)
        spread[self.order] = values
        return spread
