"""Running tasks on Dask: in processes on this machine, or on a cluster that shares its file system."""

import logging
import signal
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from importlib.util import find_spec
from typing import Any
from uuid import uuid4

from ggmviewer import memory, work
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
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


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


def _work_on(function: Callable[[], None], threads: int | None, *causes: str) -> str:
    """A task, as a worker runs it. `causes` are the outcomes of those that it needs."""
    if threads:
        work.limit_threads(threads)
    return next(filter(None, causes), "") or attempt(function)


def _objection(store: Store, key: str, version: str) -> str:
    """Why a worker cannot take part, or an empty string."""
    if version != __version__:
        return f"A worker has ggmviewer {__version__}, and this is {version}. Install the same on all of them."
    if not store.has(key):
        return f"A worker cannot see {store.folder}. Put the data and -o on a file system that all of them share."
    return ""


class DaskWorkers(AbstractContextManager["DaskWorkers"]):
    """Joins the scheduler at `address`, or else starts `count` processes, once there is something to do."""

    def __init__(self, store: Store, count: int = 1, address: str | None = None) -> None:
        self._store, self._count, self._address = store, count, address
        self._threads = None if address else max(1, work.cores() // count)
        self._open = ExitStack()
        self._client: Any = None

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the local workers. A scheduler that was joined is left running."""
        self._client = None
        self._open.close()

    def connect(self) -> Any:
        if self._client is None:
            self._client = self._join() if self._address else self._start()
        return self._client

    def _start(self) -> Any:
        import dask.config
        from distributed import Client, LocalCluster

        enter = self._open.enter_context
        enter(dask.config.set(_LOCAL_CONFIG))
        cluster = LocalCluster(
            n_workers=self._count,
            threads_per_worker=1,
            host=_LOOPBACK,
            protocol="tcp",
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
        key = self._store.share("probe", {"token": uuid4().hex})
        try:
            if not client.nthreads():
                work.stage("Waiting for the scheduler's first worker")
            probe = client.submit(_objection, self._store, key, __version__, pure=False)
            _first_done(client, [probe])
            objection = probe.result()
        except work.Cancelled:
            raise
        except Exception as error:
            objection = f"The cluster cannot run ggmviewer ({error}). Install it for the scheduler and the workers."
        finally:
            self._store.remove(key)
        if objection:
            raise InputError(objection)
        return client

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
            futures[task.key] = client.submit(
                _work_on, task.function, self._threads, *needs, key=name, priority=len(waiting)
            )
            submitted[task.key] = task

        place = {task.key: index for index, task in enumerate(tasks)}
        try:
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
                    try:
                        cause = futures.pop(key).result()
                    except KilledWorker:
                        cause = _KILLED
                        if key not in retried:
                            suspects.append(submitted[key])
                            continue
                    except Exception as error:
                        raise InputError(
                            f"The Dask cluster failed ({type(error).__name__}: {error}). What is done stays in the "
                            "cache: give the same command again."
                        ) from error
                    yield submitted[key], cause
        finally:
            for future in futures.values():
                future.release()


def _first_done(client: Any, futures: list[Any]) -> None:
    from distributed import wait

    with client.as_current():
        while not any(future.done() for future in futures):
            work.checkpoint()
            with suppress(Exception):
                wait(futures, timeout=0.2, return_when="FIRST_COMPLETED")


def _leave_interrupts_to_the_command() -> None:
    with suppress(ValueError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _end_workers(cluster: Any) -> None:
    """Stop the workers without waiting for their running tasks, which can be repeated."""
    cluster.sync(_end_all, list(cluster.workers.values()))


async def _end_all(nannies: list[Any]) -> None:
    import asyncio

    await asyncio.gather(*(nanny.close(timeout=0.2) for nanny in nannies), return_exceptions=True)
