"""A sortable view of a Table, with a line under it that says how to read a column."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QIcon, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QApplication, QFrame, QTableView, QVBoxLayout, QWidget

from ggmviewer.formats.files.tables import Table, as_text
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import ElidedLabel

Role, Align = Qt.ItemDataRole, Qt.AlignmentFlag
Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_WIDEST_COLUMN = 280
_COLUMNS_OF_WORDS = ("Against", "Name", "Region", "Network", "Atlas area")


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def cell_text(value: Any) -> str:
    if _is_missing(value):
        return "–"
    return value if isinstance(value, str) else f"{value:.3f}" if isinstance(value, float) else f"{value:,}"


def _holds(row: Sequence[Any], words: list[str]) -> bool:
    """Whether a row matches a search. A number must be its first cell, and one letter ("L") a whole cell."""
    cells = [cell.casefold() for cell in row if isinstance(cell, str)] if words else []
    return all(
        word == str(row[0]) if word.isdigit() else word in (cells if len(word) == 1 else " ".join(cells))
        for word in words
    )


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.table = Table((), ())
        self.order: list[int] = []  # the table's row behind each row on screen
        self.icon: Callable[[int], QIcon | None] = lambda _: None
        self.words: list[str] = []  # that a row must hold to be shown
        self._sorting = (-1, Qt.SortOrder.AscendingOrder)

    def set_table(self, table: Table) -> None:
        self.beginResetModel()
        self.table, self.order = table, [place for place, row in enumerate(table.rows) if _holds(row, self.words)]
        column, order = self._sorting
        if 0 <= column < len(table.columns):
            values = [row[column] for row in table.rows]
            known = [row for row in self.order if not _is_missing(values[row])]
            known.sort(
                key=lambda row: (isinstance(values[row], str), values[row]),
                reverse=order == Qt.SortOrder.DescendingOrder,
            )
            self.order = known + [row for row in self.order if _is_missing(values[row])]
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order)
        self.set_table(self.table)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.table.columns)

    def _alignment(self, column: int) -> Any:
        if self.table.columns[column] == "Side":
            return Align.AlignCenter
        words = column == 0 or self.table.columns[column] in _COLUMNS_OF_WORDS
        return Align.AlignVCenter | (Align.AlignLeft if words else Align.AlignRight)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole:
            return cell_text(self.table.rows[self.order[index.row()]][index.column()])
        if role == Role.TextAlignmentRole:
            return self._alignment(index.column())
        return self.icon(self.order[index.row()]) if role == Role.DecorationRole and not index.column() else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self.table.columns):
            return None
        name = self.table.columns[section]
        if role == Role.ToolTipRole and name in self.table.hints:
            return theme.tooltip(self.table.hints[name])
        if role == Role.TextAlignmentRole:
            return self._alignment(section)
        return name if role == Role.DisplayRole else None


class _View(QTableView):
    copy_wanted = Signal()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy_wanted.emit()
        else:
            super().keyPressEvent(event)


class TableView(QWidget):
    """A sortable table. Its signals give rows as the Table numbers them, however they are sorted on screen."""

    chosen = Signal(int)
    activated = Signal(int)

    def __init__(self, name: str) -> None:
        super().__init__()
        self._model, self.view, self.hint = _Model(self), _View(), ElidedLabel(faint=True)
        self._marked: int | None = None
        self._marking = False
        view = self.view
        view.setAccessibleName(name)
        view.setModel(self._model)
        view.setFrameShape(QFrame.Shape.NoFrame)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        view.setAlternatingRowColors(True)
        view.setShowGrid(False)
        view.setWordWrap(False)
        view.setTabKeyNavigation(False)
        view.setMouseTracking(True)
        view.verticalHeader().hide()
        view.verticalHeader().setMinimumSectionSize(1)
        view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = view.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setHighlightSections(False)
        view.setSortingEnabled(True)
        header.sortIndicatorChanged.connect(lambda: self.mark(self._marked))
        view.entered.connect(lambda index: self._explain(index.column()))
        view.activated.connect(lambda index: self.activated.emit(self._model.order[index.row()]))
        view.selectionModel().currentChanged.connect(self._on_current)
        view.copy_wanted.connect(self.copy)
        self.hint.setContentsMargins(4, 0, 0, 0)
        column = self._column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(view)
        column.addWidget(self.hint)
        self.setFocusProxy(view)

    @property
    def table(self) -> Table:
        """The table in the order on screen."""
        table = self._model.table
        return Table(table.columns, [table.rows[row] for row in self._model.order], table.hints)

    @property
    def current(self) -> int | None:
        return self._marked

    def add_above_hint(self, widget: QWidget) -> None:
        self._column.insertWidget(1, widget, 1)

    def show_table(self, table: Table, icon: Callable[[int], QIcon | None] = lambda _: None) -> None:
        self._model.icon = icon
        self._model.set_table(table)
        # Measured here on a few rows, since Qt would ask the model about every cell many times over.
        metrics, rows = self.fontMetrics(), [*table.rows[:15], *table.rows[-5:]]
        for column, name in enumerate(table.columns):
            longest = max([name, *(cell_text(row[column]) for row in rows)], key=metrics.horizontalAdvance)
            room = 38 if column == 0 and rows and icon(0) is not None else 20
            self.view.setColumnWidth(column, min(metrics.horizontalAdvance(longest) + room, _WIDEST_COLUMN))
        self._explain(next((place for place, name in enumerate(table.columns) if name in table.hints), 0))
        self.mark(self._marked)

    def height_for(self, rows: int) -> int:
        """The height at which so many rows show without scrolling."""
        heads = self.view.horizontalHeader().sizeHint().height() + self.hint.height()
        return heads + rows * self.view.verticalHeader().defaultSectionSize() + 4

    def set_search(self, text: str) -> None:
        self._model.words = text.casefold().split()
        self._model.set_table(self._model.table)
        self.mark(self._marked)

    def mark(self, row: int | None) -> None:
        """Select a row without a signal."""
        self._marked, self._marking = row if row in self._model.order else None, True
        if self._marked is None:
            self.view.selectionModel().clear()
        elif (place := self._model.order.index(self._marked)) != self.view.currentIndex().row():
            self.view.setCurrentIndex(self._model.index(place, 0))
        self._marking = False

    def copy(self) -> None:
        QApplication.clipboard().setText(as_text(self.table, "\t"))

    def _on_current(self, index: QModelIndex, previous: QModelIndex) -> None:
        self._explain(index.column())
        if index.isValid() and not self._marking and self._model.order[index.row()] != self._marked:
            self._marked = self._model.order[index.row()]
            self.chosen.emit(self._marked)

    def _explain(self, column: int) -> None:
        table = self._model.table
        if 0 <= column < len(table.columns) and (hint := table.hints.get(table.columns[column])):
            self.hint.setText(f"{table.columns[column]}: {hint}")
            self.hint.setToolTip(theme.tooltip(hint))
