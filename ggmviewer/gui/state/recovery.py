"""Keeping a window's unsaved work aside, so that the next start can offer it back after a crash."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from PySide6.QtCore import QLockFile, QObject, QTimer

from ggmviewer.gui.crashes import state_folder
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import EVERYTHING, Change, Session
from ggmviewer.workspace.storage.archive import save_workspace

_DELAY_MS = 1500


@dataclass(frozen=True)
class Copy:
    """A workspace that is kept aside. Its lock is held by the living window that it belongs to."""

    path: Path
    lock: QLockFile

    @classmethod
    def claimed(cls, path: Path) -> "Copy | None":
        lock = QLockFile(str(path.with_suffix(".lock")))
        # Only the end of its process frees a lock, and never its age.
        lock.setStaleLockTime(0)
        return cls(path, lock) if lock.tryLock(0) else None

    def discard(self) -> None:
        with suppress(OSError):
            for path in (self.path, *self.path.parent.glob(f".{self.path.name}.*.partial")):
                path.unlink(missing_ok=True)
        self.lock.unlock()


def newest_orphan() -> Copy | None:
    """The latest copy whose window is gone. It is claimed, so that no other window offers it too."""
    with suppress(OSError):
        for path in sorted(state_folder().glob("*.ggm"), key=lambda path: -path.stat().st_mtime):
            if copy := Copy.claimed(path):
                return copy
    return None


class Recovery:
    def __init__(self, parent: QObject, session: Session, jobs: Jobs) -> None:
        self._session, self._jobs = session, jobs
        self._copy: Copy | None = None
        self._timer = QTimer(parent, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._keep)
        session.watch(EVERYTHING & ~(Change.POSE | Change.PENDING), self._schedule)

    def adopt(self, copy: Copy) -> None:
        """Go on keeping the work in the copy that it was restored from."""
        earlier, self._copy = self._copy, copy
        if earlier:
            self._jobs.submit(job_kinds.KEEP, lambda: [earlier.discard])

    def close(self) -> None:
        """For a clean exit, once no job is writing."""
        self._timer.stop()
        if self._copy:
            self._copy.discard()

    def _schedule(self) -> None:
        if (self._copy or self._session.would_lose_work) and not self._timer.isActive():
            self._timer.start()

    def _keep(self) -> None:
        if self._jobs.active(job_kinds.KEEP):
            self._timer.start()
        elif self._session.would_lose_work:
            self._write()
        elif self._copy:
            self._copy.discard()
            self._copy = None

    def _write(self) -> None:
        with suppress(OSError):
            state_folder().mkdir(0o700, parents=True, exist_ok=True)
        self._copy = copy = self._copy or Copy.claimed(state_folder() / f"{uuid4().hex}.ggm")
        snapshot = self._session.workspace.snapshot()

        def steps(path: Path) -> Iterator[Step]:
            save_workspace(snapshot, path)
            yield from ()

        def warn(_: object = None) -> None:
            self._session.tell(f"No recovery copy can be written to {state_folder()}. Save the workspace yourself.")

        if copy:
            self._jobs.submit(job_kinds.KEEP, lambda: steps(copy.path), warn)
        else:
            warn()
