"""Refusing a job that cannot fit, before anything is allocated."""

from pathlib import Path

import psutil

from ggmviewer.errors import InputError

_NOT_WORTH_ASKING = 16 << 20
_CGROUPS = Path("/sys/fs/cgroup")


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
        own = _CGROUPS / Path("/proc/self/cgroup").read_text().strip().rpartition("::/")[2]
        files = [group / "memory.max" for group in (own, *own.parents)]
        limits = [file.read_text().strip() for file in files if file.exists()]
    except OSError:
        return []
    used = psutil.Process().memory_info().rss
    return [max(0, int(limit) - used) for limit in limits if limit.isdigit()]


def require(size: float, task: str) -> None:
    if size > _NOT_WORTH_ASKING and size > (free := available()):
        raise InputError(
            f"{task} needs {describe_size(size)} of memory, and {describe_size(free)} is free. "
            "Use a mask or fewer frames, or close other programs."
        )
