"""Tasks, and the plainest way to run them: one after another, here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from ggmviewer import work
from ggmviewer.cohort.store import CacheError
from ggmviewer.errors import NO_MEMORY, InputError


@dataclass(frozen=True, eq=False)
class Task:
    """Writes the entry `key` of the cache, once the tasks that it `needs` have written theirs."""

    key: str
    function: Callable[[], None]
    needs: tuple[str, ...] = ()


class Workers(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, str]]:
        """Yield each task as it ends, with the cause if it failed. A task comes after those that it needs."""


def attempt(function: Callable[[], object]) -> str:
    """Call a function, and return why it failed or an empty string. One bad subject must not stop the others."""
    try:
        with work.one_blas_thread:
            function()
    except (work.Cancelled, CacheError):
        raise
    except InputError as error:
        return str(error)
    except MemoryError:
        return NO_MEMORY
    except Exception as error:
        return f"An unexpected error: {type(error).__name__}: {error}"
    return ""


class ThisProcess:
    """Runs tasks in turn, in this process. Each uses all cores, and can be cancelled part-way."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, str]]:
        for task in tasks:
            with work.quietly():
                cause = attempt(task.function)
            yield task, cause


def completed(workers: Workers, stage: str, tasks: Sequence[Task]) -> Iterator[tuple[Task, str]]:
    """Run tasks as one stage of progress."""
    if tasks:
        work.stage(stage)
        work.checkpoint(0)
        for count, outcome in enumerate(workers.run(tasks), 1):
            yield outcome
            work.checkpoint(count / len(tasks))
