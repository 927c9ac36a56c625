"""The neighbour graph of the usable nodes: from a brain, or from the user's own adjacency."""

from typing import Any

import numpy as np
from scipy import sparse

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import structure_title
from ggmviewer.errors import InputError
from ggmviewer.method.graph import Graph, distinct_pairs

_WHY = "Ward and fuzzy clustering need to know which nodes are neighbours"
UNKNOWN_NEIGHBOURS = (
    f"{_WHY}, and a plain array does not say. Give neighbours, a sparse nodes × nodes adjacency, or a recording "
    "from ggmviewer.load, or use k-means."
)


def neighbours_of(brain: Brain, order: np.ndarray) -> Graph:
    """Mesh edges and voxel faces between the nodes in `order`. Two parcels of a parcel series touch if any sites do."""
    for structure in brain.missing_meshes:
        part = brain.layout.surface_parts[structure]
        if np.isin(part.nodes, order).any():
            raise InputError(
                f"{_WHY}, and no surface with {part.describe_mesh()} was found for the {structure_title(structure)}. "
                "Give the surfaces (--surface LEFT RIGHT, or File ▸ Choose surfaces), or use k-means."
            )
    if not brain.layout.parts:
        raise InputError(f"{_WHY}, and this file does not say where its nodes lie. Use k-means, or a file that does.")
    # Rounded, so that a flipped copy of a grid gives the very same lengths.
    positions = np.round(brain.positions[order], 4)
    return Graph(_among(brain.edges, order, brain.layout.count), len(order), positions)


def neighbours_from(adjacency: Any, order: np.ndarray, count: int) -> Graph:
    """The graph of an adjacency matrix. Any non-zero entry off the diagonal, in either triangle, is an edge."""
    if adjacency is None:
        raise InputError(UNKNOWN_NEIGHBOURS)
    is_matrix = sparse.issparse(adjacency) or isinstance(adjacency, np.ndarray)
    if not is_matrix or adjacency.shape != (count, count) or adjacency.dtype.kind not in "biuf":
        details = f" of shape {adjacency.shape} and type {adjacency.dtype}" if is_matrix else ""
        raise InputError(
            f"neighbours must be a sparse {count:,} × {count:,} adjacency of real numbers, with a row for every "
            f"node, but a {type(adjacency).__name__}{details} was given."
        )
    entries = sparse.coo_array(adjacency)
    if not (np.isfinite(entries.data) & (entries.data >= 0)).all():
        raise InputError(
            "neighbours has entries that are negative or not finite. Give 1 where two nodes touch, and 0 elsewhere."
        )
    edges = _among(np.column_stack([entries.row, entries.col])[entries.data != 0], order, count)
    if not len(edges) and len(order) > 1:
        raise InputError("neighbours joins no two usable nodes. Give 1 where two nodes touch, or use k-means.")
    return Graph(edges, len(order))


def _among(pairs: np.ndarray, order: np.ndarray, count: int) -> np.ndarray:
    place = np.full(count, -1)
    place[order] = np.arange(len(order))
    first, second = place[pairs].T
    usable = (first >= 0) & (second >= 0)
    return distinct_pairs(first[usable], second[usable], len(order))
