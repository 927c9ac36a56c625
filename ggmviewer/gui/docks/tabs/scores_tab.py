"""The scores of all parcellations: as a table, or as a chart of those on held-out data."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import check_box
from ggmviewer.gui.widgets.plots import ticks
from ggmviewer.gui.widgets.table_view import TableView
from ggmviewer.workspace.charts import Diagram, scores_diagram
from ggmviewer.workspace.comparison import SPREAD, Comparison, Measure

Align = Qt.AlignmentFlag
_GAP, _DOT = 22, 4.5


class ScoreChart(QWidget):
    chosen = Signal(int)  # a panel's id

    def __init__(self) -> None:
        super().__init__()
        self.setFont(theme.small_font())
        self.setAccessibleName("Chart of the held-out scores")
        self.comparison = Comparison({}, [])
        self.selected: int | None = None

    @property
    def _row_height(self) -> float:
        return (self.height() - 2 * self.fontMetrics().height() - 8) / max(len(self.comparison.panels), 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if 0 <= (row := int((event.position().y() - 4) // self._row_height)) < len(self.comparison.panels):
            self.chosen.emit(list(self.comparison.panels)[row])

    def paintEvent(self, event: QPaintEvent) -> None:
        panels, metrics, tall = self.comparison.panels, self.fontMetrics(), self._row_height
        left = min(max((metrics.horizontalAdvance(title) for title, _ in panels.values()), default=0), 220) + _GAP
        step = min((self.width() - left) / max(len(self.comparison.measures), 1), 360)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for row, (id, (title, _)) in enumerate(panels.items()):
                if id == self.selected:
                    painter.fillRect(QRectF(0, 4 + row * tall, self.width(), tall), self.palette().alternateBase())
                text = metrics.elidedText(title, theme.ELIDED, 222)
                painter.drawText(
                    QRectF(0, 4 + row * tall, left - 10, tall), Align.AlignRight | Align.AlignVCenter, text
                )
            for place, measure in enumerate(self.comparison.measures):
                self._paint_measure(painter, measure, QRectF(left + place * step, 4, step - _GAP, tall * len(panels)))

    def _paint_measure(self, painter: QPainter, measure: Measure, box: QRectF) -> None:
        values = [value for entry in measure.entries.values() for value in (entry.value, *entry.draws)]
        margin = 0.1 * (max(values) - min(values)) or 0.01
        low, high, line = min(values) - margin, max(values) + margin, self.fontMetrics().height()

        def x_of(value: float) -> float:
            return box.left() + (value - low) / (high - low) * box.width()

        painter.setPen(theme.faint())
        painter.drawLine(QLineF(box.bottomLeft(), box.bottomRight()))
        for tick in ticks(low, high, max(2, int(box.width() // 50))):
            painter.drawText(QRectF(x_of(tick) - 30, box.bottom() + 1, 60, line), Align.AlignHCenter, f"{tick + 0:.4g}")
        painter.setPen(self.palette().text().color())
        heading = self.fontMetrics().elidedText(measure.heading, theme.ELIDED, int(box.width()) + _GAP - 4)
        painter.drawText(
            QRectF(box.left() - _GAP / 2, box.bottom() + line + 1, box.width() + _GAP, line),
            Align.AlignHCenter,
            heading,
        )
        for row, (id, (_, colour)) in enumerate(self.comparison.panels.items()):
            y = box.top() + (row + 0.5) * self._row_height
            painter.setPen(theme.rule())
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
            if entry := measure.entries.get(id):
                if entry.draws:
                    start, end = x_of(min(entry.draws)) - 1, x_of(max(entry.draws)) + 1
                    painter.fillRect(QRectF(start, y - _DOT, end - start, 2 * _DOT), QColor("#a0a0a0"))
                painter.setBrush(QColor(colour))
                painter.drawEllipse(QPointF(x_of(entry.value), y), _DOT, _DOT)


class ScoresTab(TableView):
    """Its selected row is the selected panel."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__("Scores")
        self._session = session
        self._ids: list[int] = []  # of the panel in each row
        self.chart = ScoreChart()
        self.as_chart = check_box("Chart", lambda _: self._arrange(), "Plot the held-out scores against the null.")
        self.add_above_hint(self.chart)
        self.chart.hide()
        self.chart.chosen.connect(session.set_focus)
        self.chosen.connect(self._choose)
        session.watch(Change.FOCUS, self._follow_focus)

    @property
    def diagram(self) -> Diagram | None:
        return scores_diagram(self.chart.comparison) if self.chart.comparison.measures else None

    def show_scores(self, table: Table, ids: list[int], comparison: Comparison) -> None:
        self._ids, self.chart.comparison = ids, comparison
        self.show_table(table)
        self._follow_focus()
        self._arrange()

    def _arrange(self) -> None:
        charted = self.as_chart.isChecked() and bool(self.chart.comparison.measures)
        self.chart.setVisible(charted)
        self.view.setVisible(not charted)
        if charted:
            self.hint.setText(SPREAD)
        elif self.hint.text() == SPREAD:
            self.hint.setText("")
        self.changed.emit()

    def _choose(self, row: int) -> None:
        if row < len(self._ids):
            self._session.set_focus(self._ids[row])

    def _follow_focus(self) -> None:
        self.chart.selected = id = self._session.focus.id if self._session.focus else None
        self.mark(self._ids.index(id) if id in self._ids else None)
        self.chart.update()
