"""Saving the workspace, screenshots and tables, and copying the words that reproduce a result."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from ggmviewer import atomic
from ggmviewer.analysis.settings import Inputs
from ggmviewer.formats.files import tables
from ggmviewer.formats.files.names import as_file_name
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.preferences import Preferences
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.workspace.output import command_line, methods_text
from ggmviewer.workspace.storage.archive import save_workspace

_UNSAVED = "This workspace has work that a run would not bring back, such as pinned panels or a figure layout. Save it?"


class Saver:
    def __init__(self, window: QWidget, session: Session, jobs: Jobs, preferences: Preferences) -> None:
        self._window, self._session, self._jobs, self._preferences = window, session, jobs, preferences
        self._files = FileDialogs(window, preferences)

    def guard(self, then: Step) -> None:
        """Go on at once, unless work would be lost."""
        if self._session.would_lose_work:
            messages.ask(self._window, _UNSAVED, {"&Save": partial(self.save, then), "&Don't save": then})
        else:
            then()

    def save(self, then: Step = lambda: None) -> None:
        if self._session.path:
            self._save_to(self._session.path, then)
        else:
            self.save_as(then)

    def save_as(self, then: Step = lambda: None) -> None:
        path = self._session.path
        stem = path.stem if path else as_file_name(self._session.workspace.name)
        kinds = {".ggm": "ggmviewer workspace"}
        self._files.to_save("Save the workspace", stem, kinds, lambda path: self._save_to(path, then))

    def _save_to(self, path: Path, then: Step) -> None:
        session, workspace = self._session, self._session.workspace
        snapshot = workspace.snapshot()

        def saved() -> None:
            self._preferences.remember_file(Inputs((path,)))
            if session.workspace is workspace:
                session.path, session.saved = path, snapshot.unsaved_edits()
            session.announce(Change.FILE)
            session.tell(f"Saved {path}")
            then()

        def steps() -> Iterator[Step]:
            save_workspace(snapshot, path)
            yield saved

        self._jobs.submit(job_kinds.SAVE, steps)

    def _write(self, title: str, stem: str, kinds: dict[str, str], write: Callable[[Path], None]) -> None:
        def steps(path: Path) -> Iterator[Step]:
            write(path)
            yield partial(self._session.tell, f"Saved {path}")

        self._files.to_save(title, stem, kinds, lambda path: self._jobs.submit(job_kinds.SAVE, partial(steps, path)))

    def save_screenshot(self, image: QImage) -> None:
        def write(path: Path) -> None:
            encoded = QBuffer()
            encoded.open(QIODevice.OpenModeFlag.WriteOnly)
            image.save(encoded, "PNG")  # type: ignore[call-overload]
            atomic.write_bytes(path, bytes(encoded.data().data()))

        self._write("Save a screenshot", "screenshot", {".png": "PNG image"}, write)

    def save_table(self, name: str, table: tables.Table) -> None:
        self._write("Save the table", name, {".csv": "CSV table"}, lambda path: tables.write(path, table))

    def copy_command(self) -> None:
        workspace = self._session.workspace
        if workspace.summary.get("in_memory"):
            self._session.tell("This recording came from Python, so no command gives its labels. Open its file.")
            return
        QApplication.clipboard().setText(command_line.commands_of(workspace))
        self._session.tell("Copied the command that gives these labels.")

    def copy_methods(self) -> None:
        workspace = self._session.workspace
        QApplication.clipboard().setText(methods_text.methods(workspace, workspace.panels.fits))
        self._session.tell("Copied a paragraph for your methods section.")
