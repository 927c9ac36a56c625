"""Telling whether a file has changed."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path


def stamp(path: Path | None) -> tuple[object, ...]:
    """A file's signature, which changes when the file does, even if its size and date are put back."""
    with suppress(OSError):
        if path:
            status = path.stat()
            return os.path.realpath(path), status.st_size, status.st_mtime_ns, _change_time(path, status)
    return (path,)


def _change_time(path: Path, status: os.stat_result) -> int:
    """On Windows st_ctime is the time of creation. The time of change is the fourth field of FILE_BASIC_INFO."""
    if sys.platform == "win32":
        import msvcrt

        basic_info = (ctypes.c_int64 * 5)()
        with path.open("rb") as stream:
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
            if ctypes.windll.kernel32.GetFileInformationByHandleEx(handle, 0, basic_info, ctypes.sizeof(basic_info)):
                return int(basic_info[3])
    return status.st_ctime_ns
