"""Small widgets that the docks and dialogs share. None of them reads its text as markup."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QStyle,
    QStyleOptionButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ggmviewer.analysis.options import Option
from ggmviewer.gui.widgets import theme

_LARGEST = 2**31 - 1
_DECIMALS = 4


class Label(QLabel):
    def __init__(self, text: str = "", *, bold: bool = False, faint: bool = False, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        font = theme.small_font() if faint else self.font()
        font.setBold(bold)
        self.setFont(font)
        self.setForegroundRole(QPalette.ColorRole.PlaceholderText if faint else QPalette.ColorRole.WindowText)
        self.warns = False

    def set_warning(self, warns: bool) -> None:
        if warns != self.warns:
            self.warns = warns
            self.update()

    def _visible_text(self) -> str:
        return self.text()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(theme.warning() if self.warns else self.palette().color(self.foregroundRole()))
            wrap = Qt.TextFlag.TextWordWrap.value if self.wordWrap() else 0
            mnemonic = Qt.TextFlag.TextShowMnemonic.value if self.buddy() else 0
            painter.drawText(self.contentsRect(), self.alignment().value | wrap | mnemonic, self._visible_text())


class ElidedLabel(Label):
    """A one-line label that elides its text to fit."""

    def __init__(self, text: str = "", *, bold: bool = False, faint: bool = False, middle: bool = False) -> None:
        super().__init__(text, bold=bold, faint=faint)
        self._mode = Qt.TextElideMode.ElideMiddle if middle else Qt.TextElideMode.ElideRight
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setFixedHeight(self.fontMetrics().height() + 2)

    def _visible_text(self) -> str:
        return self.fontMetrics().elidedText(" ".join(self.text().splitlines()), self._mode, self.width())


def heading(text: str) -> Label:
    return Label(text.upper(), bold=True, faint=True)


def button(text: str, act: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setToolTip(tip and theme.tooltip(tip))
    made.clicked.connect(lambda: act())
    return made


def icon_button(icon: str, tip: str, act: Callable[[], object]) -> QToolButton:
    made = QToolButton()
    made.setIcon(theme.icon(icon))
    made.setIconSize(QSize(14, 14))
    made.setFixedSize(20, 20)
    made.setAutoRaise(True)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setToolTip(tip)
    made.setAccessibleName(tip)
    made.clicked.connect(lambda: act())
    return made


class _CheckBox(QCheckBox):
    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if theme.is_dark():
            # Fusion outlines the box in a darker grey, which vanishes in the dark.
            option = QStyleOptionButton()
            self.initStyleOption(option)
            box = self.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
            with QPainter(self) as painter:
                painter.setPen(theme.accent() if self.hasFocus() else QColor(theme.OUTLINE))
                painter.drawRect(box.adjusted(0, 0, -1, -1))


def check_box(text: str, changed: Callable[[bool], object], tip: str = "") -> QCheckBox:
    """A check box that calls `changed` for the user's clicks only."""
    made = _CheckBox(text)
    made.setToolTip(tip and theme.tooltip(tip))
    made.clicked.connect(lambda: changed(made.isChecked()))
    return made


class _WheelOnlyInFocus(QObject):
    """An event filter that keeps the wheel from changing a control without the focus."""

    def __init__(self, control: QWidget) -> None:
        super().__init__(control)
        control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        control.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()
            return True
        return False


class Choice(QComboBox):
    def __init__(self, items: Mapping[Any, str], chosen: Callable[[Any], object], tip: str = "") -> None:
        super().__init__()
        self._keys: list[Any] = []
        self.set_items(items)
        self.setToolTip(tip and theme.tooltip(tip))
        self.currentIndexChanged.connect(lambda index: index >= 0 and chosen(self._keys[index]))
        _WheelOnlyInFocus(self)

    @property
    def key(self) -> Any:
        return self._keys[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_items(self, items: Mapping[Any, str]) -> None:
        if [*zip(self._keys, map(self.itemText, range(self.count())), strict=True)] != [*items.items()]:
            with QSignalBlocker(self):
                self.clear()
                self._keys = list(items)
                self.addItems(list(items.values()))

    def show_value(self, key: Any) -> None:
        with QSignalBlocker(self):
            self.setCurrentIndex(self._keys.index(key) if key in self._keys else -1)

    def narrow(self, letters: int = 8) -> "Choice":
        """Keep long items from widening what holds this."""
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(letters)
        return self


class _ShortNumberBox(QDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        return f"{value:.{_DECIMALS}f}".rstrip("0").rstrip(".")


NumberBox = QSpinBox | QDoubleSpinBox


def number_box(option: Option, changed: Callable[[Any], object]) -> NumberBox:
    box: Any = QSpinBox() if option.kind is int else _ShortNumberBox()
    if option.kind is float:
        box.setDecimals(_DECIMALS)
    box.setLocale(QLocale.c())
    low = option.low + 10**-_DECIMALS if option.low_excluded else option.low
    box.setRange(option.kind(low), option.kind(min(option.high, _LARGEST)))
    box.setSingleStep(option.kind(option.step))
    box.setSuffix(option.unit and (option.unit if option.unit == "%" else f" {option.unit}"))
    box.setToolTip(theme.tooltip(option.help))
    box.setAccessibleName(option.label)
    # Typing 200 must not start runs at 2 and at 20.
    box.setKeyboardTracking(False)
    box.setMinimumWidth(box.fontMetrics().horizontalAdvance("0" * 11))
    box.valueChanged.connect(lambda value: changed(value))
    _WheelOnlyInFocus(box)
    return box


def show_number(box: Any, value: float) -> None:
    """Set a box's value without a signal, and without disturbing what is being typed."""
    if box.value() != value:
        with QSignalBlocker(box):
            box.setValue(min(value, _LARGEST))


class CheckList(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if theme.is_dark():
            self.setStyleSheet(f"::indicator:unchecked {{ border: 1px solid {theme.OUTLINE} }}")

    def set_items(self, items: Mapping[Any, str], ticked: Iterable[Any]) -> None:
        self._keys = list(items)
        with QSignalBlocker(self):
            self.clear()
            for text in items.values():
                item = QListWidgetItem(text, self)
                item.setToolTip(theme.tooltip(text))
        self.setCurrentRow(0, self.selectionModel().SelectionFlag.NoUpdate)
        self.tick(ticked)

    def tick(self, keys: Iterable[Any]) -> None:
        ticked = set(keys)
        with QSignalBlocker(self):
            for row, key in enumerate(self._keys):
                self.item(row).setCheckState(Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked)

    @property
    def ticked(self) -> list[Any]:
        return [key for row, key in enumerate(self._keys) if self.item(row).checkState() == Qt.CheckState.Checked]


def form() -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def row(*widgets: QWidget | None, stretch: QWidget | None = None) -> QHBoxLayout:
    """A horizontal layout of widgets. None is stretchable space."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget, widget is stretch)
    return layout


class Fold(QWidget):
    """A titled form that can be folded away."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.toggle = QToolButton()
        self.toggle.setText(title)
        self.toggle.setAutoRaise(True)
        self.toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._body = QWidget()
        self.toggle.clicked.connect(lambda: self.set_open(self._body.isHidden()))
        self.form = form()
        self._body.setLayout(self.form)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.toggle)
        column.addWidget(self._body)
        self.set_open(False)

    def set_open(self, opened: bool) -> None:
        self._body.setVisible(opened)
        self.toggle.setIcon(theme.icon("open" if opened else "shut"))
