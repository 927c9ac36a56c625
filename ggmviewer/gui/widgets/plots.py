"""Small line plots, painted directly: they redraw in a millisecond, and start with the window."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ggmviewer.gui.widgets import theme

Align = Qt.AlignmentFlag
_MOST_POINTS = 1500
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, eq=False)
class Line:
    x: np.ndarray
    y: np.ndarray
    colour: str | None = None  # None is the accent colour
    name: str = ""
    dashed: bool = False
    dots: bool = False
    thin: bool = False


def ticks(low: float, high: float, most: int) -> np.ndarray:
    """Round numbers between two others."""
    rough = (high - low) / max(most, 1)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)


def _span(values: list[np.ndarray], margin: float) -> tuple[float, float]:
    known = np.concatenate([np.empty(0), *values])
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 1)
    room = margin * (high - low) if high > low else 0.1 * abs(high) or 1
    return low - room, high + room


class Plot(QWidget):
    """A line plot. With `decades`, the y values are powers of ten."""

    def __init__(self, decades: bool = False) -> None:
        super().__init__()
        self.setFont(theme.small_font())
        self.lines: list[Line] = []
        self.message = ""
        self._decades = decades
        self._labels = ("", "")
        self._x = self._y = (0.0, 1.0)

    def show_lines(self, lines: list[Line], x_label: str = "", y_label: str = "", message: str = "") -> None:
        """Plot the lines, or show `message` if there are none."""
        self.lines, self._labels, self.message = lines, (x_label, y_label), message
        self._x = _span([line.x for line in lines], 0.04 if any(line.dots for line in lines) else 0)
        self._y = _span([line.y for line in lines], 0.06)
        self.update()

    def _y_ticks(self) -> dict[float, str]:
        values = ticks(*self._y, min(6, max(4, self.height() // 40)))
        if not self._decades:
            return {value: f"{value + 0:,.6g}".replace("-", "−") for value in values}
        whole = [value for value in values if abs(value - round(value)) < 1e-6]
        return {value: "10" + f"{value:.0f}".translate(_SUPERSCRIPTS) if value else "1" for value in whole}

    def _legend(self) -> list[tuple[Line, QPointF]]:
        """Where each named line's entry begins, in rows above the plot."""
        metrics, entries = self.fontMetrics(), []
        x, y = 4.0, metrics.height() * (1.6 if self._labels[1] else 0.6)
        for line in (line for line in self.lines if line.name):
            width = 28 + metrics.horizontalAdvance(line.name)
            if x > 4 and x + width - 8 > self.width():
                x, y = 4, y + metrics.height()
            entries.append((line, QPointF(x, y)))
            x += width
        return entries

    def frame(self) -> QRectF:
        metrics, legend = self.fontMetrics(), self._legend()
        left = 8 + max(map(metrics.horizontalAdvance, self._y_ticks().values()), default=0)
        top = legend[-1][1].y() + metrics.height() if legend else 5 + (metrics.height() if self._labels[1] else 0)
        bottom = 2 + metrics.height() * (2 if self._labels[0] else 1)
        return QRectF(left, top, max(self.width() - left - 10, 1), max(self.height() - top - bottom, 1))

    def pixels(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        frame = self.frame()
        across = np.interp(x, self._x, (frame.left(), frame.right()))
        return np.column_stack([across, np.interp(y, self._y, (frame.bottom(), frame.top()))])

    def pixel_of(self, x: float) -> float:
        return float(self.pixels(np.array([x]), np.zeros(1))[0, 0])

    def x_at(self, pixel: float) -> float:
        frame = self.frame()
        return float(np.interp(pixel, (frame.left(), frame.right()), self._x))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setPen(theme.faint())
            if not self.lines:
                area = self.rect().adjusted(6, 0, -6, 0)
                painter.drawText(area, Align.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
                return
            self._paint_axes(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for line, start in self._legend():
                painter.setPen(theme.faint())
                painter.drawText(start + QPointF(20, self.fontMetrics().xHeight() / 2 + 1), line.name)
                painter.setPen(self._pen(line, 2))
                painter.drawLine(start, start + QPointF(16, 0))
            for line in self.lines:
                self._paint_line(painter, line)
            self.paint_more(painter)

    def paint_more(self, painter: QPainter) -> None:
        """A hook for what a subclass draws on top."""

    def _paint_axes(self, painter: QPainter) -> None:
        frame, height = self.frame(), self.fontMetrics().height()
        for value, text in self._y_ticks().items():
            y = round(self.pixels(np.zeros(1), np.array([value]))[0, 1])
            painter.setPen(theme.rule())
            painter.drawLine(QLineF(frame.left(), y, frame.right(), y))
            painter.setPen(theme.faint())
            painter.drawText(QRectF(0, y - height / 2, frame.left() - 4, height), Align.AlignRight, text)
        values = ticks(*self._x, max(2, int(frame.width() // 45)))
        for value, (x, _) in zip(values, self.pixels(values, values), strict=True):
            text = f"{value + 0:.6g}"
            width = self.fontMetrics().horizontalAdvance(text) + 2
            box = QRectF(min(x - width / 2, self.width() - width), frame.bottom() + 1, width, height)
            painter.drawText(box, Align.AlignHCenter, text)
        below = QRectF(frame.left(), frame.bottom() + height, frame.width(), height)
        painter.drawText(below, Align.AlignHCenter, self._labels[0])
        painter.setPen(self.palette().text().color())
        painter.drawText(QRectF(4, 1, self.width(), height), Align.AlignLeft, self._labels[1])

    def _pen(self, line: Line, width: float) -> QPen:
        colour = QColor(line.colour) if line.colour else theme.accent()
        return QPen(colour, width, Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine)

    def _paint_line(self, painter: QPainter, line: Line) -> None:
        known = np.flatnonzero(np.isfinite(line.y))
        # Missing values break the line.
        pieces = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        pixels = self.pixels(line.x, line.y).tolist()
        stride = 1 + len(known) // _MOST_POINTS
        stretches = [[QPointF(*pixels[index]) for index in piece[::stride]] for piece in pieces]
        # Qt is many times slower at jagged lines that are wider than a pixel.
        pen = self._pen(line, 1 if line.thin else 1.6)
        pen.setCosmetic(line.thin)
        painter.setPen(pen)
        for points in stretches:
            if len(points) == 1:
                painter.drawPoints(points)
            else:
                painter.drawPolyline(points)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(pen.color())
        for point in chain(*stretches) if line.dots else ():
            painter.drawEllipse(point, 3, 3)
