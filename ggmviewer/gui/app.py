"""Starting the window."""

import signal
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QFileOpenEvent

from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.startup import application
from ggmviewer.gui.window import Window

# A worker may keep the interpreter this long from the GUI thread, which asks for it hundreds of times a frame.
_SWITCH_SECONDS = 2e-4


class _FinderFiles(QObject):
    """macOS hands over a double-clicked file as an event, not as an argument."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._window.opener.drop([Path(event.file())])
        return False


def open_window() -> Window:
    application()
    sys.setswitchinterval(_SWITCH_SECONDS)
    window = Window()
    window.show()
    return window


def launch(files: Sequence[Path], sample: bool) -> int:
    app, window = application(), open_window()

    def report(kind: type[BaseException], error: BaseException, trace: object) -> None:
        if sys.stderr:
            traceback.print_exception(error)
        messages.show_error(window, error)

    sys.excepthook = report
    # Python would see Ctrl+C only at the next event. Files are written whole, so ending at once is safe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform == "darwin":
        app.installEventFilter(_FinderFiles(window))
    app.processEvents()
    window.preload()
    if sample:
        window.opener.open_sample()
    elif files:
        window.opener.open_paths(files)
    return app.exec()
