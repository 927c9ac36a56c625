"""The stage and progress of what is running, Cancel, and what is under the cursor."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QStatusBar, QWidget

from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import ElidedLabel, button

_POLL_MS = 100
_MESSAGE_MS = 12_000


class ProgressBar(QWidget):
    """A thin progress bar. QProgressBar would repaint the whole window, brains included, for each new value."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(140, 6)
        self._filled = 0

    def show_share(self, share: float) -> None:
        if (filled := round(share * self.width())) != self._filled:
            self._filled = filled
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.rule())
            painter.fillRect(0, 0, self._filled, self.height(), theme.accent())


class StatusBar(QStatusBar):
    def __init__(self, jobs: Jobs, cancel: Callable[[], None]) -> None:
        super().__init__()
        self._jobs = jobs
        self._message = ""
        self.text, self.hover = ElidedLabel(), ElidedLabel()
        self.hover.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.progress, self.cancel = (ProgressBar(), button("Cancel", cancel, "Stop, and keep what is shown (Esc)"))
        self.cancel.setFixedHeight(self.fontMetrics().height() + 6)
        self.setFixedHeight(self.fontMetrics().height() + 12)
        self.setContentsMargins(6, 0, 6, 0)
        self.setSizeGripEnabled(False)
        for widget, stretch in ((self.cancel, 0), (self.progress, 0), (self.text, 3), (self.hover, 2)):
            self.addPermanentWidget(widget, stretch)
        # Polled, because a job may report thousands of times a second. The timer stops with the jobs.
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._refresh)
        self._expiry = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._expiry.timeout.connect(lambda: self.tell(""))
        jobs.changed.connect(self._refresh)
        self.show_hover("")
        self._refresh()

    def show_hover(self, text: str) -> None:
        self.hover.setText(text)
        self.hover.setVisible(bool(text))

    def tell(self, message: str) -> None:
        self._message = message
        self.text.setToolTip(message and theme.tooltip(message))
        if message:
            self._expiry.start()
        self._refresh()

    def _refresh(self) -> None:
        shown = self._jobs.shown
        # A job that has named no stage yet is usually over in a blink.
        job = next((job for job in reversed(shown) if job.stage), None)
        busy = job is not None or any(job.kind.lane != "maps" for job in shown)
        self.progress.setVisible(busy)
        self.cancel.setVisible(busy)
        self.progress.show_share((job.done or 0) if job else 0)
        self.text.setText("   ".join(filter(None, [f"{job.stage}…" if job else "", self._message])))
        if not shown:
            self._poll.stop()
        elif not self._poll.isActive():
            self._poll.start()
