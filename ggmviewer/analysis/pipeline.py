"""From a recording to labels, in stages that are each kept until a setting before them changes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ggmviewer import memory, work
from ggmviewer.analysis import cleaning
from ggmviewer.analysis.matching import Agreement, agreement
from ggmviewer.analysis.neighbours import neighbours_of
from ggmviewer.analysis.network import Network, Shrinkage, network
from ggmviewer.analysis.prepared import Prepared, regulariser_of
from ggmviewer.analysis.retest import Retest
from ggmviewer.analysis.scores import ParcelSeries, Scores, parcel_series, score
from ggmviewer.analysis.settings import AUTO, Inputs, Settings
from ggmviewer.analysis.summary import describe_recording
from ggmviewer.analysis.validation import Candidate, Validation, halves_of, judge, settings_of, validate
from ggmviewer.brain.anatomy import Brain, kernel_warning
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.layout import LEFT, RIGHT
from ggmviewer.brain.recording import Recording
from ggmviewer.brain.smoothing import smoothed_rows
from ggmviewer.cache import Cache
from ggmviewer.formats.recordings import read_recording
from ggmviewer.method.graph import Graph
from ggmviewer.method.model import Clustering, memory_needed
from ggmviewer.method.series import Series

_MERGES_KEPT = 2000

Neighbours = Callable[[Brain, np.ndarray], Graph]  # of the nodes in an order


def read_inputs(inputs: Inputs) -> Recording:
    first_side = {"left": LEFT, "right": RIGHT}.get(inputs.hemisphere or "")
    return read_recording(inputs.paths, inputs.surfaces, inputs.mask, first_side, inputs.format_2_rules)


def prepare(recording: Recording, fwhm: float, neighbours: Neighbours = neighbours_of) -> Prepared:
    order = recording.order
    # Unsmoothed series are read where they lie, which spares a copy of the recording.
    series = Series.from_rows(smoothed_rows(recording, fwhm)) if fwhm else Series(recording.data, order)
    if recording.span is not None and len(recording.span) == recording.frames:
        series = series.shortened(recording.span)
    return Prepared(series, order, recording.nodes, partial(neighbours, recording.brain, order))


class Pipeline(ABC):
    """The analyses of a recording or a pool. It keeps `smoothings` smoothed and factored copies, and the last fits."""

    def __init__(self, brain: Brain, smoothings: int) -> None:
        self.brain = brain
        self._prepared: Cache[Any, Prepared] = Cache(smoothings)
        self._fits: Cache[Any, tuple[Clustering, float]] = Cache(32)

    def release(self) -> None:
        """Give back the memory of the smoothed copies."""
        self._prepared.shrink()

    def effective(self, settings: Settings) -> Settings:
        """The settings as they are applied: a parcel series is not smoothed."""
        return settings if self.brain.layout.parcel_names is None else replace(settings, fwhm=0)

    def resolved(self, settings: Settings) -> Settings:
        """The effective settings, with a number for an automatic ridge. That takes the cleaning, so it can be slow."""
        settings = self.effective(settings)
        return settings.with_ridge_for(max(1, self.usable_nodes(settings))) if settings.ridge == AUTO else settings

    @abstractmethod
    def usable_nodes(self, settings: Settings) -> int: ...

    def notes(self, settings: Settings) -> list[str]:
        """What the user should know of how these settings are applied."""
        fwhm = self.effective(settings).fwhm
        note = kernel_warning(self.brain, fwhm) if fwhm == settings.fwhm else "A parcel series is not smoothed."
        return [note] if note else []

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """A checksum of the data."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What was read, as `info` gives it."""

    @abstractmethod
    def cleaning(self, settings: Settings) -> tuple[RunCleaning, ...]:
        """What is done to each run."""

    @abstractmethod
    def _prepare(self, settings: Settings) -> Prepared: ...

    @abstractmethod
    def _validate(self, wanted: Sequence[Candidate], shared: Settings) -> dict[Candidate, Validation]:
        """The validations of candidates that have the cleaning and smoothing of `shared`."""

    @abstractmethod
    def score(self, settings: Settings, labels: np.ndarray, count: int) -> Scores: ...

    @abstractmethod
    def network(
        self, settings: Settings, labels: np.ndarray, count: int, kind: str, shrinkage: Shrinkage
    ) -> Network: ...

    def prepared(self, settings: Settings) -> Prepared:
        settings = self.resolved(settings)
        return self._prepared.get((_cleaning_key(settings), settings.fwhm), partial(self._prepare, settings))

    def fit(self, settings: Settings) -> tuple[Clustering, float]:
        """The fit, and the seconds that it took after smoothing."""
        settings = self.resolved(settings)

        def compute() -> tuple[Clustering, float]:
            prepared = self.prepared(settings)
            start = time.perf_counter()
            return prepared.fit(settings), time.perf_counter() - start

        return self._fits.get((_cleaning_key(settings), settings.key), compute)

    def has_fit(self, settings: Settings) -> bool:
        return (_cleaning_key(settings), self.resolved(settings).key) in self._fits

    def merge_heights(self, settings: Settings) -> np.ndarray:
        """Of the last merges of Ward's tree, the very last first."""
        return self.prepared(settings).tree(settings).heights[::-1][:_MERGES_KEPT].copy()

    def seed_baseline(self, settings: Settings) -> Agreement | None:
        """How far a fit agrees with itself from the next seed."""
        first = self.fit(settings)[0]
        with work.prefixed("Seed baseline"):
            return agreement(first.labels, self.fit(replace(settings, seed=settings.seed + 1))[0].labels)

    def validate(self, wanted: Sequence[Candidate]) -> dict[Candidate, Validation]:
        results = (pair for group in _alike(wanted) for pair in self._validate(group, settings_of(group[0])).items())
        return {candidate: replace(validation, second=None) for candidate, validation in results}

    def connectivity(self, settings: Settings, node: int) -> np.ndarray:
        """What a panel paints for a node: NaN where there is no data, and plain correlation for raw."""
        prepared = self.prepared(settings)
        values = np.full(prepared.count, np.nan, np.float32)
        if node in prepared.order:
            values[prepared.order] = prepared.column(node, matrix_of(settings))[prepared.order]
        return values


