"""Where the window keeps what outlives a crash: the traceback, and unsaved work."""

import faulthandler
import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path


def state_folder() -> Path:
    return Path(os.environ.get("GGMVIEWER_RECOVERY") or user_state_path("ggmviewer", appauthor=False) / "recovery")


def crash_log() -> Path:
    return state_folder() / "crashes.log"


def log_crashes() -> None:
    """Have a native crash append every thread's traceback to the log."""
    with suppress(OSError):
        state_folder().mkdir(0o700, parents=True, exist_ok=True)
        faulthandler.enable(os.open(crash_log(), os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600))
