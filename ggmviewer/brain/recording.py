"""A recording: a series for every node of a brain."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ggmviewer import work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import RunCleaning

FEWEST_FRAMES = 3


@dataclass(frozen=True, eq=False)
class RunOrigin:
    """The name, TR and DVARS of a run, which joining would lose."""

    name: str
    tr: float | None
    dvars: np.ndarray | None = None  # for each frame held, from before the run was standardised


@dataclass(frozen=True, eq=False)
class Preprocessing:
    """What the pipeline that made a run says of it, in its name and in the files beside it."""

    denoised: bool = False
    flagged: tuple[int, ...] = ()  # the frames that are no data, such as interpolated ones
    flag: str = ""  # what marks them, in words
    displacement: np.ndarray | None = None  # for each frame of the file, in mm
    displacement_source: str = ""


@dataclass(frozen=True, eq=False)
class Run:
    """One run of a recording."""

    origin: RunOrigin
    rows: slice  # of the recording's data
    frames: int  # in its file
    held: np.ndarray  # the number in the file of each of those rows
    preprocessing: Preprocessing


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """A brain's series, as `load` returns them.

    Attributes
    ----------
    data : ndarray of shape (frames, nodes)
        In float32 and in the file's order, with the left hemisphere first.
    usable : ndarray of shape (nodes,)
        Whether each node is finite and varies.
    tr : float or None
        The time between frames, in seconds.
    notes : tuple of str
        What was assumed or done in reading and cleaning it.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> int(ggm.load_sample().usable.sum())
    18715
    """

    data: np.ndarray
    usable: np.ndarray
    brain: Brain
    runs: tuple[int, ...]  # frames in each
    paths: tuple[Path, ...] = ()
    format: str = ""
    tr: float | None = None
    tr_source: str = ""
    not_finite: int = 0  # of the unusable nodes; the rest are flat
    notes: tuple[str, ...] = ()
    joined_from: tuple[str, ...] = ()  # the fingerprints of its runs
    # Per run, the frames of its file, from 0, that `data` does not hold. Empty if it holds them all.
    absent: tuple[tuple[int, ...], ...] = ()
    origins: tuple[RunOrigin, ...] = ()  # of joined runs
    cleaning: tuple[RunCleaning, ...] = ()  # per run; empty until it is cleaned
    smoothed: bool = False
    preprocessing: tuple[Preprocessing, ...] = ()  # per run, if it was read from files
    span: np.ndarray | None = None  # orthonormal columns that held every series when a narrow band-pass made them

    def __repr__(self) -> str:
        size = f"{self.frames:,} frames × {self.nodes:,} nodes"
        facts = [
            self.paths[0].name if self.paths else "",
            f"{size} ({self.excluded:,} unusable)" if self.excluded else size,
            f"{len(self.runs)} runs" if len(self.runs) > 1 else "",
            f"TR {self.tr:g} s" if self.tr else "",
            "cleaned" if any(record.changed for record in self.cleaning) else "",
            "smoothed" if self.smoothed else "",
        ]
        return f"<Recording: {', '.join(filter(None, facts))}>"

    @cached_property
    def fingerprint(self) -> str:
        """A checksum that tells whether files still hold this recording. It is the same on every machine."""
        if self.joined_from:
            return "+".join(self.joined_from)
        rows = self.data.T
        sums = work.in_parallel(
            lambda block: zlib.crc32(np.ascontiguousarray(rows[block]).data), work.blocks(len(rows), 4096)
        )
        return f"{self.frames}x{self.nodes}:{zlib.crc32(np.array(list(sums), '<u4').tobytes()):08x}"

    @property
    def frames(self) -> int:
        return self.data.shape[0]

    @property
    def nodes(self) -> int:
        return self.data.shape[1]

    @property
    def excluded(self) -> int:
        return self.nodes - int(np.count_nonzero(self.usable))

    @property
    def order(self) -> np.ndarray:
        """The usable nodes, in anatomical order."""
        order = self.brain.layout.order
        return order[self.usable[order]]

    def each_run(self) -> list[Run]:
        count = len(self.runs)
        origins = self.origins or (RunOrigin(self.paths[0].name if self.paths else "", self.tr),) * count
        runs, start = [], 0
        facts = self.preprocessing or (Preprocessing(),) * count
        for origin, length, absent, fact in zip(origins, self.runs, self.absent or ((),) * count, facts, strict=True):
            frames = length + len(absent)
            held = np.delete(np.arange(frames), list(absent))
            runs.append(Run(origin, slice(start, start + length), frames, held, fact))
            start += length
        return runs


def survey(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column of frames × nodes: whether it is usable, and whether it is finite."""

    def extremes(block: slice) -> np.ndarray:
        return np.stack([data[:, block].min(axis=0), data[:, block].max(axis=0)])

    low, high = np.hstack(list(work.in_parallel(extremes, work.blocks(data.shape[1], 4096), report=False)))
    finite = np.isfinite(low) & np.isfinite(high)
    return finite & (high > low), finite
