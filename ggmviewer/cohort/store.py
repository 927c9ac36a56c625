"""The cache on disk, through which tasks hand on their arrays. An entry is named after all that it was made from."""

import hashlib
import json
import re
import shutil
import time
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from ggmviewer import atomic, work
from ggmviewer.errors import InputError
from ggmviewer.version import __version__

Entry = TypeVar("Entry")
# The longest that NFS keeps a folder's attributes by default, and a little more.
NFS_SECONDS = 65
MOST_BYTES = 8 * 10**9
_ENTRY = re.compile(r"\.?[a-z]+-[0-9a-f]{32}\.np[yz](\.[0-9a-f]+\.partial)?")


class CacheError(InputError):
    """The cache cannot be read or written. That is the machine's fault, and never a subject's."""


def digest(*made_from: object) -> str:
    """A hash of arrays, and of values whose repr describes them fully."""
    total = hashlib.sha256()
    for each in made_from:
        if isinstance(each, np.ndarray):
            total.update(repr((each.dtype.str, each.shape)).encode() + each.tobytes())
        else:
            total.update(ascii(each).encode())
    return total.hexdigest()[:32]


def labels_digest(labels: np.ndarray) -> str:
    return digest(labels.astype("<i4"))


def matrix_key(kind: str, *made_from: object) -> str:
    return f"{kind}-{digest(__version__, *made_from)}.npy"


def record_key(kind: str, *made_from: object) -> str:
    return f"{kind}-{digest(__version__, *made_from)}.npz"


def _flattened(record: dict[str, Any]) -> tuple[str, list[np.ndarray]]:
    arrays = []

    def set_aside(value: np.ndarray | np.generic) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays.append(value)
        return {"$array": len(arrays)}

    return json.dumps(record, default=set_aside), arrays


def _read_record(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream, np.load(stream) as archive:
        return json.loads(
            archive["arr_0"].tobytes(),
            object_hook=lambda item: archive[f"arr_{item['$array']}"] if "$array" in item else item,
        )


@dataclass(frozen=True)
class Store:
    """A cache folder. `limit` bounds the bytes of optional matrices. `earlier` is a read-only fall-back cache."""

    folder: Path
    limit: int = MOST_BYTES
    earlier: Path | None = None
    patience: float = field(default=2, compare=False)  # the seconds for which an entry may be slow to appear

    @classmethod
    def at(cls, folder: Path, earlier: Path | None = None) -> "Store":
        atomic.make_folder(folder)
        room = shutil.disk_usage(folder).free + cls(folder).size()
        return cls(folder.absolute(), min(MOST_BYTES, room // 4), earlier)

    def _path(self, key: str) -> Path:
        path = self.folder / key
        return self.earlier / key if self.earlier and not path.exists() else path

    def has(self, key: str) -> bool:
        """Whether an entry is present and whole. A truncated one counts as absent, and is made again."""
        try:
            if key.endswith(".npy"):
                return np.load(self._path(key), mmap_mode="r").ndim == 2
            with zipfile.ZipFile(self._path(key)) as archive:
                return archive.testzip() is None
        except Exception:
            return False

    def put_matrix(self, key: str, matrix: np.ndarray) -> None:
        self._put(key, lambda stream: np.save(stream, matrix, allow_pickle=False))

    def _put(self, key: str, write: Callable[[BinaryIO], None]) -> None:
        try:
            with atomic.writing(self.folder / key) as stream:
                write(stream)
        except InputError as error:
            # Another worker may have written the same entry, and Windows does not replace a file that is being read.
            if not self.has(key):
                raise CacheError(str(error)) from error

    def put_record(self, key: str, record: dict[str, Any]) -> None:
        """Store JSON values, with arrays anywhere among them. Nothing is pickled, so reading runs no code."""
        text, arrays = _flattened(record)
        self._put(key, lambda stream: np.savez(stream, np.frombuffer(text.encode(), np.uint8), *arrays))

    def share(self, kind: str, record: dict[str, Any]) -> str:
        """Put a record under a key made from its content, and return that."""
        text, arrays = _flattened(record)
        key = record_key(kind, text, *arrays)
        if not self.has(key):
            self.put_record(key, record)
        return key

    def matrix(self, key: str) -> np.ndarray:
        """A stored matrix, memory-mapped and read-only."""
        return self._read(key, lambda path: np.asarray(np.load(path, mmap_mode="r")))

    def record(self, key: str) -> dict[str, Any]:
        return self._read(key, _read_record)

    def _read(self, key: str, read: Callable[[Path], Entry]) -> Entry:
        """Look again for an entry that seems absent: NFS remembers for up to a minute that a file was."""
        deadline = time.monotonic() + self.patience
        while True:
            try:
                return read(self._path(key))
            except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile) as error:
                if not isinstance(error, OSError) or time.monotonic() > deadline:
                    raise CacheError(
                        f"The cache in {self.folder} lacks {key}. Every worker must see that folder under the same "
                        "path, and only one job may use it at a time. Try again."
                    ) from error
            with work.interlude("Waiting for a file to appear in the cache"):
                # Listing a folder makes NFS ask its server again.
                self._entries()
                time.sleep(0.25)

    def _entries(self) -> list[Path]:
        return [path for path in self.folder.glob("*") if _ENTRY.fullmatch(path.name)]

    def size(self) -> int:
        total = 0
        for path in self._entries():
            with suppress(OSError):
                total += path.stat().st_size
        return total

    def remove(self, key: str) -> None:
        with suppress(OSError):
            (self.folder / key).unlink()

    def keep_only(self, keys: Collection[str], kind: str = "") -> None:
        """Remove the other entries of a kind, or of every kind, and what a killed task left half written."""
        for path in self._entries():
            if path.name not in keys and path.name.lstrip(".").startswith(kind):
                self.remove(path.name)
