"""The table of one panel's parcels, which can be searched."""

from PySide6.QtWidgets import QLineEdit

from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.docks.inspector import swatch
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.table_view import TableView
from ggmviewer.workspace.inspection import central_node
from ggmviewer.workspace.panel_kinds import Panel


class ParcelsTab(TableView):
    def __init__(self, session: Session) -> None:
        super().__init__("Parcels")
        self._session = session
        self._listed: Panel | None = None
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search")
        self.search.setAccessibleName("Search the parcels")
        self.search.setClearButtonEnabled(True)
        self.search.setFixedWidth(16 * self.fontMetrics().horizontalAdvance("0"))
        self.search.textChanged.connect(self.set_search)
        self.chosen.connect(self._select)
        session.watch(Change.SELECTION, self._follow_selection)

    def show_parcels(self, table: Table, panel: Panel | None) -> None:
        self._listed = panel
        colours = panel.labelling.colours.tolist() if panel else []
        self.show_table(table, lambda place: swatch(tuple(colours[place])))
        self._follow_selection()

    def _current_listing(self) -> Panel | None:
        """The listed panel, unless its table is about to be replaced."""
        panel = self._session.workspace.panels.get(self._listed.id) if self._listed else None
        return panel if panel and self._listed and panel.labels is self._listed.labels else None

    def _follow_selection(self) -> None:
        node, panel = self._session.workspace.node, self._current_listing()
        self.mark(int(panel.labels[node]) - 1 if panel and node is not None else None)

    def _select(self, place: int) -> None:
        if panel := self._current_listing():
            self._session.select(central_node(self._session.workspace.brain, panel, place + 1))
