"""Validation: fit each of two halves or runs by itself, and judge it on the other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ggmviewer import work
from ggmviewer.analysis.matching import agreement
from ggmviewer.analysis.prepared import Prepared
from ggmviewer.analysis.scores import Score, homogeneity, mean_of_known, weighted_mean
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.geodesic import Geodesics, compact_groups
from ggmviewer.brain.mesh import graph_of
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, survey
from ggmviewer.errors import InputError
from ggmviewer.method.series import Series

DCBC_REACH = 35

NULL_DRAWS = 5
# On a denser mesh, DCBC takes the pairs around an even sample of so many vertices.
_MOST_SOURCES = 10_242


@dataclass(frozen=True)
class HeldOut:
    """The scores on data that a fit did not see. Homogeneity and DCBC are the means over both directions."""

    split_half_ari: float | None = None
    homogeneity: float | None = None
    dcbc: float | None = None


HELD_OUT_SCORES = {
    "split_half_ari": Score(
        "Split-half ARI",
        "Agreement between the fits of the two halves: 1 is identical. Random compact parcels also agree, just by "
        "being compact.",
    ),
    "homogeneity": Score(
        "Held-out homogeneity", "Homogeneity on the half that was not fitted. Only the excess over the null is merit."
    ),
    "dcbc": Score(
        "DCBC",
        "Correlation within parcels minus between them, at equal distance along the cortex, on the other half. "
        "0 means that the borders are arbitrary.",
    ),
}


@dataclass(frozen=True)
class Validation:
    fit: HeldOut
    null: HeldOut  # random compact parcels, as many
    draws: tuple[HeldOut, ...] = ()  # that null and further ones, which show how much it varies
    second: np.ndarray | None = field(default=None, compare=False, repr=False)  # the labels fitted to a second run

    def record(self, ari_key: str = "split_half_ari") -> dict[str, Any]:
        """The scores as report.json has them."""
        fit, null = (
            {ari_key: each.split_half_ari, "homogeneity": each.homogeneity, "dcbc": each.dcbc}
            for each in (self.fit, self.null)
        )
        return fit | {"null": null}


@dataclass(frozen=True, eq=False)
class Fixed:
    """An atlas in a validation. It is the same for both halves, so it has no ARI."""

    settings: Settings
    labels: np.ndarray


Candidate = Settings | Fixed


def settings_of(candidate: Candidate) -> Settings:
    return candidate.settings if isinstance(candidate, Fixed) else candidate


def validate(
    wanted: Sequence[Candidate],
    brain: Brain,
    prepare: Callable[[int], Prepared],
    judge: Callable[[list[list[np.ndarray]]], list[HeldOut]],
) -> dict[Candidate, Validation]:
    """Fit halves 0 and 1, which `prepare` gives. `judge` scores each one's labels on the other."""
    kinds = [each if isinstance(each, Fixed) else (each.k, each.seed) for each in wanted]
    nulls, labels = list(dict.fromkeys(kinds)), []
    for half in (0, 1):
        with work.prefixed(f"Part {half + 1} of 2"):
            prepared = prepare(half)
            fits, nodes = [_labels_of(each, prepared) for each in wanted], prepared.order
            del prepared
        labels.append(fits + [drawn for kind in nulls for drawn in _null_draws(brain, nodes, kind, half)])
    scores, results = judge(labels), {}
    for index, (candidate, kind) in enumerate(zip(wanted, kinds, strict=True)):
        first = len(wanted) + NULL_DRAWS * nulls.index(kind)
        fit, *draws = scores[index], *scores[first : first + NULL_DRAWS]
        if isinstance(candidate, Fixed):
            fit, *draws = (replace(each, split_half_ari=None) for each in (fit, *draws))
        results[candidate] = Validation(fit, draws[0], tuple(draws), labels[1][index])
    return results


def _labels_of(candidate: Candidate, prepared: Prepared) -> np.ndarray:
    if isinstance(candidate, Fixed):
        return candidate.labels * np.isin(np.arange(prepared.count), prepared.order)
    return prepared.fit(candidate.with_ridge_for(len(prepared.order))).labels


def _null_draws(brain: Brain, nodes: np.ndarray, kind: tuple[int, int] | Fixed, half: int) -> list[np.ndarray]:
    """Random parcellations with a K and a seed, or with an atlas's nodes and as many parcels as it has."""
    if isinstance(kind, Fixed):
        nodes = nodes[kind.labels[nodes] > 0]
        kind = len(np.unique(kind.labels[nodes])), 0
    k, random = kind[0], np.random.default_rng([kind[1], half])
    return [random_parcels(brain, nodes, k, random) for _ in range(NULL_DRAWS)]


def halves_of(recording: Recording) -> list[Recording]:
    middle = recording.frames // 2
    if middle < FEWEST_FRAMES:
        raise InputError(f"Validation halves the run, so it needs {2 * FEWEST_FRAMES} frames, not {recording.frames}.")
    halves = [recording.data[:middle], recording.data[middle:]]
    usable = recording.usable & survey(halves[0])[0] & survey(halves[1])[0]
    return [
        replace(
            recording, data=half, usable=usable, runs=(len(half),), absent=(), origins=(), cleaning=(), preprocessing=()
        )
        for half in halves
    ]


