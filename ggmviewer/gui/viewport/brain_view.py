"""The OpenGL widget: one interactor, with a renderer for each tile."""

import time
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkRenderer

from ggmviewer.gui.startup import draws_in_software
from ggmviewer.render.scene.actors import DrawableActor, aim, new_renderer
from ggmviewer.render.scene.bare_meshes import BareMesh
from ggmviewer.render.scene.drawables import Drawable
from ggmviewer.render.scene.picking import site_at
from ggmviewer.render.scene.tiles import Tile
from ggmviewer.workspace.appearance import Pose

# Without a graphics card a whole frame takes long, so a paint stops after this and leaves the rest to the next.
_SECONDS_PER_PAINT = 0.03
_GL_COLOR_BUFFER_BIT = 0x4000


@dataclass(frozen=True, eq=False)
class Viewport:
    panel: int
    tile: Tile
    mesh: BareMesh
    drawables: dict[str, Drawable]
    nodes: np.ndarray  # the one that each site shows
    cell: QRectF
    scale: float  # pixels per millimetre, before zooming

    @property
    def key(self) -> Hashable:
        return self.panel, self.tile.mesh, self.tile.view, self.tile.mirrored

    def site_at(self, position: QPointF, pose: Pose) -> int | None:
        offset = (position - self.cell.center()) / (self.scale * self.tile.zoom(pose))
        return site_at(self.mesh, self.tile.camera(pose), offset.x(), -offset.y())


class BrainView(QtInteractor):
    """The OpenGL view of all tiles. It redraws only those that changed; the others stay in VTK's framebuffer."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, auto_update=False, multi_samples=0 if draws_in_software() else 4)
        self.setAcceptDrops(False)
        self.setAccessibleName("Brains")
        self.viewports: list[Viewport] = []
        self.favourite: Hashable = None  # the tile being dragged, which is drawn first
        self._pose = Pose()
        self._backdrop = self.renderer
        self._backdrop.DrawOff()
        self._backdrop.RemoveAllLights()
        self._backdrop_due = True
        self._tile_renderers: list[vtkRenderer] = []
        self._actors: dict[tuple[int, str, str], DrawableActor] = {}
        self._due: dict[Hashable, None] = {}  # longest waiting first
        self._hurry = False
        self._paints = 0
        self._next_paint = QTimer(self, singleShot=True, interval=1)
        self._next_paint.timeout.connect(self.update)

    @property
    def is_drawn(self) -> bool:
        return not (self._due or self._backdrop_due)

    def show_viewports(self, viewports: list[Viewport]) -> None:
        before, self.viewports = self.viewports, viewports
        if [(each.key, each.cell) for each in before] != [(each.key, each.cell) for each in viewports]:
            self.redraw()
        else:
            for old, new in zip(before, viewports, strict=True):
                if (old.tile, old.drawables, old.scale) != (new.tile, new.drawables, new.scale):
                    self._due[new.key] = None
        wanted = {(each.panel, each.tile.mesh, layer) for each in viewports for layer in each.drawables}
        gone = [self._actors.pop(key) for key in self._actors.keys() - wanted]
        for renderer in self._tile_renderers:
            for each in gone:
                renderer.RemoveActor(each.actor)
        if not self.is_drawn:
            self.update()

    def set_pose(self, pose: Pose) -> None:
        if pose != self._pose:
            self._pose = pose
            self._due |= dict.fromkeys(each.key for each in self.viewports if each.tile.group != "slices")
            self.update()

    def set_canvas(self, colour: QColor) -> None:
        self._backdrop.SetBackground(colour.redF(), colour.greenF(), colour.blueF())
        self.redraw()

    def redraw(self) -> None:
        self._backdrop_due, self._due = True, dict.fromkeys(each.key for each in self.viewports)
        self.update()

    def viewport_at(self, position: QPointF) -> Viewport | None:
        return next((each for each in self.viewports if each.cell.contains(position)), None)

    def grab_with(self, container: QWidget) -> QPixmap:
        """A picture of a widget around this one, with every tile drawn."""
        self._hurry = True
        try:
            self.grabFramebuffer()
            return container.grab()
        finally:
            self._hurry = False

    def resizeGL(self, width: int, height: int) -> None:
        super().resizeGL(width, height)
        self.redraw()

    def paintGL(self) -> None:
        window = self.GetRenderWindow()
        if window is not None and window.GetReadyForRendering():
            if self._warm_up():
                self._next_paint.start()
                return
            window.SwapBuffersOff()
            try:
                self._draw_some()
            finally:
                window.SwapBuffersOn()
        super().paintGL()
        if not self.is_drawn:
            self._next_paint.start()

    def _warm_up(self) -> bool:
        """Spread the compiling of shaders over the first two paints. Returns whether this was one of them."""
        self._paints += 1
        if self._paints > 2 or self._hurry:
            return False
        if self._paints == 1:
            self._draw(self._backdrop)
            self.makeCurrent()
            functions = self.context().functions()
            functions.glClearColor(*self._backdrop.GetBackground(), 1)
            functions.glClear(_GL_COLOR_BUFFER_BIT)
        else:
            super().paintGL()
        return True

    def _draw_some(self) -> None:
        start = time.perf_counter()
        if self._backdrop_due:
            self._backdrop_due = False
            self._draw(self._backdrop)
        places = {each.key: place for place, each in enumerate(self.viewports)}
        # Two tiles at least, or the favourite could starve the others.
        for count, key in enumerate(sorted(self._due, key=lambda key: key != self.favourite)):
            with_one_more = (time.perf_counter() - start) * (count + 1) / max(count, 1)
            if count > (self.favourite is not None) and with_one_more > _SECONDS_PER_PAINT and not self._hurry:
                break
            del self._due[key]
            self._draw(self._prepare(places[key]))

    def _draw(self, renderer: vtkRenderer) -> None:
        renderer.DrawOn()
        self.GetRenderWindow().Render()
        renderer.DrawOff()

    def _prepare(self, place: int) -> vtkRenderer:
        while len(self._tile_renderers) <= place:
            renderer = new_renderer()
            self._tile_renderers.append(renderer)
            renderer.DrawOff()
            self.GetRenderWindow().AddRenderer(renderer)
        viewport, renderer = self.viewports[place], self._tile_renderers[place]
        actors, scale = [], viewport.scale * viewport.tile.zoom(self._pose)
        for layer, drawable in viewport.drawables.items():
            key = (viewport.panel, viewport.tile.mesh, layer)
            if key not in self._actors:
                self._actors[key] = DrawableActor(drawable)
            self._actors[key].show(drawable)
            self._actors[key].fit_lines(scale, self.devicePixelRatioF())
            actors.append(self._actors[key].actor)
        for actor in [actor for actor in renderer.GetActors() if actor not in actors]:
            renderer.RemoveActor(actor)
        for actor in actors:
            renderer.AddActor(actor)
        cell, width, height = viewport.cell, self.width(), self.height()
        renderer.SetViewport(
            cell.left() / width, 1 - cell.bottom() / height, cell.right() / width, 1 - cell.top() / height
        )
        renderer.SetBackground(self._backdrop.GetBackground())
        aim(renderer, viewport.tile.camera(self._pose), cell.height() / scale)
        return renderer

    def shut_down(self) -> None:
        self._next_paint.stop()
        self.show_viewports([])
        self.close()
