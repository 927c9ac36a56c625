"""The pipeline of a cohort: fits are of the pool, and scores are taken subject by subject."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ggmviewer.analysis.matching import Agreement
from ggmviewer.analysis.methods import ROLES
from ggmviewer.analysis.neighbours import neighbours_of
from ggmviewer.analysis.network import Network, Shrinkage, network
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.prepared import Prepared
from ggmviewer.analysis.scores import ParcelSeries, Scores, mean_of_known, pieces, weighted_mean
from ggmviewer.analysis.settings import Settings
from ggmviewer.analysis.summary import describe_series
from ggmviewer.analysis.validation import Candidate, HeldOut, Validation, held_out, validate
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.cache import Cache
from ggmviewer.cohort import subjects, tree
from ggmviewer.cohort.roster import Roster, Subject, take_roster
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.store import Store, digest, labels_digest, record_key
from ggmviewer.cohort.subjects import Assignment
from ggmviewer.cohort.tasks import Task, Workers, completed
from ggmviewer.errors import InputError
from ggmviewer.method.model import Clustering
from ggmviewer.method.series import Series
from ggmviewer.wording import counted, some_of

Map = tuple[np.ndarray, int]  # labels, and how many parcels they number


class CohortPipeline(Pipeline):
    """The runs are surveyed under `settings` at once. That fixes the nodes, and how many components a pool has."""

    def __init__(
        self, cohort: Cohort, settings: Settings, store: Store, workers: Workers, brain: Brain | None = None
    ) -> None:
        self.cohort, self.store, self._workers = cohort, store, workers
        self.used: set[str] = set()  # the entries of the cache that the results so far came from
        self._rosters: Cache[Any, Roster] = Cache(2)
        self._homogeneities: Cache[Any, np.ndarray] = Cache(64)
        self._networks: Cache[Any, Network] = Cache(len(ROLES))
        self.subject_series: Cache[str, ParcelSeries] = Cache(32)  # of the subjects' own parcels on show, by digest
        self._unscored: deque[tuple[Any, Map]] = deque(maxlen=len(ROLES))
        first = self._rosters.get(replace(settings, region=None).cleaning, partial(self._take_roster, settings, brain))
        self.components = first.components(cohort.components)
        self._first = first
        super().__init__(first.brain, smoothings=1)

    @property
    def fingerprint(self) -> str:
        return digest([run.fingerprint for run in self._first.runs])

    def summary(self) -> dict[str, Any]:
        roster, runs = self._first, self._first.runs
        pooled = (
            f"{counted(len(runs), 'run')} of {counted(len(roster.subjects), 'subject')} are pooled into "
            f"{self.components:,} components."
        )
        trs = sorted({run.cleaning.tr for run in runs if run.cleaning.tr})
        notes = [*self.cohort.notes, pooled, *roster.notes()]
        notes += [f"The runs differ in TR, from {trs[0]:g} to {trs[-1]:g} s."] if len(trs) > 1 else []
        if failures := roster.failures:
            whose = some_of(dict.fromkeys(f"sub-{reading.subject}" for reading, _ in failures))
            notes.append(
                f"Warning: {counted(len(failures), 'run')} of {whose} could not be used. The subjects' status says why."
            )
        form = f"A cohort of {self.store.record(runs[0].reading.key)['format']}"
        lengths, tr = [run.cleaning.frames for run in runs], trs[0] if len(trs) == 1 else None
        return describe_series(self.brain, roster.kept, lengths, [self.cohort.source], form, tr, "the runs", notes)

    def _take_roster(self, settings: Settings, brain: Brain | None) -> Roster:
        roster = take_roster(self.cohort, settings, self.store, self._workers, brain)
        self.used.update(key for run in roster.runs for key in (run.reading.key, run.brain_key))
        self.used.add(roster.brain_key)
        return roster

    def roster(self, settings: Settings) -> Roster:
        """The runs that can be pooled. A region limits the pool's nodes, and has no say in how each run is read."""
        whole = replace(settings, region=None)
        roster = self._rosters.get(whole.cleaning, partial(self._take_roster, whole, self.brain))
        return replace(roster, region=settings.region.nodes) if settings.region else roster

    def usable_nodes(self, settings: Settings) -> int:
        return int(self.roster(settings).kept.sum())

    def notes(self, settings: Settings) -> list[str]:
        """The notes but for those on each run's cleaning, which the roster gives once for all."""
        notes = super().notes(settings)
        if lost := len(self._first.runs) - len(self.roster(settings).runs):
            change = "costs" if lost > 0 else "gains"
            notes.append(f"Warning: This cleaning {change} the pool {counted(abs(lost), 'run')}.")
        return notes

    def cleaning(self, settings: Settings) -> tuple[RunCleaning, ...]:
        return tuple(run.cleaning for run in self.roster(settings).runs)

    def _prepare(self, settings: Settings) -> Prepared:
        roster = self.roster(settings)
        return self._pooled(roster, roster.subjects, settings)

    def _pooled(self, roster: Roster, chosen: Sequence[Subject], settings: Settings) -> Prepared:
        components = min(self.components, sum(subject.frames for subject in chosen))
        rows = tree.pool(
            roster, chosen, self.effective(settings).fwhm, components, self.store, self._workers, self.used
        )
        brain, order = roster.brain, roster.order
        return Prepared(Series.as_given(rows), order, brain.layout.count, partial(neighbours_of, brain, order))

    def fit(self, settings: Settings) -> tuple[Clustering, float]:
        fit, seconds = super().fit(settings)
        self._unscored.append((settings.cleaning, (fit.labels, settings.k)))
        return fit, seconds

    def seed_baseline(self, settings: Settings) -> Agreement | None:
        unscored = self._unscored.copy()
        try:
            return super().seed_baseline(settings)
        finally:
            self._unscored = unscored

    def score(self, settings: Settings, labels: np.ndarray, count: int) -> Scores:
        """A parcel's homogeneity is the mean of the subjects'."""
        roster = self.roster(settings)
        labels = np.where(roster.kept, labels, 0)
        sizes = np.bincount(labels, minlength=count + 1)[1:]
        by_subject = self.homogeneities(settings, labels, count)
        return Scores(sizes, pieces(roster.brain, labels, count), mean_of_known(by_subject))

    def homogeneities(self, settings: Settings, labels: np.ndarray, count: int) -> np.ndarray:
        """Subjects × parcels. The other fits that wait for their scores share the pass through the data."""

        def key(map: Map) -> tuple[Any, ...]:
            return settings.cleaning, labels_digest(map[0]), map[1]

        if (known := self._homogeneities.peek(key((labels, count)))) is not None:
            return known
        waiting = [(labels, count), *(map for cleaning, map in self._unscored.copy() if cleaning == settings.cleaning)]
        self._unscored.clear()
        maps = {key(map): map for map in waiting if map is waiting[0] or key(map) not in self._homogeneities}
        roster = self.roster(settings)
        records = self._score(roster, roster.subjects, list(maps.values()), with_dcbc=False)
        by_map = [np.array([record["homogeneity"][index] for record in records]) for index in range(len(maps))]
        for map_key, values in zip(maps, by_map, strict=True):
            self._homogeneities.get(map_key, values.copy)
        return by_map[0]

    def _assign(self, roster: Roster, chosen: Sequence[Subject], maps: Sequence[Map], *kind: Any) -> list[Assignment]:
        counts = [count for _, count in maps]
        labels = np.array([each for each, _ in maps], np.min_scalar_type(max(counts)))
        shared = self.store.share("maps", {"labels": labels, "counts": counts, "kept": roster.kept})
        self.used.add(shared)
        return [
            Assignment(self.store, roster.brain_key, shared, one, record_key(*kind, roster.brain_key, shared, one.keys))
            for one in chosen
        ]

    def _measure(
        self, stage: str, jobs: Sequence[Assignment], function: Callable[[Assignment], None]
    ) -> Iterator[dict[str, Any]]:
        """Each job's record, in order."""
        missing = {job.key: job for job in jobs if not self.store.has(job.key)}
        tasks = [Task(key, partial(function, job)) for key, job in missing.items()]
        for task, cause in completed(self._workers, stage, tasks):
            if cause:
                raise InputError(f"{stage} stopped at sub-{missing[task.key].subject.label}. {cause}")
        self.used.update(job.key for job in jobs)
        return (self.store.record(job.key) for job in jobs)

    def _score(
        self, roster: Roster, chosen: Sequence[Subject], maps: Sequence[Map], with_dcbc: bool
    ) -> list[dict[str, Any]]:
        jobs = self._assign(roster, chosen, maps, "scores", with_dcbc)
        return list(self._measure("Scoring on each subject", jobs, partial(subjects.score_maps, with_dcbc=with_dcbc)))

    def network(self, settings: Settings, labels: np.ndarray, count: int, kind: str, shrinkage: Shrinkage) -> Network:
        """The mean of the subjects' networks over these parcels. For a subject's own parcels, their own network."""
        if series := self.subject_series.peek(labels_digest(labels)):
            return network(series, count, kind, shrinkage)
        known = self._networks.peek((settings.cleaning, labels_digest(labels), count, kind, shrinkage))
        return known or self.networks(settings, [(labels, count)], kind, shrinkage)[0]

    def networks(self, settings: Settings, maps: Sequence[Map], kind: str, shrinkage: Shrinkage) -> list[Network]:
        """The networks of several maps, in one pass through the data."""
        roster = self.roster(settings)
        jobs = self._assign(roster, roster.subjects, maps, "networks", kind, shrinkage)
        totals, shares = [np.zeros((2, count, count)) for _, count in maps], []
        task = partial(subjects.take_networks, kind=kind, shrinkage=shrinkage)
        for record in self._measure("Taking each subject's network", jobs, task):
            shares.append(record["shares"])
            for total, matrix in zip(totals, record["networks"], strict=True):
                total += np.nan_to_num(matrix), ~np.isnan(matrix)
        means = []
        for (labels, count), (sums, known), of_map in zip(maps, totals, zip(*shares, strict=True), strict=True):
            chosen = [share for share in of_map if share is not None]
            means.append(Network(sums / np.where(known, known, np.nan), float(np.median(chosen)) if chosen else None))
            self._networks.get((settings.cleaning, labels_digest(labels), count, kind, shrinkage), lambda: means[-1])
        return means

    def _validate(self, wanted: Sequence[Candidate], shared: Settings) -> dict[Candidate, Validation]:
        """The halves take the sorted subjects in turn, since neighbours in that order tend to share a site."""
        roster = self.roster(shared)
        require_halves(roster)
        halves = [roster.subjects[::2], roster.subjects[1::2]]

        def judge(labels: list[list[np.ndarray]]) -> list[HeldOut]:
            homogeneities, dcbcs = [], []
            for others, fitted in zip(halves[::-1], labels, strict=True):
                sizes = [np.bincount(each)[1:] for each in fitted]
                for record in self._score(
                    roster, others, list(zip(fitted, map(len, sizes), strict=True)), with_dcbc=True
                ):
                    homogeneities.append(list(map(weighted_mean, record["homogeneity"], sizes)))
                    dcbcs.append(record["dcbc"])
            return held_out(labels, homogeneities, dcbcs)

        return validate(wanted, self.brain, lambda half: self._pooled(roster, halves[half], shared), judge)

    def individuals(
        self, fits: Sequence[tuple[Settings, np.ndarray]], chosen: Sequence[Subject]
    ) -> tuple[dict[str, list[Callable[[], subjects.Individual]]], dict[str, str]]:
        """Fit subjects with each of the group's fits as the prior. These must share their cleaning.

        Returns, by subject, what loads each result from the cache, and the cause for those that failed.
        """
        roster = self.roster(fits[0][0])
        wanted = [subjects.individual_settings(settings) for settings, _ in fits]
        made_from = [
            digest(settings.key, labels_digest(labels), roster.brain_key, roster.kept)
            for settings, (_, labels) in zip(wanted, fits, strict=True)
        ]
        keys = {one.label: [record_key("individual", each, one.keys) for each in made_from] for one in chosen}
        jobs = self._assign(roster, chosen, [(labels, settings.k) for settings, labels in fits], "individual")
        labels = {job.key: job.subject.label for job in jobs}
        tasks = [
            Task(job.key, partial(subjects.fit_individual, job, wanted, keys[job.subject.label]))
            for job in jobs
            if not all(map(self.store.has, keys[job.subject.label]))
        ]
        outcomes = completed(self._workers, "Fitting each subject", tasks)
        causes = {labels[task.key]: cause for task, cause in outcomes if cause}
        self.used.update(key for of_subject in keys.values() for key in of_subject)
        loaders: dict[str, list[Callable[[], subjects.Individual]]] = {
            one.label: [partial(subjects.stored_individual, self.store, key, one) for key in keys[one.label]]
            for one in chosen
            if one.label not in causes
        }
        return loaders, causes


def require_halves(roster: Roster) -> None:
    if len(roster.subjects) < 2:
        raise InputError("Validation splits the subjects, so it needs two or more. Add subjects, or do not validate.")
