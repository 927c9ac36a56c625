"""The marks that are written over the brains: L and R, slice positions, and colour bars."""

from dataclasses import dataclass, field

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ggmviewer.gui.widgets import theme
from ggmviewer.render.scene.colourmap import ColourBar
from ggmviewer.render.scene.tiles import Tile

Align = Qt.AlignmentFlag
_BAR_HEIGHT = 9
_TICK = 6


@dataclass
class Marks:
    # Each tile's box, and for a slice where the other two cross it.
    tiles: list[tuple[Tile, QRectF, QPointF | None]] = field(default_factory=list)
    bars: list[tuple[ColourBar, QRectF]] = field(default_factory=list)
    messages: list[tuple[str, QRectF]] = field(default_factory=list)
    lines: tuple[str, QRectF] | None = None  # whose borders are laid over the panels


class Overlay(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFont(theme.small_font())
        self.marks = Marks()

    @property
    def line_height(self) -> int:
        return self.fontMetrics().height()

    @property
    def bar_height(self) -> int:
        return _BAR_HEIGHT + 2 * self.line_height + 4

    def show_marks(self, marks: Marks) -> None:
        if marks != self.marks:
            self.marks = marks
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(theme.faint())
            for tile, box, crossing in self.marks.tiles:
                line = QRectF(box.x(), box.bottom() if tile.marks_below else box.y(), box.width(), self.line_height)
                painter.drawText(line, Align.AlignLeft, tile.marks[0])
                painter.drawText(line, Align.AlignRight, tile.marks[1])
                line.moveTop(box.bottom())
                painter.drawText(line, Align.AlignHCenter | Qt.TextFlag.TextDontClip, tile.caption)
                if crossing:
                    self._paint_ticks(painter, box, crossing)
            for bar, box in self.marks.bars:
                self._paint_bar(painter, bar, box)
            for text, box in self.marks.messages:
                painter.drawText(box, Align.AlignCenter | Qt.TextFlag.TextWordWrap, text)
            if self.marks.lines:
                self._paint_key(painter, *self.marks.lines)

    def _paint_key(self, painter: QPainter, text: str, box: QRectF) -> None:
        metrics, length = self.fontMetrics(), 3 * _TICK
        room = int(box.width()) - 3 * length
        text = metrics.elidedText(" ".join(text.splitlines()), Qt.TextElideMode.ElideRight, room)
        left, level = box.center().x() - metrics.horizontalAdvance(text) / 2 - length - _TICK, box.center().y()
        painter.drawText(box, Align.AlignCenter, text)
        painter.setPen(QPen(self.palette().text(), 2))
        painter.drawLine(QLineF(left, level, left + length, level))

    def _paint_ticks(self, painter: QPainter, box: QRectF, at: QPointF) -> None:
        painter.save()
        painter.setPen(QPen(theme.accent(), 1.5))
        for x in (box.left(), box.right() - _TICK):
            painter.drawLine(QLineF(x, at.y(), x + _TICK, at.y()))
        for y in (box.top(), box.bottom() - _TICK):
            painter.drawLine(QLineF(at.x(), y, at.x(), y + _TICK))
        painter.restore()

    def _paint_bar(self, painter: QPainter, bar: ColourBar, box: QRectF) -> None:
        length = min(0.6 * box.width(), 200)
        ramp = QRectF(box.center().x() - length / 2, box.y(), length, _BAR_HEIGHT).toRect()
        pixels = bar.ramp().tobytes()
        painter.drawImage(ramp, QImage(pixels, len(pixels) // 3, 1, len(pixels), QImage.Format.Format_RGB888).copy())
        painter.drawRect(ramp)
        line = QRectF(0, ramp.bottom() + 2, box.width(), self.line_height)
        for place, tick in bar.ticks():
            line.moveLeft(ramp.left() + place * length - box.width() / 2)
            painter.drawText(line, Align.AlignHCenter, tick)
        line.moveTopLeft(QPointF(box.x(), line.bottom()))
        painter.drawText(line, Align.AlignHCenter, bar.caption)
