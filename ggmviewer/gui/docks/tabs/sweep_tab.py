"""Varying one setting, and plots of the scores whose points open as panels."""

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QWidget

from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.settings import OPTIONS, SWEPT
from ggmviewer.analysis.sweeps import parse_values
from ggmviewer.errors import InputError
from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.docks.tabs.tab import Tab
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import Choice, Label, button, form
from ggmviewer.gui.widgets.plots import Line, Plot
from ggmviewer.workspace.charts import Chart, Diagram, charts_of, sweep_diagram

_VARIED = {name: OPTIONS[name].label + (f" ({OPTIONS[name].unit})" if OPTIONS[name].unit else "") for name in SWEPT}
_EMPTY = "A sweep clusters at each value, with the other settings as they are, and plots the scores."
_REACH_PIXELS = 9


class ChartPlot(Plot):
    opened = Signal(float, object)  # a value, and the roles of its curve

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self._chart: Chart | None = None

    def show_chart(self, chart: Chart | None) -> None:
        self._chart = chart
        if chart is None:
            self.show_lines([], message=_EMPTY)
            return
        x = np.array(chart.x, float)
        lines = [Line(x, np.array(each.y), each.colour, each.name, each.dashed, True) for each in chart.curves]
        self.show_lines(lines, chart.x_label, chart.y_label)

    def _point_at(self, position: QPointF) -> tuple[float, tuple[Role, ...]] | None:
        if self._chart is None:
            return None
        gaps = [np.linalg.norm(self.pixels(line.x, line.y) - position.toTuple(), axis=1) for line in self.lines]
        table = np.nan_to_num(gaps, nan=np.inf)
        curve, point = np.unravel_index(table.argmin(), table.shape)
        near = table[curve, point] <= _REACH_PIXELS
        return (self._chart.x[point], self._chart.curves[curve].roles) if near else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        over = self._point_at(event.position())
        self.setCursor(Qt.CursorShape.PointingHandCursor if over else Qt.CursorShape.ArrowCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (point := self._point_at(event.position())):
            self.opened.emit(*point)


class SweepTab(Tab):
    title = "Sweep"

    def __init__(self, session: Session, analyses: Analyses) -> None:
        super().__init__()
        self._session, self._analyses = session, analyses
        self.values = QLineEdit(OPTIONS["fwhm"].sweep)
        self.values.returnPressed.connect(self.start)
        self.varied = Choice(_VARIED, lambda name: self.values.setText(OPTIONS[name].sweep))
        self.varied.show_value("fwhm")
        self.run = button("Run sweep", self.start)
        self.plots = [ChartPlot() for _ in range(3)]
        self._hint = Label("Click a point to open it as a panel.", faint=True, wrap=True)
        left, layout = QWidget(), form()
        layout.addRow("Vary", self.varied)
        layout.addRow("Values", self.values)
        layout.addRow(self.run)
        layout.addRow(self._hint)
        left.setLayout(layout)
        left.setFixedWidth(28 * self.fontMetrics().horizontalAdvance("0"))
        across = QHBoxLayout(self)
        across.setContentsMargins(6, 4, 6, 2)
        across.addWidget(left)
        for plot in self.plots:
            plot.opened.connect(self._open)
            across.addWidget(plot, 1)
        self.setFocusProxy(self.varied)
        session.watch(Change.SWEEP, self._show)
        session.watch(Change.RECORDING | Change.SETTINGS, self._enable)

    @property
    def table(self) -> Table:
        sweep = self._session.workspace.sweep
        return sweep.table() if sweep else super().table

    @property
    def diagram(self) -> Diagram | None:
        sweep = self._session.workspace.sweep
        return sweep_diagram(sweep) if sweep else None

    def _enable(self) -> None:
        self.run.setEnabled(bool(self._session.pipeline and self._session.workspace.roles))
        methods, chosen = ("", *self._session.workspace.methods), self.varied.key
        self.varied.set_items({name: text for name, text in _VARIED.items() if OPTIONS[name].method in methods})
        if OPTIONS[chosen].method not in methods:
            chosen = "fwhm"
            self.values.setText(OPTIONS[chosen].sweep)
        self.varied.show_value(chosen)

    def start(self) -> None:
        try:
            if self.run.isEnabled():
                self._analyses.sweep(self.varied.key, parse_values(self.varied.key, self.values.text()))
        except InputError as error:
            messages.show_error(self.window(), error)

    def _show(self) -> None:
        sweep = self._session.workspace.sweep
        charts = charts_of(sweep) if sweep else []
        for place, plot in enumerate(self.plots):
            plot.show_chart(charts[place] if place < len(charts) else None)
            plot.setVisible(place < max(len(charts), 1))
        self._hint.setVisible(bool(charts))
        self.changed.emit()

    def _open(self, value: float, roles: tuple[Role, ...]) -> None:
        if sweep := self._session.workspace.sweep:
            value = int(value) if sweep.varied == "k" else value
            self._analyses.open_pinned([sweep.at(value, role) for role in roles])
