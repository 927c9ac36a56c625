"""Light and dark colours, fonts and icons."""

import html

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

THEMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}
Role = QPalette.ColorRole
# Each role's colour in the light, and in the dark.
_COLOURS = {
    Role.Window: ("#f3f4f6", "#2a2d32"),
    Role.Base: ("#ffffff", "#1b1d21"),
    Role.AlternateBase: ("#f6f7f9", "#22252a"),
    Role.Button: ("#f8f9fa", "#3a3e45"),
    Role.Text: ("#1c1f24", "#e7e9ec"),
    Role.WindowText: ("#1c1f24", "#e7e9ec"),
    Role.ButtonText: ("#1c1f24", "#e7e9ec"),
    Role.PlaceholderText: ("#5d6570", "#a3aab4"),
    Role.Mid: ("#d5d9df", "#464b53"),
    Role.Highlight: ("#1f6fc5", "#3d84d6"),
    Role.Accent: ("#1f6fc5", "#5aa2f2"),
    Role.Link: ("#1f6fc5", "#7ab6f7"),
    Role.HighlightedText: ("#ffffff", "#ffffff"),
    Role.ToolTipBase: ("#ffffff", "#3a3e45"),
    Role.ToolTipText: ("#1c1f24", "#e7e9ec"),
}
ELIDED = Qt.TextElideMode.ElideRight
OUTLINE = "#808893"
_DISABLED = ("#a0a6ae", "#6f757e")
_ICONS = {
    "pin": "M5.5 2.5h5M6.5 2.5v4L4.5 9.5h7l-2-3v-4M8 9.5v4.5",
    "enlarge": "M9.5 3H13v3.5M13 3 9 7M6.5 13H3V9.5M3 13l4-4",
    "close": "M4 4l8 8M12 4l-8 8",
    "open": "M4.5 6.5 8 10l3.5-3.5",
    "shut": "M6.5 4.5 10 8l-3.5 3.5",
}


def apply(theme: str) -> None:
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = theme == "dark" or (theme != "light" and system_is_dark)
    palette = QPalette(QColor(_COLOURS[Role.Button][dark]), QColor(_COLOURS[Role.Window][dark]))
    for role, colours in _COLOURS.items():
        palette.setColor(role, QColor(colours[dark]))
    for role in (Role.Text, Role.WindowText, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(_DISABLED[dark]))
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
    # A widget with a style sheet keeps its old palette until the sheet is set again.
    for widget in QApplication.allWidgets():
        if sheet := widget.styleSheet():
            widget.setStyleSheet(sheet)


def is_dark() -> bool:
    return QApplication.palette().base().color().lightness() < 128


def faint() -> QColor:
    return QApplication.palette().placeholderText().color()


def rule() -> QColor:
    return QApplication.palette().mid().color()


def accent() -> QColor:
    return QApplication.palette().accent().color()


def warning() -> QColor:
    return QColor("#f0b35a" if is_dark() else "#a85a00")


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(max(font.pointSizeF(), 8) * 0.9)
    return font


def icon(name: str) -> QIcon:
    """An icon in a grey that suits light and dark, and in the accent colour while it is switched on."""
    drawn = QIcon()
    for colour, state in ((OUTLINE, QIcon.State.Off), ("#3d84d6", QIcon.State.On)):
        source = (
            f'<svg viewBox="0 0 16 16"><path d="{_ICONS[name]}" fill="none" stroke="{colour}" '
            'stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round"/></svg>'
        )
        pixmap = QPixmap(64, 64)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            QSvgRenderer(QByteArray(source.encode())).render(painter)
        drawn.addPixmap(pixmap, QIcon.Mode.Normal, state)
    return drawn


def tooltip(text: str) -> str:
    """Plain text as a wrapping tooltip. It is escaped, since Qt reads what looks like markup as markup."""
    return "<qt>" + "<br>".join(html.escape(line) for line in text.splitlines() if line) + "</qt>"


def menu_text(text: str) -> str:
    return text.replace("&", "&&")
