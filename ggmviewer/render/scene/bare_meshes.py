"""The geometry that panels are painted on: a hemisphere, the outside of the voxels, or a slice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.mesh import edges_of, vertex_normals
from ggmviewer.render.scene.sampling import Sampler

VOXELS = "voxels"
NO_DATA_GREY = 0.72


@dataclass(frozen=True, eq=False)
class BareMesh:
    """Triangles, whose points are called sites."""

    points: np.ndarray
    faces: np.ndarray
    nodes: np.ndarray  # the nearest at each site, or −1
    depth: np.ndarray  # at each site: 0 on a gyrus, 1 in a sulcus or where the image is black
    grey: np.ndarray  # at each site: what shows where there is no data
    normals: np.ndarray
    planar: bool = False
    sampler: Sampler | None = None  # where the sites lie between voxels
    # The rest is for slices.
    plane: str = ""
    caption: str = ""
    voxels: np.ndarray | None = None  # at each site, or −1
    beyond: np.ndarray | None = None  # the sites outside the anatomy, which are drawn only if they show a node

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        return edges_of(self.faces)

    @cached_property
    def degrees(self) -> np.ndarray:
        return np.bincount(self.edges[0].ravel(), minlength=len(self.points))

    @cached_property
    def closed(self) -> bool:
        return not self.planar and 2 * len(self.edges[0]) <= 3 * len(self.faces)

    @cached_property
    def used_points(self) -> np.ndarray:
        if self.beyond is not None:
            return self.points[~self.beyond | (self.nodes >= 0)]
        return self.points[np.flatnonzero(np.bincount(self.faces.ravel()))]


def cortex_mesh(brain: Brain, side: str, surface: str) -> BareMesh:
    cortex = brain.cortices[side]
    shape = next(name for name in (surface, "inflated", *cortex.shapes) if name in cortex.shapes)
    points, faces = cortex.shapes[shape], cortex.faces
    if shape == "flat":
        faces = faces if cortex.flat_faces is None else cortex.flat_faces
        points = _upright(points, faces, cortex.shapes.get("midthickness"), side)
    depth = np.zeros(len(points))
    if cortex.sulc is not None:
        depth = 0.5 + 0.5 * np.tanh(cortex.sulc / max(float(cortex.sulc.std()), 1e-9))
    normals = vertex_normals(points, faces).astype(np.float32)
    if shape == "flat":
        normals[:] = (1 if side.endswith("RIGHT") else -1, 0, 0)
    grey = np.full(len(points), NO_DATA_GREY)
    return BareMesh(points, faces, brain.vertex_nodes(side), depth, grey, normals, shape == "flat")


def _upright(flat: np.ndarray, faces: np.ndarray, anatomy: np.ndarray | None, side: str) -> np.ndarray:
    """Stand a flat map in the plane x = 0, turned to resemble the lateral view."""
    used = np.unique(faces)
    centred = flat - flat[used].mean(axis=0)
    plane = centred @ np.linalg.svd(centred[used], full_matrices=False)[2][:2].T
    if anatomy is not None:
        outward = anatomy[used, 0] * (1 if side.endswith("RIGHT") else -1)
        lateral = used[outward > np.median(outward)]
        left, _, right = np.linalg.svd(plane[lateral].T @ (anatomy[lateral, 1:] - anatomy[lateral, 1:].mean(axis=0)))
        plane = plane @ left @ right
    return np.column_stack([np.zeros(len(plane)), plane]).astype(np.float32)
