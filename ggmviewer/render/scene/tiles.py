"""Tiles: each one mesh seen from one side. All of them follow a single pose."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ggmviewer.brain.layout import CORTICES
from ggmviewer.render.scene.bare_meshes import VOXELS, BareMesh
from ggmviewer.render.scene.slices import Slicer
from ggmviewer.workspace.appearance import PLANES, Pose

# The direction towards the viewer, and up. For the left hemisphere: the right one is its mirror image.
_DIRECTIONS = {
    "lateral": ((-1, 0, 0), (0, 0, 1)),
    "medial": ((1, 0, 0), (0, 0, 1)),
    "dorsal": ((0, 0, 1), (0, 1, 0)),
    "ventral": ((0, 0, -1), (0, 1, 0)),
    "anterior": ((0, 1, 0), (0, 0, 1)),
    "posterior": ((0, -1, 0), (0, 0, 1)),
    "oblique": ((-1, 0.45, 0.25), (0, 0, 1)),
}
_SLICE_VIEWS = dict(zip(PLANES, ("lateral", "posterior", "dorsal"), strict=True))
_MIRROR = np.diag([-1.0, 1, 1])
_ZOOM_RANGE = (0.5, 20)


@dataclass(frozen=True, eq=False)
class Camera:
    """A parallel projection. The rows of `axes` point right, up and towards the viewer."""

    axes: np.ndarray
    focus: np.ndarray

    def project(self, points: np.ndarray) -> np.ndarray:
        """Millimetres to the right of the focus, and above it."""
        return (points - self.focus) @ self.axes[:2].T

    def moved(self, shift: np.ndarray) -> "Camera":
        return Camera(self.axes, self.focus + shift @ self.axes[:2])


@dataclass(frozen=True, eq=False)
class Tile:
    mesh: str
    view: str
    home: Camera
    size: tuple[float, float]  # millimetres
    mirrored: bool = False
    turns: bool = True
    marks: tuple[str, str] = ("", "")  # for the upper left and upper right corners
    caption: str = ""
    plane: str = ""  # of a slice
    marks_below: bool = False  # beside the caption, where the corners are filled

    @property
    def group(self) -> str:
        if self.plane:
            return "slices"
        if self.mesh in CORTICES:
            return "cortex"
        return VOXELS if self.mesh == VOXELS else "other"

    def zoom(self, pose: Pose) -> float:
        return 1.0 if self.plane else pose.zoom

    def camera(self, pose: Pose) -> Camera:
        if self.plane:
            return self.home
        flip = _MIRROR if self.mirrored else np.eye(3)
        turn = Rotation.from_rotvec(np.multiply(pose.turn, self.turns)).as_matrix()
        return Camera(flip @ turn.T @ flip @ self.home.axes, self.home.focus).moved(-flip[:2, :2] @ pose.shift)

    def turned(self, pose: Pose, right: float, up: float) -> Pose:
        """The pose after dragging this tile by so many radians."""
        drag = Rotation.from_rotvec([-up, -right if self.mirrored else right, 0])
        return replace(pose, turn=tuple((drag * Rotation.from_rotvec(pose.turn)).as_rotvec().tolist()))

    def shifted(self, pose: Pose, right: float, up: float) -> Pose:
        return replace(pose, shift=(pose.shift[0] + (-right if self.mirrored else right), pose.shift[1] + up))


def zoomed(pose: Pose, factor: float) -> Pose:
    return replace(pose, zoom=float(np.clip(pose.zoom * factor, *_ZOOM_RANGE)))


def _tile(name: str, view: str, points: np.ndarray, mirrored: bool = False) -> Tile:
    towards, up = np.array(_DIRECTIONS[view], float) @ (_MIRROR if mirrored else np.eye(3))
    right = np.cross(up, towards)
    axes = np.array([right, np.cross(towards, right), towards])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    seen = axes @ points.T
    low, high = seen.min(axis=1), seen.max(axis=1)
    width, height, _ = np.maximum(high - low, 1e-3)
    return Tile(name, view, Camera(axes, (low + high) / 2 @ axes), (float(width), float(height)), mirrored)


def _surface_tiles(meshes: dict[str, BareMesh], views: tuple[str, ...]) -> list[Tile]:
    """The tiles of hemispheres or other surfaces. One without a side is seen from the left and from the right."""
    tiles = []
    for view in ("lateral",) if all(mesh.planar for mesh in meshes.values()) else views:
        # From the front and from below, the right hemisphere is on the viewer's left.
        order = -1 if view in ("anterior", "ventral") else 1
        for name in sorted(meshes)[::order]:
            mesh, right = meshes[name], name.endswith("_RIGHT")
            sided = right or name.endswith("_LEFT")
            marks = ("", "R") if right else ("L", "")
            if not sided:
                marks = {"lateral": ("L", ""), "medial": ("", "R")}.get(view, ("L", "R"))
            tile = _tile(name, view, mesh.used_points, right)
            tiles.append(replace(tile, turns=not mesh.planar, marks=marks if order > 0 else (marks[1], marks[0])))
    return tiles


def tiles_of(meshes: dict[str, BareMesh], views: tuple[str, ...], slicer: Slicer | None) -> list[Tile]:
    surfaces = {name: mesh for name, mesh in meshes.items() if name != VOXELS and not mesh.plane}
    tiles = _surface_tiles({name: mesh for name, mesh in surfaces.items() if name in CORTICES}, views)
    tiles += _surface_tiles({name: mesh for name, mesh in surfaces.items() if name not in CORTICES}, views)
    if VOXELS in meshes:
        points = meshes[VOXELS].points
        if {"lateral", "medial"} & set(views):
            # The marks go over the cerebellum, since the front of the subcortex fills its corner.
            tiles.append(replace(_tile(VOXELS, "oblique", points), marks=("", "L")))
            tiles.append(replace(_tile(VOXELS, "oblique", points, mirrored=True), marks=("R", "")))
        for view in views:
            if view not in ("lateral", "medial"):
                marks = ("R", "L") if view in ("anterior", "ventral") else ("L", "R")
                tiles.append(replace(_tile(VOXELS, view, points), marks=marks))
    marked = {"sagittal"}
    for name, mesh in meshes.items():
        if mesh.plane and slicer:
            # In a row, the first slice speaks for all.
            marks = ("", "") if mesh.plane in marked else ("L", "R")
            marked.add(mesh.plane)
            tile = _tile(name, _SLICE_VIEWS[mesh.plane], slicer.bounds())
            tile = replace(tile, marks=marks, caption=mesh.caption, plane=mesh.plane, marks_below=slicer.close_up)
            tiles.append(tile)
    return tiles
