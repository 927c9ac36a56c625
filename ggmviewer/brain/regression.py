"""One regression per run: the mean, the trend, the confounds and the filter's cosines, at the frames that are kept."""

from dataclasses import dataclass

import numpy as np

from ggmviewer import memory, work

# A residual below this share of the series' own variation is rounding: the confounds explain the node.
_NOTHING_LEFT = 1e-5
# Unit columns add no direction that is weaker than this.
_COLLINEAR = 1e-9
# Tables hold about seven digits, so a column that the filter explains this well (fMRIPrep's cosines) adds none.
_FILTERED_OUT = 1e-6
# A cosine that lies on the edge of the band, but for rounding, passes.
_EDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Projection:
    """Orthonormal columns over the kept frames. They span what goes beside the mean, or else what is left."""

    basis: np.ndarray
    spans_the_rest: bool = False

    @property
    def degrees_of_freedom(self) -> int:
        frames, columns = self.basis.shape
        return columns if self.spans_the_rest else frames - 1 - columns

    def residuals(self, centred: np.ndarray) -> np.ndarray:
        part = (centred @ self.basis) @ self.basis.T
        return part if self.spans_the_rest else np.subtract(centred, part, out=part)


def passband(frames: int, tr: float, high_pass: float | None, low_pass: float | None) -> range:
    """The cosines that pass. Number j has the frequency j / (2 · frames · TR), and number 0 is the mean."""
    hertz = np.arange(1, frames) / (2 * frames * tr)
    below = np.count_nonzero(hertz < (high_pass or 0) * (1 - _EDGE))
    above = np.count_nonzero(hertz > (low_pass or np.inf) * (1 + _EDGE))
    return range(1 + int(below), frames - int(above))


@work.one_blas_thread
def projection(
    frames: int, kept: np.ndarray, confounds: np.ndarray | None, detrend: bool, band: range | None = None
) -> Projection:
    """A run's regression, with a row of `confounds` per kept frame. Collinear columns cost no degree of freedom."""
    columns = np.column_stack(
        [np.empty((len(kept), 0)), *([kept] if detrend else []), *([] if confounds is None else [confounds])]
    )
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-12 * np.linalg.norm(columns, axis=0)
    nuisance = centred[:, varies] / lengths[varies]
    if band is None or len(band) == frames - 1:
        return Projection(_span(nuisance, _COLLINEAR))

    memory.require(40 * frames * (min(len(band), frames - len(band)) + 1), f"Filtering a run of {frames:,} frames")
    rounding = frames * float(np.finfo(float).eps)
    if 2 * len(band) < frames:
        # A narrow band is cheaper to describe by what is left. All cosines together are an orthonormal basis, so
        # the series that no stopped cosine explains are the mixtures of passed ones that are 0 at every gap.
        passed = _cosines(frames, np.array(band, int))
        rest = passed[kept] @ _complement(np.delete(passed, kept, axis=0).T, rounding)
        return Projection(rest @ _complement(rest.T @ nuisance, _FILTERED_OUT), spans_the_rest=True)

    cosines = _cosines(frames, np.setdiff1d(np.arange(1, frames), band))[kept]
    stopped = _span(cosines - cosines.mean(axis=0), rounding)
    others = _span(nuisance - stopped @ (stopped.T @ nuisance), _FILTERED_OUT)
    # The weakest directions carry rounding, which this takes off the mean and off each other.
    return Projection(np.linalg.qr(np.column_stack([np.ones(len(kept)), stopped, others]))[0][:, 1:])


def _cosines(frames: int, numbers: np.ndarray) -> np.ndarray:
    # Whole turns come off in integers, which keeps the high frequencies exact.
    quarter_turns = np.outer(2 * np.arange(frames) + 1, numbers) % (4 * frames)
    return np.sqrt(2 / frames) * np.cos(quarter_turns * (np.pi / (2 * frames)))


def _span(columns: np.ndarray, floor: float) -> np.ndarray:
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, values > floor]


def _complement(columns: np.ndarray, floor: float) -> np.ndarray:
    if not columns.size:
        return np.eye(len(columns))
    vectors, values, _ = np.linalg.svd(columns, full_matrices=len(columns) > columns.shape[1])
    return vectors[:, np.count_nonzero(values > floor) :]


def write_residuals(
    source: np.ndarray,
    target: np.ndarray,
    usable: np.ndarray,
    fit: Projection | None,
    scale: bool,
    frames: np.ndarray | None = None,
) -> np.ndarray:
    """Centre the rows of `source` at `frames` and apply `fit`, into `target`. Returns which still vary.

    With `scale` each gets unit variance, so that every run weighs the same per frame.
    """

    def fill(block: slice) -> np.ndarray:
        rows = (source[block] if frames is None else source[block].take(frames, axis=1)).astype(np.float64, order="C")
        rows[~usable[block]] = 0
        rows -= rows.mean(axis=1, keepdims=True)
        before = np.vecdot(rows, rows)
        if fit is not None:
            rows = fit.residuals(rows)
        after = np.vecdot(rows, rows)
        varies = after > _NOTHING_LEFT**2 * before
        if scale:
            rows *= np.sqrt(rows.shape[1] / np.where(varies, after, np.inf))[:, None]
        target[block] = rows
        return varies

    return np.concatenate(list(work.in_parallel(fill, work.blocks(len(source), 256))))
