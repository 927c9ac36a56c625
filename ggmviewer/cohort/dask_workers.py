"""Running tasks on Dask: in processes on this machine, or on a cluster that shares its file system."""

import logging
import signal
import sys
import tempfile
import time
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from types import ModuleType
from typing import Any
from uuid import uuid4

from ggmviewer import memory, work
from ggmviewer.cohort.on_worker import WorkerReply, entry_point, work_on
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import Task, attempt
from ggmviewer.errors import InputError
from ggmviewer.formats.opening import open_values
from ggmviewer.version import __version__

_LOOPBACK = "127.0.0.1"
_PROCESS_BYTES = 300_000_000
# A merge holds two runs as read, as smoothed and as weighted; a fit, a subject's series and their factors.
_COPIES_HELD = 5
# The share of a volume's voxels that are brain, at most.
_BRAIN_SHARE = 0.4
_KILLED = (
    "Its worker was killed each time, most likely for lack of memory. Use fewer workers, or give each more memory."
)
_LOCAL_CONFIG: dict[str, Any] = {
    # Dask's own threshold hands every freed array back to the system, which costs time in page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # Dask drops for good a killed worker that is not back in 15 s, which a machine short of memory may well need.
    "distributed.deploy.lost-worker-timeout": "1 day",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_RESUME = "What is done stays in the cache: give the same command again."


def require_dask() -> None:
    if not (find_spec("dask") and find_spec("distributed")):
        raise InputError('`group` needs Dask, which is not installed. Install it with: pip install "ggmviewer[cohort]"')


def workers_that_fit(cohort: Cohort) -> int:
    """The number of workers: one per core, limited by the runs and by memory for the largest subject in each."""
    from dask.system import CPU_COUNT

    # The command's own process counts as one more.
    room = memory.available() // (_PROCESS_BYTES + _COPIES_HELD * _largest_subject(cohort)) - 1
    return max(1, min(CPU_COUNT, len(cohort.runs), room))


def _largest_subject(cohort: Cohort) -> int:
    """The bytes in memory of the subject with the most on disk whose files open, estimated from the headers."""

    def on_disk(label: str) -> int:
        with suppress(OSError):
            return sum(file.stat().st_size for run in subjects[label] for file in run.files)
        return 0

    subjects = cohort.subjects
    for label in sorted(subjects, key=on_disk, reverse=True):
        with suppress(InputError):
            sources = [open_values(file, "a recording") for run in subjects[label] for file in run.files]
            values = sum(each.sites * each.frames * (_BRAIN_SHARE if each.grid else 1) for each in sources)
            frames = sum(each.frames for each in sources) / len(subjects[label][0].files)
            return int(4 * values * max(1, (cohort.components or 0) / frames))
    return 0


class DaskWorkers(AbstractContextManager["DaskWorkers"]):
    """Joins the scheduler at `address`, or else starts `count` processes, once there is something to do."""

    def __init__(self, store: Store, count: int = 1, address: str | None = None) -> None:
        self._store, self._count, self._address = store, count, address
        self._threads = None if address else max(1, work.cores() // count)
        self._open = ExitStack()
        self._client: Any = None
        self._probe = ""

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the local workers. A scheduler that was joined is left running."""
        self._client = None
        self._open.close()

    def connect(self) -> Any:
        if self._client is None:
            self._probe = self._store.share("probe", {"token": uuid4().hex})
            self._open.callback(self._store.remove, self._probe)
            self._client = self._join() if self._address else self._start()
        return self._client

    def _packed(self, function: Callable[[], object]) -> tuple[Any, ...]:
        """What Dask is to call, and with what. Every task checks its worker, so one that joins late is checked too."""
        from distributed.protocol.pickle import dumps

        task = partial(work_on, function, self._threads, self._store, self._probe)
        return entry_point(), __version__, dumps(task)

    def _start(self) -> Any:
        import dask.config
        from distributed import Client, LocalCluster

        enter = self._open.enter_context
        certificates = [
            dask.config.get(f"distributed.comm.tls.{role}.cert") for role in ("scheduler", "worker", "client")
        ]
        encrypted = bool(dask.config.get("distributed.comm.require-encryption") and all(certificates))
        enter(dask.config.set(_LOCAL_CONFIG | {"distributed.comm.require-encryption": encrypted}))
        enter(_script_hidden())
        cluster = LocalCluster(
            n_workers=self._count,
            threads_per_worker=1,
            host=_LOOPBACK,
            protocol="tls" if encrypted else "tcp",
            # Dask listens for HTTP even without a dashboard. With no routes, it serves nothing.
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            # Dask would pause a worker for memory that only the running task can give back.
            memory_limit=0,
            local_directory=enter(tempfile.TemporaryDirectory(prefix="ggmviewer-", ignore_cleanup_errors=True)),
            silence_logs=logging.CRITICAL,
        )
        enter(cluster)
        self._open.callback(_end_workers, cluster)
        client = enter(Client(cluster, set_as_default=False))
        # Ctrl+C reaches the whole process group, and is for this process to act on.
        client.run(_leave_interrupts_to_the_command)
        return client

    def _join(self) -> Any:
        from distributed import Client

        try:
            client = self._open.enter_context(Client(self._address, set_as_default=False, timeout=15))
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler could be joined at {self._address}: {error}. Give its address, as in "
                "tcp://HOST:8786, or leave out --scheduler to work on this machine."
            ) from error
        with _cluster_failures():
            for name, (_, fault, _) in client.run(*self._packed(tuple)).items():
                _require_sound(name, fault)
        return client

    def _subjects_fault(self, task: Task, reply: WorkerReply, inherited: bool) -> str:
        """Why a task failed, if it did. A failure that does not repeat here is the worker's, and stops the job."""
        name, fault, cause = reply
        _require_sound(name, fault)
        if not (cause and self._address) or inherited:
            return cause
        with work.quietly():
            if again := attempt(task.function):
                return again
        _require_sound(name, f"It failed at what this machine can do: {cause} Check its files and its memory.")
        return cause

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, str]]:
        """Yield each task as it ends. Few are submitted ahead of the workers, which bounds what waits on disk."""
        from distributed import KilledWorker

        client, waiting = self.connect(), deque(tasks)
        futures: dict[str, Any] = {}
        submitted: dict[str, Task] = {}
        # A dying worker takes the blame for all that it was given, so such a task gets one more try, alone.
        suspects: list[Task] = []
        retried: set[str] = set()

        def submit(task: Task) -> None:
            needs = [futures[key] for key in task.needs if key in futures]
            name = f"{task.key.partition('-')[0]}-{uuid4().hex}"
            futures[task.key] = client.submit(*self._packed(task.function), *needs, key=name, priority=len(waiting))
            submitted[task.key] = task

        place = {task.key: index for index, task in enumerate(tasks)}
        failed: set[str] = set()
        with _cluster_failures(), ExitStack() as ending:
            ending.callback(lambda: [future.release() for future in futures.values()])
            while waiting or futures or suspects:
                if suspects and not futures:
                    first = min(suspects, key=lambda task: place[task.key])
                    submit(first)
                    suspects.remove(first)
                    retried.add(first.key)
                elif not suspects and not retried & futures.keys():
                    ahead = 3 * max(1, sum(client.nthreads().values()))
                    while waiting and len(futures) < ahead:
                        submit(waiting.popleft())
                _first_done(client, list(futures.values()))
                for key in [key for key, future in futures.items() if future.done()]:
                    task = submitted[key]
                    try:
                        cause = self._subjects_fault(task, futures.pop(key).result(), not failed.isdisjoint(task.needs))
                    except KilledWorker:
                        cause = _KILLED
                        if key not in retried:
                            suspects.append(task)
                            continue
                    if cause:
                        failed.add(key)
                    yield task, cause


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A new process runs the caller's script again, unless it finds none. That script would start the job anew."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _require_sound(worker: str, fault: str) -> None:
    if fault:
        raise InputError(f"The job stopped at the worker {worker}. {fault} {_RESUME}")


