"""The one scene builder, for the window and for figures. It needs no OpenGL, so it runs off the GUI thread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ggmviewer import work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.render.scene import colourmap
from ggmviewer.render.scene.bare_meshes import SLICES, VOXELS, BareMesh, Slicer, cortex_mesh, voxel_mesh
from ggmviewer.render.scene.cutting import Cut, cut
from ggmviewer.render.scene.drawables import MARK, Drawable, bold_line, disc, stroke
from ggmviewer.render.scene.tiles import Tile, tiles_of
from ggmviewer.workspace.appearance import Display
from ggmviewer.workspace.panel_kinds import DifferencePanel, FitPanel, Panel, Parcellation
from ggmviewer.workspace.workspace import Workspace

Value = TypeVar("Value")

# The id of the bare brain, which stands in until there is a panel.
BARE = -1
_BORDER, _DARK, _LIGHT = (38, 38, 42), (0, 0, 0), (255, 255, 255)
_MATRICES = {"resolution": "resolution", "partial": "partial correlation"}


@dataclass(frozen=True)
class ColourBar:
    limit: float
    label: str


@dataclass(frozen=True)
class Picture:
    drawables: dict[str, dict[str, Drawable]]  # by mesh, then by layer
    bar: ColourBar | None = None


@dataclass(frozen=True)
class Scene:
    meshes: dict[str, BareMesh]
    tiles: list[Tile]
    pictures: dict[int, Picture]  # by panel id
    slicer: Slicer | None
    cursor: int | None


class SceneBuilder:
    """Whatever is unchanged since the last scene is the very same object in the next, and is not drawn again."""

    def __init__(self) -> None:
        self._last: dict[Any, tuple[Any, Any]] = {}
        self._next: dict[Any, tuple[Any, Any]] = {}

    def _once(self, make: Callable[..., Value], *arguments: Any) -> Value:
        plain = (str, int, float, tuple, type(None))
        key = (make, *(each if isinstance(each, plain) else id(each) for each in arguments))
        if key not in self._next:
            work.checkpoint()
            # The arguments are kept, so that their ids cannot be reused.
            self._next[key] = self._last[key] if key in self._last else (make(*arguments), arguments)
        return self._next[key][0]

    def stage(self, brain: Brain, display: Display) -> Scene:
        """The meshes and tiles, with nothing painted yet."""
        self._last, self._next = self._last | self._next, {}
        meshes, slicer, cursor = {}, None, None
        for side in brain.cortices if display.cortex else ():
            meshes[side] = self._once(cortex_mesh, brain, side, display.surface)
        if brain.layout.voxel_parts and (display.voxels or not (meshes or display.slices)):
            meshes[VOXELS] = self._once(voxel_mesh, brain)
        if brain.layout.voxel_parts and display.slices:
            slicer = self._once(Slicer, brain)
            cursor = slicer.middle if display.cursor is None else display.cursor
            meshes |= {name: self._once(Slicer.mesh, slicer, name, cursor) for name in SLICES}
        tiles = self._once(_tiles, tuple(meshes.items()), display.views, slicer)
        return Scene(meshes, tiles, {}, slicer, cursor)

    def build(self, workspace: Workspace, border_mm: float | None = None) -> Scene:
        """Borders are hairlines, unless they are given a width."""
        scene = self.stage(workspace.brain, workspace.display)
        for panel in workspace.panels:
            scene.pictures[panel.id] = self._picture(scene, workspace, panel, border_mm)
        if not scene.pictures:
            labels = self._once(np.zeros, workspace.brain.layout.count, "int32")
            drawables = {
                name: {"fill": self._once(_fill, mesh, self._once(_cut, mesh, labels), labels, None, 0.5, 1)}
                for name, mesh in scene.meshes.items()
            }
            scene.pictures[BARE] = Picture(drawables)
        self._last = {}
        return scene

    def _picture(self, scene: Scene, workspace: Workspace, panel: Panel, border_mm: float | None) -> Picture:
        display, node, values = workspace.display, workspace.node, workspace.maps.get(panel.id)
        regions, colours, bar = panel.labels, self._once(_label_colours, panel.labelling), None
        if values is not None and isinstance(panel, FitPanel):
            bar = ColourBar(
                self._once(colourmap.limit_of, values), _MATRICES.get(panel.settings.distance, "correlation")
            )
            colours = self._once(colourmap.colours_of, values, bar.limit)
            regions = self._once(_map_regions, panel.labels, workspace.brain.layout.parcel_names is not None)
        drawables = {}
        for name, mesh in scene.meshes.items():
            parcels, painted = self._once(_cut, mesh, panel.labels), self._once(_cut, mesh, regions)
            shading = display.shading * (0.5 if bar else 1)
            layers = {"fill": self._once(_fill, mesh, painted, regions, colours, shading, display.opacity)}
            if display.borders and not bar and isinstance(panel, Parcellation):
                layers["borders"] = self._once(_borders, parcels, border_mm)
            if node is not None:
                label = 0 if isinstance(panel, DifferencePanel) or bar else int(panel.labels[node])
                layers |= self._once(_selection, mesh, parcels, label, node, border_mm is not None)
            drawables[name] = {layer: drawable for layer, drawable in layers.items() if len(drawable.cells)}
        return Picture(drawables, bar)


def _tiles(meshes: tuple[tuple[str, BareMesh], ...], views: tuple[str, ...], slicer: Slicer | None) -> list[Tile]:
    return tiles_of(dict(meshes), views, slicer.bounds() if slicer else None)


def _label_colours(labelling: Any) -> np.ndarray:
    return labelling.colours[labelling.labels - 1]


def _map_regions(labels: np.ndarray, parcel_series: bool) -> np.ndarray:
    """A map blends between vertices, but not into "no data", nor between the parcels of a parcel series."""
    return (labels > 0) * (np.arange(1, len(labels) + 1) if parcel_series else 1)


def _cut(mesh: BareMesh, labels: np.ndarray) -> Cut:
    return cut(mesh, np.append(labels, 0)[mesh.nodes])


def _fill(
    mesh: BareMesh, pieces: Cut, regions: np.ndarray, colours: np.ndarray | None, shading: float, opacity: float
) -> Drawable:
    rgb = np.repeat(255 * mesh.grey[:, None].astype(np.float32), 3, axis=1)
    if colours is not None:
        cover = np.float32(opacity) * np.append(regions > 0, False)[mesh.nodes, None]
        rgb += cover * (colours.take(mesh.nodes, axis=0) - rgb)
    # What shows through a thin overlay is the anatomy, so it is shaded more.
    strength = 0.6 * shading * (2 - opacity)
    rgb *= (1 - min(strength, 0.8) * mesh.depth[:, None]).astype(np.float32)
    at_points = np.rint(rgb).astype(np.uint8).take(pieces.sites, axis=0)
    return Drawable(
        pieces.points, pieces.triangles, at_points, None if mesh.planar else pieces.normals, not mesh.planar
    )


def _borders(pieces: Cut, width: float | None) -> Drawable:
    return stroke(pieces.points[pieces.borders], pieces.normals[pieces.borders], width, _BORDER, 1)


def _selection(mesh: BareMesh, pieces: Cut, label: int, node: int, printed: bool) -> dict[str, Drawable]:
    """A white outline edged in black, which shows on any colour, and a dot on the node."""
    borders = pieces.borders[(pieces.sides == label).any(axis=1) & (label > 0)]
    ends, normals = pieces.points[borders], pieces.normals[borders]
    line, widths = (stroke, (2.6, 1.2)) if printed else (bold_line, (4, 2))
    layers = {"halo": line(ends, normals, widths[0], _DARK, 2), "outline": line(ends, normals, widths[1], _LIGHT, 9)}
    own = np.flatnonzero(mesh.nodes[pieces.sites[: None if mesh.per_face else len(mesh.nodes)]] == node)
    if len(own):
        middle = pieces.points[own].mean(axis=0)
        point = own[np.linalg.norm(pieces.points[own] - middle, axis=1).argmin()]
        centre, normal = middle if mesh.planar else pieces.points[point], pieces.normals[point]
        layers |= {"ring": disc(centre, normal, 2.8, _LIGHT, MARK), "dot": disc(centre, normal, 1.8, _DARK, MARK + 1)}
    return layers
