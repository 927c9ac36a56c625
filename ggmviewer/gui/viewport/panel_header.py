"""A panel's title, its state and its buttons."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPoint, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import ElidedLabel, icon_button
from ggmviewer.workspace.panel_kinds import FitPanel, Panel
from ggmviewer.workspace.workspace import Workspace


class PanelHeader(QWidget):
    menu_wanted = Signal(QPoint)
    rename_wanted = Signal()

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self._id: int | None = None
        self._focused = False
        self.title, self.state = ElidedLabel(bold=True), ElidedLabel(faint=True)
        self.pin = self._button("pin", "Pin: keep this panel while the settings change (P)", session.toggle_pin)
        self.enlarge = self._button("enlarge", "Enlarge, or put back (F)", session.toggle_enlarged)
        self.dismiss = self._button("close", "Close (Ctrl+W)", session.close_focus)
        self.pin.setCheckable(True)
        self.enlarge.setCheckable(True)
        top = QHBoxLayout()
        for widget in (self.title, self.pin, self.enlarge, self.dismiss):
            top.addWidget(widget, widget is self.title)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 5, 0, 0)
        column.setSpacing(0)
        column.addLayout(top)
        column.addWidget(self.state)

    def _button(self, icon: str, tip: str, act: Callable[[], None]) -> QToolButton:
        def on_this_panel() -> None:
            if self._id is not None and self._session.workspace.panels.get(self._id):
                self._session.set_focus(self._id)
                act()

        return icon_button(icon, tip, on_this_panel)

    def show_panel(self, panel: Panel, drawn: Workspace) -> None:
        """Show the title and state of the panel on screen, which for a moment can lag behind the session's."""
        session = self._session
        state, warns = session.workspace.state_of(panel, drawn.panels, session.pending)
        unfinished = isinstance(panel, FitPanel) and panel.unfinished
        if unfinished:
            state, warns = "Unfinished: still converging…", True
        self.pin.setEnabled(not unfinished)
        self._fill(panel, drawn.panels.heading(panel)[0], state, warns)
        self.setToolTip(theme.tooltip("\n".join([drawn.panels.full_title(panel), state, *panel.notes])))

    def show_placeholder(self, title: str, state: str) -> None:
        self._fill(None, title, state, False)
        self.setToolTip("")

    def _fill(self, panel: Panel | None, title: str, state: str, warns: bool) -> None:
        session = self._session
        self._id = panel.id if panel else None
        self._focused = bool(session.focus and session.focus.id == self._id)
        self.title.setText(title)
        self.state.setText(state)
        self.state.set_warning(warns)
        self.pin.setVisible(isinstance(panel, FitPanel))
        self.pin.setChecked(isinstance(panel, FitPanel) and panel.pinned)
        self.enlarge.setVisible(panel is not None)
        self.enlarge.setChecked(session.enlarged is not None)
        self.dismiss.setVisible(panel is not None)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(0, 0, self.width(), 2, theme.accent() if self._focused else theme.rule())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent | QContextMenuEvent) and self._id is not None:
            if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.ContextMenu):
                self._session.set_focus(self._id)
            if isinstance(event, QContextMenuEvent):
                self.menu_wanted.emit(event.globalPos())
            elif event.type() == QEvent.Type.MouseButtonDblClick:
                self.rename_wanted.emit()
            return True
        return super().event(event)
