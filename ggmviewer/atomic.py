"""Writing a file whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from ggmviewer.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A stream to a file beside `path`, which takes its place only once it is complete and on disk."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:60]}.{uuid4().hex[:8]}.partial")
    try:
        with partial.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _unwritable(path: Path, error: OSError) -> InputError:
    is_held = isinstance(error, PermissionError) and os.path.lexists(path)
    remedy = "If a program has it open, close it there." if is_held else "Choose another place, or free some space."
    return InputError(f"{path} could not be written: {error.strerror or error}. {remedy}")


def require_replaceable(paths: Iterable[Path]) -> None:
    """Check that no file is held open: Windows refuses to replace such a file, or to rename it to itself."""
    for path in filter(Path.is_file, paths):
        try:
            path.replace(path)
        except OSError as error:
            raise _unwritable(path, error) from error


def write_bytes(path: Path, content: bytes) -> None:
    with writing(path) as stream:
        stream.write(content)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {path} could not be made: {error.strerror}. Choose another.") from error
    if not os.access(path, os.W_OK):
        raise InputError(f"The folder {path} is not writable. Choose another.")
