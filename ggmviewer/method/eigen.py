"""Gram matrices and their eigenvectors, in steps that are short enough to cancel and do not depend on the cores."""

from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue

import numpy as np

from ggmviewer import work
from ggmviewer.cache import Cache
from ggmviewer.method import lapack

# LAPACK's own driver takes about half a second at this size.
_LARGEST_IN_ONE_STEP = 1600
_PANEL = 32
_STRIP = 256
# Inverse iteration makes the vectors of one group orthogonal, at a cost that grows with the group's square.
_GROUP = 32
_GROUPS_PER_TASK = 6
# Shares of the largest eigenvalue: a gap that keeps two vectors apart unaided, and a value that is mere rounding.
_SAFE_GAP = 1e-13
_NOTHING = 1e-11


def gram_of(
    rows_at: Callable[[slice], np.ndarray], blocks: Sequence[slice], side: int, report: bool = True
) -> np.ndarray:
    """Σ rowsᵀ·rows. Each block's term is taken in the precision of its rows, and they are added in float64."""
    spare: SimpleQueue[np.ndarray] = SimpleQueue()

    def part(block: slice) -> np.ndarray:
        rows = np.ascontiguousarray(rows_at(block))
        try:
            term = spare.get_nowait()
        except Empty:
            term = np.zeros((side, side), rows.dtype)
        if lapack.routines():
            name, real = "ssyrk" if rows.dtype == np.float32 else "dsyrk", rows.dtype.type
            lapack.call(name, "L", "N", side, len(rows), real(1), rows, side, real(0), term, side)
        else:
            term[:] = np.triu(rows.T @ rows)
        return term

    gram, strips = np.zeros((side, side)), work.blocks(side, _STRIP)
    for term in work.in_parallel(part, blocks, report=report):
        for strip in strips:
            gram[strip, strip.start :] += term[strip, strip.start :]
        spare.put(term)
    for strip in strips:
        gram[strip.stop :, strip] = gram[strip, strip.stop :].T
        gram[strip, strip] += np.triu(gram[strip, strip], 1).T
    return gram


def added_rounding(side: int) -> float:
    """The factor by which decomposing a float32 Gram matrix increases its rounding error. Measured: 3.5."""
    return 4 if side > _LARGEST_IN_ONE_STEP else 1


def decompose(gram: np.ndarray, precision: type = np.float64) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
    """The eigenvalues, largest first, and a function that gives so many leading eigenvectors. It uses up `gram`."""
    if len(gram) > _LARGEST_IN_ONE_STEP and lapack.routines():
        reduced = _Tridiagonal(gram, precision)
        return reduced.values, reduced.leading
    values, vectors = np.linalg.eigh(gram)
    work.checkpoint()
    vectors = np.ascontiguousarray(vectors[:, ::-1])
    return values[::-1], lambda count: vectors[:, :count]


class _Tridiagonal:
    """A symmetric matrix as Q T Qᵀ, from which eigenvectors are found when they are first asked for.

    Q is found in `precision`: that step waits for memory, so float32 halves it.
    """

    def __init__(self, gram: np.ndarray, precision: type) -> None:
        side = len(gram)
        # Fortran's view of it. Its lower triangle ends up holding the reflectors of Q.
        self._matrix: np.ndarray = gram.astype(precision, copy=False).T
        self._letter = "s" if precision is np.float32 else "d"
        self._diagonal, self._below, self._scales = np.zeros_like(self._matrix, shape=(3, side), order="C")
        work.stage("Finding the eigenvalues")
        with work.one_blas_thread, work.same_threads():
            for start in range(0, side, _PANEL):
                work.checkpoint(1 - (1 - start / side) ** 3)
                self._reduce_panel(start, min(_PANEL, side - start))
        self._diagonal, self._below = self._diagonal.astype(float), self._below.astype(float)
        rising = self._diagonal.copy()
        lapack.checked("dsterf", side, rising, self._below.copy())
        self.values = rising[::-1]
        groups = _groups(self.values)
        self._tasks = [groups[task] for task in work.blocks(len(groups), _GROUPS_PER_TASK)]
        self._vectors: np.ndarray = np.empty((side, side), precision)
        self._tasks_done = 0
        self._filled: Cache[int, bool] = Cache(1)

    def _reduce_panel(self, start: int, width: int) -> None:
        """One round of LAPACK's sytrd, with the update of the remaining columns spread over the cores."""
        side, rest = len(self._matrix), self._matrix[start:, start:]
        count, one = len(rest), rest.dtype.type(1)
        change, outputs = np.zeros((count, width), rest.dtype, order="F"), (self._below[start:], self._scales[start:])
        lapack.call(f"{self._letter}latrd", "L", count, width, rest, side, *outputs, change, count)
        self._diagonal[start : start + width] = rest.diagonal()[:width]
        left, right = np.hstack([rest[:, :width], change]), np.hstack([change, rest[:, :width]])
        left, right = np.asfortranarray(left[width:]), np.asfortranarray(right[width:])
        count -= width

        def update(strip: slice) -> None:
            first, target = strip.start, rest[width + strip.start :, width + strip.start :]
            shape = count - first, strip.stop - first, 2 * width
            factors = left[first:], count, right[first:], count
            lapack.call(f"{self._letter}gemm", "N", "T", *shape, -one, *factors, one, target, side)

        work.for_each(update, work.blocks(count, _STRIP), report=False)

    def leading(self, count: int) -> np.ndarray:
        def fill() -> bool:
            wanted = [task for task in self._tasks[self._tasks_done :] if task[0].start < count]
            for _ in work.in_parallel(self._find_vectors, wanted):
                self._tasks_done += 1
            return True

        self._filled.get(count, fill)
        return self._vectors[:count].T

    def _find_vectors(self, groups: list[slice]) -> None:
        side = len(self._matrix)
        scratch = np.empty(64 * side)
        for group in groups:
            count = group.stop - group.start
            values, vectors = self.values[group][::-1].copy(), np.empty((count, side))
            # T is passed as one block, which every value belongs to and which ends at the last row.
            block = np.ones(side, np.intc), np.full(side, side, np.intc)
            output = vectors, side, scratch, np.empty(side, np.intc), np.empty(count, np.intc)
            lapack.checked("dstein", side, self._diagonal, self._below, count, values, *block, *output)
            # Their tails fade to numbers so small that a processor takes a hundred times as long over them.
            vectors[np.abs(vectors) < np.finfo(self._vectors.dtype).eps ** 2] = 0
            self._vectors[group] = vectors[::-1]
        rows = self._vectors[groups[0].start : groups[-1].stop]
        reflectors, room = (self._matrix, side, self._scales), (scratch.view(rows.dtype), len(scratch))
        lapack.checked(f"{self._letter}ormtr", "L", "L", "N", side, len(rows), *reflectors, rows, side, *room)


def _groups(values: np.ndarray) -> list[slice]:
    """Runs of falling eigenvalues, parted at wide gaps and never between values that are nearly equal."""
    gaps, groups, start = -np.diff(values), [], 0
    while start < len(values):
        stop = start + _GROUP // 2
        while stop + _GROUP < len(values):
            widest = stop + int(gaps[stop : stop + _GROUP].argmax())
            if gaps[widest] > _SAFE_GAP * values[0] or values[widest] < _NOTHING * values[0]:
                stop = widest + 1
                break
            stop += _GROUP
        else:
            stop = len(values)
        groups.append(slice(start, stop))
        start = stop
    return groups
