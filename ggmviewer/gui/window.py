"""The main window. It joins the parts, and does no work of its own."""

import gc
from functools import partial
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QPoint, QSize, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from ggmviewer.formats.templates import resource
from ggmviewer.gui.actions.analyse_menu import analyse_menu
from ggmviewer.gui.actions.file_menu import file_menu
from ggmviewer.gui.actions.help_menu import help_menu
from ggmviewer.gui.actions.menus import Menus
from ggmviewer.gui.actions.opener import Opener
from ggmviewer.gui.actions.panel_menu import panel_menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.actions.saver import Saver
from ggmviewer.gui.actions.view_menu import view_menu
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.main_page import MainPage
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.preferences import Preferences
from ggmviewer.gui.state.recovery import Recovery
from ggmviewer.gui.state.regions import Regions
from ggmviewer.gui.state.scenes import Scenes, load_vtk
from ggmviewer.gui.state.session import EVERYTHING, Change, Session
from ggmviewer.gui.status_bar import StatusBar
from ggmviewer.gui.welcome import Welcome, recent_name
from ggmviewer.gui.widgets import theme
from ggmviewer.render.figure.drawing_process import DrawingProcess

_PREFERRED_SIZE = QSize(1600, 960)


class Window(QMainWindow):
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.preferences, self.session, self.drawing = Preferences(), Session(), DrawingProcess()
        preferences, session = self.preferences, self.session
        self._may_close = False
        self._follow_theme()
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))
        self.setAcceptDrops(True)
        session.auto_run = preferences.get("auto_run", True)

        self.jobs, self.files = Jobs(self), FileDialogs(self, preferences)
        self.analyses = Analyses(session, self.jobs)
        self.regions = Regions(session, self.jobs, self.analyses)
        self.recovery = Recovery(self, session, self.jobs)
        self.saver = Saver(self, session, self.jobs, preferences)
        self.opener = Opener(self, session, self.jobs, self.analyses, preferences, self.saver.guard)
        self.welcome = Welcome(self.windowIcon(), preferences.recent(), self.perform, self.opener.open)
        self.page = MainPage(session, self.jobs, self.analyses, preferences, self.perform)
        self.status = StatusBar(self.jobs, self.analyses.cancel)
        self.scenes = Scenes(session, self.jobs, self.page.area.show_scene)
        parts = Parts(
            self,
            session,
            self.jobs,
            self.analyses,
            self.regions,
            self.opener,
            self.saver,
            self.page,
            self.files,
            self.drawing,
            preferences,
            self.set_theme,
            lambda: self.menus.keys(),
        )
        self.menus: Menus = Menus(
            self, [menu(parts) for menu in (file_menu, view_menu, panel_menu, analyse_menu, help_menu)]
        )
        self.page.toolbar.fill(self.menus.actions)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.page)
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        # Qt would close and reopen the window when its first OpenGL widget arrives.
        QOpenGLWidget(self).hide()

        self._connect()
        self._show_session()
        if not self.restoreGeometry(preferences.get_bytes("geometry")):
            room = QGuiApplication.primaryScreen().availableSize()
            self.resize(_PREFERRED_SIZE.boundedTo(room - QSize(0, 30)))
        self.welcome.setFocus()

    def _connect(self) -> None:
        session, area = self.session, self.page.area
        session.listen(self.status.tell)
        session.watch(EVERYTHING & ~Change.POSE, self._show_session)
        session.watch(Change.SETTINGS, self._remember_settings)
        self.jobs.failed.connect(partial(messages.show_error, self))
        self.jobs.changed.connect(partial(self.menus.refresh, "escape"))
        area.hovered.connect(self.status.show_hover)
        area.menu_wanted.connect(self._show_panel_menu)
        area.rename_wanted.connect(partial(self.perform, "rename"))
        self.menus.menus["File"].aboutToShow.connect(self._list_recent)
        self.menus.menus["File"].aboutToShow.connect(partial(self.menus.refresh, "export_plots"))
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_theme)

    def perform(self, command: str) -> None:
        self.menus.perform(command)

    def preload(self) -> None:
        def finish() -> None:
            import_module("ggmviewer.gui.viewport.brain_view")
            # What is loaded by now lives to the end, and searching it for cycles would stall the window.
            gc.freeze()

        self.jobs.submit(job_kinds.PRELOAD, lambda: [*load_vtk(), finish])

    def set_theme(self, name: str) -> None:
        self.preferences.set("theme", name)
        self._follow_theme()

    def _follow_theme(self) -> None:
        theme.apply(self.preferences.get("theme", "system"))

    def _show_session(self) -> None:
        session = self.session
        name = session.path.name if session.path else session.workspace.name if session.is_open else ""
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – ggmviewer" if name else "ggmviewer[*]")
        self.setWindowModified(session.would_lose_work)
        if session.is_open and self._pages.currentWidget() is self.welcome:
            self._pages.setCurrentWidget(self.page)
            self.page.controls.run.setFocus()
        self.menus.refresh()

    def _remember_settings(self) -> None:
        workspace = self.session.workspace
        # What a script chose for its own recording is not the user's preference, and nor is a region's K.
        if self.session.is_open and not (workspace.summary.get("in_memory") or workspace.settings.region):
            smoothed = workspace.brain.layout.parcel_names is None
            self.preferences.remember_analysis(self.session.asked, workspace.roles, smoothed)

    def _show_panel_menu(self, position: QPoint) -> None:
        self.menus.menus["Panel"].popup(position)

    def _list_recent(self) -> None:
        menu = self.menus.menus["Open recent"]
        menu.clear()
        for inputs in self.preferences.recent():
            menu.addAction(theme.menu_text(recent_name(inputs)), partial(self.opener.open, inputs, False))
        menu.setEnabled(not menu.isEmpty())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]:
            event.acceptProposedAction()
            self.opener.drop(paths)

    def close_without_asking(self) -> None:
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.session.would_lose_work and not self._may_close:
            event.ignore()
            self.saver.guard(self.close_without_asking)
            return
        self.preferences.set_bytes("geometry", self.saveGeometry())
        self.page.remember_layout()
        self.preferences.flush()
        # In this order: with a real graphics card, any other can crash.
        self.session.close()
        self.jobs.shut_down(self.drawing.close)
        self.recovery.close()
        self.page.area.shut_down()
        self.closed.emit()
