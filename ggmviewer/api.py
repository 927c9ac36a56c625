"""The public functions, which `ggmviewer` hands out."""

import os
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.analysis.prepared import Prepared
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain import smoothing
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, survey
from ggmviewer.errors import InputError
from ggmviewer.formats.recordings import read_recording
from ggmviewer.formats.templates import sample_paths
from ggmviewer.method.model import Fit
from ggmviewer.method.series import Series

PathLike = str | os.PathLike[str]


def _paths(name: str, given: Any) -> list[Path]:
    try:
        return [
            Path(os.fsdecode(path)) for path in ([given] if isinstance(given, str | bytes | os.PathLike) else given)
        ]
    except TypeError:
        raise InputError(f"{name} must be a path or several paths, but {given!r:.80} was given.") from None


def load(
    paths: PathLike | Iterable[PathLike],
    surfaces: PathLike | Iterable[PathLike] | None = None,
    mask: PathLike | None = None,
) -> Recording:
    """Read a run from one file or a left and a right one. Several runs are standardised and joined in time."""
    return read_recording(
        _paths("paths", paths),
        [] if surfaces is None else _paths("surfaces", surfaces),
        None if mask is None else _paths("mask", [mask])[0],
    )


def load_sample() -> Recording:
    """The bundled resting-state run: 652 frames on fsaverage5."""
    return read_recording(sample_paths())


def smooth(rec: Recording, fwhm: float = 5) -> Recording:
    """A copy smoothed along the cortex and within each structure of voxels. `fwhm` is in millimetres."""
    if not isinstance(rec, Recording):
        raise InputError("Smoothing needs to know where the nodes lie. Give a recording from ggmviewer.load.")
    return smoothing.smooth(rec, Settings(fwhm=fwhm).fwhm)


def cluster(
    rec_or_array: Any,
    k: int = 100,
    distance: str = "partial",
    cutoff: float = 30,
    ridge: float | None = None,
    form: str = "symmetric",
    seed: int = 0,
    restarts: int = 1,
) -> Fit:
    """k-means on the columns of the distance's matrix. Labels run from 1 to k, with 0 for an unusable node."""
    settings = Settings(distance, k, cutoff=cutoff, ridge=ridge, form=form, seed=seed, restarts=restarts)
    return _prepare(rec_or_array).fit(settings)


def connectivity(
    rec_or_array: Any,
    node: int,
    distance: str = "partial",
    cutoff: float = 30,
    ridge: float | None = None,
    form: str = "symmetric",
) -> np.ndarray:
    """That node's column of the distance's matrix, with 0 at unusable nodes. For "raw", its standardised series."""
    settings = Settings(distance, cutoff=cutoff, ridge=ridge, form=form)
    prepared = _prepare(rec_or_array)
    if not isinstance(node, Integral) or isinstance(node, bool) or not 0 <= node < prepared.count:
        raise InputError(f"node must be a whole number from 0 to {prepared.count - 1}, but {node!r} was given.")
    return prepared.column(int(node), settings)


def _prepare(given: Any) -> Prepared:
    if isinstance(given, Recording):
        data, order = given.data, given.order
    else:
        data = _matrix(given)
        order = np.arange(data.shape[1])
    order = order[survey(data)[0][order]]
    return Prepared(Series(data, order), order, data.shape[1])


def _matrix(given: Any) -> np.ndarray:
    try:
        data = np.asarray(given)
    except (TypeError, ValueError):
        data = np.array(None)
    if data.ndim != 2 or data.dtype.kind not in "biuf" or not data.shape[1]:
        raise InputError(
            "The data must be a recording, or an array of real numbers shaped frames × nodes. "
            f"This {type(given).__name__} has shape {data.shape} and type {data.dtype}."
        )
    if len(data) < FEWEST_FRAMES:
        raise InputError(f"The data has {len(data)} frames (rows), and at least {FEWEST_FRAMES} are needed.")
    return data
