"""Bare meshes: the bare geometry that panels are painted on. A hemisphere, the outside of the voxels, or a slice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import world_axes
from ggmviewer.brain.mesh import edges_of, graph_of, vertex_normals

VOXELS = "voxels"
SLICES = ("sagittal", "coronal", "axial")
NO_DATA_GREY = 0.72
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_SLICE_MARGIN_MM = 10


@dataclass(frozen=True, eq=False)
class BareMesh:
    """A site is a vertex where the faces are triangles, and a face where they are the sides of voxels."""

    points: np.ndarray
    faces: np.ndarray
    nodes: np.ndarray  # at each site, or −1
    depth: np.ndarray  # at each site: 0 on a gyrus, 1 in a sulcus
    grey: np.ndarray  # at each site: what shows where there is no data
    normals: np.ndarray | None = None  # at each point; without them each face is shaded flat
    planar: bool = False
    voxels: np.ndarray | None = None  # at each site of a slice
    caption: str = ""

    @property
    def per_face(self) -> bool:
        return self.faces.shape[1] == 4

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        return edges_of(self.faces)

    @cached_property
    def used_points(self) -> np.ndarray:
        return self.points[np.flatnonzero(np.bincount(self.faces.ravel()))]


def cortex_mesh(brain: Brain, side: str, surface: str) -> BareMesh:
    cortex = brain.cortices[side]
    shape = (
        surface
        if surface in cortex.shapes
        else "inflated"
        if "inflated" in cortex.shapes
        else next(iter(cortex.shapes))
    )
    points, faces = cortex.shapes[shape], cortex.faces
    if shape == "flat":
        faces = faces if cortex.flat_faces is None else cortex.flat_faces
        points = _upright(points, faces, cortex.shapes.get("midthickness"), side)
    depth = np.zeros(len(points))
    if cortex.sulc is not None:
        depth = 0.5 + 0.5 * np.tanh(cortex.sulc / max(float(cortex.sulc.std()), 1e-9))
    normals = vertex_normals(points, faces).astype(np.float32)
    if shape == "flat":
        normals[:] = (-1 if side.endswith("LEFT") else 1, 0, 0)
    grey = np.full(len(points), NO_DATA_GREY)
    return BareMesh(points, faces, brain.vertex_nodes(side), depth, grey, normals, shape == "flat")


def _upright(flat: np.ndarray, faces: np.ndarray, anatomy: np.ndarray | None, side: str) -> np.ndarray:
    """Stand a flat map in the plane x = 0, turned to resemble the lateral view."""
    used = np.unique(faces)
    centred = flat - flat[used].mean(axis=0)
    plane = centred @ np.linalg.svd(centred[used], full_matrices=False)[2][:2].T
    if anatomy is not None:
        outward = anatomy[used, 0] * (-1 if side.endswith("LEFT") else 1)
        lateral = used[outward > np.median(outward)]
        left, _, right = np.linalg.svd(plane[lateral].T @ (anatomy[lateral, 1:] - anatomy[lateral, 1:].mean(axis=0)))
        plane = plane @ left @ right
    return np.column_stack([np.zeros(len(plane)), plane]).astype(np.float32)


def _squares(ijk: np.ndarray, axis: int, upper: bool) -> np.ndarray:
    """The corners of one side of each voxel, anticlockwise from outside. Corner c lies at index c − ½."""
    offsets = np.full((4, 3), int(upper))
    offsets[:, [(axis + 1) % 3, (axis + 2) % 3]] = _SQUARE if upper else _SQUARE[::-1]
    return ijk[:, None] + offsets


def _welded(corners: np.ndarray, groups: np.ndarray | int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Points in voxel indices, and faces. Squares share a corner only within their group."""
    span = int(corners.max(initial=0)) + 1
    keys = corners @ span ** np.arange(3) + np.reshape(groups, (-1, 1)) * span**3
    _, first, faces = np.unique(keys, return_index=True, return_inverse=True)
    return corners.reshape(-1, 3)[first] - 0.5, faces.reshape(-1, 4)