class RecordingPipeline(Pipeline):
    """The pipeline of one recording, which has series over time. It also keeps one cleaned copy."""

    def __init__(self, recording: Recording, smoothings: int = 2, neighbours: Neighbours = neighbours_of) -> None:
        super().__init__(recording.brain, smoothings)
        self.recording, self._neighbours = recording, neighbours
        self._cleaned: Cache[Any, Recording] = Cache(1)

    @property
    def fingerprint(self) -> str:
        return self.recording.fingerprint

    def summary(self) -> dict[str, Any]:
        return describe_recording(self.recording)

    def notes(self, settings: Settings) -> list[str]:
        cleaned = self.cleaned(settings)
        too_many = cleaning.cutoff_warning(cleaned.cleaning, settings, len(cleaned.order))
        return [*cleaning.notes(cleaned.cleaning), *super().notes(settings), *filter(None, [too_many])]

    def cleaned(self, settings: Settings) -> Recording:
        return self._cleaned.get(_cleaning_key(settings), lambda: cleaning.cleaned(self.recording, settings))

    def cleaning(self, settings: Settings) -> tuple[RunCleaning, ...]:
        return self.cleaned(settings).cleaning

    def usable_nodes(self, settings: Settings) -> int:
        return len(self.cleaned(settings).order)

    def _prepare(self, settings: Settings) -> Prepared:
        cleaned = self.cleaned(settings)
        nodes = len(cleaned.order)
        needed = 4 * nodes * cleaned.frames + memory_needed(
            cleaned.frames, nodes, 1, "resolution", regulariser_of(settings)
        )
        if needed > memory.available():
            self._prepared.shrink()
        if settings.distance != "raw" and settings.fwhm:
            memory.require(needed, f"Clustering {nodes:,} nodes × {cleaned.frames:,} frames")
        return prepare(cleaned, settings.fwhm, self._neighbours)

    def _validate(self, wanted: Sequence[Candidate], shared: Settings) -> dict[Candidate, Validation]:
        return self._crossed(halves_of(self.cleaned(shared)), wanted, shared)

    def retest(self, wanted: Sequence[Candidate], other: Retest) -> dict[Candidate, Validation]:
        """A validation that has this recording and another for its halves."""
        results: dict[Candidate, Validation] = {}
        for group in _alike(wanted):
            runs = self.cleaned(shared := settings_of(group[0])), other.cleaned(shared)
            results |= self._crossed(
                [replace(run, usable=runs[0].usable & runs[1].usable) for run in runs], group, shared
            )
        return results

    def _crossed(
        self, parts: list[Recording], wanted: Sequence[Candidate], shared: Settings
    ) -> dict[Candidate, Validation]:
        fwhm = self.effective(shared).fwhm
        return validate(
            wanted, self.brain, lambda part: prepare(parts[part], fwhm, self._neighbours), partial(judge, parts)
        )

    def score(self, settings: Settings, labels: np.ndarray, count: int) -> Scores:
        return score(self.cleaned(settings), labels, count)

    def parcel_series(self, settings: Settings, labels: np.ndarray, count: int) -> ParcelSeries:
        return parcel_series(self.cleaned(settings), labels, count)

    def network(self, settings: Settings, labels: np.ndarray, count: int, kind: str, shrinkage: Shrinkage) -> Network:
        return network(self.parcel_series(settings, labels, count), count, kind, shrinkage)


def _alike(candidates: Sequence[Candidate]) -> list[list[Candidate]]:
    """The candidates, grouped by their cleaning and smoothing."""
    groups: dict[Any, list[Candidate]] = {}
    for candidate in candidates:
        groups.setdefault((settings_of(candidate).cleaning, settings_of(candidate).fwhm), []).append(candidate)
    return list(groups.values())


def matrix_of(settings: Settings) -> Settings:
    """Equal for all settings whose connectivity is the same."""
    distance = "correlation" if settings.distance == "raw" else settings.distance
    k = settings.k if settings.ridge == AUTO else 1
    return replace(settings, distance=distance, k=k, seed=0, restarts=1, method="kmeans").key


def _cleaning_key(settings: Settings) -> tuple[Any, ...]:
    edits = []
    for path in settings.confounds:
        with suppress(OSError):
            edits.append(path.stat().st_mtime_ns)
    return *settings.cleaning, *edits
