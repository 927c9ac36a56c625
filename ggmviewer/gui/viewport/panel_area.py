"""The middle of the window: the panels, laid out to fill it."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QTimer, Signal
from PySide6.QtGui import QPalette, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from ggmviewer.analysis.methods import Role
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.viewport.map_bar import MapBar
from ggmviewer.gui.viewport.overlay import Marks, Overlay
from ggmviewer.gui.viewport.panel_header import PanelHeader
from ggmviewer.gui.viewport.pointer import Pointer
from ggmviewer.render.scene.arrangement import Box, Margins, arrange
from ggmviewer.render.scene.builder import Scene
from ggmviewer.render.scene.tiles import Tile
from ggmviewer.workspace.appearance import Display
from ggmviewer.workspace.panel_kinds import Panel
from ggmviewer.workspace.workspace import Workspace

if TYPE_CHECKING:
    from ggmviewer.gui.viewport.brain_view import BrainView, Viewport

_EDGE, _GAP = 6, 12
_BREATH_MS = 3
_NO_SURFACE = "There is no surface to draw on. Give one with File ▸ Choose surfaces."


def _with_gutter(cell: QRectF) -> QRectF:
    """Zoomed hemispheres fill their cells, and without a gutter they would look like one."""
    inset = min(3, int(0.018 * min(cell.width(), cell.height())))
    return cell.adjusted(inset, 0, -inset, 0)


def _rectangle(box: Box) -> QRectF:
    """A box rounded to whole pixels, so that a click and the drawing agree."""
    left, top = round(box.x) + _EDGE, round(box.y) + _EDGE
    return QRectF(left, top, round(box.x + box.width) + _EDGE - left, round(box.y + box.height) + _EDGE - top)


class PanelArea(QWidget):
    hovered = Signal(str)
    menu_wanted = Signal(QPoint)
    rename_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: tuple[Scene, Workspace] | None = None
        self.view: BrainView | None = None
        self.overlay = Overlay(self)
        self.map_bar = MapBar(session, self)
        self.headers: list[PanelHeader] = []
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.setMinimumSize(320, 220)
        session.watch(Change.RECORDING | Change.SETTINGS | Change.PENDING | Change.FOCUS, self._lay_out)
        session.watch(Change.POSE | Change.DISPLAY, self._follow_pose)

    def show_scene(self, scene: Scene, drawn: Workspace) -> None:
        if self.view is None:
            self._make_view()
        self._shown, self._pointer.slicer = (scene, drawn), scene.slicer
        self._follow_pose()
        self._lay_out()

    def _make_view(self) -> None:
        from ggmviewer.gui.viewport.brain_view import BrainView

        view = self.view = BrainView(self)
        self._pointer = Pointer(self._session, view)
        self._pointer.hovered.connect(self.hovered)
        self._pointer.menu_wanted.connect(self.menu_wanted)
        view.set_canvas(self.palette().base().color())
        view.setGeometry(self.rect())
        view.lower()
        # Making it and showing it each take long, and events are let through between the two.
        QTimer.singleShot(_BREATH_MS, view, view.show)
        self.setFocusProxy(view)

    def _follow_pose(self) -> None:
        if self.view:
            self.view.set_pose(self._session.workspace.display.pose)

    def _slots(self, drawn: Workspace) -> list[Panel | Role | None]:
        """Panels, and the roles that are on their way. None is the bare brain."""
        if enlarged := drawn.panels.get(self._session.enlarged):
            return [enlarged]
        if not len(drawn.panels):
            return [None]
        return [*self._session.slots(drawn.panels)]

    @property
    def _room(self) -> int:
        """The height that is left for the panels."""
        return self.height() - (0 if self.map_bar.isHidden() else self.map_bar.sizeHint().height())

    def _lay_out(self) -> None:
        if self._shown and self._shown[1].brain is not self._session.workspace.brain:
            self._shown = None
        marks, viewports, used = Marks(), [], 0
        pictures = self._shown[0].pictures if self._shown else {}
        self.map_bar.show_bars({id: picture.bar for id, picture in pictures.items() if picture.bar})
        self.map_bar.setGeometry(0, self._room, self.width(), self.height() - self._room)
        if self._shown and self._shown[0].tiles:
            slots = self._slots(self._shown[1])
            viewports, used = self._place(slots, *self._shown, marks), len(slots)
        else:
            marks.messages.append((_NO_SURFACE if self._shown else "Preparing the brain…", QRectF(self.rect())))
        for header in self.headers[used:]:
            header.hide()
        self.overlay.show_marks(marks)
        if self.view:
            self.view.show_viewports(viewports)

    def _place(
        self, slots: list[Panel | Role | None], scene: Scene, drawn: Workspace, marks: Marks
    ) -> list["Viewport"]:
        from ggmviewer.gui.viewport.brain_view import Viewport

        footer = self.overlay.bar_height if any(picture.bar for picture in scene.pictures.values()) else 0
        margins = Margins(self._header(0).sizeHint().height(), footer, _GAP, self.overlay.line_height)
        height = self._room - 2 * _EDGE
        if scene.lines:
            height -= self.overlay.line_height
            marks.lines = scene.lines, QRectF(0, height + 1.5 * _EDGE, self.width(), self.overlay.line_height)
        layout = arrange(scene.tiles, len(slots), self.width() - 2 * _EDGE, height, margins)
        viewports = []
        for place, slot in enumerate(slots):
            frame, header = _rectangle(layout.panels[place]), self._header(place)
            header.setGeometry(QRectF(frame.x(), frame.y(), frame.width(), margins.header).toRect())
            header.show()
            if isinstance(slot, Role):
                header.show_placeholder(slot.title, "Waiting…")
            elif slot:
                header.show_panel(slot, drawn)
            else:
                hint = "Clustering…" if self._session.pending else "Choose the settings, then press Run."
                header.show_placeholder("No parcels yet", hint)
            # A bare brain takes an id that no panel has.
            id = slot.id if isinstance(slot, Panel) else -1 - place
            picture = scene.pictures.get(id, scene.bare)
            assert picture
            for tile, box, cell in zip(scene.tiles, layout.tiles[place], layout.cells[place], strict=True):
                mesh, drawables = scene.meshes[tile.mesh], picture.drawables[tile.mesh]
                if min(cell.width, cell.height) >= 2:
                    nodes = picture.nodes[tile.mesh]
                    viewports.append(
                        Viewport(
                            id,
                            tile,
                            mesh,
                            drawables,
                            nodes,
                            _with_gutter(_rectangle(cell)),
                            layout.scale,
                        )
                    )
                    crossing = _crossing(scene, drawn.display, tile, box, layout.scale)
                    marks.tiles.append((tile, _rectangle(box), crossing))
            if picture.bar:
                marks.bars.append((picture.bar, frame.adjusted(0, frame.height() - footer + 2, 0, 0)))
        return viewports

    def _header(self, place: int) -> PanelHeader:
        while len(self.headers) <= place:
            header = PanelHeader(self._session, self)
            self.headers.append(header)
            header.menu_wanted.connect(self.menu_wanted)
            header.rename_wanted.connect(self.rename_wanted)
        return self.headers[place]

    def screenshot(self) -> QPixmap:
        whole = self.view.grab_with(self) if self.view else self.grab()
        return whole.copy(0, 0, whole.width(), round(self._room * whole.devicePixelRatio()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.overlay.setGeometry(self.rect())
        if self.view:
            self.view.setGeometry(self.rect())
        self._lay_out()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.view:
            self.view.set_canvas(self.palette().base().color())

    def shut_down(self) -> None:
        view, self.view, self._shown = self.view, None, None
        if view:
            view.shut_down()


def _crossing(scene: Scene, display: Display, tile: Tile, box: Box, scale: float) -> QPointF | None:
    if not tile.plane or scene.slicer is None or display.cursor is None or display.slice_row:
        return None
    right, up = tile.home.project(scene.slicer.place(scene.slicer.crossing(display.cursor, None)))
    return _rectangle(box).center() + QPointF(right * scale, -up * scale)
