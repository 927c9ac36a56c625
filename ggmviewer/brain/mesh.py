"""Triangle meshes, and a cortex as one mesh in several shapes."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from ggmviewer import work

_INFLATION_STEPS = {"inflated": 200, "very_inflated": 700}


def edges_of(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every edge once, and for each face its edges: edge i joins corners i and i + 1."""
    ends = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2), axis=1).astype(np.int64)
    count = int(faces.max(initial=0)) + 1
    keys, which = np.unique(ends[:, 0] * count + ends[:, 1], return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), which.reshape(faces.shape)


def across_edges(face_edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge that two faces share, its two places in the flattened `face_edges`."""
    order = np.argsort(face_edges.ravel(), kind="stable")
    shared = np.flatnonzero(np.diff(face_edges.ravel()[order]) == 0)
    return order[shared], order[shared + 1]


def graph_of(edges: np.ndarray, count: int, weights: np.ndarray | None = None) -> sparse.csr_array:
    """The symmetric sparse graph with these edges."""
    values = np.ones(len(edges)) if weights is None else weights
    ends = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32)
    return sparse.csr_array((np.tile(values, 2), (ends[:, 0], ends[:, 1])), shape=(count, count))


def face_normals(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Normals as long as twice each face's area."""
    corners = points[faces]
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def vertex_areas(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    thirds = np.linalg.norm(face_normals(points, faces), axis=1) / 6
    return np.bincount(faces.ravel(), np.repeat(thirds, 3), len(points))


def vertex_normals(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    normals = face_normals(points, faces)
    sums = np.column_stack([np.bincount(faces.ravel(), np.repeat(axis, 3), len(points)) for axis in normals.T])
    return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-12)


def is_flat(points: np.ndarray, faces: np.ndarray) -> bool:
    used = points[np.unique(faces)].astype(float)
    extents = np.linalg.svd(used - used.mean(axis=0), compute_uv=False)
    return bool(extents[-1] <= 1e-4 * extents[0])


def inflated(points: np.ndarray, faces: np.ndarray, name: str) -> np.ndarray:
    """Relax the folds away by averaging neighbours many times over, and keep the outer dimensions.

    The n-th power of the averaging is summed as a Chebyshev series, which needs only about 4·√n products.
    """
    graph = graph_of(edges_of(faces)[0], len(points)) + sparse.eye_array(len(points))
    averaging = sparse.diags_array(1 / graph.sum(axis=1)) @ graph
    # A step reaches one edge further, so a finer mesh needs more of them.
    half = max(1, round(_INFLATION_STEPS[name] * len(points) / 32492 / 2))
    terms = [math.comb(2 * half, half + n) / 4**half for n in range(min(half, int(3 * math.sqrt(half))) + 1)]
    previous, current = points.astype(float), averaging @ points
    relaxed = terms[0] * previous
    for degree in range(2, 2 * len(terms) - 1):
        work.checkpoint()
        previous, current = current, 2 * (averaging @ current) - previous
        if degree % 2 == 0:
            relaxed += 2 * terms[degree // 2] * current
    stretch = np.ptp(points, axis=0) / np.maximum(np.ptp(relaxed, axis=0), 1e-9)
    return ((relaxed - relaxed.min(axis=0)) * stretch + points.min(axis=0)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Cortex:
    """One hemisphere. `shapes` maps midthickness, inflated, very_inflated and flat to vertex positions."""

    faces: np.ndarray
    shapes: dict[str, np.ndarray]
    sulc: np.ndarray | None = field(default=None, repr=False)  # positive in the sulci
    flat_faces: np.ndarray | None = field(default=None, repr=False)  # a flat map is cut
    template: str | None = None  # set where all of it is a bundled template
    space_name: str | None = None  # the space that the midthickness lies in, where that is known

    @property
    def size(self) -> int:
        return len(next(iter(self.shapes.values())))

    @cached_property
    def edges(self) -> np.ndarray:
        return edges_of(self.faces)[0]


def cortex_from(midthickness: np.ndarray, faces: np.ndarray, template: Cortex | None) -> Cortex:
    """A cortex around someone's own surface. A template of the same mesh lends its flat map."""
    if np.vdot(face_normals(midthickness, faces), midthickness[faces[:, 0]] - midthickness.mean(axis=0)) < 0:
        faces = np.ascontiguousarray(faces[:, ::-1])
    shapes = {"midthickness": midthickness} | {name: inflated(midthickness, faces, name) for name in _INFLATION_STEPS}
    depth = np.vecdot(shapes["inflated"] - midthickness, vertex_normals(shapes["inflated"], faces))
    sulc = (depth - np.median(depth)).astype(np.float32)
    if template and np.array_equal(template.edges, edges_of(faces)[0]):
        return Cortex(faces, shapes | {"flat": template.shapes["flat"]}, sulc, template.flat_faces)
    return Cortex(faces, shapes, sulc)
