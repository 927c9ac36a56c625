"""What the commands act on."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from ggmviewer.gui.actions.opener import Opener
from ggmviewer.gui.actions.saver import Saver
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.main_page import MainPage
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.preferences import Preferences
from ggmviewer.gui.state.regions import Regions
from ggmviewer.gui.state.session import Session
from ggmviewer.render.figure.drawing_process import DrawingProcess


@dataclass(frozen=True)
class Parts:
    window: QWidget  # the parent of dialogs
    session: Session
    jobs: Jobs
    analyses: Analyses
    regions: Regions
    opener: Opener
    saver: Saver
    page: MainPage
    files: FileDialogs
    drawing: DrawingProcess
    preferences: Preferences
    set_theme: Callable[[str], None]
    keys: Callable[[], list[tuple[str, str]]]  # each shortcut, and its command
