"""An atlas as a prior: each node pays for its distance from a parcel of the atlas."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ggmviewer import work
from ggmviewer.errors import InputError
from ggmviewer.method.connecting import piece_counts
from ggmviewer.method.graph import Graph

# A node may join its nearest parcels, up to so many, and none that would cost this much more than the nearest.
NEAREST_PARCELS = 64
_HIGHEST_PENALTY = 50


@dataclass(frozen=True, eq=False)
class PriorPenalties:
    """Each node's penalties for nearby parcels, which count from 0. `numbers` has the atlas's number for each."""

    numbers: np.ndarray
    start: np.ndarray  # each node's nearest parcel, or −1 where none can be reached
    pieces: np.ndarray  # how many each parcel has in the atlas
    parcels: np.ndarray  # nodes × slots; an empty slot names the parcel after the last
    penalties: np.ndarray  # D²/2σ² for each slot, less that of the node's nearest parcel

    def penalties_of(self, nodes: np.ndarray) -> np.ndarray:
        """The penalties as nodes × parcels, infinite where a node may not join."""
        dense = np.full((len(nodes), len(self.numbers) + 1), np.inf, np.float32)
        np.put_along_axis(dense, self.parcels[nodes], self.penalties[nodes], axis=1)
        return dense[:, :-1]


def prior_from(atlas: np.ndarray, graph: Graph, sigma: float) -> PriorPenalties:
    """The penalties of an atlas, which has a label or 0 for each node of the graph. `sigma` is in millimetres."""
    labelled = np.flatnonzero(atlas > 0)
    if not len(labelled):
        raise InputError(
            "The prior labels none of the usable nodes. Choose an atlas that covers these structures, or no prior."
        )
    work.stage("Measuring distances from the prior")
    numbers, paths = np.unique(atlas[labelled]), graph.matrix(graph.lengths)
    nearest, _, source = dijkstra(paths, indices=labelled, min_only=True, return_predecessors=True)
    start = np.where(source >= 0, np.searchsorted(numbers, atlas[np.maximum(source, 0)]), -1)
    reach = np.hypot(nearest[source >= 0].max(), sigma * np.sqrt(2 * _HIGHEST_PENALTY)) + 1e-6

    parcels = np.full((graph.count, min(len(numbers), NEAREST_PARCELS)), len(numbers), np.int32)
    penalties = np.full(parcels.shape, np.inf, np.float32)
    worst = np.zeros(graph.count, np.intp)
    for parcel, number in enumerate(numbers):
        work.checkpoint(parcel / len(numbers))
        distances = dijkstra(paths, indices=np.flatnonzero(atlas == number), min_only=True, limit=reach)
        nodes = np.flatnonzero(distances < np.inf)
        excess = np.maximum(distances[nodes] ** 2 - nearest[nodes] ** 2, 0) / 2
        with np.errstate(over="ignore"):
            penalty = excess / sigma / sigma
        better = penalty < np.minimum(penalties[nodes, worst[nodes]], _HIGHEST_PENALTY)
        nodes = nodes[better]
        parcels[nodes, worst[nodes]], penalties[nodes, worst[nodes]] = parcel, penalty[better]
        worst[nodes] = penalties[nodes].argmax(axis=1)
    pieces = piece_counts(graph, np.where(atlas > 0, start, -1))
    return PriorPenalties(numbers, start, pieces, parcels, penalties)
