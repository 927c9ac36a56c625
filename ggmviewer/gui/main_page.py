"""The window's content once something is open: the panels, with the docks around them."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QVBoxLayout, QWidget

from ggmviewer.gui.docks.controls import Controls
from ggmviewer.gui.docks.data_box import DataBox
from ggmviewer.gui.docks.inspector import Inspector
from ggmviewer.gui.docks.tabs.results import Results
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.cleaning_offer import CleaningOffer
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.preferences import Preferences
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.viewport.banners import Banners
from ggmviewer.gui.viewport.display_bar import DisplayBar
from ggmviewer.gui.viewport.panel_area import PanelArea

Area = Qt.DockWidgetArea


class MainPage(QMainWindow):
    def __init__(
        self, session: Session, jobs: Jobs, analyses: Analyses, preferences: Preferences, perform: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._preferences = preferences
        self._laid_out = False
        self._table_height = 0  # as we last set it
        self._height_dragged = preferences.get("table_height_dragged", False)
        self._height_at_press: int | None = None
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.toolbar, self.data = DisplayBar(session), DataBox(session)
        self.controls = Controls(session, analyses, self.data, perform)
        self.banners, self.area = Banners(session, perform), PanelArea(session)
        self._cleaning_offer = CleaningOffer(session, jobs)
        self.inspector = Inspector(session, jobs)
        self.results = Results(session, jobs, analyses, perform)
        self.addToolBar(self.toolbar)
        self.setCorner(Qt.Corner.BottomLeftCorner, Area.LeftDockWidgetArea)
        self.docks = {"settings": self._dock("settings", self.controls, Area.LeftDockWidgetArea)}
        centre = QWidget()
        column = QVBoxLayout(centre)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banners)
        column.addWidget(self.area, 1)
        self.setCentralWidget(centre)
        self.docks["inspector"] = self._dock("inspector", self.inspector, Area.RightDockWidgetArea)
        self.docks["tables"] = self._dock("tables", self.results, Area.BottomDockWidgetArea)
        self.results.height_wanted.connect(self._fit_tab)

    def _dock(self, name: str, content: QWidget, area: Area) -> QDockWidget:
        dock = QDockWidget(name.title(), self)
        dock.setObjectName(name)
        dock.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
        # Each has headings of its own, and the height is better spent on the brains.
        dock.setTitleBarWidget(QWidget())
        dock.setWidget(content)
        self.addDockWidget(area, dock)
        return dock

    def _set_table_height(self) -> None:
        self._table_height = min(self.results.wanted_height, self.window().height() // 2)
        self.resizeDocks([self.docks["tables"]], [self._table_height], Qt.Orientation.Vertical)

    def _fit_tab(self) -> None:
        """A height that the user has dragged to stays."""
        if not self._height_dragged and self._table_height != self.results.wanted_height:
            self._set_table_height()

    def event(self, event: QEvent) -> bool:
        # Only the separators between the docks are this widget's own to press.
        if event.type() == QEvent.Type.MouseButtonPress:
            self._height_at_press = self.results.height()
        elif event.type() == QEvent.Type.MouseButtonRelease and self._height_at_press != self.results.height():
            self._height_dragged = self._height_at_press is not None
        return super().event(event)

    def reset_layout(self) -> None:
        for dock in self.docks.values():
            dock.show()
        sides = [self.docks["settings"], self.docks["inspector"]]
        self.resizeDocks(sides, [1, 1], Qt.Orientation.Horizontal)
        self._height_dragged = False
        self._set_table_height()

    def show_tab(self, place: int) -> None:
        self.docks["tables"].show()
        self.results.setCurrentIndex(place)
        self.results.currentWidget().setFocus()

    def showEvent(self, event: QShowEvent) -> None:
        if not self._laid_out:
            self._laid_out = True
            if not self.restoreState(self._preferences.get_bytes("layout")):
                self.reset_layout()

    def remember_layout(self) -> None:
        if self._laid_out:
            self._preferences.set("table_height_dragged", self._height_dragged)
            self._preferences.set_bytes("layout", self.saveState())
