"""Starting the window."""

import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent

from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.gui.actions.restoring import offer_unsaved_work
from ggmviewer.gui.crashes import log_crashes
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.startup import application
from ggmviewer.gui.window import Window
from ggmviewer.workspace.workspace import Workspace

# A worker may keep the interpreter this long from the GUI thread, which asks for it hundreds of times a frame.
# Windows waits in whole milliseconds, so with less a waiting thread spins.
_SWITCH_SECONDS = 0.001 if sys.platform == "win32" else 2e-4
# The windows that Python callers have opened, and do not hold.
_shown: list[Window] = []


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
    if sys.platform == "win32":
        # Loading this library on a worker, while the GUI thread runs, can deadlock the two. So it precedes all jobs.
        import_module("matplotlib.ft2font")
    window = Window()
    window.show()
    return window


def launch(files: Sequence[Path], sample: bool) -> int:
    log_crashes()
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
    offer_unsaved_work(window, window.jobs, window.opener, window.recovery)
    return app.exec()


def show_workspace(workspace: Workspace, pipeline: Pipeline) -> None:
    """From someone else's program, which goes on afterwards as it was."""
    app, interval = application(), sys.getswitchinterval()
    _shown.append(window := open_window())
    window.session.open(workspace, pipeline)
    loop = QEventLoop()

    def let_go() -> None:
        _shown.remove(window)
        sys.setswitchinterval(interval)
        window.deleteLater()
        loop.quit()

    window.closed.connect(let_go)
    if app.thread().loopLevel() or _ipython_runs_qt():
        return
    # Python sees Ctrl+C only while it runs, so a timer wakes it.
    interrupts: list[bool] = []
    waker = QTimer(interval=200)
    waker.timeout.connect(lambda: window.close_without_asking() if interrupts else None)
    earlier = signal.signal(signal.SIGINT, lambda *_: interrupts.append(True))
    try:
        waker.start()
        loop.exec()
    finally:
        waker.stop()
        signal.signal(signal.SIGINT, earlier or signal.SIG_DFL)
    app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    app.processEvents()
    if interrupts:
        raise KeyboardInterrupt


def _ipython_runs_qt() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return str(getattr(shell, "active_eventloop", "")).startswith("qt")
