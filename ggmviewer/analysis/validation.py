"""Split-half validation: fit each half of the run by itself, and judge it on the other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ggmviewer import work
from ggmviewer.analysis.matching import agreement
from ggmviewer.analysis.prepared import Prepared
from ggmviewer.analysis.scores import homogeneity, weighted_mean
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.geodesic import Geodesics, compact_groups
from ggmviewer.brain.mesh import graph_of
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, survey
from ggmviewer.errors import InputError
from ggmviewer.method.series import Series

DCBC_REACH = 35
# On a denser mesh, DCBC takes the pairs around an even sample of so many vertices.
_MOST_SOURCES = 10_242


@dataclass(frozen=True)
class HeldOut:
    """Homogeneity and DCBC are the means over both directions."""

    split_half_ari: float | None
    homogeneity: float | None
    dcbc: float | None


@dataclass(frozen=True)
class Validation:
    own: HeldOut
    null: HeldOut  # random compact parcels, as many


def validate(
    recording: Recording, wanted: Sequence[Settings], prepare: Callable[[Recording], Prepared]
) -> dict[Settings, Validation]:
    """`recording` is the cleaned one, and `prepare` smooths a half of it."""
    halves = halves_of(recording)
    nulls = list(dict.fromkeys((settings.k, settings.seed) for settings in wanted))
    labels = []
    for index, half in enumerate(halves):
        prepared = prepare(half)
        fits = [prepared.fit(settings).labels for settings in wanted]
        del prepared
        labels.append(fits + [random_parcels(half, k, np.random.default_rng([seed, index])) for k, seed in nulls])
    scores = judge(halves, labels)
    return {
        settings: Validation(own, scores[len(wanted) + nulls.index((settings.k, settings.seed))])
        for settings, own in zip(wanted, scores, strict=False)
    }


def halves_of(recording: Recording) -> list[Recording]:
    middle = recording.frames // 2
    if middle < FEWEST_FRAMES:
        raise InputError(f"Validation halves the run, so it needs {2 * FEWEST_FRAMES} frames, not {recording.frames}.")
    halves = [recording.data[:middle], recording.data[middle:]]
    usable = recording.usable & survey(halves[0])[0] & survey(halves[1])[0]
    return [
        replace(recording, data=half, usable=usable, runs=(len(half),), absent=(), origins=(), cleaning=())
        for half in halves
    ]


def judge(halves: list[Recording], labels: list[list[np.ndarray]]) -> list[HeldOut]:
    def mean(values: Sequence[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        return float(np.mean(known)) if known else None

    def held_out(half: Recording, own: np.ndarray) -> float | None:
        return weighted_mean(homogeneity(half, own, int(own.max())), np.bincount(own)[1:])

    work.stage("Scoring on the other half")
    boundaries = dcbc(halves[::-1], labels)
    return [
        HeldOut(
            agreed.ari if (agreed := agreement(first, second)) else None,
            mean([held_out(halves[1], first), held_out(halves[0], second)]),
            mean([boundaries[0][index], boundaries[1][index]]),
        )
        for index, (first, second) in enumerate(zip(*labels, strict=True))
    ]


def random_parcels(recording: Recording, k: int, random: np.random.Generator) -> np.ndarray:
    """Each node joins the nearest of k random ones: along the brain where that is connected, else in space."""
    brain, nodes = recording.brain, recording.order
    labels = np.zeros(recording.nodes, np.int32)
    if brain.missing_meshes:
        return labels
    centres = random.choice(nodes, k, replace=False)
    labels[nodes] = 1 + KDTree(brain.positions[centres]).query(brain.positions[nodes])[1]
    labels[centres] = 1 + np.arange(k)
    edges = np.unique(np.sort(brain.edges[recording.usable[brain.edges].all(axis=1)], axis=1), axis=0)
    lengths = np.linalg.norm(brain.positions[edges[:, 0]] - brain.positions[edges[:, 1]], axis=1)
    graph = graph_of(edges, recording.nodes, lengths + 1e-9)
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
    return [[_weighted_difference(*each) for each in own] for own in totals]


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
    sources = sources[:: max(1, -(-len(sources) // _MOST_SOURCES))]

    def count(group: np.ndarray) -> np.ndarray:
        reach = geodesics.within(sources[group], DCBC_REACH)
        ours, theirs = node_at[sources[group]], node_at[reach.targets[usable[reach.targets]]]
        distances = reach.distances[:, usable[reach.targets]]
        near = (distances > 0) & (distances <= DCBC_REACH)
        bins = np.ceil(distances[near]).astype(int)
        found = []
        for recording, own in zip(recordings, labellings, strict=True):
            left, right = (Series(recording.data, nodes).rows(slice(0, len(nodes))) for nodes in (ours, theirs))
            correlations = (left @ right.T)[near].astype(float)
            for labels in own:
                cells = bins + (DCBC_REACH + 1) * (labels[ours, None] == labels[theirs])[near]
                found.append([np.bincount(cells, weights, 2 * DCBC_REACH + 2) for weights in (correlations, None)])
        return np.reshape(found, (len(recordings), -1, 2, 2, DCBC_REACH + 1))

    return sum(work.in_parallel(count, compact_groups(points[sources], 64)))


def _weighted_difference(sums: np.ndarray, pairs: np.ndarray) -> float | None:
    both = pairs.all(axis=0)
    if not both.any():
        return None
    between, within = sums[:, both] / pairs[:, both]
    return float(np.average(within - between, weights=pairs[:, both].prod(axis=0) / pairs[:, both].sum(axis=0)))
