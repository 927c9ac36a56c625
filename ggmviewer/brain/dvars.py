"""DVARS: how much the whole image changes from one frame to the next."""

import numpy as np

from ggmviewer import work
from ggmviewer.brain.recording import Recording, Run


def dvars_of(recording: Recording, run: Run) -> np.ndarray:
    """The root mean square over the usable nodes of each frame's step. NaN where the frame before is not held."""
    if run.origin.dvars is not None:
        return run.origin.dvars
    series, usable = recording.data.T[:, run.rows], recording.usable

    def squares(block: slice) -> np.ndarray:
        steps = np.diff(series[block][usable[block]].astype(np.float64), axis=1)
        return np.einsum("ij,ij->j", steps, steps)

    total = sum(work.in_parallel(squares, work.blocks(len(series), 128), report=False))
    values = np.sqrt(total / max(int(usable.sum()), 1))
    return np.append(np.nan, np.where(np.diff(run.held) == 1, values, np.nan))


def relative_dvars(recording: Recording, run: Run, dropped: int) -> np.ndarray:
    """DVARS in times its median, for every frame of the file. Dropped frames have no say; NaN where there is none."""
    values = np.full(run.frames, np.nan)
    values[run.held] = dvars_of(recording, run)
    values[: dropped + 1] = np.nan
    known = values[np.isfinite(values)]
    median = np.median(known) if known.size else 0
    return values / median if median else np.full(run.frames, np.nan)
