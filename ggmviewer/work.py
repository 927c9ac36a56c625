"""Long work: its progress, its cancellation, and its spread over the cores.

Code that takes long calls `stage` and `checkpoint`. Both do nothing unless a front end is `watching`.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ContextDecorator, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# More threads than this only queue for the GIL, and each holds a block of memory.
_MOST_THREADS = 8
_thread_limit = _MOST_THREADS


class Cancelled(Exception):
    """Raised at a checkpoint, to unwind work that nobody waits for any more."""


@dataclass
class _Watcher:
    report: Callable[[str, float | None], None]
    cancelled: Callable[[], bool]
    stage: str = ""
    prefix: str = ""


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(
    report: Callable[[str, float | None], None], cancelled: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """Send this thread's stage, and the share of it that is done where known, to `report`."""
    token = _watcher.set(_Watcher(report, cancelled))
    try:
        yield
    finally:
        _watcher.reset(token)


def stage(name: str) -> None:
    checkpoint()
    if watcher := _watcher.get():
        watcher.stage = f"{watcher.prefix}{name[0].lower()}{name[1:]}" if watcher.prefix else name
        watcher.report(watcher.stage, None)


@contextmanager
def prefixed(purpose: str) -> Iterator[None]:
    """Say what the stages inside are for."""
    watcher = _watcher.get() or _Watcher(lambda *_: None, lambda: False)
    before, watcher.prefix = watcher.prefix, f"{watcher.prefix}{purpose}: "
    try:
        yield
    finally:
        watcher.prefix = before


@contextmanager
def quietly() -> Iterator[None]:
    """Hide the stages inside, which can still be cancelled."""
    watcher = _watcher.get()
    with watching(lambda *_: None, watcher.cancelled if watcher else lambda: False):
        yield


@contextmanager
def interlude(name: str) -> Iterator[None]:
    """Show another stage for a while, and then the one that it interrupted."""
    watcher = _watcher.get()
    before = watcher.stage if watcher else ""
    stage(name)
    yield
    if watcher and before:
        watcher.stage = before
        watcher.report(before, None)


def checkpoint(done: float | None = None) -> None:
    if watcher := _watcher.get():
        if watcher.cancelled():
            raise Cancelled
        if done is not None:
            watcher.report(watcher.stage, done)


_previewer: ContextVar[Callable[[Any], None] | None] = ContextVar("previewer", default=None)


@contextmanager
def previewing(look: Callable[[Any], None] | None) -> Iterator[None]:
    """Send this thread's unfinished results to `look`, which must copy what it keeps. None hides them."""
    token = _previewer.set(look)
    try:
        yield
    finally:
        _previewer.reset(token)


def preview(unfinished: Any) -> None:
    if look := _previewer.get():
        look(unfinished)


def limit_threads(count: int) -> None:
    """Use at most so many threads from now on: this process shares the cores with others."""
    global _thread_limit
    _thread_limit = max(1, min(count, _MOST_THREADS))


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, _thread_limit)


def blocks(count: int, size: int) -> list[slice]:
    """Cut range(count) into pieces. They never depend on the cores, so neither does any result."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@cache
def _blas() -> ThreadpoolController:
    # SciPy has a BLAS of its own, and only those that are loaded by now are found.
    import_module("scipy.linalg")
    return ThreadpoolController()


def _limit_blas() -> Any:
    return _blas().limit(limits=1, user_api="blas")


class _OneBlasThread(ContextDecorator):
    """Holds BLAS to one thread: while callers run threads of their own, and so that it always rounds alike."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            # Every caller sets it, since a BLAS built on OpenMP keeps its limit by thread.
            limit = _limit_blas()
            if not self._callers:
                self._limit.enter_context(limit)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.close()


one_blas_thread = _OneBlasThread()


_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def _new_pool() -> ThreadPoolExecutor:
    # A BLAS built on OpenMP keeps its limit by thread.
    return ThreadPoolExecutor(cores(), "ggmviewer", _limit_blas)


@contextmanager
def same_threads() -> Iterator[None]:
    """Let the many short `in_parallel` inside share their threads, and the memory that those have touched."""
    with _new_pool() as pool:
        token = _pool.set(pool)
        try:
            yield
        finally:
            _pool.reset(token)


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item], *, report: bool = True) -> Iterator[Result]:
    """Yield function(item) in order, with a checkpoint before each.

    One thread per core with a single BLAS thread each keeps the cores busy between the products too.
    """
    threads = min(cores(), len(items))
    with one_blas_thread, nullcontext(shared) if (shared := _pool.get()) else _new_pool() as pool:
        ahead: deque[Future[Result]] = deque()
        try:
            for index, item in enumerate(items):
                checkpoint(index / len(items) if report else None)
                if threads == 1:
                    yield function(item)
                    continue
                for following in items[index + len(ahead) : index + 2 * threads]:
                    ahead.append(pool.submit(function, following))
                yield ahead.popleft().result()
        finally:
            wait([future for future in ahead if not future.cancel()])


def for_each(function: Callable[[Item], object], items: Sequence[Item], *, report: bool = True) -> None:
    deque(in_parallel(function, items, report=report), maxlen=0)