def judge(halves: list[Recording], labels: list[list[np.ndarray]]) -> list[HeldOut]:
    """The scores of each half's labellings on the other half."""
    work.stage("Scoring on the other half")
    homogeneities = [
        [weighted_mean(homogeneity(other, each, int(each.max())), np.bincount(each)[1:]) for each in fitted]
        for other, fitted in zip(halves[::-1], labels, strict=True)
    ]
    return held_out(labels, homogeneities, dcbc(halves[::-1], labels))


def held_out(labels: list[list[np.ndarray]], homogeneities: Sequence[Any], dcbcs: Sequence[Any]) -> list[HeldOut]:
    """The scores of pairs of labellings, from a row of homogeneities and of DCBCs for each recording that judged."""
    means = np.column_stack([mean_of_known(np.array(rows, float)) for rows in (homogeneities, dcbcs)])
    return [
        HeldOut(agreed.ari if agreed else None, *(None if np.isnan(value) else float(value) for value in row))
        for agreed, row in zip(map(agreement, *labels), means, strict=True)
    ]


def random_parcels(brain: Brain, nodes: np.ndarray, k: int, random: np.random.Generator) -> np.ndarray:
    """Labels in which each of `nodes` joins the nearest of k random ones: along the brain, or else through space."""
    labels = np.zeros(brain.layout.count, np.int32)
    if brain.missing_meshes or not k:
        return labels
    centres = random.choice(nodes, k, replace=False)
    labels[nodes] = 1 + KDTree(brain.positions[centres]).query(brain.positions[nodes])[1]
    labels[centres] = 1 + np.arange(k)
    edges = np.unique(np.sort(brain.edges[(labels > 0)[brain.edges].all(axis=1)], axis=1), axis=0)
    lengths = np.linalg.norm(brain.positions[edges[:, 0]] - brain.positions[edges[:, 1]], axis=1)
    graph = graph_of(edges, len(labels), lengths + 1e-9)
    nearest = dijkstra(graph, indices=centres, min_only=True, return_predecessors=True)[2]
    labels[nearest >= 0] = labels[nearest[nearest >= 0]]
    return labels


def dcbc(recordings: Sequence[Recording], labellings: Sequence[Sequence[np.ndarray]]) -> list[list[float | None]]:
    """The DCBC of each recording's labellings, on the cortex. They share one search for the pairs."""
    brain = recordings[0].brain
    # By recording, labelling, (sum of correlations, pairs), (between, within) and bin.
    totals = np.zeros((len(recordings), len(labellings[0]), 2, 2, DCBC_REACH + 1))
    for structure in _cortices(brain):
        totals += _binned_pairs(recordings, labellings, structure)
    return [[_weighted_difference(*each) for each in sums] for sums in totals]


def _cortices(brain: Brain) -> list[str]:
    dense = brain.layout.parcel_names is None
    named = [name for name in brain.layout.surface_parts if dense and name in brain.cortices]
    return [name for name in named if "midthickness" in brain.cortices[name].shapes]


def _binned_pairs(
    recordings: Sequence[Recording], labellings: Sequence[Sequence[np.ndarray]], structure: str
) -> np.ndarray | int:
    cortex, node_at = recordings[0].brain.cortices[structure], recordings[0].brain.vertex_nodes(structure)
    points = cortex.shapes["midthickness"]
    geodesics = Geodesics(points, cortex.faces)
    usable = (node_at >= 0) & recordings[0].usable[node_at]
    sources = np.flatnonzero(usable)
    sources = sources[:: max(1, math.ceil(len(sources) / _MOST_SOURCES))]

    def count(group: np.ndarray) -> np.ndarray:
        reach = geodesics.within(sources[group], DCBC_REACH)
        ours, theirs = node_at[sources[group]], node_at[reach.targets[usable[reach.targets]]]
        distances = reach.distances[:, usable[reach.targets]]
        near = (distances > 0) & (distances <= DCBC_REACH)
        bins, (rows, columns) = np.ceil(distances[near]).astype(int), np.nonzero(near)
        ends = ours[rows], theirs[columns]
        counts = []
        for recording, candidates in zip(recordings, labellings, strict=True):
            left, right = (Series(recording.data, nodes).rows(slice(0, len(nodes))) for nodes in (ours, theirs))
            correlations = (left @ right.T)[near].astype(float)
            for labels in candidates:
                first, second = labels[ends[0]], labels[ends[1]]
                cells, labelled = bins + (DCBC_REACH + 1) * (first == second), (first > 0) & (second > 0)
                counts.append(
                    [np.bincount(cells, weights, 2 * DCBC_REACH + 2) for weights in (correlations * labelled, labelled)]
                )
        return np.reshape(counts, (len(recordings), -1, 2, 2, DCBC_REACH + 1))

    return sum(work.in_parallel(count, compact_groups(points[sources], 64)))


def _weighted_difference(sums: np.ndarray, pairs: np.ndarray) -> float | None:
    both = pairs.all(axis=0)
    if not both.any():
        return None
    between, within = sums[:, both] / pairs[:, both]
    return float(np.average(within - between, weights=pairs[:, both].prod(axis=0) / pairs[:, both].sum(axis=0)))
