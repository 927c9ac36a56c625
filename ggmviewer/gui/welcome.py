"""The empty window: Open, the sample, and recent files."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QFrame, QLabel, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ggmviewer.analysis.settings import Inputs
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Label, button, heading, row
from ggmviewer.wording import some_of

_PURPOSE = "Parcellate an fMRI run by partial correlation, and compare it with three other distances."
_FORMATS = "Or drop files here: CIFTI, a left and right GIFTI or MGH, a 4D volume, or a workspace."


def recent_name(inputs: Inputs) -> str:
    return some_of((path.name for path in inputs.paths), 1)


class Welcome(QWidget):
    def __init__(
        self, icon: QIcon, recent: list[Inputs], perform: Callable[[str], None], reopen: Callable[[Inputs], None]
    ) -> None:
        super().__init__()
        logo, title = QLabel(), Label("ggmviewer", bold=True)
        logo.setPixmap(icon.pixmap(96))
        font = title.font()
        font.setPointSizeF(2.2 * font.pointSizeF())
        title.setFont(font)
        self.open = button("&Open a recording…", partial(perform, "open"))
        self.sample = button("Try the &sample", partial(perform, "sample"), "A real resting-state run of 15 minutes")
        for each in (self.open, self.sample):
            each.setAutoDefault(True)
            each.setMinimumSize(180, 38)
        self.recent = QListWidget()
        self.recent.setFrameShape(QFrame.Shape.NoFrame)
        self.recent.setAccessibleName("Recent files")
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setSpacing(2)
        for inputs in recent:
            item = QListWidgetItem(recent_name(inputs), self.recent)
            item.setToolTip(theme.tooltip("\n".join(map(str, inputs.paths))))
        for signal in (self.recent.clicked, self.recent.activated):
            signal.connect(lambda index: reopen(recent[index.row()]))
        self.recent.setFixedSize(480, len(recent) * (self.recent.sizeHintForRow(0) + 4) + 4)

        column = QVBoxLayout(self)
        column.setSpacing(10)
        column.addStretch(2)
        for widget in (logo, title, Label(_PURPOSE)):
            column.addWidget(widget, alignment=Qt.AlignmentFlag.AlignHCenter)
        column.addSpacing(12)
        column.addLayout(row(None, self.open, self.sample, None))
        column.addWidget(Label(_FORMATS, faint=True), alignment=Qt.AlignmentFlag.AlignHCenter)
        column.addSpacing(16)
        for part in (heading("Recent"), self.recent):
            column.addWidget(part, alignment=Qt.AlignmentFlag.AlignHCenter)
            part.setVisible(bool(recent))
        column.addStretch(3)
        self.setFocusProxy(self.open)
