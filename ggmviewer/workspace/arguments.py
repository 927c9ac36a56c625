"""What a Python caller gives as data or as labels, and what it gets back."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from ggmviewer.analysis.neighbours import neighbours_from
from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline
from ggmviewer.analysis.settings import CLEANING, Inputs, Prior, Settings
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import VOLUME, Layout
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, survey
from ggmviewer.errors import AnalysisWarning, InputError
from ggmviewer.formats.atlas import MOST_LABELS
from ggmviewer.formats.in_memory import is_image
from ggmviewer.method.model import Clustering
from ggmviewer.workspace import steps
from ggmviewer.workspace.colouring import colour
from ggmviewer.workspace.panel_kinds import AtlasPanel, MapPanel
from ggmviewer.workspace.workspace import Workspace


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A parcellation, as `cluster` returns it.

    Attributes
    ----------
    labels : ndarray of shape (nodes,)
        From 1 to k, or the prior's own numbers. An unusable node has 0.
    objective : float
        The summed squared distance from each column to the mean of its parcel's.
    converged : bool
    iterations : int
        The passes over all nodes, or Ward's rounds of merges.
    rank : int
        The components that the distance uses.
    notes : tuple of str
    memberships : sparse array of shape (nodes, k), or None
        Under fuzzy, with the parcels in rising order.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> ggm.cluster(ggm.load_sample(), k=5, distance="raw").converged
    True
    """

    labels: np.ndarray
    objective: float
    converged: bool
    iterations: int
    rank: int
    notes: tuple[str, ...]
    memberships: sparse.csr_array | None
    _settings: Settings

    @classmethod
    def of(cls, fit: Clustering, settings: Settings) -> "Fit":
        labels = replace(settings.prior.labelling, labels=fit.labels).numbered if settings.prior else fit.labels
        outcome = fit.objective, fit.converged, fit.iterations, fit.rank
        return cls(labels.astype(np.int32, copy=False), *outcome, fit.notes, fit.memberships, settings)

    def __repr__(self) -> str:
        settings, state = self._settings, "" if self.converged else ", not converged"
        prior = f", prior {settings.prior.name}" if settings.prior else ""
        nodes = np.count_nonzero(self.labels)
        ridge = f", ridge {settings.ridge:g}" if settings.ridge and settings.uses("ridge") else ""
        return (
            f"<Fit: {settings.role.name}{prior}{ridge}, {settings.k:,} parcels over {nodes:,} nodes, "
            f"rank {self.rank}, objective {self.objective:.4g}{state}>"
        )

    def _repr_html_(self) -> str:
        phrases = [text for name, text in self._settings.phrases().items() if name not in (*CLEANING, "fwhm")]
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f"<p><b>{escape(repr(self)[1:-1])}</b><br>{escape(', '.join(phrases))}</p><ul>{notes}</ul>"


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """An atlas on a recording's nodes, as `load_atlas` returns it.

    Attributes
    ----------
    labels : ndarray of shape (nodes,)
        The atlas's number at each node, and 0 for none.
    names : tuple of str
        For those numbers in rising order.
    notes : tuple of str

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> "L precuneus" in ggm.load_atlas("desikan", ggm.load_sample()).names
    True
    """

    labels: np.ndarray
    names: tuple[str, ...]
    notes: tuple[str, ...]
    _panel: AtlasPanel = field(repr=False)

    @classmethod
    def of(cls, path: Path, brain: Brain) -> "Atlas":
        panel = steps.unscored_atlas(path, brain)
        panel.labelling = _rising(panel.labelling)
        warn(panel.notes)
        return cls(panel.labelling.numbered.astype(np.int32), panel.labelling.names, panel.notes, panel)

    def __repr__(self) -> str:
        return f"<Atlas: {self._panel.name}, {len(self.names):,} parcels over {np.count_nonzero(self.labels):,} nodes>"


def _rising(labelling: Labelling) -> Labelling:
    order = np.argsort(labelling.keys, kind="stable")
    labels = np.append(0, np.argsort(order) + 1)[labelling.labels].astype(np.int32)
    numbers = labelling.numbers and tuple(labelling.keys[order].tolist())
    return Labelling(labels, labelling.colours[order], tuple(labelling.names[index] for index in order), numbers)


def _nowhere(purpose: str) -> InputError:
    return InputError(f"{purpose} needs to know where the nodes lie. Give a recording from ggmviewer.load.")


def recording_from(given: Any, purpose: str) -> Recording:
    if not isinstance(given, Recording):
        raise _nowhere(purpose)
    return given


def as_recording(given: Any) -> Recording:
    """A plain array becomes a recording whose nodes lie nowhere, and keeps its type."""
    if isinstance(given, Recording):
        return given
    if is_image(given) or isinstance(given, str | os.PathLike):
        raise InputError("This is an image or a path, and not yet a recording. Call ggmviewer.load on it first.")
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
    return Recording(data, survey(data)[0], Brain(Layout.of_meshes({VOLUME: data.shape[1]})), (len(data),))


def pipeline_from(given: Any, adjacency: Any = None) -> RecordingPipeline:
    """The pipeline of a recording or a plain array. `adjacency` replaces the brain's own neighbours."""
    recording = as_recording(given)
    if recording is given:
        # The caller may have changed its data since it was read.
        recording = replace(recording, usable=recording.usable & survey(recording.data)[0])
        if adjacency is None:
            return RecordingPipeline(recording)
    return RecordingPipeline(recording, 1, lambda _, order: neighbours_from(adjacency, order, recording.nodes))


