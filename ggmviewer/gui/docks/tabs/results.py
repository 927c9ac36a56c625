"""The tabs under the brains: scores, agreement and parcels, and those with plots."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QSizePolicy, QTabWidget, QWidget

from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.formats.files.tables import Table, as_text
from ggmviewer.gui.docks.tabs.agreement_tab import AgreementTab
from ggmviewer.gui.docks.tabs.network_tab import NetworkTab
from ggmviewer.gui.docks.tabs.parcels_tab import ParcelsTab
from ggmviewer.gui.docks.tabs.quality_tab import QualityTab
from ggmviewer.gui.docks.tabs.scores_tab import ScoresTab
from ggmviewer.gui.docks.tabs.subjects_tab import SubjectsTab
from ggmviewer.gui.docks.tabs.sweep_tab import SweepTab
from ggmviewer.gui.docks.tabs.tab import Tab
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import Choice, button, row
from ggmviewer.gui.widgets.table_view import TableView
from ggmviewer.workspace.charts import Diagram
from ggmviewer.workspace.comparison import compare
from ggmviewer.workspace.output import reports
from ggmviewer.workspace.output.parcel_tables import parcels_table

# The dock grows with a table, between these.
_FEWEST_ROWS, _MOST_ROWS = 4, 7
_VALIDATE_TIP = "Fit each half of the run by itself, and score it on the other half beside random parcels."


class Results(QTabWidget):
    height_wanted = Signal()

    def __init__(self, session: Session, jobs: Jobs, analyses: Analyses, perform: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._jobs, self._perform = session, jobs, perform
        self._pairs: list[tuple[int, int]] = []
        self.scores, self.agreement, self.parcels = ScoresTab(session), AgreementTab(), ParcelsTab(session)
        self.sweep = SweepTab(session, analyses)
        self.network = NetworkTab(session, jobs)
        self.subjects = SubjectsTab(session, jobs, perform)
        self.quality = QualityTab(session, jobs)
        self._plots: list[Tab] = [self.sweep, self.network, self.quality, self.subjects]
        self.setDocumentMode(True)
        # At the foot of the window, the row of tabs stays under the pointer when a tab makes the dock grow.
        self.setTabPosition(QTabWidget.TabPosition.South)
        for name, tab in (("Scores", self.scores), ("Agreement", self.agreement), ("Parcels", self.parcels)):
            self.addTab(tab, name)
        for plots in self._plots:
            plots.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            self.addTab(plots, plots.title)
            plots.changed.connect(self._show_tools)

        self.validate = button("Validate", partial(perform, "validate"), _VALIDATE_TIP)
        self.retest = button(
            "On another run…", partial(perform, "retest"), "Fit each run alone, and score it on the other."
        )
        self.scores.changed.connect(self._show_tools)
        self.difference = button("Show difference", self._show_difference, "Add a panel of where two disagree.")
        self.panel = Choice({}, session.set_focus, "Whose parcels are listed").narrow(16)
        self.export_plots = button("Export plots…", partial(perform, "export_plots"))
        self.copy = button("Copy", self.copy_table, "Copy the table, for pasting into a spreadsheet.")
        self.save = button("Save CSV…", partial(perform, "save_table"))
        self._own_tools: dict[QWidget, QWidget] = {
            self.scores.as_chart: self.scores,
            self.validate: self.scores,
            self.retest: self.scores,
            self.difference: self.agreement,
            self.parcels.search: self.parcels,
            self.panel: self.parcels,
        }
        corner = QWidget()
        corner.setLayout(row(*self._own_tools, self.export_plots, self.copy, self.save))
        corner.setContentsMargins(0, 0, 6, 1)
        self.setCornerWidget(corner)

        self.currentChanged.connect(self._show_tools)
        self.currentChanged.connect(self.height_wanted)
        self.agreement.pairs.activated.connect(self._show_difference)
        session.watch(Change.PANELS | Change.FOCUS, self._follow_panels)
        session.watch(Change.RECORDING | Change.PANELS, self._show_tools)

    @property
    def table(self) -> Table:
        tab = self.currentWidget()
        return tab.table if isinstance(tab, TableView | AgreementTab | Tab) else Table((), ())

    @property
    def diagram(self) -> Diagram | None:
        return tab.diagram if isinstance(tab := self.currentWidget(), Tab | ScoresTab) else None

    @property
    def wanted_height(self) -> int:
        tab = self.currentWidget()
        if isinstance(tab, Tab):
            return round(tab.lines * self.fontMetrics().height())
        rows = len(self._pairs) if tab is self.agreement else len(self.scores.table.rows) if tab is self.scores else 6
        return self.tabBar().sizeHint().height() + 4 + self.scores.height_for(min(max(rows, _FEWEST_ROWS), _MOST_ROWS))

    def copy_table(self) -> None:
        def copy(text: str) -> None:
            QApplication.clipboard().setText(text)
            self._session.tell("Copied the table.")

        table = self.table
        self._jobs.submit(job_kinds.SAVE, lambda: [partial(copy, as_text(table, "\t"))])

    def _show_tools(self) -> None:
        session, panels = self._session, self._session.workspace.panels
        for tool, tab in self._own_tools.items():
            applies = tool is not self.scores.as_chart or self.scores.diagram is not None
            tool.setVisible(applies and tab is self.currentWidget())
        self.validate.setEnabled(bool(session.pipeline and panels.fits))
        self.retest.setEnabled(bool(session.recording and panels.fits))
        self.difference.setEnabled(len(panels.parcellations) > 1)
        for plots in self._plots:
            if self.isTabVisible(place := self.indexOf(plots)) != plots.applies:
                self.setTabVisible(place, plots.applies)
        has_plots = isinstance(self.currentWidget(), Tab) and self.currentWidget() is not self.subjects
        self.export_plots.setVisible(has_plots or self.diagram is not None)
        self.export_plots.setEnabled(self.diagram is not None)
        has_rows = bool(self.table.rows)
        for tool in (self.copy, self.save):
            tool.setEnabled(has_rows)

    def _follow_panels(self) -> None:
        brain, panels, listed = (
            self._session.workspace.brain,
            self._session.workspace.panels.copy(),
            self._session.listed,
        )
        listed = listed and replace(listed)
        self.panel.set_items({panel.id: panels.full_title(panel) for panel in panels.parcellations})
        self.panel.show_value(listed and listed.id)

        def steps() -> Iterator[Step]:
            ids, comparison = [panel.id for panel in panels.parcellations if panel.scores], compare(brain, panels)
            yield partial(self.scores.show_scores, reports.scores_table(panels, comparison), ids, comparison)
            parcels = parcels_table(brain, panels, listed) if listed else Table((), ())
            yield partial(self.parcels.show_parcels, parcels, listed)
            yield partial(self._show_agreement, *reports.agreement_table(panels), reports.seeds_table(panels))
            # So that the status bar has them at hand.
            for panel in panels.parcellations:
                anatomical_labels(brain).places(panel.labelling)

        self._jobs.submit(job_kinds.TABLES, steps)

    def _show_agreement(self, table: Table, pairs: list[tuple[int, int]], seeds: Table) -> None:
        self._pairs = pairs
        self.agreement.show_tables(table, seeds)
        self.height_wanted.emit()
        self._show_tools()

    def _show_difference(self) -> None:
        place = self.agreement.pairs.current
        if place is not None:
            self._session.show_difference(*self._pairs[place])
        else:
            self._perform("difference")
