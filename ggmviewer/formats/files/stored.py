"""Reading a plain binary array piece by piece, so that no file is ever held twice."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ggmviewer import work
from ggmviewer.errors import InputError
from ggmviewer.formats.files.sniff import FETCH_AGAIN, open_stream, packing, reading
from ggmviewer.formats.files.source import Tile
from ggmviewer.memory import describe_size

_TILE_BYTES = 16 << 20
_BEST_RATIOS = {None: 1, "gzip": 1032, "bzip2": 1_000_000}


def _check_real(path: Path, dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"{path.name} holds colours or complex numbers. Give an image of real numbers.")


@dataclass(frozen=True, eq=False)
class HeldArray:
    """An array in memory: so many axes of sites, the first of them fastest, and then one of frames."""

    path: Path
    values: np.ndarray
    site_axes: int

    def __post_init__(self) -> None:
        _check_real(self.path, self.values.dtype)

    @property
    def sites(self) -> int:
        return prod(self.values.shape[: self.site_axes])

    @property
    def frames(self) -> int:
        return self.values.shape[-1]

    def tiles(self) -> Iterator[Tile]:
        for block in work.blocks(self.frames, max(1, _TILE_BYTES // (self.sites * self.values.itemsize))):
            work.checkpoint(block.start / self.frames)
            yield slice(0, self.sites), block, self.values[..., block].reshape(self.sites, -1, order="F")


@dataclass(frozen=True, eq=False)
class StoredArray:
    """An array in a file. `slope` has one value, or one per frame. With `by_site`, each series is contiguous."""

    path: Path
    offset: int
    dtype: np.dtype
    sites: int
    frames: int
    by_site: bool = False
    slope: np.ndarray | float = 1.0
    intercept: float = 0.0

    def __post_init__(self) -> None:
        _check_real(self.path, self.dtype)
        size = self.path.stat().st_size
        if self.end > size * _BEST_RATIOS[packing(self.path)]:
            raise self._cut_short(size)

    @property
    def end(self) -> int:
        return self.offset + self.sites * self.frames * self.dtype.itemsize

    def _cut_short(self, size: int) -> InputError:
        sizes = [describe_size(self.end), describe_size(size)]
        if sizes[0] == sizes[1]:
            sizes = [f"{self.end:,} bytes", f"{size:,} bytes"]
        return InputError(
            f"{self.path.name} is cut short: its header promises {sizes[0]}, and it holds {sizes[1]}. {FETCH_AGAIN}"
        )

    def tiles(self) -> Iterator[Tile]:
        rows, width = (self.sites, self.frames) if self.by_site else (self.frames, self.sites)
        height = min(rows, max(1, _TILE_BYTES // (width * self.dtype.itemsize)))
        buffer = np.empty((height, width), self.dtype)
        with reading(self.path), open_stream(self.path) as stream:
            stream.seek(self.offset)
            for block in work.blocks(rows, height):
                work.checkpoint(block.start / rows)
                values = buffer[: block.stop - block.start]
                self._fill(stream, values)
                sites, frames = (block, slice(0, width)) if self.by_site else (slice(0, width), block)
                yield sites, frames, self._scaled(values if self.by_site else values.T, frames)
            # Only at its end does gzip compare the checksum.
            stream.read(1 << 20)

    def _fill(self, stream: BinaryIO, values: np.ndarray) -> None:
        space = values.view(np.uint8).ravel().data
        for piece in work.blocks(len(space), 4 << 20):
            work.checkpoint()
            if stream.readinto(space[piece]) < piece.stop - piece.start:  # type: ignore[attr-defined]
                raise self._cut_short(stream.tell())

    def _scaled(self, tile: np.ndarray, frames: slice) -> np.ndarray:
        slope = self.slope[frames] if isinstance(self.slope, np.ndarray) else np.float64(self.slope)
        return tile if np.all(slope == 1) and not self.intercept else tile * slope + self.intercept
