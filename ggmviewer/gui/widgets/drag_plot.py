"""A plot with an upright line that can be dragged."""

from PySide6.QtCore import QLineF, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPen

from ggmviewer.gui.widgets.plots import Plot


class DragPlot(Plot):
    """A plot with a draggable vertical line. Subclasses convert between its value and the x axis."""

    dragged = Signal(float)
    chosen = Signal(float)

    def __init__(self, decades: bool) -> None:
        super().__init__(decades)
        self.value: float | None = None  # None where there is no line
        self.dragging = False

    def value_at(self, x: float) -> float:
        return x

    def x_of(self, value: float) -> float:
        return value

    def show_value(self, value: float | None) -> None:
        self.value = value
        self.setCursor(Qt.CursorShape.ArrowCursor if value is None else Qt.CursorShape.SplitHCursor)
        self.update()

    def paint_more(self, painter: QPainter) -> None:
        if self.value is not None:
            frame, x = self.frame(), self.pixel_of(self.x_of(self.value))
            painter.setPen(QPen(self.palette().text().color(), 1.5))
            painter.setBrush(self.palette().base())
            painter.drawLine(QLineF(x, frame.top(), x, frame.bottom()))
            painter.drawEllipse(QPointF(x, frame.top() + 2), 3.5, 3.5)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.value is not None and event.buttons() & Qt.MouseButton.LeftButton:
            self.dragging = True
            self.show_value(self.value_at(self.x_at(event.position().x())))
            self.dragged.emit(self.value)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.dragging = False
        if self.value is not None and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(self.value)
