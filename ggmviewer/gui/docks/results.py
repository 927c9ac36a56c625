"""The tabs under the brains: scores, agreement and parcels, and those with plots."""

from PySide6.QtCore import Signal
from ggmviewer.gui.docks.agreement_tab import AgreementTab
from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtWidgets import QApplication, QTabWidget, QWidget

from ggmviewer.formats.tables import Table, as_text
from ggmviewer.gui.docks.inspector import swatch
from ggmviewer.gui.docks.sweep_tab import SweepTab
from ggmviewer.gui.docks.tab import Tab
from ggmviewer.gui.state import tasks
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import Choice, button, row
from ggmviewer.gui.widgets.table_view import TableView
from ggmviewer.workspace.charts import Diagram
from ggmviewer.workspace.inspection import central_node
from ggmviewer.workspace.output import reports
from ggmviewer.workspace.panel_kinds import Panel

# The height of a table of four rows, in lines of text.
TABLE_LINES = 10.5
_VALIDATE_TIP = "Fit each half of the run by itself, and score it on the other half beside random parcels."


class Results(QTabWidget):
    height_wanted = Signal()

    def __init__(self, session: Session, jobs: Jobs, analyses: Analyses, perform: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._jobs, self._perform = session, jobs, perform
        self._pairs: list[tuple[int, int]] = []
        self._listed: Panel | None = None
        self.scores, self.agreement, self.parcels = TableView("Scores"), AgreementTab(), TableView("Parcels")
        self.sweep = SweepTab(session, analyses)
        self._plots: list[Tab] = [self.sweep]
        self.setDocumentMode(True)
        for name, tab in (("Scores", self.scores), ("Agreement", self.agreement), ("Parcels", self.parcels)):
            self.addTab(tab, name)
        for plots in self._plots:
            self.addTab(plots, plots.title)
            plots.changed.connect(self._show_tools)

        self.validate = button("Validate", partial(perform, "validate"), _VALIDATE_TIP)
        self.difference = button("Show difference", self._show_difference, "Add a panel of where two disagree.")
        self.panel = Choice({}, session.set_focus, "Whose parcels are listed").narrow(16)
        self.export_plots = button("Export plots…", partial(perform, "export_plots"))
        self.copy = button("Copy", self.copy_table, "Copy the table, for pasting into a spreadsheet.")
        self.save = button("Save CSV…", partial(perform, "save_table"))
        self._own_tools = (self.validate, self.difference, self.panel)
        corner = QWidget()
        corner.setLayout(row(*self._own_tools, self.export_plots, self.copy, self.save))
        corner.setContentsMargins(0, 0, 6, 1)
        self.setCornerWidget(corner)

        self.currentChanged.connect(self._show_tools)
        self.currentChanged.connect(self.height_wanted)
        self.agreement.pairs.activated.connect(self._show_difference)
        self.parcels.chosen.connect(self._select_parcel)
        session.watch(Change.PANELS | Change.FOCUS, self._follow_panels)
        session.watch(Change.SELECTION, self._follow_selection)
        session.watch(Change.RECORDING | Change.PANELS, self._show_tools)

    @property
    def table(self) -> Table:
        tab = self.currentWidget()
        return tab.table if isinstance(tab, TableView | AgreementTab | Tab) else Table((), ())

    @property
    def diagram(self) -> Diagram | None:
        return tab.diagram if isinstance(tab := self.currentWidget(), Tab) else None

    @property
    def lines(self) -> float:
        """The height that the current tab asks for, in lines of text."""
        tab = self.currentWidget()
        if isinstance(tab, Tab):
            return tab.lines
        rows = len(self._pairs) if tab is self.agreement else len(self.scores.table.rows) if tab is self.scores else 6
        return TABLE_LINES + (min(max(rows, 4), 7) - 4) * (1 + 4 / self.fontMetrics().height())

    def copy_table(self) -> None:
        QApplication.clipboard().setText(as_text(self.table, "\t"))
        self._session.tell("Copied the table.")

    def _show_tools(self) -> None:
        session, panels = self._session, self._session.workspace.panels
        for place, tool in enumerate(self._own_tools):
            tool.setVisible(place == self.currentIndex())
        self.validate.setEnabled(bool(session.pipeline and panels.fits))
        self.difference.setEnabled(len(panels.parcellations) > 1)
        for plots in self._plots:
            if self.isTabVisible(place := self.indexOf(plots)) != plots.applies:
                self.setTabVisible(place, plots.applies)
        self.export_plots.setVisible(isinstance(self.currentWidget(), Tab))
        self.export_plots.setEnabled(self.diagram is not None)
        has_rows = bool(self.table.rows)
        for tool in (self.copy, self.save):
            tool.setEnabled(has_rows)

    def _follow_panels(self) -> None:
        panels, focus = self._session.workspace.panels.copy(), self._session.focus
        listed = next((panel for panel in panels.parcellations if focus and panel.id == focus.id), None)
        listed = listed or next(iter(panels.parcellations), None)
        self.panel.set_items({panel.id: panels.full_title(panel) for panel in panels.parcellations})
        self.panel.show_value(listed and listed.id)

        def steps() -> Iterator[Step]:
            yield partial(self.scores.show_table, reports.scores_table(panels))
            parcels = reports.parcels_table(panels, listed) if listed else Table((), ())
            yield partial(self._show_parcels, parcels, listed)
            yield partial(self._show_agreement, *reports.agreement_table(panels), reports.seeds_table(panels))

        self._jobs.submit(tasks.TABLES, steps)

    def _show_parcels(self, table: Table, panel: Panel | None) -> None:
        self._listed = panel
        colours = panel.labelling.colours.tolist() if panel else []
        self.parcels.show_table(table, lambda place: swatch(tuple(colours[place])))
        self._follow_selection()

    def _show_agreement(self, table: Table, pairs: list[tuple[int, int]], seeds: Table) -> None:
        self._pairs = pairs
        self.agreement.show_tables(table, seeds)
        self.height_wanted.emit()
        self._show_tools()

    def _current_listing(self) -> Panel | None:
        """The listed panel, unless its table is about to be replaced."""
        panel = self._session.workspace.panels.get(self._listed.id) if self._listed else None
        return panel if panel and self._listed and panel.labels is self._listed.labels else None

    def _follow_selection(self) -> None:
        node, panel = self._session.workspace.node, self._current_listing()
        self.parcels.mark(int(panel.labels[node]) - 1 if panel and node is not None else None)

    def _select_parcel(self, place: int) -> None:
        if panel := self._current_listing():
            self._session.select(central_node(self._session.workspace.brain, panel, place + 1))

    def _show_difference(self) -> None:
        place = self.agreement.pairs.current
        if place is not None:
            self._session.show_difference(*self._pairs[place])
        else:
            self._perform("difference")
