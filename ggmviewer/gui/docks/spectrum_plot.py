"""The singular values, with the cutoff as a line that can be dragged."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from ggmviewer.analysis.spectrum import SpectrumSummary
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.drag_plot import DragPlot
from ggmviewer.gui.widgets.plots import Line

_LOWEST = 1e-6


class SpectrumPlot(DragPlot):
    def __init__(self) -> None:
        super().__init__(decades=True)
        self.setFixedHeight(6 * self.fontMetrics().height())
        self.setAccessibleName("Singular values")
        self.setToolTip(theme.tooltip("The singular values, largest first. Drag the line to set the cutoff."))
        self._spectrum: SpectrumSummary | None = None

    def show_spectrum(self, spectrum: SpectrumSummary | None, cutoff: float | None) -> None:
        """The cutoff is None under ridge."""
        self._spectrum = spectrum
        lines = []
        if spectrum:
            decades = np.log10(np.maximum(spectrum.values, _LOWEST))
            # The last value is the removed mean, and would squeeze the rest.
            decades[-1] = decades[-2:][0]
            lines.append(Line(np.arange(1, len(decades) + 1), decades))
        self.show_lines(lines, message="The singular values appear here.")
        self.show_value(cutoff if spectrum else None)

    def value_at(self, x: float) -> float:
        return max(1, round(100 * x / len(self._spectrum.values))) if self._spectrum else x

    def x_of(self, value: float) -> float:
        return self._spectrum.asked(value) if self._spectrum else value

    def paint_more(self, painter: QPainter) -> None:
        if self._spectrum and self._spectrum.passband and self.value is not None:
            removed, shade = self.frame(), theme.faint()
            removed.setLeft(self.pixel_of(self._spectrum.passband))
            shade.setAlpha(28)
            painter.fillRect(removed, shade)
            painter.setPen(theme.faint())
            if self.fontMetrics().horizontalAdvance("filtered out ") < removed.width():
                painter.drawText(removed, Qt.AlignmentFlag.AlignRight, "filtered out ")
        super().paint_more(painter)
