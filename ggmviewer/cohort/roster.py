"""The runs of a cohort that could be read, and the nodes that enough subjects cover."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np

from ggmviewer import work
from ggmviewer.analysis.cleaning_report import notes as cleaning_notes
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.joining import matching_nodes
from ggmviewer.brain.layout import Layout, Part
from ggmviewer.cohort.reading import Reading, layout_and_usable, share_brain, stored_brain, survey
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import Task, Workers, completed
from ggmviewer.errors import InputError
from ggmviewer.formats.derivatives import is_denoised
from ggmviewer.formats.spaces import template_of
from ggmviewer.formats.templates import TEMPLATES
from ggmviewer.wording import counted

# A node is kept if it is usable in this share of the subjects.
COVERAGE_PERCENT = 80


@dataclass(frozen=True)
class Surveyed:
    """A run that could be read and cleaned."""

    reading: Reading
    brain_key: str
    cleaning: RunCleaning
    fingerprint: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Subject:
    label: str
    runs: tuple[Surveyed, ...]

    @property
    def frames(self) -> int:
        return sum(run.cleaning.frames_kept for run in self.runs)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(run.reading.key for run in self.runs)


@dataclass(frozen=True, eq=False)
class Roster:
    subjects: tuple[Subject, ...]  # those with a run that can be used
    failures: tuple[tuple[Reading, str], ...]  # the other runs, with their causes
    brain: Brain
    brain_key: str
    coverage: np.ndarray  # for each node, the subjects in whom it is usable
    region: np.ndarray | None = None  # whether each node is inside, if the pool is limited to one

    @property
    def kept(self) -> np.ndarray:
        covered = _enough(self.coverage, len(self.subjects))
        return covered if self.region is None else covered & self.region

    @property
    def order(self) -> np.ndarray:
        order = self.brain.layout.order
        return order[self.kept[order]]

    @property
    def runs(self) -> list[Surveyed]:
        return [run for subject in self.subjects for run in subject.runs]

    def components(self, asked: int | None) -> int:
        frames = [subject.frames for subject in self.subjects]
        return min(asked or round(median(frames)), sum(frames))

    def notes(self) -> list[str]:
        """The runs' notes, with one for all those that differ only in their numbers and file names."""
        kinds: dict[str, list[tuple[Surveyed, str]]] = {}
        for run in self.runs:
            for note in dict.fromkeys([*run.notes, *cleaning_notes([run.cleaning])]):
                kinds.setdefault(re.sub(r"\S*\d\S*", "", note), []).append((run, note))
        notes = []
        for (run, note), *others in kinds.values():
            alike = len(others) + 1 == len(self.runs) and all(text == note for _, text in others)
            more = f"; similar in {counted(len(others), 'other run')}" if others else ""
            notes.append(note if alike else f"{note} (In sub-{run.reading.subject}{more}.)")
        bare = [
            run.reading.name
            for run in self.runs
            if not run.cleaning.table and not is_denoised(run.reading.inputs.paths[0])
        ]
        if 0 < len(bare) < len(self.runs):
            notes.append(
                f"Warning: No confounds were regressed out of {len(bare):,} of the {len(self.runs):,} runs, for lack "
                f"of a table. One is {bare[0]}."
            )
        if rare := int(np.count_nonzero((self.coverage > 0) & ~self.kept)):
            notes.append(f"Left out {counted(rare, 'node')} usable in under {COVERAGE_PERCENT}% of the subjects.")
        return notes


def take_roster(
    cohort: Cohort, settings: Settings, store: Store, workers: Workers, brain: Brain | None = None
) -> Roster:
    """Read every run that the cache does not know. Without a `brain`, the runs decide on one."""
    if settings.confounds:
        raise InputError(
            "Each run of a cohort has its own table of confounds: the one beside it in a BIDS folder, or the one "
            "in the confounds column of a list. Leave out --confounds, and choose columns with --confound-columns."
        )
    work.stage("Checking the files")
    readings = []
    for files in cohort.runs:
        work.checkpoint()
        readings.append(Reading.of(files, cohort, settings))
    store.keep_only({reading.copy_key for reading in readings}, "series")
    room = store.limit // 2 // len(readings)
    tasks = [Task(each.key, partial(survey, store, each, room)) for each in readings if not _is_known(store, each)]
    causes = {task.key: cause for task, cause in completed(workers, "Reading and cleaning the runs", tasks) if cause}

    work.stage("Finding the common nodes")
    runs = [_surveyed(store, reading) for reading in readings if reading.key not in causes]
    if not runs:
        cause, count = Counter(causes.values()).most_common(1)[0]
        raise InputError(f"None of the runs can be used. For {count:,} of {len(readings):,}, the cause is: {cause}")
    common = brain or _common_brain(store, runs)
    layout = common.layout
    ours = _vertex_orders(common)
    for run in runs:
        theirs = _vertex_orders(stored_brain(store, run.brain_key))
        if any(theirs[key] != ours[key] for key in theirs.keys() & ours.keys()):
            causes[run.reading.key] = (
                f"{run.reading.name} has its vertices in another order than the other runs: one is FreeSurfer's, "
                "and one that of nilearn's copy. Sample all runs to the same surfaces."
            )
    runs = [run for run in runs if run.reading.key not in causes]
    subjects, present, coverage, brightness = _count(store, runs, layout, causes)
    if not _enough(coverage, len(subjects)).any() or not subjects:
        raise InputError(
            f"No node is usable in {COVERAGE_PERCENT}% of the subjects. Give runs in one template space, with masks "
            "that overlap."
        )
    if brain is None:
        background = np.append(brightness, np.float32(0))[layout.voxel_nodes[:-1]] if layout.grid else None
        if layout.is_volume:
            inside = _enough(present, len(subjects))
            layout, coverage = layout.select(inside), coverage[inside]
        brain = Brain(layout, common.cortices, background)
    failures = tuple((reading, causes[reading.key]) for reading in readings if reading.key in causes)
    return Roster(subjects, failures, brain, share_brain(store, brain), coverage)


