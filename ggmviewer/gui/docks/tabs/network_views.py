"""The two pictures of a network: its matrix, and its strongest edges on a translucent brain."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ggmviewer.gui.widgets import theme
from ggmviewer.render.scene import colourmap
from ggmviewer.render.scene.glass import GlassView, edge_looks
from ggmviewer.workspace.graph import ParcelGraph

Align = Qt.AlignmentFlag
_STRIP, _EDGE, _BAR, _REACH_PIXELS = 6, 4, 8, 10
_STEPS: dict[int, int] = {Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1}


def as_image(pixels: np.ndarray) -> QImage:
    """A QImage from rows × columns of RGB or RGBA."""
    height, width, depth = pixels.shape
    kind = QImage.Format.Format_RGB888 if depth == 3 else QImage.Format.Format_RGBA8888
    return QImage(np.ascontiguousarray(pixels, np.uint8).tobytes(), width, height, width * depth, kind).copy()


def matrix_pixels(graph: ParcelGraph) -> np.ndarray:
    ordered = graph.ordered
    return np.where(np.isnan(ordered)[..., None], 200, colourmap.colours_of(ordered, graph.limit))


class _GraphView(QWidget):
    """A clickable view of a graph's parcels, which are numbered from 0."""

    chosen = Signal(int)
    hovered = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFont(theme.small_font())
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.graph: ParcelGraph | None = None
        self.selected: int | None = None

    def select(self, parcel: int | None) -> None:
        self.selected = parcel
        self.update()

    def parcels_at(self, position: QPointF) -> tuple[int, ...]:
        """The parcels under a position. A click selects the first."""
        raise NotImplementedError

    def paint(self, painter: QPainter, graph: ParcelGraph) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            if self.graph:
                self.paint(painter, self.graph)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        parcels = self.parcels_at(event.position()) if self.graph else ()
        if parcels and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(parcels[0])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if graph := self.graph:
            parcels = self.parcels_at(event.position())
            value = f": {graph.matrix[parcels]:.3f}" if len(parcels) == 2 else ""
            self.hovered.emit(" and ".join(graph.names[parcel] for parcel in parcels) + value)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.graph is None or event.key() not in _STEPS:
            super().keyPressEvent(event)
            return
        order = self.graph.order.tolist()
        row = 0 if self.selected is None else order.index(self.selected) + _STEPS[event.key()]
        self.chosen.emit(order[row % len(order)])


