"""The public functions, which `ggmviewer` hands out. They are thin calls into what the window uses."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import nibabel as nib
import numpy as np
from numpy.typing import ArrayLike

from ggmviewer.analysis import cleaning, matching
from ggmviewer.analysis.network import shrinkage_words
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.prepared import rank_warning
from ggmviewer.analysis.settings import AUTO, DEFAULTS, SETTINGS, Settings, conflicts
from ggmviewer.analysis.summary import describe_recording
from ggmviewer.brain import smoothing
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.formats.cifti_writing import dlabel_content
from ggmviewer.formats.images import label_image
from ggmviewer.formats.in_memory import is_image
from ggmviewer.formats.maps import read_map
from ggmviewer.formats.recordings import read_recording
from ggmviewer.formats.templates import sample_paths
from ggmviewer.progress import showing_progress
from ggmviewer.workspace import arguments
from ggmviewer.workspace.arguments import Atlas, Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]
# Or a nibabel image, or a nilearn SurfaceImage.
File = PathLike | Any
Labels = Fit | Atlas | ArrayLike
Distance = Literal["raw", "correlation", "resolution", "partial"] | str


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
    """Read a run from one file, or a left and a right one. Several runs are standardised and joined in time.

    A nibabel image or a nilearn SurfaceImage may stand wherever a path does.
    """
    files = _files("paths", paths), [] if surfaces is None else _files("surfaces", surfaces)
    recording = read_recording(*files, None if mask is None else _files("mask", [mask])[0])
    arguments.warn(describe_recording(recording)["notes"])
    return recording


def load_sample() -> Recording:
    """The bundled resting-state run: 652 frames on fsaverage5."""
    return read_recording(sample_paths())


def load_atlas(name_or_path: PathLike, rec: Recording) -> Atlas:
    """An atlas on a recording's nodes: a file, or yeo7, yeo17, schaefer100, schaefer200, schaefer400 or desikan."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"An atlas is given by its name or its path, but {name_or_path!r:.80} was given.")
    return Atlas.of(Path(name_or_path), arguments.recording_from(rec, "An atlas").brain)


def load_map(path_or_image: File, rec: Recording, index: int = 0) -> np.ndarray:
    """A value for each of a recording's nodes, with NaN where the file has none."""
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
    """A copy cleaned in one regression per run, without the dropped and scrubbed frames.

    `confounds` is a path, an array or a DataFrame, or a list of them for several runs, and `columns` are names or
    presets. The filters are in hertz, `scrub` is a displacement in millimetres, `scrub_dvars` a multiple of the
    median, and `tr` replaces the file's, in seconds.
    """
    filters = {"high_pass": high_pass, "low_pass": low_pass, "scrub": scrub, "scrub_dvars": scrub_dvars, "tr": tr}
    cleaned = cleaning.clean(rec, confounds, columns, detrend, drop_frames=drop_frames, **filters)
    arguments.warn(note for note in cleaned.notes if note not in rec.notes)
    return cleaned


@showing_progress()
def smooth(rec: Recording, fwhm: float = 5) -> Recording:
    """A copy smoothed along the cortex and within each structure of voxels. `fwhm` is in millimetres."""
    recording, fwhm = arguments.recording_from(rec, "Smoothing"), Settings(fwhm=fwhm).fwhm
    smoothed = smoothing.smooth(recording, fwhm)
    arguments.warn(note for note in smoothed.notes if note not in rec.notes)
    return smoothed


@showing_progress()
def cluster(
    rec_or_array: Recording | ArrayLike,
    k: int = 100,
    distance: Distance = "partial",
    cutoff: float = 30,
    ridge: float | str | None = None,
    form: str = "symmetric",
    seed: int = 0,
    restarts: int = 1,
    method: Literal["kmeans", "ward", "fuzzy"] | str = "kmeans",
    contiguity: float = 1.5,
    prior: Labels | PathLike | None = None,
    prior_mm: float = 8,
    neighbours: Any = None,
    *,
    connected: bool = False,
) -> Fit:
    """Cluster the columns of the distance's matrix. It does not smooth.

    `ridge` replaces the cutoff. `seed` and `restarts` belong to k-means, and `contiguity` to fuzzy. A `prior`
    (labels, a path or an atlas's name) implies fuzzy, sets k and keeps its numbers. For a plain array, Ward and fuzzy
    need `neighbours`: a sparse nodes × nodes adjacency, whose edges count as 3 mm.
    """
    settings = Settings(distance, k, 0, cutoff, ridge, form, seed, restarts)
    settings = replace(settings, method=method, contiguity=contiguity, prior_mm=prior_mm, connected=connected)
    pipeline = arguments.pipeline_from(rec_or_array, neighbours)
    if prior is not None:
        if method == "ward":
            raise InputError('Only fuzzy takes a prior. Leave the method out, or give method="fuzzy".')
        recording = rec_or_array if isinstance(rec_or_array, Recording) else None
        given = arguments.prior_from(prior, recording, pipeline.recording.nodes)
        settings = replace(settings, method="fuzzy", prior=given)
        if k not in (DEFAULTS["k"], given.labelling.count):
            arguments.warn([f"The prior has {given.labelling.count:,} parcels here, and sets K. Leave out k={k}."])
    elif connected and method != "fuzzy":
        raise InputError('Only fuzzy can be connected. Give method="fuzzy", or leave connected out.')
    settings = pipeline.resolved(settings.for_role(settings.role))
    fit = pipeline.fit(settings)[0]
    _warn_of(pipeline, settings, [*fit.notes, *rank_warning(settings, fit)])
    labels = replace(settings.prior.labelling, labels=fit.labels).numbered if settings.prior else fit.labels
    outcome = fit.objective, fit.converged, fit.iterations, fit.rank
    return Fit(labels.astype(np.int32, copy=False), *outcome, fit.notes, fit.memberships, settings)


