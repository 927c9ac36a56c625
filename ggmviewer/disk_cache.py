"""Arrays that are the same for every user and recording, kept between runs of the app.

It only ever saves time: what cannot be read is computed again, and what cannot be written is dropped.
"""

import io
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from ggmviewer import atomic
from ggmviewer.errors import InputError

MOST_BYTES = 200_000_000
_ENDING = ".ggmcache"

Arrays = dict[str, np.ndarray]


def folder() -> Path | None:
    """The cache's folder, or None if the user has switched it off."""
    chosen = os.environ.get("GGMVIEWER_CACHE")
    if chosen is None:
        return user_cache_path("ggmviewer", appauthor=False)
    return Path(chosen) if chosen else None


def kept(name: str, compute: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `name`, or else computed and stored. `name` must tell all that they depend on."""
    if (place := folder()) is None:
        return compute()
    path = place / f"{name}{_ENDING}"
    if (arrays := _read(path)) is None:
        arrays = compute()
        with suppress(OSError, InputError):
            _write(path, arrays)
    with suppress(OSError):
        os.utime(path)
    return arrays


def _read(path: Path) -> Arrays | None:
    try:
        with zipfile.ZipFile(path) as archive:
            # The comment ends the file, so a whole one that counts the members vouches for their list.
            if archive.comment != b"%d" % len(archive.namelist()):
                return None
            # Reading a whole member checks its CRC.
            return {name: np.lib.format.read_array(io.BytesIO(archive.read(name))) for name in archive.namelist()}
    except Exception:  # damage can show as nearly any error
        return None


def _write(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic.writing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.comment = b"%d" % len(arrays)
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.lib.format.write_array(member, array)
    _evict(path.parent)


def _evict(place: Path) -> None:
    """Delete the least recently used files, until the rest fit. A killed process's partial files count too."""
    stats = {path: path.stat() for pattern in (f"*{_ENDING}", f".*{_ENDING}.*.partial") for path in place.glob(pattern)}
    total = 0
    for path in sorted(stats, key=lambda path: -stats[path].st_mtime_ns):
        total += stats[path].st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
