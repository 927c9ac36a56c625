"""Work on the time axis: dropping frames, removing trends and confounds, and joining runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggmviewer import memory, work
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording
from ggmviewer.errors import InputError

# A residual below this share of the series' own variation is rounding: the confounds explain the node.
_NOTHING_LEFT = 1e-5


def clean(
    recording: Recording, confounds: Sequence[np.ndarray] = (), detrend: bool = False, drop_frames: int = 0
) -> Recording:
    """Clean each run by itself. `confounds` has a frames × columns table per run, or is empty."""
    if not (confounds or detrend or drop_frames):
        return recording
    runs = tuple(frames - drop_frames for frames in recording.runs)
    if min(runs) < FEWEST_FRAMES:
        raise InputError(
            f"Dropping the first {drop_frames:,} frames of a run of {min(recording.runs):,} leaves fewer than "
            f"{FEWEST_FRAMES}. Drop fewer frames."
        )
    work.stage("Cleaning")
    memory.require(4 * recording.nodes * sum(runs), "Cleaning the recording")
    rows = np.empty((recording.nodes, sum(runs)), np.float32)
    usable = recording.usable.copy()
    for index, (end, new_end) in enumerate(zip(np.cumsum(recording.runs), np.cumsum(runs), strict=True)):
        frames = runs[index]
        basis = _nuisance_basis(frames, confounds[index][drop_frames:] if confounds else None, detrend)
        source, target = recording.data.T[:, end - frames : end], rows[:, new_end - frames : new_end]
        usable &= write_residuals(source, target, usable, basis, scale=len(runs) > 1)
    return replace(recording, data=rows.T, usable=usable, runs=runs)


@work.one_blas_thread
def _nuisance_basis(frames: int, confounds: np.ndarray | None, detrend: bool) -> np.ndarray:
    """Orthonormal columns that span what is to go, the mean aside. Constant or collinear ones add none."""
    columns = np.column_stack(
        [np.empty((frames, 0)), *([np.arange(frames)] if detrend else []), *([] if confounds is None else [confounds])]
    )
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-12 * np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(centred[:, varies] / lengths[varies], full_matrices=False)
    basis = vectors[:, values > 1e-9]
    if frames - 1 - basis.shape[1] < FEWEST_FRAMES - 1:
        raise InputError(
            f"Regressing {columns.shape[1]:,} columns out of {frames:,} frames leaves nothing to cluster. "
            "Choose fewer confound columns."
        )
    return basis


def write_residuals(
    source: np.ndarray, target: np.ndarray, usable: np.ndarray, basis: np.ndarray | None, scale: bool
) -> np.ndarray:
    """Centre the rows of `source` and project `basis` out, into `target`. Returns which still vary.

    With `scale` each gets unit variance, so that every run weighs the same per frame.
    """

    def fill(block: slice) -> np.ndarray:
        rows = np.where(usable[block, None], source[block], 0).astype(np.float64)
        rows -= rows.mean(axis=1, keepdims=True)
        before = np.vecdot(rows, rows)
        if basis is not None:
            rows -= (rows @ basis) @ basis.T
        after = np.vecdot(rows, rows)
        varies = after > _NOTHING_LEFT**2 * before
        if scale:
            rows *= np.sqrt(rows.shape[1] / np.where(varies, after, np.inf))[:, None]
        target[block] = rows
        return varies

    return np.concatenate(list(work.in_parallel(fill, work.blocks(len(source), 256))))
