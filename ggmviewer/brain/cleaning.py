"""The record of what cleaning did to each run. Notes, reports and methods are all written from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RunCleaning:
    """What cleaning did to one run, in values that survive JSON. Frames are numbered as in the file, from 0."""

    frames: int  # in the file
    degrees_of_freedom: int
    name: str = ""  # of the run's file
    dropped: int = 0  # at the start
    scrubbed: tuple[int, ...] = ()  # for any reason, and none of them dropped
    empty: tuple[int, ...] = ()  # those of them that the file has no values for, or only made-up ones
    flagged: tuple[str, ...] = ()  # the pipeline's marks for which frames were scrubbed, in words
    table: str = ""
    columns: tuple[str, ...] = ()  # regressed out
    computed: tuple[str, ...] = ()  # those of them that were derived from others
    missing: tuple[str, ...] = ()  # asked for by a preset or a pattern, but not in the table
    detrend: bool = False
    tr: float | None = None
    high_pass: float | None = None  # None too if it removed nothing
    low_pass: float | None = None
    scrub: float | None = None
    scrub_dvars: float | None = None
    mean_displacement: float | None = None  # in mm, before scrubbing
    displacement_source: str = ""
    notes: tuple[str, ...] = ()  # what the fields do not say

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, list):
                object.__setattr__(self, name, tuple(value))

    @property
    def kept(self) -> np.ndarray:
        """The numbers of the frames that are left."""
        return np.setdiff1d(np.arange(self.dropped, self.frames), self.scrubbed).astype(int)

    @property
    def frames_kept(self) -> int:
        return self.frames - self.dropped - len(self.scrubbed)

    @property
    def changed(self) -> bool:
        """Whether the series differ from those that were read."""
        fitted = self.columns or self.detrend or self.high_pass or self.low_pass
        return bool(fitted or self.dropped or self.scrubbed != self.empty)


@dataclass(frozen=True, eq=False)
class KeptFrames:
    """Where each row of a cleaned recording came from."""

    run: np.ndarray  # from 0
    frame: np.ndarray  # in its file, from 0
    seconds: np.ndarray | None  # from the start of its file. None unless every run has a TR
    position: np.ndarray  # among the frames of all files laid end to end: a step of over 1 is a gap


def kept_frames(records: Sequence[RunCleaning]) -> KeptFrames:
    kept = [record.kept for record in records]
    run, frame = np.repeat(np.arange(len(kept)), [len(frames) for frames in kept]), np.concatenate(kept)
    trs = [record.tr for record in records]
    starts = np.cumsum([0, *(record.frames for record in records)])
    return KeptFrames(run, frame, frame * np.array(trs)[run] if all(trs) else None, frame + starts[run])