def warn(notes: Iterable[str]) -> None:
    """Give the notes as warnings, which point at the first line outside this package."""
    frame, level, package = inspect.currentframe(), 1, str(Path(__file__).parents[1]) + os.sep
    while frame and frame.f_code.co_filename.startswith((package, contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    for note in dict.fromkeys(notes):
        warnings.warn(note.removeprefix("Warning: "), AnalysisWarning, stacklevel=level)


def _numbers_from(given: Any, nodes: int | None, name: str) -> np.ndarray:
    try:
        values = np.asarray(given.labels if isinstance(given, Fit | Atlas) else given)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise InputError(
            f"{name} must be a fit, an atlas or an integer for each node, but this {type(given).__name__} has shape "
            f"{values.shape} and type {values.dtype}. A file or an atlas's name is read with ggmviewer.load_atlas."
        )
    if nodes is not None and len(values) != nodes:
        raise InputError(f"{name} has {len(values):,} values for {nodes:,} nodes. Give one for each node.")
    if not ((values >= 0) & (values < 2**31)).all() or (values != values.astype(np.int64)).any():
        raise InputError(f"{name} must be whole numbers: from 1 for the parcels, and 0 for a node that is in none.")
    if not values.any():
        raise InputError(f"{name} is 0 at every node, and 0 means no parcel. Number the parcels from 1.")
    return values.astype(np.int64)


def labelling_from(given: Any, nodes: int | None, name: str = "labels") -> Labelling:
    """Parcels that come with no colours have none yet: see `with_colours`."""
    values = _numbers_from(given, nodes, name)
    prior = given._settings.prior if isinstance(given, Fit) else None
    named = given._panel.labelling if isinstance(given, Atlas) else prior.labelling if prior else None
    if named and np.isin(values, [0, *named.keys]).all():
        return replace(named, labels=np.searchsorted(named.keys, values, side="right").astype(np.int32))
    keys = np.unique(values[values > 0])
    if len(keys) > MOST_LABELS:
        raise InputError(f"{name} has {len(keys):,} different values, and at most {MOST_LABELS:,} parcels are allowed.")
    labels = np.searchsorted(keys, values, side="right").astype(np.int32)
    numbers = None if keys[-1] == len(keys) else tuple(keys.tolist())
    return Labelling(labels, np.empty((0, 3), np.uint8), tuple(f"Parcel {key}" for key in keys), numbers)


def with_colours(labellings: list[Labelling], brain: Brain) -> list[Labelling]:
    """Those that have none are coloured together, so that matching parcels look alike."""
    bare = [each.labels for each in labellings if not len(each.colours)]
    colours = iter(colour(bare, [None] * len(bare), brain.edges, "vivid", polish=True) if bare else ())
    return [each if len(each.colours) else replace(each, colours=next(colours)) for each in labellings]


def prior_from(given: Any, brain: Brain | None, nodes: int) -> Prior:
    if isinstance(given, str | os.PathLike):
        if brain is None:
            raise _nowhere("An atlas as the prior")
        given = Atlas.of(Path(given), brain)
    name, source = (given._panel.name, given._panel.source) if isinstance(given, Atlas) else ("given", "")
    return Prior(name, source, labelling_from(given, nodes, "prior"))


# What `load_map` gave out, by id. A map of whole numbers could not otherwise be told from labels.
loaded_maps: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()


def _is_map(given: Any, nodes: int) -> bool:
    """Whether this is a value for each node that cannot be labels, or that came from `load_map`."""
    if not (isinstance(given, np.ndarray) and given.dtype.kind == "f" and given.shape == (nodes,)):
        return False
    return id(given) in loaded_maps or bool(((given != np.round(given)) | (given < 0)).any())


def workspace_from(recording: Recording, panels: Any) -> tuple[Workspace, Pipeline]:
    """With a panel for each title, or for labels that come without one."""
    titled = (
        panels
        if isinstance(panels, Mapping)
        else {}
        if panels is None
        else {"Map" if _is_map(panels, recording.nodes) else "Parcels": panels}
    )
    parcels = {title: labels for title, labels in titled.items() if not _is_map(labels, recording.nodes)}
    bare = [labelling_from(labels, recording.nodes, f"{title!r}") for title, labels in parcels.items()]
    labellings = dict(zip(parcels, with_colours(bare, recording.brain), strict=True))
    pipeline = RecordingPipeline(recording)
    workspace = Workspace.of(pipeline, Inputs(recording.paths or (Path("recording"),)))
    if recording.smoothed:
        workspace.summary["smoothed"], workspace.settings = True, Settings(fwhm=0)
    # What was done in Python is in no file, so no command could do it again.
    workspace.summary["in_memory"] = True
    workspace.settings = pipeline.effective(workspace.settings)
    for title, given in titled.items():
        source = given._panel.source if isinstance(given, Atlas) else ""
        if title in labellings:
            workspace.panels.add(AtlasPanel(labelling=labellings[title], name=str(title), source=source))
        else:
            workspace.panels.add(
                MapPanel.of(np.where(np.isfinite(given), given, np.nan).astype(np.float32), str(title))
            )
    return workspace, pipeline
