"""Progress on standard error: one line that changes at a terminal, and a line per stage in a log."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ggmviewer import work

_PATIENCE_SECONDS, _REFRESH_SECONDS = 1.0, 0.1


class Progress:
    def __init__(self, live: bool = False) -> None:
        self._live = live or bool(sys.stderr and sys.stderr.isatty())
        self._shown = ""
        self._noted: set[str] = set()

    def __call__(self, stage: str, done: float | None) -> None:
        if self._live:
            self._overwrite(stage + ("…" if done is None else f" {done:.0%}"))
        elif stage != self._shown:
            print(f"{stage}…", file=sys.stderr, flush=True)
            self._shown = stage

    def _overwrite(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        if text != self._shown:
            print(f"\r{text:{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = text

    def clear(self) -> None:
        if self._live:
            self._overwrite("")

    def note(self, *texts: str) -> None:
        self.clear()
        for text in (text for text in texts if text not in self._noted):
            self._noted.add(text)
            print(text if text.startswith("Warning") else f"Note: {text}", file=sys.stderr, flush=True)

    def result(self, text: str) -> None:
        self.clear()
        print(text, flush=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show a Python call's progress on one line, once it has taken a while, at a terminal or in a notebook."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if not (in_notebook or (sys.stderr and sys.stderr.isatty())):
        yield
        return
    progress, due = Progress(live=True), time.monotonic() + _PATIENCE_SECONDS

    def report(stage: str, done: float | None) -> None:
        nonlocal due
        if stage and time.monotonic() >= due:
            due = time.monotonic() + _REFRESH_SECONDS
            progress(stage, done)

    try:
        with work.watching(report):
            yield
    finally:
        progress.clear()
