"""The matrix A: every node's series at zero mean and unit length."""

from hashlib import blake2b

import numpy as np

from ggmviewer import work

# A block of this many values stays in a core's own cache through all the steps of standardising.
_CACHED_VALUES = 1 << 17
# The share of a series' variance that rounding may put outside its span.
_OUTSIDE_SHARE = 3e-6


def standardise(rows: np.ndarray, out: np.ndarray) -> None:
    """Write `rows` (nodes × frames, any type and layout) to float32 `out`, which may be `rows` itself."""
    for block in work.blocks(len(rows), max(32, _CACHED_VALUES // rows.shape[1])):
        source, target = rows[block], out[block]
        if source.dtype != np.float32:
            target[:] = _shrunk(source)
        elif rows is not out:
            # Gathered first, because transposing straight out of a frames × nodes array misses the cache.
            target[:] = source if source.strides[1] <= source.strides[0] else np.ascontiguousarray(source.T).T
        _centre_and_scale(target)


def _shrunk(rows: np.ndarray) -> np.ndarray:
    """The same series up to offset and scale, in a form that float32 holds without further loss."""
    wide = np.array(rows, dtype=np.float64, order="C")
    with np.errstate(over="ignore"):
        if np.array_equal(wide, narrow := wide.astype(np.float32)):
            return narrow
    wide /= np.abs(wide).max(axis=1, keepdims=True)
    wide -= wide.mean(axis=1, keepdims=True)
    return wide


def _centre_and_scale(rows: np.ndarray) -> None:
    average = np.full(rows.shape[1], 1 / rows.shape[1], np.float32)
    # Twice: a mean of 10,000 rounds coarsely enough to leave a false component behind.
    for _ in range(2):
        rows -= np.vecdot(rows, average)[:, None]
    with np.errstate(over="ignore", under="ignore"):
        squares = np.vecdot(rows, rows)
    if (extreme := ~((squares > 1e-25) & (squares < 1e35))).any():
        peak = np.abs(rows[extreme]).max(axis=1, keepdims=True)
        rows[extreme] /= np.where(peak > 0, peak, 1)
        squares[extreme] = np.maximum(np.vecdot(rows[extreme], rows[extreme]), 1)
    rows *= (1 / np.sqrt(squares))[:, None]


class Series:
    """Chosen columns of a frames × nodes array, handed out as standardised float32 rows.

    Rows are made on demand until `held` is called: the regularised distances read them only twice, and
    so never pay for a copy of the recording.
    """

    def __init__(self, data: np.ndarray, nodes: np.ndarray | None = None) -> None:
        self._source = data.T
        self._chosen = None if nodes is None or np.array_equal(nodes, np.arange(data.shape[1])) else nodes
        self._held: np.ndarray | None = None
        self.standardised = True
        self._span: np.ndarray | None = None
        self.frames: int = data.shape[0]
        self.width = self.frames  # of the rows, which are narrower once shortened
        self.nodes: int = data.shape[1] if nodes is None else len(nodes)

    @classmethod
    def from_rows(cls, rows: np.ndarray) -> "Series":
        """Standardise a float32 nodes × frames array where it lies. The caller gives it up."""

        def in_place(block: slice) -> None:
            view = rows[block]
            standardise(view, view)

        work.for_each(in_place, work.blocks(len(rows), 2048))
        series = cls(rows.T)
        series._held = rows
        return series

    @classmethod
    def as_given(cls, rows: np.ndarray) -> "Series":
        """A nodes × components array that stands for A, such as a pooled cohort: neither centred nor rescaled."""
        series = cls(rows.T)
        series._held, series.standardised = np.ascontiguousarray(rows, np.float32), False
        return series

    def shortened(self, span: np.ndarray) -> "Series":
        """The series as coordinates in orthonormal columns, which keeps AᵀA. Unchanged if any lies outside them."""
        span, rows = span.astype(np.float32), np.empty((self.nodes, span.shape[1]), np.float32)

        def fill(block: slice) -> bool:
            rows[block] = short = self.rows(block) @ span
            return bool(np.vecdot(short, short).min() > 1 - _OUTSIDE_SHARE)

        if not all(work.in_parallel(fill, work.blocks(self.nodes, 512))):
            return self
        series = Series(rows.T)
        series._held, series._span, series.frames = rows, span, self.frames
        return series

    def over_time(self, row: np.ndarray) -> np.ndarray:
        """One of the rows as a series of frames."""
        return row.copy() if self._span is None else self._span @ row

    @property
    def rank(self) -> int:
        """An upper bound on the rank: removing the mean takes one dimension."""
        return min(self.frames - self.standardised, self.nodes)

    def lengths(self) -> np.ndarray:
        if self.standardised:
            return np.ones(self.nodes)
        return np.sqrt(np.einsum("ij,ij->i", self.held(), self.held(), dtype=float))

    def distinct(self, enough: int) -> int:
        """How many different rows there are. The count stops once it has `enough`."""
        seen: set[bytes] = set()
        for block in work.blocks(self.nodes, 256):
            work.checkpoint()
            seen.update(blake2b(row).digest() for row in np.round(self.rows(block), 5) + np.float32(0))
            if len(seen) >= enough:
                break
        return len(seen)

    @property
    def is_held(self) -> bool:
        return self._held is not None

    def rows(self, block: slice) -> np.ndarray:
        if self._held is not None:
            return self._held[block]
        out = np.empty((block.stop - block.start, self.frames), np.float32)
        self._fill(block, out)
        return out

    def held(self) -> np.ndarray:
        if self._held is None:
            held = np.empty((self.nodes, self.frames), np.float32)
            work.for_each(lambda block: self._fill(block, held[block]), work.blocks(self.nodes, 2048))
            self._held = held
        return self._held

    def _fill(self, block: slice, out: np.ndarray) -> None:
        if self._chosen is None:
            standardise(self._source[block], out)
        elif self._source.strides[1] <= self._source.strides[0]:
            standardise(self._source[self._chosen[block]], out)
        else:
            standardise(self._source.T[:, self._chosen[block]].T, out)
