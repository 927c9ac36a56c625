"""Finishing a parcellation so that each parcel is one connected piece."""

from collections.abc import Callable

import numpy as np

from ggmviewer import work
from ggmviewer.method.graph import Graph, pieces_of, ranks_by_size


def piece_counts(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """How many pieces each label has. Labels count from 0, and −1 is none."""
    return np.bincount(pieces_of(graph.edges, labels)[1] + 1)[1:]


def connect(
    graph: Graph, labels: np.ndarray, allowed: np.ndarray, scores_of: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, int]:
    """New labels in which each parcel has its `allowed` largest pieces, and how many nodes no parcel reached.

    The nodes of the other pieces join, in rounds, the adjacent parcel for which `scores_of(nodes)` is highest.
    """
    piece, label_of = pieces_of(graph.edges, labels)
    free = (ranks_by_size(piece, label_of) >= allowed[label_of])[piece] & (labels >= 0)

    labels, edges = labels.copy(), np.concatenate([graph.edges, graph.edges[:, ::-1]])
    while True:
        edges = edges[free[edges[:, 0]] & (labels[edges[:, 1]] >= 0)]
        border = edges[~free[edges[:, 1]]]
        if not len(border):
            return labels, int(np.count_nonzero(free))
        nodes, row = np.unique(border[:, 0], return_inverse=True)
        touches = np.zeros((len(nodes), len(allowed)), bool)
        touches[row, labels[border[:, 1]]] = True
        for block in work.blocks(len(nodes), 1024):
            work.checkpoint()
            labels[nodes[block]] = np.where(touches[block], scores_of(nodes[block]), -np.inf).argmax(axis=1)
        free[nodes] = False
