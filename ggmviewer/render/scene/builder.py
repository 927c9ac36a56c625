"""The one scene builder, for the window and for figures. It needs no OpenGL, so it runs off the GUI thread."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ggmviewer import work
from ggmviewer.analysis.map_scores import parcel_means
from ggmviewer.brain.anatomy import Brain
from ggmviewer.render.scene import colourmap, painting
from ggmviewer.render.scene.bare_meshes import VOXELS, BareMesh, cortex_mesh
from ggmviewer.render.scene.colourmap import ColourBar
from ggmviewer.render.scene.cutting import cut_along
from ggmviewer.render.scene.drawables import Drawable
from ggmviewer.render.scene.slices import Slicer
from ggmviewer.render.scene.tiles import Tile, tiles_of
from ggmviewer.render.scene.voxel_surface import voxel_mesh
from ggmviewer.workspace.appearance import Display
from ggmviewer.workspace.backdrop import chosen_underlay
from ggmviewer.workspace.panel_kinds import FitPanel, MapPanel, Panel, Parcellation
from ggmviewer.workspace.workspace import Workspace

Value = TypeVar("Value")

_NO_COLOURS = np.zeros((0, 3), np.uint8)
_MATRICES = {"resolution": "resolution", "partial": "partial correlation"}
# An overlay's lines, against the figure's own borders, and the least that they are in points.
_OVERLAY_WIDTH, _THINNEST_OVERLAY = 2, 0.4


@dataclass(frozen=True)
class Picture:
    drawables: dict[str, dict[str, Drawable]]  # by mesh, then by layer
    nodes: dict[str, np.ndarray]  # by mesh: the one that each site shows
    bar: ColourBar | None = None


@dataclass(frozen=True)
class Scene:
    meshes: dict[str, BareMesh]
    tiles: list[Tile]
    pictures: dict[int, Picture]  # by panel id
    slicer: Slicer | None
    lines: str = ""  # whose borders are laid over the panels
    bare: Picture | None = None  # on screen, it stands in for a panel that has nothing yet


class SceneBuilder:
    """Builds scenes. What is unchanged since the last scene is the same object, and so is not drawn again."""

    def __init__(self) -> None:
        self._last: dict[Any, tuple[Any, Any]] = {}
        self._next: dict[Any, tuple[Any, Any]] = {}

    def _once(self, make: Callable[..., Value], *arguments: Any) -> Value:
        plain = (str, int, float, tuple, ColourBar, type(None))
        key = (make, *(each if isinstance(each, plain) else id(each) for each in arguments))
        if key not in self._next:
            work.checkpoint()
            # The arguments are kept, so that their ids cannot be reused.
            self._next[key] = self._last[key] if key in self._last else (make(*arguments), arguments)
        return self._next[key][0]

    def stage(self, brain: Brain, display: Display) -> Scene:
        """The meshes and tiles, with nothing painted yet."""
        self._last, self._next = self._last | self._next, {}
        meshes, slicer = {}, None
        for side in brain.cortices if display.cortex else ():
            meshes[side] = self._once(cortex_mesh, brain, side, display.surface)
        if brain.layout.voxel_parts and (display.voxels or not (meshes or display.slices)):
            meshes[VOXELS] = self._once(voxel_mesh, brain)
        if brain.layout.voxel_parts and display.slices:
            slicer = self._once(Slicer, brain, chosen_underlay(brain, display))
            layers = slicer.layers(display.cursor, display.slice_row)
            meshes |= {name: self._once(Slicer.mesh, slicer, *layer) for name, layer in layers.items()}
        tiles = self._once(_tiles, tuple(meshes.items()), display.views, slicer)
        return Scene(meshes, tiles, {}, slicer)

    def build(self, workspace: Workspace, mm_per_point: float | None = None, hidden: Collection[int] = ()) -> Scene:
        """The workspace's scene. With `mm_per_point`, lines have the figure's widths; without, they suit a screen."""
        scene = self.stage(workspace.brain, workspace.display)
        panels = [panel for panel in workspace.panels if panel.id not in hidden]
        bars = self._bars(workspace, panels)
        for panel in panels:
            scene.pictures[panel.id] = self._picture(scene, workspace, panel, bars.get(panel.id), mm_per_point)
        if mm_per_point is None:
            unlabelled = self._once(np.zeros, workspace.brain.layout.count, "int32")
            scene = replace(scene, bare=self._bare(scene, unlabelled))
        self._last = {}
        return replace(scene, lines=lines_note(workspace))

    def _bare(self, scene: Scene, labels: np.ndarray) -> Picture:
        picture = Picture({}, {})
        for name, mesh in scene.meshes.items():
            pieces = self._once(cut_along, mesh, labels)
            fill = self._once(painting.parcel_fill, mesh, pieces, labels, _NO_COLOURS, 0.5, 1)
            picture.drawables[name], picture.nodes[name] = {"fill": fill} if len(fill.cells) else {}, pieces.nodes
        return picture

    def _bars(self, workspace: Workspace, panels: list[Panel]) -> dict[int, ColourBar]:
        display, bars = workspace.display, {}
        mapped = [panel for panel in panels if isinstance(panel, FitPanel) and panel.id in workspace.maps]
        limits = {panel.id: self._once(colourmap.limit_of, workspace.maps[panel.id]) for panel in mapped}
        for panel in mapped:
            limit = max(limits.values()) if display.shared_scale else limits[panel.id]
            scale = display.scale_of(panel.id)
            low, high = scale.range or ((0, 1) if display.memberships else (-limit, limit))
            label = "membership" if display.memberships else _MATRICES.get(panel.settings.distance, "correlation")
            bars[panel.id] = ColourBar(low, high, label, scale.threshold, display.memberships)
        for each in (panel for panel in panels if isinstance(panel, MapPanel)):
            scale, natural = (
                display.scale_of(each.id, is_map=True),
                self._once(colourmap.range_of, self._values(workspace, each)),
            )
            label = "parcel mean" if each.as_means and workspace.panels.over(each) else ""
            low, high = scale.range or natural
            bars[each.id] = ColourBar(low, high, label, scale.threshold, sequential=natural[0] != -natural[1])
        return bars

    def _values(self, workspace: Workspace, panel: Panel) -> np.ndarray:
        if not isinstance(panel, MapPanel):
            return workspace.maps[panel.id]
        source = workspace.panels.over(panel)
        return self._once(_means_by_node, panel.values, source.labels) if source and panel.as_means else panel.values

    def _picture(
        self, scene: Scene, workspace: Workspace, panel: Panel, bar: ColourBar | None, mm_per_point: float | None
    ) -> Picture:
        display, node, source = workspace.display, workspace.node, overlaid(workspace)
        look, border_pt = (display.shading, display.opacity), workspace.figure.border_pt
        picture = Picture({}, {}, bar)
        over = workspace.panels.over(panel) if isinstance(panel, MapPanel) else None
        source = over or source
        if bar:
            values = self._values(workspace, panel)
            regions = self._once(_map_regions, panel.labels, workspace.brain.layout.parcel_names is not None)
            if over and isinstance(panel, MapPanel) and panel.as_means:
                regions = self._once(_where_known, over.labels, values)
            if bar.threshold:
                regions = self._once(_beyond, regions, values, bar.threshold)
        for name, mesh in scene.meshes.items():
            parcels = self._once(cut_along, mesh, panel.labels)
            if bar:
                pieces = self._once(cut_along, mesh, regions)
                fill = self._once(painting.map_fill, mesh, pieces, regions, values, bar, *look)
            else:
                fill = self._once(painting.parcel_fill, mesh, parcels, panel.labels, panel.labelling.colours, *look)
            layers = {"fill": fill}
            if source:
                # In place of the panel's own, so that every line means the same.
                width = mm_per_point and mm_per_point * max(_OVERLAY_WIDTH * border_pt, _THINNEST_OVERLAY)
                source_parcels = self._once(cut_along, mesh, source.labels)
                layers["overlay"] = self._once(painting.overlay, mesh, source_parcels, width)
            elif display.borders and not bar and isinstance(panel, Parcellation):
                width = mm_per_point and mm_per_point * border_pt
                layers["borders"] = self._once(painting.borders, mesh, parcels, width)
            if node is not None:
                outlined = isinstance(panel, Parcellation) and (bar is None or bar.sequential)
                label = int(panel.labels[node]) if outlined else 0
                layers |= self._once(painting.selection, mesh, parcels, label, node, mm_per_point is not None)
            picture.drawables[name] = {layer: drawable for layer, drawable in layers.items() if len(drawable.cells)}
            picture.nodes[name] = mesh.nodes if bar else parcels.nodes
        return picture


def overlaid(workspace: Workspace) -> Parcellation | None:
    """The panel whose borders are drawn on all, unless it has been closed."""
    panel = workspace.panels.get(workspace.display.outlined)
    return panel if isinstance(panel, Parcellation) else None


def lines_note(workspace: Workspace) -> str:
    return f"Borders of {workspace.panels.full_title(panel)}" if (panel := overlaid(workspace)) else ""


def _tiles(meshes: tuple[tuple[str, BareMesh], ...], views: tuple[str, ...], slicer: Slicer | None) -> list[Tile]:
    return tiles_of(dict(meshes), views, slicer)


def _map_regions(labels: np.ndarray, parcel_series: bool) -> np.ndarray:
    """The regions within which a map is interpolated: the labelled nodes, or each parcel of a parcel series."""
    return (labels > 0) * (np.arange(1, len(labels) + 1) if parcel_series else 1)


def _means_by_node(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.append(np.nan, parcel_means(values, labels, int(labels.max())))[labels]


def _where_known(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0, labels)


def _beyond(regions: np.ndarray, values: np.ndarray, threshold: float) -> np.ndarray:
    """What the threshold leaves. Its two signs are kept apart, or they would blend into values that it hides."""
    return np.where((regions > 0) & (np.abs(values) >= threshold), 2 * regions - (values < 0), 0)
