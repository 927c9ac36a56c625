"""Whether series and labels fit the mesh that they are taken to lie on. On the right one, neighbours are alike."""

import numpy as np

from ggmviewer import work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import Part
from ggmviewer.brain.mesh import Cortex
from ggmviewer.brain.recording import Recording

_PAIRS, _PROBES, _MOST_FRAMES = 300, 24, 300
# On a finer mesh, a sample of so many nodes still holds a near neighbour of each.
_MOST_NODES = 7000
# Parcels of fewer nodes have too much border for their labels to be judged.
_SMALLEST_PARCELS = 20


def _unit_rows(recording: Recording, nodes: np.ndarray) -> np.ndarray:
    rows = recording.data.T[nodes, :: 1 + (recording.frames - 1) // _MOST_FRAMES]
    with np.errstate(all="ignore"):
        rows -= rows.mean(axis=1, keepdims=True)
        return np.nan_to_num(rows / np.sqrt(np.vecdot(rows, rows))[:, None], copy=False, posinf=0, neginf=0)


def neighbour_correlation(recording: Recording, part: Part, cortex: Cortex) -> tuple[float, float]:
    """The mean correlation along some of the mesh's edges, and between the same nodes paired at random."""
    node_at = recording.brain.layout.vertex_nodes(part.structure)
    pairs = node_at[cortex.faces[:: 1 + len(cortex.faces) // _MOST_NODES, :2]]
    pairs = pairs[((pairs >= 0) & recording.usable[pairs]).all(axis=1)]
    if not len(pairs):
        return 1.0, 0.0
    first, second = (_unit_rows(recording, nodes) for nodes in np.random.default_rng(0).choice(pairs, _PAIRS).T)
    return float(np.vecdot(first, second).mean()), float(np.vecdot(first, np.roll(second, 1, axis=0)).mean())


def fits_plainly(near: float, far: float) -> bool:
    return near > 0.5 or near > 2 * max(far, 0) + 0.05


def misfit_warning(recording: Recording) -> str | None:
    """A warning if each node has a close likeness somewhere, yet not among its neighbours."""
    brain = recording.brain
    for name, part in brain.layout.surface_parts.items():
        if name not in brain.cortices or brain.layout.parcel_names is not None:
            continue
        near, far = neighbour_correlation(recording, part, brain.cortices[name])
        # This settles nearly every real recording, and spares it the search through all nodes.
        if fits_plainly(near, far):
            continue
        nodes = part.nodes[recording.usable[part.nodes]]
        nodes = np.sort(np.random.default_rng(0).choice(nodes, min(len(nodes), _MOST_NODES), replace=False))
        best = _best_correlation(recording, nodes)
        if best > 2 * np.sqrt(2 * np.log(len(nodes)) / min(recording.frames, _MOST_FRAMES)) and near < best / 2:
            return (
                f"Warning: The series do not fit their surface: neighbouring vertices correlate at {near:.2f}, though "
                f"each has a match of {best:.2f} elsewhere. They are probably in another vertex order, which would "
                "make the smoothing and the names wrong. Give the surfaces that they were sampled on."
            )
    return None


def _best_correlation(recording: Recording, nodes: np.ndarray) -> float:
    """The mean, over some nodes, of the highest correlation with any other."""
    chosen = np.random.default_rng(0).choice(nodes, _PROBES)
    probes = _unit_rows(recording, chosen)

    def best_in(block: slice) -> np.ndarray:
        correlations = _unit_rows(recording, nodes[block]) @ probes.T
        return np.where(nodes[block, None] == chosen, -1, correlations).max(axis=0)

    return float(np.max(list(work.in_parallel(best_in, work.blocks(len(nodes), 1024), report=False)), axis=0).mean())


def is_confetti(brain: Brain, labels: np.ndarray) -> bool:
    """Whether neighbours share a label little more often than chance would have them."""
    ends = labels[brain.edges]
    ends, sizes = ends[(ends > 0).all(axis=1)], np.bincount(labels)[1:]
    if brain.layout.parcel_names is not None or not len(ends) or np.median(sizes[sizes > 0]) < _SMALLEST_PARCELS:
        return False
    chance = np.square(sizes / sizes.sum()).sum()
    return bool(np.mean(ends[:, 0] == ends[:, 1]) - chance < (1 - chance) / 3)
