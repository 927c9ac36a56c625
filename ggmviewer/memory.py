"""Refusing a job that cannot fit, before anything is allocated."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ggmviewer.errors import InputError

_NOT_WORTH_ASKING = 16 << 20
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# The files of a group's limit and use, and how memory.stat marks the counts that include its subgroups.
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_VERSION_2 = ("memory.max", "memory.current", "")


def describe_size(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size:.0f} bytes"


def available() -> int:
    """Bytes that this process can still take."""
    return int(min([psutil.virtual_memory().available, *_room_under_quotas()]))


def _room_under_quotas() -> list[int]:
    """Cluster jobs and containers are killed at their cgroup's limit, whatever the machine holds."""
    try:
        lines = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return []
    rooms = []
    for _, controllers, name in (line for line in lines if len(line) == 3):
        if not controllers or "memory" in controllers.split(","):
            innermost = Path(name.lstrip("/"))
            files = _VERSION_1 if controllers else _VERSION_2
            rooms += [_room_in(_CGROUPS / controllers / group, *files) for group in (innermost, *innermost.parents)]
    return [room for room in rooms if room is not None]


def _room_in(group: Path, limit_file: str, usage_file: str, prefix: str) -> int | None:
    """The limit, less what all of the group's processes hold. The kernel drops cached files before it kills."""
    try:
        limit = int((group / limit_file).read_text())
    except (OSError, ValueError):
        return None
    used = 0
    with suppress(OSError, ValueError):
        used = int((group / usage_file).read_text())
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        used -= sum(int(counts.get(f"{prefix}{state}_file", 0)) for state in ("active", "inactive"))
    return max(0, limit - (used if used > 0 else psutil.Process().memory_info().rss))


def give_back() -> None:
    """Return freed memory to the system. glibc would keep it, so that the process stayed at its largest."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def require(size: float, task: str) -> None:
    if size > _NOT_WORTH_ASKING and size > (free := available()):
        raise InputError(
            f"{task} needs {describe_size(size)} of memory, and {describe_size(free)} is free. "
            "Use a mask or fewer frames, or close other programs."
        )