def _enough(coverage: np.ndarray, subjects: int) -> np.ndarray:
    return 100 * coverage >= COVERAGE_PERCENT * subjects


def _is_known(store: Store, reading: Reading) -> bool:
    return store.has(reading.key) and store.has(store.record(reading.key)["brain"])


def _surveyed(store: Store, reading: Reading) -> Surveyed:
    record = store.record(reading.key)
    cleaning = RunCleaning(**record["cleaning"])
    return Surveyed(reading, record["brain"], cleaning, record["fingerprint"], tuple(record["notes"]))


def _vertex_orders(brain: Brain) -> dict[tuple[str, int | None], str | None]:
    """The template of each cortex, by its name and size, on the meshes that come in two orders."""
    parts = brain.layout.surface_parts.items()
    coarse = (
        (name, part) for name, part in parts if len(TEMPLATES.get((part.mesh_space or "", part.mesh_size or 0), ())) > 1
    )
    return {(name, part.mesh_size): template_of(part, brain) for name, part in coarse}


def _geometry(brain: Brain) -> tuple[object, ...]:
    layout = brain.layout
    meshes = tuple((name, part.mesh_size, part.mesh_space) for name, part in layout.surface_parts.items())
    grid = layout.grid and (tuple(layout.grid.shape), *np.round(layout.grid.affine, 3).ravel().tolist())
    return meshes, grid, layout.is_volume, layout.parcel_names, *_vertex_orders(brain).values()


def _common_brain(store: Store, runs: Sequence[Surveyed]) -> Brain:
    """All the sites of the runs on the commonest meshes and grid, with the surfaces of the first of them."""
    brain_keys = dict.fromkeys(run.brain_key for run in runs)
    geometries = {key: _geometry(stored_brain(store, key)) for key in brain_keys}
    commonest = Counter(geometries[run.brain_key] for run in runs).most_common(1)[0][0]
    alike = [run for run in runs if geometries[run.brain_key] == commonest]
    keys = dict.fromkeys(run.brain_key for run in alike)
    first = stored_brain(store, alike[0].brain_key)
    return replace(first, layout=_united(first.layout, (stored_brain(store, key).layout for key in keys)))


def _united(first: Layout, layouts: Iterable[Layout]) -> Layout:
    """The first layout itself, in the order of its file, unless the others have more sites."""
    if first.parcel_names is not None:
        return first
    voxels = first.grid.size if first.grid else 0
    sites_by_part: dict[tuple[str, int | None], tuple[Part, np.ndarray]] = {}
    for layout in layouts:
        work.checkpoint()
        for part in layout.parts:
            blank = np.zeros(part.mesh_size or voxels, bool)
            sites_by_part.setdefault((part.structure, part.mesh_size), (part, blank))[1][part.sites] = True
    parts, count, taken = [], 0, np.zeros(voxels, bool)
    for part, covered in sites_by_part.values():
        if not part.mesh_size:
            covered &= ~taken
            taken |= covered
        sites = np.flatnonzero(covered)
        if len(sites):
            parts.append(replace(part, sites=sites, nodes=count + np.arange(len(sites))))
            count += len(sites)
    return first if count == first.count else Layout(tuple(parts), count, first.grid)


def _count(
    store: Store, runs: Sequence[Surveyed], layout: Layout, causes: dict[str, str]
) -> tuple[tuple[Subject, ...], np.ndarray, np.ndarray, np.ndarray]:
    """The subjects, and at each node: how many cover it, how many can use it, and their summed brightness.

    A run that does not lie on the layout is added to `causes`.
    """
    by_subject: dict[str, list[Surveyed]] = {}
    for run in runs:
        by_subject.setdefault(run.reading.subject, []).append(run)
    subjects = []
    present, coverage = np.zeros((2, layout.count), int)
    brightness = np.zeros(layout.count, np.float32)
    for index, (label, subject_runs) in enumerate(by_subject.items()):
        work.checkpoint(index / len(by_subject))
        covered, usable, good = np.ones(layout.count, bool), np.ones(layout.count, bool), []
        for run in subject_runs:
            record = store.record(run.reading.key)
            theirs, their_usable = layout_and_usable(store, record)
            matched = matching_nodes(layout, theirs)
            if (matched < 0).all():
                causes[run.reading.key] = (
                    f"{run.reading.name} does not cover the nodes of the other runs: it has {theirs.describe()}, "
                    f"against {layout.describe()}. Resample it to their mesh or grid."
                )
                continue
            good.append(run)
            covered &= matched >= 0
            usable &= (matched >= 0) & their_usable[matched]
            brightness += np.where(matched >= 0, record["brightness"][matched], 0)
        if good:
            subjects.append(Subject(label, tuple(good)))
            present += covered
            coverage += usable
    return tuple(subjects), present, coverage, brightness


def usable_nodes(store: Store, subject: Subject, layout: Layout) -> np.ndarray:
    """The nodes of the layout that are usable in all of a subject's runs."""
    usable = np.ones(layout.count, bool)
    for run in subject.runs:
        theirs, their_usable = layout_and_usable(store, store.record(run.reading.key))
        matched = matching_nodes(layout, theirs)
        usable &= (matched >= 0) & their_usable[matched]
    return usable