def voxel_mesh(brain: Brain) -> BareMesh:
    """The outside of each structure. A volume's voxels stay cubes, and subcortical structures are rounded."""
    layout, grid = brain.layout, brain.layout.grid
    assert grid is not None
    structure = np.full(grid.size + 1, -1, np.int8)
    for index, part in enumerate(layout.voxel_parts):
        structure[part.sites] = index
    voxels = np.flatnonzero(structure >= 0)
    ijk = grid.ijk(voxels)
    squares, owners = [], []
    for axis, upper in np.ndindex(3, 2):
        outside = structure[grid.number(ijk + np.eye(3, dtype=int)[axis] * (2 * upper - 1))] != structure[voxels]
        squares.append(_squares(ijk[outside], axis, bool(upper)))
        owners.append(voxels[outside])
    owner = np.concatenate(owners)
    indices, faces = _welded(np.concatenate(squares), structure[owner].astype(np.int64))
    faces = faces if np.linalg.det(grid.affine) > 0 else faces[:, ::-1]
    points, normals = grid.to_world(indices), None
    if not layout.is_volume:
        graph = graph_of(edges_of(faces)[0], len(points))
        averaging = sparse.diags_array(1 / graph.sum(axis=1)) @ graph
        for step in (0.6, -0.5) * 8:
            points += step * (averaging @ points - points)
        normals = vertex_normals(points, triangles_of(faces)).astype(np.float32)
    grey = np.full(len(faces), NO_DATA_GREY)
    return BareMesh(points.astype(np.float32), faces, layout.voxel_nodes[owner], np.zeros(len(faces)), grey, normals)


def triangles_of(squares: np.ndarray) -> np.ndarray:
    return squares[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


class Slicer:
    """Slices along the grid's own axes, so that no label is resampled. They are cropped around the nodes."""

    def __init__(self, brain: Brain) -> None:
        assert brain.layout.grid is not None
        self.grid = grid = brain.layout.grid
        self._nodes = brain.layout.voxel_nodes
        self._axes = world_axes(grid)
        self._steps = grid.sides[self._axes] * np.sign(grid.affine[[0, 1, 2], self._axes])
        voxels = np.flatnonzero(self._nodes >= 0)
        ijk = grid.ijk(voxels)
        margin = np.ceil(_SLICE_MARGIN_MM / grid.sides).astype(int) * brain.layout.is_volume
        self._low = np.maximum(ijk.min(axis=0) - margin, 0)
        self._high = np.minimum(ijk.max(axis=0) + margin + 1, grid.shape)
        # A little off the middle, since the midline shows few parcels.
        aim = grid.positions(voxels).mean(axis=0) + np.array([-10, 0, 0] if brain.layout.is_volume else [-14, 22, 24])
        self.middle = int(voxels[np.linalg.norm(grid.positions(voxels) - aim, axis=1).argmin()])
        self._grey = np.where(self._nodes[:-1] >= 0, NO_DATA_GREY, 0)
        if brain.layout.is_volume and brain.background is not None and np.median(brain.background[voxels]) > 0:
            self._grey = np.clip(brain.background / np.percentile(brain.background[voxels], 99), 0, 1) * 0.9
        self._backdrop = brain.layout.is_volume

    def place(self, indices: np.ndarray) -> np.ndarray:
        """Where voxel indices lie among the slices: in millimetres, along the nearest of x, y and z."""
        return indices[..., self._axes] * self._steps

    def stepped(self, cursor: int, name: str, steps: int) -> int:
        """The cursor, moved through a slice towards the right, the front or the top."""
        world, ijk = SLICES.index(name), self.grid.ijk(np.array([cursor]))
        ijk[0, self._axes[world]] += steps * int(np.sign(self._steps[world]))
        return int(self.grid.number(np.clip(ijk, self._low, self._high - 1))[0])

    def bounds(self) -> np.ndarray:
        return self.place(np.array([self._low, self._high]) - 0.5)

    def mesh(self, name: str, cursor: int) -> BareMesh:
        world = SLICES.index(name)
        axis, at = self._axes[world], self.grid.ijk(np.array([cursor]))[0]
        ranges = [[at[axis]] if each == axis else range(self._low[each], self._high[each]) for each in range(3)]
        ijk = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 3)
        voxels = self.grid.number(ijk)
        if not self._backdrop and (inside := self._nodes[voxels] >= 0).any():
            ijk, voxels = ijk[inside], voxels[inside]
        indices, faces = _welded(_squares(ijk, axis, upper=False))
        indices[:, axis] += 0.5
        normals = np.tile(np.array([[-1, 0, 0], [0, -1, 0], [0, 0, 1]], np.float32)[world], (len(indices), 1))
        caption = f"{'xyz'[world]} = {round(self.grid.to_world(at)[world])}".replace("-", "−")
        points, depth = self.place(indices).astype(np.float32), np.zeros(len(faces))
        return BareMesh(points, faces, self._nodes[voxels], depth, self._grey[voxels], normals, True, voxels, caption)
