"""Reading and preparing data."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.analysis import cleaning
from ggmviewer.analysis.settings import Settings
from ggmviewer.analysis.summary import describe_recording
from ggmviewer.api.hints import File, PathLike
from ggmviewer.brain import smoothing
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.formats.in_memory import is_image
from ggmviewer.formats.maps import read_map
from ggmviewer.formats.recordings import read_recording
from ggmviewer.formats.templates import sample_paths
from ggmviewer.progress import showing_progress
from ggmviewer.workspace import arguments
from ggmviewer.workspace.arguments import Atlas


def _files(name: str, files: Any) -> list[Any]:
    def is_path(file: Any) -> bool:
        return isinstance(file, str | bytes | os.PathLike)

    listed = [files] if is_path(files) or is_image(files) or not isinstance(files, Iterable) else list(files)
    if not all(is_path(file) or is_image(file) for file in listed):
        raise InputError(f"{name} must be a path or an image, or several, but {files!r:.80} was given.")
    return [Path(os.fsdecode(file)) if is_path(file) else file for file in listed]


@showing_progress()
def load(
    paths: File | Iterable[File], surfaces: File | Iterable[File] | None = None, mask: File | None = None
) -> Recording:
    """Read a recording.

    A nibabel image or a nilearn SurfaceImage may stand wherever a path does.

    Parameters
    ----------
    paths : path or image, or a list of them
        One CIFTI, GIFTI, MGH, NIfTI or AFNI run, or a left and a right file. Several runs are standardised and joined.
    surfaces : path or mesh, or a list of them, optional
        The subject's own midthickness surfaces. By default, a template with as many vertices.
    mask : path or image, optional
        The nodes to keep. By default, a volume gets the mask beside it, or an automatic one.

    Returns
    -------
    Recording

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> ggm.load("run.dtseries.nii").data.ndim
    2
    """
    files = _files("paths", paths), [] if surfaces is None else _files("surfaces", surfaces)
    recording = read_recording(*files, None if mask is None else _files("mask", [mask])[0])
    arguments.warn(describe_recording(recording)["notes"])
    return recording


def load_sample() -> Recording:
    """Read the bundled resting-state run: 652 frames on fsaverage5, 1.4 s apart.

    Returns
    -------
    Recording

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> ggm.load_sample().data.shape
    (652, 20484)
    """
    return read_recording(sample_paths())


def load_atlas(name_or_path: PathLike, rec: Recording) -> Atlas:
    """Lay an atlas onto a recording's nodes, from another mesh or grid if need be.

    Parameters
    ----------
    name_or_path : str or path
        A file of labels, or "yeo7", "yeo17", "schaefer100", "schaefer200", "schaefer400" or "desikan".
    rec : Recording
        The recording, from `load`.

    Returns
    -------
    Atlas

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> len(ggm.load_atlas("schaefer100", rec).names)
    100
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"An atlas is given by its name or its path, but {name_or_path!r:.80} was given.")
    return Atlas.of(Path(name_or_path), arguments.recording_from(rec, "An atlas").brain)


def load_map(path_or_image: File, rec: Recording, index: int = 0) -> np.ndarray:
    """Lay a map, such as a task contrast or myelin, onto a recording's nodes.

    Parameters
    ----------
    path_or_image : path or image
        A dscalar, GIFTI, MGH, curv or NIfTI file. One hemisphere's file brings its partner.
    rec : Recording
        The recording, from `load`.
    index : int, default 0
        Which of the file's maps or frames to take, from 0.

    Returns
    -------
    ndarray of shape (nodes,)
        In the file's units, with NaN where it has no value. `plot` and `show` take it as a panel.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load("run.dtseries.nii")
    >>> ggm.load_map("run.dtseries.nii", rec, index=3).shape == (rec.nodes,)
    True
    """
    read = read_map(_files("path_or_image", [path_or_image])[0], arguments.recording_from(rec, "A map").brain, index)
    arguments.warn(read.notes)
    arguments.loaded_maps[id(read.values)] = read.values
    return read.values


@showing_progress()
def clean(
    rec: Recording,
    confounds: Any = None,
    columns: str | Sequence[str] | None = None,
    detrend: bool = False,
    drop_frames: int = 0,
    high_pass: float | None = None,
    low_pass: float | None = None,
    scrub: float | None = None,
    scrub_dvars: float | None = None,
    tr: float | None = None,
) -> Recording:
    """Regress out confounds, trends and frequencies, in one regression per run.

    Parameters
    ----------
    rec : Recording
        The recording, from `load`.
    confounds : path, array or DataFrame, optional
        A row for each frame. Several runs take a list of them.
    columns : str or list of str, optional
        The names, patterns or presets of the columns to regress out.
    detrend : bool, default False
        Whether to remove a linear trend.
    drop_frames : int, default 0
        How many frames to drop from the start of each run.
    high_pass, low_pass : float, optional
        The edges of the band that is kept, in hertz.
    scrub : float, optional
        Remove the frames whose framewise displacement is above this, in millimetres.
    scrub_dvars : float, optional
        Remove the frames whose DVARS is above this multiple of its median.
    tr : float, optional
        The time between frames in seconds, in place of the file's.

    Returns
    -------
    Recording
        A copy, without the dropped and scrubbed frames.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> ggm.clean(rec, high_pass=0.01, drop_frames=2).frames
    650
    """
    filters = {"high_pass": high_pass, "low_pass": low_pass, "scrub": scrub, "scrub_dvars": scrub_dvars, "tr": tr}
    cleaned = cleaning.clean(rec, confounds, columns, detrend, drop_frames=drop_frames, **filters)
    arguments.warn(note for note in cleaned.notes if note not in rec.notes)
    return cleaned


@showing_progress()
def smooth(rec: Recording, fwhm: float = 5) -> Recording:
    """Smooth along the cortex, and within each structure of voxels.

    Parameters
    ----------
    rec : Recording
        The recording, from `load`.
    fwhm : float, default 5
        The Gaussian's full width at half maximum, in millimetres, from 0 to 50.

    Returns
    -------
    Recording
        A copy.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> ggm.smooth(rec, fwhm=4).smoothed
    True
    """
    recording, fwhm = arguments.recording_from(rec, "Smoothing"), Settings(fwhm=fwhm).fwhm
    smoothed = smoothing.smooth(recording, fwhm)
    arguments.warn(note for note in smoothed.notes if note not in rec.notes)
    return smoothed
