"""A bounded cache for the stages of long work."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from ggmviewer import work

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """Keeps the `size` values used last. A hit never waits for another thread's computation."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._values: dict[Key, Value] = {}
        self._bookkeeping = threading.Lock()
        self._computing = threading.Lock()

    def __contains__(self, key: Key) -> bool:
        return key in self._values

    def peek(self, key: Key) -> Value | None:
        with self._bookkeeping:
            if key in self._values:
                self._values[key] = self._values.pop(key)
            return self._values.get(key)

    def get(self, key: Key, compute: Callable[[], Value]) -> Value:
        if (value := self.peek(key)) is not None:
            return value
        while not self._computing.acquire(timeout=0.05):
            work.checkpoint()
        try:
            if (value := self.peek(key)) is None:
                # Room is made first: the values can be as large as the recording.
                self.shrink(self.size - 1)
                value = compute()
                with self._bookkeeping:
                    self._values[key] = value
            return value
        finally:
            self._computing.release()

    def shrink(self, count: int = 0) -> None:
        with self._bookkeeping:
            while len(self._values) > count:
                del self._values[next(iter(self._values))]
