"""The tree of merges that pools the runs. Its shape follows from the sorted runs, and from nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ggmviewer import memory
from ggmviewer.brain.joining import matching_nodes
from ggmviewer.brain.lattice_smoothing import quickly_smoothed_rows
from ggmviewer.cohort.reading import cleaned_run, stored_brain
from ggmviewer.cohort.roster import Roster, Subject, Surveyed, usable_nodes
from ggmviewer.cohort.store import Store, matrix_key
from ggmviewer.cohort.tasks import Task, Workers, completed
from ggmviewer.errors import InputError
from ggmviewer.method import pooling
from ggmviewer.method.series import Series


@dataclass(frozen=True)
class Recipe:
    """What all merges of one pool share. `columns_key` names the kept nodes and their scales."""

    store: Store
    brain_key: str
    columns_key: str
    fwhm: float
    components: int


@dataclass(frozen=True)
class Leaf:
    subject: Subject
    run: Surveyed


@dataclass(frozen=True, eq=False)
class Merge:
    key: str
    parts: tuple["Merge | Leaf", ...]
    runs: int

    @property
    def branches(self) -> list["Merge"]:
        return [part for part in self.parts if isinstance(part, Merge)]

    def walk(self) -> Iterator["Merge"]:
        yield self
        for branch in self.branches:
            yield from branch.walk()


def plan(recipe: Recipe, leaves: Sequence[Leaf]) -> Merge:
    """The tree of merges over some runs. Runs that would gain nothing from a subtree are merged in one step."""
    parts: Sequence[Merge | Leaf] = leaves
    if len(leaves) > 2 and sum(leaf.run.cleaning.frames_kept for leaf in leaves) > 2 * recipe.components:
        middle = pooling.split(len(leaves))
        parts = [plan(recipe, half) if len(half) > 1 else half[0] for half in (leaves[:middle], leaves[middle:])]
    made_from = [part.key if isinstance(part, Merge) else (part.run.reading.key, part.subject.keys) for part in parts]
    key = matrix_key("pool", recipe.brain_key, recipe.columns_key, recipe.fwhm, recipe.components, made_from)
    return Merge(key, tuple(parts), len(leaves))


def _merge(recipe: Recipe, key: str, parts: Sequence[str | Leaf], above: Sequence[str]) -> None:
    store = recipe.store
    # Dask runs again whatever a killed worker had finished, though the result is on disk, or already merged.
    if not any(map(store.has, (key, *above))):
        rows = [store.matrix(part) if isinstance(part, str) else _weighted(recipe, part) for part in parts]
        store.put_matrix(key, pooling.merge(rows, recipe.components))


def _weighted(recipe: Recipe, leaf: Leaf) -> np.ndarray:
    """A run's part of the stack, as kept nodes × frames. A subject's runs add up to columns of unit length."""
    store = recipe.store
    brain, columns = stored_brain(store, recipe.brain_key), store.record(recipe.columns_key)
    run = cleaned_run(store, leaf.run.reading, brain)
    order = columns["order"]
    matched = matching_nodes(brain.layout, run.brain.layout)[order]
    if columns["is_region"]:
        # As in a single recording, smoothing draws on nothing outside the region.
        run = replace(run, usable=run.usable & np.isin(np.arange(run.nodes), matched))
        if not run.usable.any():
            return np.zeros((len(order), run.frames), np.float32)
    rows = Series.from_rows(quickly_smoothed_rows(run, recipe.fwhm)).held()
    row_of = np.zeros(run.nodes, int)
    row_of[run.order] = np.arange(len(rows))
    usable = usable_nodes(store, leaf.subject, brain.layout)[order]
    weights = usable * columns["scales"] * (run.frames / leaf.subject.frames) ** 0.5
    part = rows[row_of[matched]]
    part *= weights.astype(np.float32)[:, None]
    return part


def pool(
    roster: Roster,
    subjects: Sequence[Subject],
    fwhm: float,
    components: int,
    store: Store,
    workers: Workers,
    spared: set[str],
) -> np.ndarray:
    """Zᵀ for some of the roster's subjects, with a row for each node of `roster.order`.

    The entries of the cache that it is made from are added to `spared`.
    """
    order, coverage = roster.order, roster.coverage
    if len(subjects) < len(roster.subjects):
        usable = (usable_nodes(store, subject, roster.brain.layout) for subject in subjects)
        coverage = sum(usable, np.zeros_like(coverage))
    scales = pooling.column_scales(coverage[order], len(subjects))
    columns = store.share("columns", {"order": order, "scales": scales, "is_region": roster.region is not None})
    recipe = Recipe(store, roster.brain_key, columns, fwhm, components)
    root = plan(recipe, [Leaf(subject, run) for subject in subjects for run in subject.runs])
    size = 4 * len(order) * components
    memory.require(2 * size, f"A pool of {len(order):,} nodes × {components:,} components")

    # The merges of the most runs save the most work, should some run change. Half of the cache is theirs.
    merges = {merge.key: merge for merge in root.walk()}
    whole = len(subjects) == len(roster.subjects)
    room = store.limit // 2 // size if whole else 0
    kept = sorted(merges, key=lambda key: -merges[key].runs)[: max(1, room)]
    if whole:
        store.keep_only(merges.keys() | spared, "pool")
    for task, cause in completed(workers, "Smoothing and pooling the runs", list(_missing(recipe, root))):
        if cause:
            raise InputError(f"Pooling stopped, and what is done stays in the cache. {cause}")
        for branch in merges[task.key].branches:
            if branch.key not in kept:
                store.remove(branch.key)
    spared.update(kept)
    return store.matrix(root.key) * np.float32(len(subjects) ** -0.5)


def _missing(recipe: Recipe, merge: Merge, above: tuple[str, ...] = ()) -> Iterator[Task]:
    """The tasks for the merges that are not cached. Depth first, so that few results wait on disk."""
    if not recipe.store.has(merge.key):
        for branch in merge.branches:
            yield from _missing(recipe, branch, (merge.key, *above))
        parts = [part.key if isinstance(part, Merge) else part for part in merge.parts]
        needs = tuple(branch.key for branch in merge.branches)
        yield Task(merge.key, partial(_merge, recipe, merge.key, parts, above), needs)
