"""The tasks that take one subject each: scoring a map on their data, and fitting their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggmviewer import memory
from ggmviewer.analysis.network import Shrinkage, network
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.scores import ParcelSeries, homogeneity, parcel_series
from ggmviewer.analysis.settings import CLEANING, Prior, Settings
from ggmviewer.analysis.validation import dcbc
from ggmviewer.brain.joining import matching_nodes
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.recording import Recording
from ggmviewer.cohort.reading import cleaned_run, stored_brain
from ggmviewer.cohort.roster import Subject, usable_nodes
from ggmviewer.cohort.store import Store
from ggmviewer.errors import InputError
from ggmviewer.method.series import standardise


@dataclass(frozen=True)
class Assignment:
    """What a task needs to find a subject and some maps. `maps_key` names the labels, one map to a row."""

    store: Store
    brain_key: str
    maps_key: str
    subject: Subject
    key: str  # for its result

    def maps(self) -> tuple[np.ndarray, list[int]]:
        record = self.store.record(self.maps_key)
        return record["labels"].astype(np.int32), record["counts"]

    def recording(self) -> Recording:
        """The subject's cleaned runs on the cohort's nodes, joined as `run` joins them."""
        brain, subject = stored_brain(self.store, self.brain_key), self.subject
        usable = usable_nodes(self.store, subject, brain.layout) & self.store.record(self.maps_key)["kept"]
        memory.require(8 * brain.layout.count * subject.frames, f"Joining the runs of sub-{subject.label}")
        lengths = tuple(run.cleaning.frames_kept for run in subject.runs)
        rows = np.zeros((brain.layout.count, subject.frames), np.float32)
        for run, length, end in zip(subject.runs, lengths, np.cumsum(lengths), strict=True):
            cleaned = cleaned_run(self.store, run.reading, brain)
            series = cleaned.data.T[matching_nodes(brain.layout, cleaned.brain.layout)[usable]]
            if len(lengths) > 1:
                standardise(series, series)
                series *= np.float32(length**0.5)
            rows[usable, end - length : end] = series
        return Recording(rows.T, usable, brain, lengths, tr=cleaned.tr)


def score_maps(job: Assignment, with_dcbc: bool) -> None:
    if job.store.has(job.key):
        return
    recording, (maps, counts) = job.recording(), job.maps()
    record = {
        "homogeneity": [homogeneity(recording, labels, count) for labels, count in zip(maps, counts, strict=True)],
        "dcbc": dcbc([recording], [list(maps)])[0] if with_dcbc else [],
    }
    job.store.put_record(job.key, record)


def take_networks(job: Assignment, kind: str, shrinkage: Shrinkage) -> None:
    if job.store.has(job.key):
        return
    recording, (maps, counts) = job.recording(), job.maps()
    networks = [
        network(parcel_series(recording, labels, count), count, kind, shrinkage)
        for labels, count in zip(maps, counts, strict=True)
    ]
    job.store.put_record(
        job.key,
        {
            "networks": [each.matrix.astype(np.float32) for each in networks],
            "shares": [each.share for each in networks],
        },
    )


def individual_settings(group: Settings) -> Settings:
    """The settings of a subject's fit, but for the prior. Their runs are cleaned already."""
    return replace(group.reset(CLEANING), method="fuzzy", prior=None)


@dataclass(frozen=True, eq=False)
class Individual:
    """A subject's version of one of the group's maps, with the same parcel numbers."""

    series: ParcelSeries
    homogeneity: np.ndarray
    notes: tuple[str, ...]

    @property
    def labels(self) -> np.ndarray:
        return self.series.labels


def fit_individual(job: Assignment, wanted: Sequence[Settings], keys: Sequence[str]) -> None:
    """Fit the subject once for each map, with that as the prior. Each result has its own key."""
    missing = [index for index, key in enumerate(keys) if not job.store.has(key)]
    if not missing:
        return
    recording, (maps, counts) = job.recording(), job.maps()
    if not recording.usable.any():
        raise InputError("None of the group's nodes is usable in all of this subject's runs. Check their masks.")
    pipeline = RecordingPipeline(recording, smoothings=1)
    for index in missing:
        count = counts[index]
        prior = Prior("group", "", Labelling(maps[index], np.zeros((count, 3), np.uint8), ("",) * count))
        fit, _ = pipeline.fit(replace(wanted[index], prior=prior, k=count))
        means = parcel_series(recording, fit.labels, count)
        record = {
            "labels": means.labels.astype(np.min_scalar_type(count)),
            "present": means.present,
            "values": means.values,
            "homogeneity": homogeneity(recording, fit.labels, count),
            "notes": fit.notes,
        }
        job.store.put_record(keys[index], record)


def stored_individual(store: Store, key: str, subject: Subject) -> Individual:
    record = store.record(key)
    cleaning = tuple(run.cleaning for run in subject.runs)
    series = ParcelSeries(record["present"], record["values"], record["labels"].astype(np.int32), cleaning)
    return Individual(series, record["homogeneity"], tuple(record["notes"]))
