"""What a Dask worker runs: a check of itself, and then its task."""

from collections.abc import Callable
from dataclasses import replace

from ggmviewer import work
from ggmviewer.cohort.store import CacheError, Store
from ggmviewer.cohort.tasks import attempt

# The worker's name, its own fault, and why its task failed. The last two are empty if all went well.
WorkerReply = tuple[str, str, str]


def entry_point() -> Callable[..., WorkerReply]:
    """The function that Dask is given, with the task as bytes.

    It is nested, and so pickled by value: a worker that lacks ggmviewer, or has another version, can run it and say so.
    """

    def checked(version: str, task: bytes, *needed: tuple[str, str, str]) -> tuple[str, str, str]:
        import pickle
        import socket

        from distributed import get_worker

        try:
            name = f"{get_worker().address} on {socket.gethostname()}"
        except ValueError:
            name = socket.gethostname()
        if failed := [reply for reply in needed if reply[1] or reply[2]]:
            return failed[0]
        try:
            from ggmviewer.version import __version__

            if __version__ != version:
                return name, f"It has ggmviewer {__version__}, and this is {version}. Install the same on all.", ""
            function = pickle.loads(task)
        except Exception as error:
            return name, f"It cannot run ggmviewer ({error}). Install it for all workers.", ""
        fault, cause = function()
        return name, fault, cause

    return checked


def work_on(function: Callable[[], object], threads: int | None, store: Store, probe: str) -> tuple[str, str]:
    """The worker's fault, and the task's cause of failure. `probe` is an entry that any worker must see."""
    if threads:
        work.limit_threads(threads)
    try:
        replace(store, patience=2).record(probe)
    except CacheError:
        return f"It cannot see {store.folder}. Put the data and -o on a file system that all workers share.", ""
    try:
        return "", attempt(function)
    except CacheError as error:
        return str(error), ""
