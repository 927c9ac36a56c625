"""The singular values, with the cutoff as a line that can be dragged."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPen

from ggmviewer.analysis.spectrum import SpectrumSummary
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.plots import Line, Plot

_LOWEST = 1e-6


class SpectrumPlot(Plot):
    dragged = Signal(float)
    chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__(decades=True)
        self.setFixedHeight(6 * self.fontMetrics().height())
        self.setAccessibleName("Singular values")
        self.setToolTip(theme.tooltip("The singular values, largest first. Drag the line to set the cutoff."))
        self._spectrum: SpectrumSummary | None = None
        self._cutoff: float | None = None

    def show_spectrum(self, spectrum: SpectrumSummary | None, cutoff: float | None) -> None:
        """The cutoff is None under ridge."""
        self._spectrum, self._cutoff = spectrum, cutoff
        lines = []
        if spectrum:
            decades = np.log10(np.maximum(spectrum.values, _LOWEST))
            # The last value is the removed mean, and would squeeze the rest.
            decades[-1] = decades[-2:][0]
            lines.append(Line(np.arange(1, len(decades) + 1), decades))
        self.show_lines(lines, message="The singular values appear here.")
        movable = spectrum and cutoff is not None
        self.setCursor(Qt.CursorShape.SplitHCursor if movable else Qt.CursorShape.ArrowCursor)

    def _from(self, rank: int) -> QRectF:
        area = self.frame()
        area.setLeft(self.pixels(np.array([rank]), np.zeros(1))[0, 0])
        return area

    def paint_more(self, painter: QPainter) -> None:
        if self._spectrum is None or self._cutoff is None:
            return
        if self._spectrum.passband:
            removed, shade = self._from(self._spectrum.passband), theme.warning()
            shade.setAlpha(28)
            painter.fillRect(removed, shade)
            painter.setPen(theme.warning())
            if self.fontMetrics().horizontalAdvance("filtered out ") < removed.width():
                painter.drawText(removed, Qt.AlignmentFlag.AlignRight, "filtered out ")
        dropped = self._from(self._spectrum.asked(self._cutoff))
        ink = self.palette().text().color()
        painter.setPen(QPen(ink, 1.5))
        painter.setBrush(self.palette().base())
        painter.drawLine(QLineF(dropped.topLeft(), dropped.bottomLeft()))
        painter.drawEllipse(QPointF(dropped.left(), dropped.top() + 2), 3.5, 3.5)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._spectrum and self._cutoff is not None and event.buttons() & Qt.MouseButton.LeftButton:
            self._cutoff = max(1, round(100 * self.x_at(event.position().x()) / len(self._spectrum.values)))
            self.dragged.emit(self._cutoff)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._spectrum and self._cutoff is not None and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(self._cutoff)
