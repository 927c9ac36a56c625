"""Arrays that are the same for every user and recording, kept between runs of the app.

It only ever saves time: what cannot be read is computed again, and what cannot be written is dropped.
"""

import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import numpy as np
from platformdirs import user_cache_path

MOST_BYTES = 200_000_000
_ENDING = ".ggmcache"

Arrays = dict[str, np.ndarray]


def folder() -> Path | None:
    """None where the user has switched the cache off."""
    chosen = os.environ.get("GGMVIEWER_CACHE")
    if chosen is None:
        return user_cache_path("ggmviewer", appauthor=False)
    return Path(chosen) if chosen else None


def kept(name: str, compute: Callable[[], Arrays]) -> Arrays:
    """`name` must tell everything that the arrays depend on."""
    if (place := folder()) is None:
        return compute()
    path = place / f"{name}{_ENDING}"
    if (arrays := _read(path)) is None:
        arrays = compute()
        with suppress(OSError):
            _write(path, arrays)
    with suppress(OSError):
        os.utime(path)
    return arrays


def _read(path: Path) -> Arrays | None:
    try:
        with zipfile.ZipFile(path) as archive:
            # The comment ends the file, so a whole one that counts the members vouches for their list.
            if archive.comment != b"%d" % len(archive.namelist()) or archive.testzip():
                return None
            return {name: np.lib.format.read_array(archive.open(name)) for name in archive.namelist()}
    except Exception:  # damage can show as nearly any error
        return None


def _write(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # With the same ending, one that a killed process leaves behind is evicted in its turn.
    partial = path.with_name(f"partial-{uuid4().hex}{_ENDING}")
    try:
        with zipfile.ZipFile(partial, "x") as archive:
            archive.comment = b"%d" % len(arrays)
            for name, array in arrays.items():
                with archive.open(name, "w") as member:
                    np.lib.format.write_array(member, array)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    _evict(path.parent)


def _evict(place: Path) -> None:
    """Delete the files that were used longest ago, until the rest fit."""
    found = {path: path.stat() for path in place.glob(f"*{_ENDING}")}
    total = 0
    for path in sorted(found, key=lambda path: -found[path].st_mtime_ns):
        total += found[path].st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
