"""The parts of the schema. Each turns a value into what the file holds, and checks it on the way back."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Codec:
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]
    required: bool = True


def _expect(stored: Any, *kinds: type) -> Any:
    if not isinstance(stored, kinds) or (isinstance(stored, bool) and bool not in kinds):
        raise ValueError(f"{kinds[0].__name__} was expected, and {type(stored).__name__} found")
    return stored


def _plain(*kinds: type) -> Codec:
    return Codec(_same, lambda stored: _expect(stored, *kinds))


TEXT, WHOLE, NUMBER, FLAG, PATH = _plain(str), _plain(int), _plain(float, int), _plain(bool), _plain(Path)
NUMBER_OR_WORD = _plain(float, int, str)
# Values of JSON, paths and arrays, whose reader checks them.
FREE_FORM = _plain(dict)


def array(kinds: str, dimensions: int = 1) -> Codec:
    """`kinds` are NumPy's letters: i and u for whole numbers, f for real ones."""

    def read(stored: Any) -> np.ndarray:
        if _expect(stored, np.ndarray).dtype.kind not in kinds or stored.ndim != dimensions:
            raise ValueError(f"an array has type {stored.dtype} and shape {stored.shape}")
        return stored

    return Codec(_same, read)


def optional(codec: Codec) -> Codec:
    return Codec(
        lambda value: None if value is None else codec.write(value),
        lambda stored: None if stored is None else codec.read(stored),
    )


def defaulted(codec: Codec) -> Codec:
    """A key that earlier files lack. They get the default of the class, so it needs no migration."""
    return Codec(codec.write, codec.read, required=False)


def several(codec: Codec) -> Codec:
    return Codec(
        lambda values: [codec.write(value) for value in values],
        lambda stored: tuple(map(codec.read, _expect(stored, list))),
    )


def keyed(codec: Codec, key: Callable[[str], Any] = str) -> Codec:
    return Codec(
        lambda values: {str(name): codec.write(value) for name, value in values.items()},
        lambda stored: {key(name): codec.read(value) for name, value in _expect(stored, dict).items()},
    )


class Record(Codec):
    """An object, by the file's keys. Where the attribute has another name than its key, give (attribute, codec)."""

    kind: Callable[..., Any]
    entries: dict[str, tuple[str, Codec]]

    def __init__(self, kind: Callable[..., Any], /, **keys: Codec | tuple[str, Codec]) -> None:
        self.kind = kind
        self.entries = {key: entry if isinstance(entry, tuple) else (key, entry) for key, entry in keys.items()}
        super().__init__(self._write, self._read)

    def _write(self, value: Any) -> dict[str, Any]:
        return {key: codec.write(getattr(value, name)) for key, (name, codec) in self.entries.items()}

    def _read(self, stored: Any) -> Any:
        _expect(stored, dict)
        if missing := [key for key, (_, codec) in self.entries.items() if codec.required and key not in stored]:
            raise ValueError(f"{min(missing)!r} is missing")
        return self.kind(
            **{name: codec.read(stored[key]) for key, (name, codec) in self.entries.items() if key in stored}
        )


def one_of(**records: Record) -> Codec:
    """An object of one of several classes, which the file names under "kind"."""
    names = {record.kind: name for name, record in records.items()}
    return Codec(
        lambda value: {"kind": (name := names[type(value)]), **records[name].write(value)},
        lambda stored: records[_expect(stored, dict)["kind"]].read(stored),
    )