class MatrixView(_GraphView):
    def __init__(self) -> None:
        super().__init__("The matrix between the parcels")
        self._image = QImage()
        self._ramp = as_image(colourmap.COLOURS[::-1, None])

    def show_graph(self, graph: ParcelGraph | None, pixels: np.ndarray | None) -> None:
        self.graph, self._image = graph, QImage() if pixels is None else as_image(pixels)
        self.update()

    def square(self) -> QRectF:
        advance, blocks = self.fontMetrics().horizontalAdvance, self.graph.blocks if self.graph else ()
        left = max((advance(block.name) for block in blocks), default=0) + _STRIP + 3 * _EDGE
        right = _BAR + 3 * _EDGE + advance("−0.000")
        side = max(min(self.width() - left - right, self.height() - _STRIP - 3 * _EDGE), 1)
        return QRectF(left + (self.width() - left - right - side) // 2, _STRIP + 2 * _EDGE, side, side)

    def parcels_at(self, position: QPointF) -> tuple[int, ...]:
        square = self.square()
        if self.graph is None or not square.contains(position):
            return ()
        offset, size = (position - square.topLeft()) / square.width(), len(self.graph.order)
        return tuple(int(self.graph.order[min(int(share * size), size - 1)]) for share in (offset.y(), offset.x()))

    def paint(self, painter: QPainter, graph: ParcelGraph) -> None:
        square, line = self.square(), self.fontMetrics().height()
        cell, left, top = square.width() / len(graph.order), square.left(), square.top()
        # Cells smaller than a pixel are averaged, or most would be skipped.
        pixels = (square.size() * self.devicePixelRatioF()).toSize()
        shrunk = pixels.width() < self._image.width()
        image = self._image.scaled(pixels, mode=Qt.TransformationMode.SmoothTransformation) if shrunk else self._image
        painter.drawImage(square, image)
        lowest = self.height() - line / 2
        for block in reversed(graph.blocks):
            start, length, colour = block.start * cell, (block.stop - block.start) * cell, QColor(*block.colour)
            painter.fillRect(QRectF(left - _STRIP - 2, top + start, _STRIP, length), colour)
            painter.fillRect(QRectF(left + start, top - _STRIP - 2, length, _STRIP), colour)
            painter.setPen(QPen(QColor(0, 0, 0, 70), 0))
            painter.drawLine(QLineF(left, top + start, square.right(), top + start))
            painter.drawLine(QLineF(left + start, top, left + start, square.bottom()))
            painter.setPen(theme.faint())
            middle = min(top + start + length / 2, lowest)
            painter.drawText(QRectF(0, middle - line / 2, left - _STRIP - 6, line), Align.AlignRight, block.name)
            lowest = middle - line + 2
        bar = QRectF(square.right() + 2 * _EDGE, top + square.height() / 4, _BAR, square.height() / 2)
        painter.drawImage(bar, self._ramp)
        painter.setPen(theme.faint())
        for place, tick in enumerate(colourmap.tick_labels(graph.limit)):
            painter.drawText(QPointF(bar.right() + _EDGE, bar.bottom() - place * bar.height() / 2 + line / 4), tick)
        if self.selected is not None:
            start = int(np.flatnonzero(graph.order == self.selected)[0]) * cell
            painter.setPen(QPen(QColor("black"), 1))
            painter.drawRect(QRectF(left, top + start - 0.5, square.width(), cell + 1))
            painter.drawRect(QRectF(left + start - 0.5, top, cell + 1, square.height()))


class GlassBrainView(_GraphView):
    def __init__(self) -> None:
        super().__init__("The strongest edges, on the brain")
        self.edges = 0
        self._views: Sequence[GlassView] = ()
        self._images: dict[tuple[int, bool], QImage] = {}

    def show_graph(self, graph: ParcelGraph | None, views: Sequence[GlassView]) -> None:
        if views is not self._views:
            self._views, self._images = views, {}
        self.graph = graph if views else None
        self.update()

    def show_edges(self, count: int) -> None:
        self.edges = count
        self.update()

    def placed(self) -> list[tuple[QRectF, np.ndarray]]:
        """Each view's box, and its parcels' pixels. They stand in a row at one scale."""
        assert self.graph is not None and self.graph.anchors is not None
        sizes = np.array([view.size for view in self._views])
        scale = max(min((self.width() - 2 * _EDGE) / sizes[:, 0].sum(), self.height() / sizes[:, 1].max()), 1e-3)
        left, placed = (self.width() - scale * sizes[:, 0].sum()) / 2, []
        for view, (width, height) in zip(self._views, scale * sizes, strict=True):
            box = QRectF(left, (self.height() - height) / 2, width, height)
            seen = (self.graph.anchors @ view.axes.T - view.extent[::2]) * (scale, -scale)
            placed.append((box, seen + box.bottomLeft().toTuple()))
            left += width
        return placed

    def parcels_at(self, position: QPointF) -> tuple[int, ...]:
        gaps = np.nan_to_num([np.linalg.norm(at - position.toTuple(), axis=1) for _, at in self.placed()], nan=np.inf)
        return (int(gaps.min(axis=0).argmin()),) if gaps.min() <= _REACH_PIXELS else ()

    def _image(self, place: int) -> QImage:
        key = place, theme.is_dark()
        if key not in self._images:
            ink, grey = self._views[place].ink, 255 if theme.is_dark() else 0
            self._images[key] = as_image(np.dstack([np.full((*ink.shape, 3), grey), 255 * ink]))
        return self._images[key]

    def paint(self, painter: QPainter, graph: ParcelGraph) -> None:
        pairs, values = graph.strongest(self.edges)
        colours, strengths = edge_looks(values)
        if self.selected is not None and (pairs == self.selected).any():
            colours[(pairs != self.selected).all(axis=1), 3] //= 4
        radii = np.where(graph.degrees(self.edges) > 0, np.clip(20 / np.sqrt(len(graph.order)), 1.2, 3), 0.9)
        # Wide, smooth lines are slow by the thousand.
        widths = 1.2 + 2.2 * strengths if len(pairs) <= 400 else np.zeros(len(pairs))
        pens = [QPen(QColor(*rgba), width) for rgba, width in zip(colours.tolist(), widths.tolist(), strict=True)]
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        for place, (box, at) in enumerate(self.placed()):
            painter.drawImage(box, self._image(place))
            painter.setPen(theme.faint())
            for align, mark in zip((Align.AlignLeft, Align.AlignRight), self._views[place].marks, strict=True):
                painter.drawText(box.adjusted(12, 0, -12, 0), align, mark)
            # The dots lie under the edges, which are what there is to see.
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.faint())
            for parcel in np.flatnonzero(~np.isnan(at[:, 0])):
                painter.drawEllipse(QPointF(*at[parcel]), radii[parcel], radii[parcel])
            for pen, ends in zip(pens, at[pairs].reshape(-1, 4).tolist(), strict=True):
                painter.setPen(pen)
                painter.drawLine(QLineF(*ends))
            if self.selected is not None and not np.isnan(at[self.selected, 0]):
                painter.setPen(QPen(self.palette().text().color(), 2))
                painter.setBrush(QColor(*graph.colours[self.selected].tolist()))
                painter.drawEllipse(QPointF(*at[self.selected]), 6, 6)
