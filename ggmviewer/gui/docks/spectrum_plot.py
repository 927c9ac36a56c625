"""The singular values with the cutoff as a line that can be dragged, or with a ridge's weights."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from ggmviewer.analysis.spectrum import SpectrumSummary
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.drag_plot import DragPlot
from ggmviewer.gui.widgets.plots import Line

_LOWEST = 1e-6

_TIP = (
    "The singular values, largest first. Drag the line to set the cutoff. Under a ridge, the shaded area is the "
    "weight of each."
)
_WEIGHT_COLOUR = "#E69F00"


class SpectrumPlot(DragPlot):
    def __init__(self) -> None:
        super().__init__(decades=True)
        self.setFixedHeight(6 * self.fontMetrics().height())
        self.setAccessibleName("Singular values")
        self.setToolTip(theme.tooltip(_TIP))
        self._spectrum: SpectrumSummary | None = None
        self.weights: np.ndarray | None = None

    def show_spectrum(self, spectrum: SpectrumSummary | None, cutoff: float, ridge: float | None) -> None:
        self._spectrum = spectrum
        self.weights = spectrum.weights(ridge) if spectrum and ridge else None
        lines = []
        if spectrum:
            decades = np.log10(np.maximum(spectrum.values, _LOWEST))
            # The last value is the removed mean, and would squeeze the rest.
            decades[-1] = decades[-2:][0]
            lines.append(Line(np.arange(1, len(decades) + 1), decades))
        self.show_lines(lines, message="The singular values appear here.")
        self.show_value(None if ridge or not spectrum else cutoff)

    def value_at(self, x: float) -> float:
        return max(1, round(100 * x / len(self._spectrum.values))) if self._spectrum else x

    def x_of(self, value: float) -> float:
        return self._spectrum.asked(value) if self._spectrum else value

    def paint_more(self, painter: QPainter) -> None:
        if self.weights is not None:
            self._paint_weights(painter, self.weights)
        if self._spectrum and self._spectrum.passband and self.value is not None:
            removed, shade = self.frame(), theme.faint()
            removed.setLeft(self.pixel_of(self._spectrum.passband))
            shade.setAlpha(28)
            painter.fillRect(removed, shade)
            painter.setPen(theme.faint())
            if self.fontMetrics().horizontalAdvance("filtered out ") < removed.width():
                painter.drawText(removed, Qt.AlignmentFlag.AlignRight, "filtered out ")
        super().paint_more(painter)

    def _paint_weights(self, painter: QPainter, weights: np.ndarray) -> None:
        frame, colour = self.frame(), QColor(_WEIGHT_COLOUR)
        across = np.linspace(frame.left(), frame.right(), len(weights))
        curve = [
            QPointF(x, frame.bottom() - weight * frame.height()) for x, weight in zip(across, weights, strict=True)
        ]
        painter.setPen(QPen(colour, 1.4))
        painter.drawPolyline(curve)
        painter.drawText(frame, Qt.AlignmentFlag.AlignRight, "weight, 0 to 1")
        colour.setAlpha(70)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon([frame.bottomLeft(), *curve, frame.bottomRight()])