@showing_progress()
def connectivity(
    rec_or_array: Recording | ArrayLike,
    node: int,
    distance: Distance = "partial",
    cutoff: float = 30,
    ridge: float | None = None,
    form: str = "symmetric",
) -> np.ndarray:
    """That node's column of the distance's matrix, with 0 at unusable nodes. For "raw", its standardised series."""
    settings = Settings(distance, fwhm=0, cutoff=cutoff, ridge=ridge, form=form)
    if ridge == AUTO:
        raise InputError("The automatic ridge depends on K, and there is none here. Give usable nodes / K as a number.")
    pipeline = arguments.pipeline_from(rec_or_array)
    prepared = pipeline.prepared(settings)
    if not isinstance(node, Integral) or isinstance(node, bool) or not 0 <= node < prepared.count:
        raise InputError(f"node must be a whole number from 0 to {prepared.count - 1}, but {node!r} was given.")
    _warn_of(pipeline, settings)
    return prepared.column(int(node), settings)


def _warn_of(pipeline: RecordingPipeline, settings: Settings, notes: Sequence[str] = ()) -> None:
    """Warn of what the command would refuse or note, but for what was said when the recording was made."""
    given = [name for name in SETTINGS if getattr(settings, name) != DEFAULTS[name]]
    notes = [*conflicts(given, [settings.method], str), *notes, *pipeline.notes(settings)]
    arguments.warn(note for note in notes if note not in pipeline.recording.notes)


def _unsmoothed(rec: Any, labels: Labels) -> tuple[RecordingPipeline, Labelling]:
    recording = arguments.as_recording(rec)
    if recording.smoothed:
        arguments.warn(
            ["These series are smoothed, which makes even noise look alike. Give them as they were before `smooth`."]
        )
    return RecordingPipeline(recording), arguments.labelling_from(labels, recording.nodes)


def score(rec: Recording | ArrayLike, labels: Labels) -> dict[str, Any]:
    """Homogeneity, pieces and sizes, under the keys of report.json. That scores the cleaned, unsmoothed recording."""
    pipeline, labelling = _unsmoothed(rec, labels)
    return pipeline.score(Settings(), labelling.labels, labelling.count).summary() | {"seed_agreement": None}


def agreement(a: Labels, b: Labels) -> dict[str, float]:
    """The matched share, ARI, NMI and Dice of two parcellations, over the nodes that both label."""
    first = arguments.labelling_from(a, None, "a").labels
    if (agreed := matching.agreement(first, arguments.labelling_from(b, len(first), "b").labels)) is None:
        raise InputError("No node has a parcel in both a and b. Give two parcellations of the same region.")
    return asdict(agreed)


def network(
    rec: Recording | ArrayLike,
    labels: Labels,
    kind: Literal["partial", "correlation"] | str = "partial",
    *,
    shrinkage: str | float = "ledoit-wolf",
) -> np.ndarray:
    """k × k, between the parcels' mean series, in rising order. Give the cleaned, unsmoothed recording.

    Partial correlation comes from the Ledoit-Wolf covariance. A parcel with no usable node has NaN.
    """
    pipeline, labelling = _unsmoothed(rec, labels)
    graph = pipeline.network(Settings(), labelling.labels, labelling.count, kind, shrinkage)
    if shrinkage == "cv" and graph.share is not None:
        arguments.warn([f"The network has {shrinkage_words(shrinkage, graph.share)}."])
    return graph.matrix


def to_image(rec: Recording, labels: Labels) -> nib.Nifti1Image | nib.Cifti2Image:
    """The labels as a nibabel image: NIfTI for a volume, and else a CIFTI dlabel with names and colours."""
    brain = arguments.recording_from(rec, "An image").brain
    (labelling,) = arguments.with_colours([arguments.labelling_from(labels, rec.nodes)], brain)
    if brain.layout.is_volume:
        return label_image(brain.layout, labelling)
    content = dlabel_content(brain.layout, labelling, "Parcels")
    return nib.Cifti2Image.from_bytes(content)


@showing_progress()
def plot(rec: Recording, panels: Mapping[str, Labels] | Labels) -> "Figure":
    """The parcellations side by side under their titles, as Export figure lays them out. It needs no display."""
    from ggmviewer.render.figure.as_matplotlib import figure_of

    return figure_of(arguments.workspace_from(arguments.recording_from(rec, "A figure"), panels)[0])


def show(rec: Recording, panels: Mapping[str, Labels] | Labels | None = None) -> None:
    """Open the window on a recording, with these parcellations as panels.

    It returns when the window is closed, or at once where Qt's event loop already runs, as after IPython's `%gui qt`.
    """
    from ggmviewer.gui.startup import check_window_can_open_here

    workspace, pipeline = arguments.workspace_from(arguments.recording_from(rec, "The window"), panels)
    check_window_can_open_here()
    from ggmviewer.gui.app import show_workspace

    show_workspace(workspace, pipeline)
