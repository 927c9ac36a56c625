"""What the mouse and the keys do over the brains."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QMouseEvent, QWheelEvent

from ggmviewer.gui.state.session import Session
from ggmviewer.render.scene.slices import Slicer
from ggmviewer.render.scene.tiles import zoomed
from ggmviewer.workspace.appearance import PLANES
from ggmviewer.workspace.inspection import under_cursor

if TYPE_CHECKING:
    from ggmviewer.gui.viewport.brain_view import BrainView, Viewport

Button, Key, Type = Qt.MouseButton, Qt.Key, QEvent.Type
_SHIFT = Qt.KeyboardModifier.ShiftModifier
_CLICK_PIXELS = 4
_RADIANS_PER_PIXEL = 0.01
_WHEEL_NOTCH = 120
_ZOOM_STEP = 1.15
_KEY_PIXELS = 15
_ARROWS: dict[int, tuple[int, int]] = {
    Key.Key_Left: (-1, 0),
    Key.Key_Right: (1, 0),
    Key.Key_Up: (0, -1),
    Key.Key_Down: (0, 1),
}
_ZOOMS: dict[int, int] = {Key.Key_Plus: 1, Key.Key_Equal: 1, Key.Key_Minus: -1}
_PAGES: dict[int, int] = {Key.Key_PageUp: 1, Key.Key_PageDown: -1}


class Pointer(QObject):
    """Takes every input event of the view, so VTK's own interaction never moves a camera."""

    hovered = Signal(str)
    menu_wanted = Signal(QPoint)

    def __init__(self, session: Session, view: "BrainView") -> None:
        super().__init__(view)
        self._session, self._view = session, view
        self.slicer: Slicer | None = None
        self._pressed: Viewport | None = None
        self._last = QPointF()
        self._dragged = False
        self._wheel = 0
        view.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent):
            handlers = {Type.MouseButtonPress: self._press, Type.MouseButtonRelease: self._release}
            handlers |= {Type.MouseButtonDblClick: self._double_click, Type.MouseMove: self._move}
            handlers.get(event.type(), lambda _: None)(event)
        elif isinstance(event, QWheelEvent):
            self._scroll(event)
        elif isinstance(event, QKeyEvent) and event.type() == Type.KeyPress:
            if event.key() in (Key.Key_Tab, Key.Key_Backtab):
                return False
            self._key(event)
        elif isinstance(event, QContextMenuEvent):
            # The menu speaks of "this parcel", which must be the one under the pointer.
            viewport = self._view.viewport_at(position := QPointF(event.pos()))
            if viewport and event.reason() == QContextMenuEvent.Reason.Mouse:
                self._pick(viewport, position)
            self.menu_wanted.emit(event.globalPos())
        else:
            if event.type() == Type.Leave:
                self.hovered.emit("")
            return False
        return True

    def _press(self, event: QMouseEvent) -> None:
        self._pressed = self._view.viewport_at(event.position())
        self._last, self._dragged = event.position(), False
        if self._pressed:
            self._session.set_focus(self._pressed.panel)

    def _move(self, event: QMouseEvent) -> None:
        position, viewport = event.position(), self._pressed
        if viewport is None or not event.buttons() & (Button.LeftButton | Button.MiddleButton):
            self._hover(position)
        elif self._dragged or (position - self._last).manhattanLength() > _CLICK_PIXELS:
            self._dragged, self._view.favourite = True, viewport.key
            pan = bool(event.buttons() & Button.MiddleButton or event.modifiers() & _SHIFT)
            if viewport.tile.group == "slices":
                self._pick(viewport, position)
            else:
                self._drag(viewport, position - self._last, pan)
            self._last = position

    def _release(self, event: QMouseEvent) -> None:
        viewport, self._pressed, self._view.favourite = self._pressed, None, None
        if viewport and not self._dragged and event.button() == Button.LeftButton:
            self._pick(self._view.viewport_at(event.position()) or viewport, event.position())

    def _double_click(self, event: QMouseEvent) -> None:
        if event.button() == Button.LeftButton and self._view.viewport_at(event.position()):
            self._session.toggle_enlarged()

    def _drag(self, viewport: "Viewport", by: QPointF, pan: bool) -> None:
        pose, tile = self._session.workspace.display.pose, viewport.tile
        if pan or not tile.turns:
            scale = viewport.scale * pose.zoom
            self._session.set_pose(tile.shifted(pose, by.x() / scale, -by.y() / scale))
        else:
            self._session.set_pose(tile.turned(pose, by.x() * _RADIANS_PER_PIXEL, -by.y() * _RADIANS_PER_PIXEL))

    def _under(self, viewport: "Viewport", position: QPointF) -> tuple[int | None, int | None]:
        """The node there, and on a slice the voxel."""
        workspace, mesh = self._session.workspace, viewport.mesh
        site = viewport.site_at(position, workspace.display.pose)
        if site is None:
            return None, None
        node = int(viewport.nodes[site])
        # Near a border a point can show the voxel beside its nearest, and the slices then go to that node.
        voxel = int(mesh.voxels[site]) if mesh.voxels is not None and node == mesh.nodes[site] else -1
        outside = node < 0 and mesh.beyond is not None and mesh.beyond[site]
        return node if node >= 0 else None, None if outside or voxel < 0 else voxel

    def _pick(self, viewport: "Viewport", position: QPointF) -> None:
        self._session.select(*self._under(viewport, position))

    def _hover(self, position: QPointF) -> None:
        workspace, viewport = self._session.workspace, self._view.viewport_at(position)
        node = self._under(viewport, position)[0] if viewport else None
        if viewport is None or node is None:
            self.hovered.emit("")
        else:
            self.hovered.emit(under_cursor(workspace, workspace.panels.get(viewport.panel), node))

    def _scroll(self, event: QWheelEvent) -> None:
        viewport = self._view.viewport_at(event.position())
        if viewport and viewport.tile.group == "slices":
            # A touchpad sends fractions of a notch.
            self._wheel += event.angleDelta().y()
            notches = int(self._wheel / _WHEEL_NOTCH)
            self._wheel -= notches * _WHEEL_NOTCH
            self._step_slice(viewport.tile.plane, notches)
        else:
            self._zoom(event.angleDelta().y() / _WHEEL_NOTCH)

    def _zoom(self, steps: float) -> None:
        self._session.set_pose(zoomed(self._session.workspace.display.pose, _ZOOM_STEP**steps))

    def _step_slice(self, plane: str, steps: int) -> None:
        display = self._session.workspace.display
        if self.slicer and steps:
            row = display.slice_row
            self._session.set_display(cursor=self.slicer.stepped(display.cursor, row, row or plane, steps))

    def _key(self, event: QKeyEvent) -> None:
        key, focus = event.key(), self._session.focus
        viewports = [each for each in self._view.viewports if focus is None or each.panel == focus.id]
        if not viewports:
            return
        if key in _ARROWS and viewports[0].tile.group == "slices":
            right, down = _ARROWS[key]
            self._step_slice(PLANES[bool(down)], right - down)
        elif key in _ARROWS:
            self._drag(viewports[0], QPointF(*_ARROWS[key]) * _KEY_PIXELS, bool(event.modifiers() & _SHIFT))
        elif key in _ZOOMS:
            self._zoom(_ZOOMS[key])
        elif key in _PAGES:
            self._step_slice(PLANES[2], _PAGES[key])
        elif key in (Key.Key_Return, Key.Key_Enter, Key.Key_Space):
            self._pick(viewports[0], viewports[0].cell.center())