@contextmanager
def _cluster_failures() -> Iterator[None]:
    try:
        yield
    except (InputError, work.Cancelled):
        raise
    except (Exception, CancelledError) as error:
        raise InputError(f"The Dask cluster failed ({type(error).__name__}: {error}). {_RESUME}") from error


def _first_done(client: Any, futures: list[Any]) -> None:
    """Wait for one of the futures, and say so whenever the scheduler has no worker."""
    from distributed import wait

    with client.as_current():
        while not any(future.done() for future in futures):
            work.checkpoint()
            try:
                wait(futures, timeout=0.2, return_when="FIRST_COMPLETED")
            except Exception:
                _await_worker(client)


def _await_worker(client: Any) -> None:
    if not client.nthreads():
        with work.interlude("Waiting for a worker: the scheduler has none"):
            while not client.nthreads():
                work.checkpoint()
                time.sleep(0.2)


def _leave_interrupts_to_the_command() -> None:
    with suppress(ValueError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _end_workers(cluster: Any) -> None:
    """Stop the workers without waiting for their running tasks, which can be repeated."""
    cluster.sync(_end_all, list(cluster.workers.values()))


async def _end_all(nannies: list[Any]) -> None:
    import asyncio

    await asyncio.gather(*(nanny.close(timeout=0.2) for nanny in nannies), return_exceptions=True)
