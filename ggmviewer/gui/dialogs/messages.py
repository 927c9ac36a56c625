"""Messages and small questions. They block the window, but never the event loop."""

import platform
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QTextBlockFormat, QTextCursor
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QDialogButtonBox,
    QLayout,
    QLineEdit,
    QMessageBox,
    QSpinBox,
    QTextEdit,
    QVBoxLayout,
    QWidget,
)

from ggmviewer.errors import NO_MEMORY, GraphicsError, InputError
from ggmviewer.gui.widgets.basic import CheckList, Choice, Label, button, form
from ggmviewer.version import __version__
from ggmviewer.workspace.output.methods_text import CITATION, HCP_ACKNOWLEDGMENT

Standard, ButtonRole = QDialogButtonBox.StandardButton, QMessageBox.ButtonRole
_ROW_GAP = 3
_UNEXPECTED = (
    "Something went wrong that should not have. Your panels are still here, and File ▸ Save workspace keeps "
    "them. Please send the details to the developers."
)


def _without_icons(buttons: Iterable[QAbstractButton]) -> None:
    """Remove the icons of Qt's standard buttons, since no other button here has one."""
    for each in buttons:
        each.setIcon(QIcon())


def _open(box: QMessageBox) -> None:
    _without_icons(box.buttons())
    box.open()


class Dialog(QDialog):
    """Content above a row of buttons. It is deleted when it closes."""

    def __init__(self, parent: QWidget, title: str, accept: str | None = "OK") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.buttons = QDialogButtonBox(Standard.Ok | Standard.Cancel if accept else Standard.Close)
        self.ok = self.buttons.button(Standard.Ok if accept else Standard.Close)
        self.ok.setText(accept or "Close")
        self.ok.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._column = QVBoxLayout(self)

    def present(self, *content: QWidget | QLayout) -> None:
        for each in content:
            if isinstance(each, QWidget):
                self._column.addWidget(each)
            else:
                self._column.addLayout(each)
        self._column.addWidget(self.buttons)
        _without_icons(self.buttons.buttons())
        self.open()


def _message(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("ggmviewer")
    box.setIcon(icon)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


def show_error(parent: QWidget, error: BaseException) -> None:
    expected = isinstance(error, InputError | GraphicsError | MemoryError)
    cause = NO_MEMORY if isinstance(error, MemoryError) else str(error)
    text = cause if expected else _UNEXPECTED
    # An error in painting would come again with every dialog.
    if any(box.isVisible() and box.text() == text for box in parent.findChildren(QMessageBox)):
        return
    box = _message(parent, QMessageBox.Icon.Warning if expected else QMessageBox.Icon.Critical, text)
    box.setStandardButtons(QMessageBox.StandardButton.Ok)
    if not expected:
        details = f"ggmviewer {__version__} on {platform.platform()}\n" + "".join(traceback.format_exception(error))
        box.setDetailedText(details)
        copy = box.addButton("Copy details", ButtonRole.ActionRole)
        copy.clicked.connect(lambda: QApplication.clipboard().setText(details))
    _open(box)


def ask(parent: QWidget, question: str, answers: Mapping[str, Callable[[], object]]) -> None:
    """Ask a question. The first answer is the default. Cancel is always there, and does nothing."""
    box = _message(parent, QMessageBox.Icon.Question, question)
    acts = {box.addButton(text, ButtonRole.AcceptRole): act for text, act in answers.items()}
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(next(iter(acts)))
    box.finished.connect(lambda: acts.get(box.clickedButton(), lambda: None)())  # type: ignore[call-overload]
    _open(box)


def ask_text(parent: QWidget, title: str, text: str, then: Callable[[str], object]) -> None:
    dialog, field = Dialog(parent, title), QLineEdit(text)
    field.selectAll()
    field.setMinimumWidth(300)
    dialog.accepted.connect(lambda: then(field.text().strip()))
    dialog.present(field)


def ask_number(parent: QWidget, question: str, highest: int, then: Callable[[int], object]) -> None:
    dialog, box = Dialog(parent, "Add a map", "Add"), QSpinBox()
    box.setRange(0, highest)
    dialog.accepted.connect(lambda: then(box.value()))
    dialog.present(Label(question, wrap=True), box)


def ask_several(
    parent: QWidget, title: str, items: Mapping[Any, str], ticked: Iterable[Any], then: Callable[[list[Any]], object]
) -> None:
    dialog, choices = Dialog(parent, title), CheckList()
    choices.set_items(items, ticked)
    choices.setMinimumSize(280, 360)
    dialog.accepted.connect(lambda: then(choices.ticked))
    dialog.present(choices)


def ask_pair(parent: QWidget, panels: Mapping[int, str], first: int, then: Callable[[int, int], object]) -> None:
    dialog, layout = Dialog(parent, "Show the difference", "Show"), form()
    a, b = (Choice(panels, lambda _: dialog.ok.setEnabled(a.key != b.key)) for _ in range(2))
    a.show_value(first)
    b.show_value(next(id for id in reversed(list(panels)) if id != first))
    layout.addRow("&Between", a)
    layout.addRow("&and", b)
    dialog.accepted.connect(lambda: then(a.key, b.key))
    dialog.present(Label("A new panel marks the nodes whose matched parcels differ.", faint=True), layout)


def show_facts(parent: QWidget, title: str, rows: Sequence[tuple[str, str]]) -> None:
    dialog = Dialog(parent, title, None)
    text = QTextEdit()
    text.setPlainText("\n".join(f"{name}\t{value}" for name, value in rows))
    metrics = text.fontMetrics()
    indent = max(metrics.horizontalAdvance(name) for name, _ in rows) + 16
    text.setReadOnly(True)
    text.setTabChangesFocus(True)
    text.setTabStopDistance(indent)
    hanging, everything = QTextBlockFormat(), QTextCursor(text.document())
    hanging.setLeftMargin(indent)
    hanging.setTextIndent(-indent)
    hanging.setBottomMargin(_ROW_GAP)
    everything.select(QTextCursor.SelectionType.Document)
    everything.setBlockFormat(hanging)
    lines = sum(1 + metrics.horizontalAdvance(value) // (620 - indent) for _, value in rows)
    text.setMinimumSize(660, min(560, (lines + 2) * (metrics.height() + _ROW_GAP)))
    copy = button("Copy", lambda: QApplication.clipboard().setText(text.toPlainText()))
    dialog.buttons.addButton(copy, QDialogButtonBox.ButtonRole.ActionRole)
    dialog.present(text)


def show_about(parent: QWidget) -> None:
    paragraphs = [
        f"ggmviewer {__version__}\nParcellations of fMRI by partial correlation. BSD 3-Clause licence.",
        f"The method: {CITATION}",
        "The sample run: subject 010188 of the MPI-Leipzig Mind-Brain-Body data set (OpenNeuro ds000221, CC0), "
        "as preprocessed for BrainSpace.",
        "The fsaverage5 surfaces: FreeSurfer, by way of nilearn.",
        f"The fs_LR surfaces: {HCP_ACKNOWLEDGMENT}",
        "Built on Qt for Python (LGPL), VTK, PyVista, NumPy, SciPy, NiBabel and Matplotlib.",
    ]
    box = _message(parent, QMessageBox.Icon.NoIcon, "\n\n".join(paragraphs))
    box.setWindowTitle("About ggmviewer")
    box.setStandardButtons(QMessageBox.StandardButton.Close)
    box.setIconPixmap(parent.windowIcon().pixmap(64))
    _open(box)
