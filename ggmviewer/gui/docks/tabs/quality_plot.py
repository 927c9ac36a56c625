"""Displacement, DVARS and the carpets over one axis of frames, with thresholds that can be dragged."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ggmviewer.analysis.quality import CARPET_RANGE, USUAL, Quality, stretches
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.plots import ticks

Align = Qt.AlignmentFlag
_GAP, _REACH_PIXELS = 6, 7
_SCRUBBED, _DROPPED = "#D55E00", "#56B4E9"
_TRACES = {"scrub": ("Displacement\n(mm)", "mm"), "scrub_dvars": ("DVARS\n(× median)", "×")}
_TIP = (
    "Drag a dashed line to scrub the frames above it, and off the top to stop. Scrubbed frames are orange, and dropped "
    "ones blue. In the carpets, a row is the mean of "
    "a few nodes: a stripe across all rows is motion or breathing, and a slow change of shade is drift."
)


@dataclass(frozen=True, eq=False)
class Trace:
    """A measure per frame, plotted in a strip. `name` is the setting of its scrubbing threshold."""

    name: str
    values: np.ndarray
    area: QRectF
    low: float
    high: float

    def y_of(self, value: Any) -> Any:
        return np.interp(value, (self.low, self.high), (self.area.bottom(), self.area.top()))

    def threshold_at(self, y: float) -> float | None:
        if y < self.area.top() - _REACH_PIXELS:
            return None
        return max(0.01, round(float(np.interp(y, (self.area.top(), self.area.bottom()), (self.high, self.low))), 2))


class QualityPlot(QWidget):
    dragged = Signal(object)  # the Quality under the threshold that is being dragged
    chosen = Signal(str, object)  # a setting, and its value or None

    def __init__(self) -> None:
        super().__init__()
        self.setFont(theme.small_font())
        self.setMouseTracking(True)
        self.setAccessibleName("Displacement, DVARS and carpet plots")
        self.setToolTip(theme.tooltip(_TIP))
        self.quality: Quality | None = None
        self._message = ""
        self._ranges: dict[str, tuple[np.ndarray, float, float]] = {}
        self._held: str | None = None
        self._moved = False

    def show_quality(self, quality: Quality | None, message: str) -> None:
        """Plot the measures, or show `message` if there are none."""
        self.quality, self._message, self._ranges, self._held = quality, message, {}, None
        for name, values in zip(_TRACES, (quality.displacement, quality.dvars) if quality else (), strict=False):
            if values is not None:
                known = np.append(values[np.isfinite(values)], self.threshold(name))
                low = 0 if name == "scrub" else min(0.8, float(known.min()))
                self._ranges[name] = values, low, low + 1.12 * (float(known.max()) - low) + 1e-6
        self.update()

    def threshold(self, name: str) -> float:
        """Where a threshold is drawn: at its usual value if it is switched off."""
        return getattr(self.quality, name) or USUAL[name]

    def strips(self) -> list[QRectF]:
        """The boxes of displacement, DVARS and the two carpets. One that only shows a message is one line high."""
        assert self.quality
        metrics = self.fontMetrics()
        left = metrics.horizontalAdvance("Displacement 0.00") + 14
        width = max(self.width() - left - metrics.horizontalAdvance("Subcortex") - 12, 1)
        weights = [0 if self.quality.displacement is None else 1, 1, 1.1, 0 if self.quality.after is None else 1.1]
        room = self.height() - 4 * _GAP - metrics.height() * (1 + weights.count(0))
        heights = [max(room * weight / sum(weights), 1) if weight else metrics.height() for weight in weights]
        tops = _GAP + np.cumsum([0, *(round(height) + _GAP for height in heights)])
        return [QRectF(left, top, width, round(height)) for top, height in zip(tops, heights, strict=False)]

    def traces(self) -> dict[str, Trace]:
        areas = dict(zip(_TRACES, self.strips(), strict=False)) if self.quality else {}
        return {name: Trace(name, values, areas[name], *span) for name, (values, *span) in self._ranges.items()}

    def x_of(self, position: Any) -> Any:
        """The pixel of a position in frames. Frame i lies between i − ½ and i + ½."""
        assert self.quality
        area = self.strips()[0]
        return area.left() + (position + 0.5) * area.width() / self.quality.frames

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setPen(theme.faint())
            if not (quality := self.quality):
                painter.drawText(self.rect(), Align.AlignCenter, self._message)
                return
            motion, _, before, after = strips = self.strips()
            if quality.displacement is None:
                self._paint_words(painter, motion, "Displacement", quality.no_displacement)
            for trace in self.traces().values():
                self._paint_trace(painter, quality, trace)
            self._paint_carpet(painter, quality, before, "As read", quality.before)
            if quality.after is None:
                refused = quality.problems and not quality.records
                why = "These settings are refused." if refused else "No cleaning is switched on."
                self._paint_words(painter, after, "Cleaned", why)
            else:
                self._paint_carpet(painter, quality, after, "Cleaned", quality.after)
                self._paint_marks(painter, quality, after, 255)
            self._paint_axis(painter, quality, strips)

    def _paint_title(self, painter: QPainter, area: QRectF, title: str) -> None:
        painter.setPen(self.palette().text().color())
        painter.drawText(QRectF(6, area.top() - _GAP, area.left(), area.height() + 2 * _GAP), Align.AlignVCenter, title)

    def _paint_words(self, painter: QPainter, area: QRectF, title: str, text: str) -> None:
        self._paint_title(painter, area, title)
        painter.setPen(theme.faint())
        painter.drawText(area, Align.AlignVCenter, text)

    def _paint_beside(self, painter: QPainter, area: QRectF, y: float, text: str) -> None:
        height = self.fontMetrics().height()
        painter.drawText(QRectF(area.right() + 7, y - height / 2, self.width(), height), Align.AlignLeft, text)

    def _paint_marks(self, painter: QPainter, quality: Quality, area: QRectF, alpha: int) -> None:
        for marked, colour in ((quality.dropped, QColor(_DROPPED)), (quality.scrubbed, QColor(_SCRUBBED))):
            colour.setAlpha(alpha)
            for start, end in self.x_of(stretches(marked) - 0.5).round().tolist():
                painter.fillRect(QRectF(start, area.top(), max(end - start, 1), area.height()), colour)

    def _paint_trace(self, painter: QPainter, quality: Quality, trace: Trace) -> None:
        area, height, (title, unit) = trace.area, self.fontMetrics().height(), _TRACES[trace.name]
        self._paint_title(painter, area, title)
        painter.fillRect(area, self.palette().alternateBase())
        self._paint_marks(painter, quality, area, 90)
        for value in ticks(trace.low, trace.high, max(2, int(area.height() // height))):
            y = round(trace.y_of(value))
            painter.setPen(theme.rule())
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(theme.faint())
            top = np.clip(y - height / 2, area.top() - _GAP, area.bottom() - height + _GAP)
            painter.drawText(QRectF(0, top, area.left() - 4, height), Align.AlignRight, f"{value + 0:.6g}")

        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        # Qt is many times slower at jagged lines that are wider than a pixel.
        painter.setPen(QPen(theme.accent(), 0))
        # Where frames share a pixel, the highest stands for them: no spike may be lost.
        starts = _bins(quality.frames, 2 * area.width())
        peaks = np.fmax.reduceat(trace.values, starts)
        points = [QPointF(*point) for point in zip(self.x_of(starts), trace.y_of(np.nan_to_num(peaks)), strict=True)]
        for start, end in stretches(np.isfinite(peaks)):
            painter.drawPolyline(points[start:end])

        in_force, y = getattr(quality, trace.name), round(trace.y_of(self.threshold(trace.name))) + 0.5
        ink = self.palette().text().color() if in_force else theme.faint()
        painter.setPen(QPen(ink, 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(area.left(), y, area.right(), y))
        painter.setPen(QPen(ink, 1.5))
        painter.setBrush(ink if in_force else self.palette().base().color())
        painter.drawEllipse(QPointF(area.right(), y), 3.5, 3.5)
        self._paint_beside(painter, area, y, f"{in_force:g} {unit}" if in_force else "off")
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _paint_carpet(self, painter: QPainter, quality: Quality, area: QRectF, title: str, carpet: np.ndarray) -> None:
        self._paint_title(painter, area, title)
        if not carpet.size:
            return
        starts = _bins(quality.frames, area.width() * self.devicePixelRatioF())
        means = np.add.reduceat(np.nan_to_num(carpet), starts, axis=1) / np.diff(starts, append=quality.frames)
        grey = np.ascontiguousarray(np.clip(127.5 * (1 + means / CARPET_RANGE), 0, 255), np.uint8)
        painter.drawImage(area, QImage(grey.data, len(starts), len(grey), len(starts), QImage.Format.Format_Grayscale8))
        top = area.top()
        for place, (name, rows) in enumerate(quality.regions):
            height = area.height() * rows / len(carpet)
            painter.setPen(theme.faint())
            if height > 0.7 * self.fontMetrics().height():
                self._paint_beside(painter, area, top + height / 2, name)
            if place:
                painter.setPen(self.palette().base().color())
                painter.drawLine(QLineF(area.left(), top, area.right(), top))
            top += height

    def _paint_axis(self, painter: QPainter, quality: Quality, strips: list[QRectF]) -> None:
        area, height = strips[-1], self.fontMetrics().height()
        below = QRectF(area.left(), area.bottom() + 1, area.width(), height)
        painter.setPen(theme.faint())
        painter.drawText(below.adjusted(6 - area.left(), 0, 0, 0), Align.AlignLeft, "Frame")
        for first, frames in zip(np.cumsum([0, *quality.runs]), quality.runs, strict=False):
            pixels = area.width() * frames / quality.frames
            for frame in np.unique(ticks(0, max(frames - 1, 1), max(1, int(pixels // 70))).round()):
                # Each run counts from 0, and its last number must not run into that of the next.
                if first + frames == quality.frames or (frames - frame) * pixels / frames > 25:
                    box = QRectF(self.x_of(first + frame) - 30, below.top(), 60, height)
                    painter.drawText(box, Align.AlignHCenter, f"{frame:.0f}")
            for strip in strips if first else ():
                if strip.height() > height:
                    x = self.x_of(first - 0.5)
                    painter.fillRect(QRectF(x - 1, strip.top(), 2, strip.height()), self.palette().text())

    def _line_at(self, position: QPointF) -> str | None:
        for name, trace in self.traces().items():
            near = abs(trace.y_of(self.threshold(name)) - position.y()) <= _REACH_PIXELS
            if near and position.x() >= trace.area.left():
                return name
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held, self._moved = self._line_at(event.position()), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held and self.quality:
            change: dict[str, Any] = {self._held: self.traces()[self._held].threshold_at(event.position().y())}
            self.quality, self._moved = replace(self.quality, records=(), **change), True
            self.dragged.emit(self.quality)
            self.update()
        over = self._held or self._line_at(event.position())
        self.setCursor(Qt.CursorShape.SplitVCursor if over else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._held and event.button() == Qt.MouseButton.LeftButton:
            name, self._held = self._held, None
            self.chosen.emit(name, getattr(self.quality, name) if self._moved else self.threshold(name))


def _bins(frames: int, most: float) -> np.ndarray:
    """The first frame of each of at most so many bins."""
    count = min(frames, max(int(most), 1))
    return np.arange(count) * frames // count
