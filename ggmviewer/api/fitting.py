"""Clustering."""

from collections.abc import Sequence
from dataclasses import replace
from inspect import signature
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.prepared import rank_warning
from ggmviewer.analysis.retest import matched
from ggmviewer.analysis.settings import AUTO, DEFAULTS, SETTINGS, Settings, conflicts
from ggmviewer.api.hints import Distance, File, Form, Labels, Method, PathLike
from ggmviewer.api.reading import load
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.progress import showing_progress
from ggmviewer.wording import listed
from ggmviewer.workspace import arguments
from ggmviewer.workspace.arguments import Fit


@showing_progress()
def cluster(
    rec_or_array: Recording | ArrayLike,
    k: int = 100,
    distance: Distance = "partial",
    cutoff: float = 30,
    ridge: float | Literal["auto"] | None = None,
    form: Form = "symmetric",
    seed: int = 0,
    restarts: int = 1,
    method: Method = "kmeans",
    contiguity: float = 1.5,
    prior: Labels | PathLike | None = None,
    prior_mm: float = 8,
    neighbours: Any = None,
    *,
    connected: bool = False,
) -> Fit:
    """Parcellate by clustering the columns of a matrix between nodes, without ever forming it.

    The defaults are the paper's. For parcels to publish, give ``method="fuzzy", ridge="auto"``.

    Parameters
    ----------
    rec_or_array : Recording or array of shape (frames, nodes)
        The series. They are not smoothed here: see `smooth`.
    k : int, default 100
        The number of parcels.
    distance : {"raw", "correlation", "resolution", "partial"}, default "partial"
        Whose columns are compared: the standardised series, or that matrix between nodes.
    cutoff : float, default 30
        The percentage of singular values that resolution and partial keep.
    ridge : float or "auto", optional
        A ridge λ in place of the cutoff, on series of unit length. "auto" is the usable nodes over k.
    form : {"symmetric", "asymmetric"}, default "symmetric"
        How partial correlation is scaled.
    seed : int, default 0
        The seed of k-means.
    restarts : int, default 1
        How many starts of k-means to take the best of.
    method : {"kmeans", "ward", "fuzzy"}, default "kmeans"
        Ward merges neighbours only. Fuzzy refines Ward's parcels, and gives memberships.
    contiguity : float, default 1.5
        How strongly fuzzy draws a node to its neighbours' parcels. It has no unit.
    prior : Fit, Atlas, array, path or atlas's name, optional
        Parcels to reshape. It implies fuzzy, sets k, and keeps its numbers.
    prior_mm : float, default 8
        How far the prior's parcels move easily, in millimetres.
    neighbours : sparse array of shape (nodes, nodes), optional
        Which nodes touch, as Ward and fuzzy need for a plain array. An edge counts as 3 mm.
    connected : bool, default False
        Whether fuzzy leaves each parcel one connected piece.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.smooth(ggm.load_sample(), fwhm=5)
    >>> fit = ggm.cluster(rec, k=20, method="fuzzy", ridge="auto")
    >>> int(fit.labels.max())
    20
    """
    settings = Settings(distance, k, 0, cutoff, ridge, form, seed, restarts)
    settings = replace(settings, method=method, contiguity=contiguity, prior_mm=prior_mm, connected=connected)
    pipeline = arguments.pipeline_from(rec_or_array, neighbours)
    brain = rec_or_array.brain if isinstance(rec_or_array, Recording) else None
    settings = pipeline.resolved(with_given_prior(settings, prior, brain, pipeline.recording.nodes))
    fit = pipeline.fit(settings)[0]
    _warn_of(pipeline, settings, [*fit.notes, *rank_warning(settings, fit)])
    return Fit.of(fit, settings)


def with_given_prior(settings: Settings, prior: Any, brain: Brain | None, nodes: int) -> Settings:
    """The settings under a caller's prior, if there is one."""
    if prior is None:
        if settings.connected and settings.method != "fuzzy":
            raise InputError('Only fuzzy can be connected. Give method="fuzzy", or leave connected out.')
        return settings
    if settings.method == "ward":
        raise InputError('Only fuzzy takes a prior. Leave the method out, or give method="fuzzy".')
    given = arguments.prior_from(prior, brain, nodes)
    if settings.k not in (DEFAULTS["k"], count := given.labelling.count):
        arguments.warn([f"The prior has {count:,} parcels here, and sets K. Leave out k={settings.k}."])
    return replace(settings, method="fuzzy", prior=given, k=count)


@showing_progress()
def validate(rec: Recording, retest: Recording | File | None = None, fwhm: float = 5, **options: Any) -> dict[str, Any]:
    """Fit each half of a run, or each of two runs, and score it on the other, beside random compact parcels.

    Parameters
    ----------
    rec : Recording
        The cleaned, unsmoothed recording.
    retest : Recording, path or image, optional
        Another run of the subject, cleaned alike. Without it, `rec` is halved in time.
    fwhm : float, default 5
        The smoothing of each part before it is fitted, in millimetres.
    **options
        Those of `cluster`.

    Returns
    -------
    dict
        `split_half_ari` (with `retest`, `ari`), `homogeneity` and `dcbc`, and the same under `null`.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> scores = ggm.validate(ggm.load_sample(), k=20, distance="raw", method="ward")
    >>> scores["homogeneity"] > scores["null"]["homogeneity"]
    True
    """
    allowed = list(signature(cluster).parameters)[1:]
    if unknown := options.keys() - allowed:
        raise InputError(f"validate has no option {unknown.pop()}. Choose among {listed(allowed)}.")
    prior, neighbours = options.pop("prior", None), options.pop("neighbours", None)
    pipeline = arguments.pipeline_from(arguments.recording_from(rec, "Validation"), neighbours)
    other = retest if retest is None or isinstance(retest, Recording) else load(retest)
    if rec.smoothed or (other and other.smoothed):
        raise InputError("Smoothed series make even noise look alike. Give them unsmoothed, and the width as fwhm.")
    settings = with_given_prior(Settings(fwhm=fwhm, **options), prior, rec.brain, rec.nodes)
    _warn_of(pipeline, pipeline.resolved(settings))
    if other is None:
        return pipeline.validate([settings])[settings].record()
    if len({any(run.changed for run in each.cleaning) for each in (rec, other)}) > 1:
        raise InputError("Only one of the two runs is cleaned. Clean both alike with ggmviewer.clean.")
    second = matched(other, rec)
    arguments.warn(second.notes)
    return pipeline.retest([settings], second)[settings].record("ari")


@showing_progress()
def connectivity(
    rec_or_array: Recording | ArrayLike,
    node: int,
    distance: Distance = "partial",
    cutoff: float = 30,
    ridge: float | None = None,
    form: Form = "symmetric",
) -> np.ndarray:
    """Compute one node's column of a distance's matrix.

    Parameters
    ----------
    rec_or_array : Recording or array of shape (frames, nodes)
        The series. They are not smoothed here: see `smooth`.
    node : int
        The node, from 0.
    distance : {"raw", "correlation", "resolution", "partial"}, default "partial"
        Whose columns are compared: the standardised series, or that matrix between nodes.
    cutoff : float, default 30
        The percentage of singular values that resolution and partial keep.
    ridge : float, optional
        A ridge λ in place of the cutoff.
    form : {"symmetric", "asymmetric"}, default "symmetric"
        How partial correlation is scaled.

    Returns
    -------
    ndarray of shape (nodes,)
        With 0 at unusable nodes. For "raw", the node's standardised series instead.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> round(float(ggm.connectivity(rec, 1000, "correlation")[1000]), 3)
    1.0
    """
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
