"""From a recording to labels, in stages that are each kept until a setting before them changes."""

from ggmviewer.analysis.neighbours import neighbours_of
from ggmviewer.analysis.prepared import is_swallowed
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ggmviewer import memory, work
from ggmviewer.analysis.matching import Agreement, agreement
from ggmviewer.analysis.prepared import Prepared, regulariser_of
from ggmviewer.analysis.scores import ParcelSeries, Scores, parcel_series, score
from ggmviewer.analysis.settings import Inputs, Settings
from ggmviewer.analysis.validation import Validation, validate
from ggmviewer.brain.cleaning import clean
from ggmviewer.brain.layout import LEFT, RIGHT
from ggmviewer.brain.recording import Recording
from ggmviewer.brain.smoothing import smoothed_rows
from ggmviewer.brain.structures import nodes_in
from ggmviewer.cache import Cache
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import read_confounds
from ggmviewer.formats.recordings import read_recording
from ggmviewer.method.model import Fit, memory_needed
from ggmviewer.method.series import Series


_MERGES_KEPT = 2000


def read_inputs(inputs: Inputs) -> Recording:
    first_side = {"left": LEFT, "right": RIGHT}.get(inputs.hemisphere or "")
    return read_recording(inputs.paths, inputs.surfaces, inputs.mask, first_side)


def prepare(recording: Recording, fwhm: float) -> Prepared:
    brain, order = recording.brain, recording.order
    series = Series.taking(smoothed_rows(recording, fwhm))
    return Prepared(series, order, recording.nodes, partial(neighbours_of, brain, order))


class Pipeline:
    """Keeps one cleaned copy of the recording, `smoothings` smoothed and factored ones, and the last fits."""

    def __init__(self, recording: Recording, smoothings: int = 2) -> None:
        self.recording = recording
        self._cleaned: Cache[Any, Recording] = Cache(1)
        self._prepared: Cache[Any, Prepared] = Cache(smoothings)
        self._fits: Cache[Any, tuple[Fit, float]] = Cache(32)
        self._mendings: Cache[Any, tuple[float | None]] = Cache(32)

    def release(self) -> None:
        """Give back the memory of the smoothed copies."""
        self._prepared.shrink()

    def effective(self, settings: Settings) -> Settings:
        """The settings as they are applied: a parcel series is not smoothed."""
        return settings if self.recording.brain.layout.parcel_names is None else replace(settings, fwhm=0)

    def notes(self, settings: Settings) -> list[str]:
        """What the user should know of how these settings are applied."""
        notes = ["A parcel series is not smoothed."] * (self.effective(settings).fwhm != settings.fwhm)
        if settings.confounds and (columns := read_confounds(settings.confounds[0]).choose(settings.confound_columns)):
            notes.append(f"Regressing out the columns {', '.join(columns)}.")
        return notes

    def cleaned(self, settings: Settings) -> Recording:
        return self._cleaned.get(_cleaning_key(settings), lambda: self._clean(settings))

    def _clean(self, settings: Settings) -> Recording:
        recording = self.recording
        if settings.structures:
            chosen = nodes_in(recording.brain.layout, settings.structures)
            recording = replace(recording, usable=recording.usable & chosen)
        if settings.confound_columns and not settings.confounds:
            raise InputError("Confound columns were chosen, but no table. Give one with --confounds.")
        if settings.confounds and len(settings.confounds) != len(recording.runs):
            raise InputError(
                f"There are {len(settings.confounds)} tables of confounds for {len(recording.runs)} run(s). "
                "Give one table per run, in the same order."
            )
        tables = [read_confounds(path) for path in settings.confounds]
        confounds = [
            table.values(table.choose(settings.confound_columns), frames)
            for table, frames in zip(tables, recording.runs, strict=False)
        ]
        return clean(recording, confounds, settings.detrend, settings.drop_frames)

    def prepared(self, settings: Settings) -> Prepared:
        def compute() -> Prepared:
            cleaned = self.cleaned(settings)
            nodes = len(cleaned.order)
            needed = 4 * nodes * cleaned.frames
            needed += memory_needed(cleaned.frames, nodes, 1, "resolution", regulariser_of(settings))
            if needed > memory.available():
                self._prepared.shrink()
            if settings.distance != "raw":
                memory.require(needed, f"Clustering {nodes:,} nodes × {cleaned.frames:,} frames")
            return prepare(cleaned, self.effective(settings).fwhm)

        return self._prepared.get((_cleaning_key(settings), self.effective(settings).fwhm), compute)

    def fit(self, settings: Settings) -> tuple[Fit, float]:
        """The fit, and the seconds that it took after smoothing."""

        def compute() -> tuple[Fit, float]:
            prepared = self.prepared(settings)
            start = time.perf_counter()
            return prepared.fit(settings), time.perf_counter() - start

        return self._fits.get((_cleaning_key(settings), self.effective(settings).key), compute)

    def merge_heights(self, settings: Settings) -> np.ndarray:
        """Of the last merges of Ward's tree, the very last first."""
        return self.prepared(settings).tree(settings).heights[::-1][:_MERGES_KEPT].copy()

    def mending_cutoff(self, settings: Settings, labels: np.ndarray) -> float | None:
        if not (settings.uses("cutoff") and is_swallowed(labels)):
            return None
        # In a tuple, since the cache takes None for a miss.
        key = (_cleaning_key(settings), settings.key)
        return self._mendings.get(key, lambda: (self.prepared(settings).mending_cutoff(settings, labels),))[0]

    def score(self, settings: Settings, labels: np.ndarray, count: int) -> Scores:
        return score(self.cleaned(settings), labels, count)

    def seed_baseline(self, settings: Settings) -> Agreement | None:
        """How far a fit agrees with itself from the next seed."""
        own = self.fit(settings)[0]
        with work.prefixed("Seed baseline"):
            return agreement(own.labels, self.fit(replace(settings, seed=settings.seed + 1))[0].labels)

    def validate(self, wanted: Sequence[Settings]) -> dict[Settings, Validation]:
        results: dict[Settings, Validation] = {}
        for shared in dict.fromkeys((settings.cleaning, settings.fwhm) for settings in wanted):
            group = [settings for settings in wanted if (settings.cleaning, settings.fwhm) == shared]
            results |= validate(self.cleaned(group[0]), group, partial(prepare, fwhm=self.effective(group[0]).fwhm))
        return results

    def parcel_series(self, settings: Settings, labels: np.ndarray, count: int) -> ParcelSeries:
        return parcel_series(self.cleaned(settings), labels, count)

    def connectivity(self, settings: Settings, node: int) -> np.ndarray:
        """What a panel paints for a node: NaN where there is no data, and plain correlation for raw."""
        prepared = self.prepared(settings)
        values = np.full(prepared.count, np.nan, np.float32)
        if node in prepared.order:
            values[prepared.order] = prepared.column(node, matrix_of(settings))[prepared.order]
        return values


def matrix_of(settings: Settings) -> Settings:
    """Equal for all settings whose connectivity is the same."""
    distance = "correlation" if settings.distance == "raw" else settings.distance
    return replace(settings, distance=distance, k=1, seed=0, restarts=1, method="kmeans").key


def _cleaning_key(settings: Settings) -> tuple[Any, ...]:
    edits = []
    for path in settings.confounds:
        with suppress(OSError):
            edits.append(path.stat().st_mtime_ns)
    return *settings.cleaning, *edits
