"""Long work, off the GUI thread.

A job is a generator. What it yields is called on the GUI thread, unless the job has been cancelled by then,
so a result that was superseded can never be shown.
"""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue

from PySide6.QtCore import QObject, Qt, QThread, Signal

from ggmviewer import work
from ggmviewer.gui.state.job_kinds import RUN, SAVE, JobKind

_NICENESS = 5

Step = Callable[[], object]
Steps = Callable[[], Iterable[Step]]


_running: ContextVar[Callable[[Step], None]] = ContextVar("running")


def post(step: Step) -> None:
    """As a yield, for a job that is deep inside a call."""
    _running.get()(step)


@dataclass(eq=False)
class Job:
    kind: JobKind
    steps: Steps
    on_error: Callable[[Exception], object]
    cancelled: bool = False
    stage: str = ""
    done: float | None = None

    def report(self, stage: str, done: float | None) -> None:
        self.stage, self.done = stage, done


class Worker(QThread):
    produced = Signal(object, object)  # a job, and its next step or None at its end

    def __init__(self, parent: QObject, heavy: bool) -> None:
        super().__init__(parent)
        self.queue: SimpleQueue[Job | None] = SimpleQueue()
        self._heavy = heavy

    def run(self) -> None:
        if self._heavy:
            # Drawing comes first. Linux ignores Qt's priorities, but lets one thread and its children be nice.
            self.setPriority(QThread.Priority.LowPriority)
            if sys.platform == "linux":
                os.nice(_NICENESS)
        while self._do(self.queue.get()):
            pass

    def _do(self, job: Job | None) -> bool:
        if job is None:
            return False
        _running.set(partial(self.produced.emit, job))
        try:
            with work.watching(job.report, lambda: job.cancelled):
                work.checkpoint()
                for step in job.steps():
                    self.produced.emit(job, step)
                    work.checkpoint()
        except work.Cancelled:
            pass
        except Exception as error:
            self.produced.emit(job, partial(job.on_error, error))
        self.produced.emit(job, None)
        return True


class Jobs(QObject):
    changed = Signal()
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._workers: dict[str, Worker] = {}
        self._jobs: list[Job] = []
        self._closed = False
        # threadpoolctl heeds one thread at a time, so the limit is held here for all the workers.
        self._blas = ExitStack()
        self._blas.enter_context(work.one_blas_thread)

    def submit(self, kind: JobKind, steps: Steps, on_error: Callable[[Exception], object] | None = None) -> None:
        if self._closed:
            return
        if kind.supersedes:
            self._cancel(lambda other: other is kind)
        if kind.lane not in self._workers:
            worker = self._workers[kind.lane] = Worker(self, heavy=kind.lane == RUN.lane)
            worker.produced.connect(self._receive, Qt.ConnectionType.QueuedConnection)
            worker.start()
        self._jobs.append(job := Job(kind, steps, on_error or self.failed.emit))
        self._workers[kind.lane].queue.put(job)
        self.changed.emit()

    def _receive(self, job: Job, step: Step | None) -> None:
        if step is None:
            self._jobs.remove(job)
            self.changed.emit()
        elif not (job.cancelled or self._closed):
            step()

    @property
    def shown(self) -> list[Job]:
        """The jobs that the user waits for."""
        return [job for job in self._jobs if not (job.cancelled or job.kind.quiet)]

    @property
    def idle(self) -> bool:
        return not self._jobs

    def active(self, kind: JobKind) -> bool:
        return any(job.kind is kind and not job.cancelled for job in self._jobs)

    def cancel(self, *kinds: JobKind) -> None:
        self.cancel_where(lambda kind: kind in kinds)

    def cancel_where(self, chosen: Callable[[JobKind], bool]) -> None:
        self._cancel(chosen)
        self.changed.emit()

    def _cancel(self, chosen: Callable[[JobKind], bool]) -> None:
        for job in self._jobs:
            job.cancelled |= chosen(job.kind)

    def shut_down(self, interrupt: Callable[[], None]) -> None:
        """Returns when every thread has ended. `interrupt` ends what they may wait for. Saving is finished."""
        self._closed = True
        self._cancel(lambda kind: kind is not SAVE)
        for worker in self._workers.values():
            worker.queue.put(None)
        for worker in self._workers.values():
            while not worker.wait(50):
                interrupt()
        interrupt()
        self._blas.close()
