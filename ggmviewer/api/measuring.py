"""Measuring parcellations."""

from dataclasses import asdict
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ggmviewer.analysis import matching
from ggmviewer.analysis.network import shrinkage_words
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.settings import Settings
from ggmviewer.api.hints import Labels
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.workspace import arguments


def _unsmoothed(rec: Any, labels: Labels) -> tuple[RecordingPipeline, Labelling]:
    recording = arguments.as_recording(rec)
    if recording.smoothed:
        arguments.warn(
            ["These series are smoothed, which makes even noise look alike. Give them as they were before `smooth`."]
        )
    return RecordingPipeline(recording), arguments.labelling_from(labels, recording.nodes)


def score(rec: Recording | ArrayLike, labels: Labels) -> dict[str, Any]:
    """Measure the homogeneity, pieces and sizes of parcels. `validate` scores them on held-out data.

    Parameters
    ----------
    rec : Recording or array of shape (frames, nodes)
        The cleaned, unsmoothed series.
    labels : Fit, Atlas or array of shape (nodes,)
        The parcel of each node, with 0 for none.

    Returns
    -------
    dict
        The `scores` of report.json. Homogeneity is a mean correlation, and sizes are in nodes.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> atlas = ggm.load_atlas("yeo7", rec)
    >>> ggm.score(rec, atlas)["parcels"]
    7
    """
    pipeline, labelling = _unsmoothed(rec, labels)
    return pipeline.score(Settings(), labelling.labels, labelling.count).summary() | {"seed_agreement": None}


def parcel_series(rec: Recording | ArrayLike, labels: Labels) -> np.ndarray:
    """Average the series of each parcel's usable nodes.

    Parameters
    ----------
    rec : Recording or array of shape (frames, nodes)
        The cleaned, unsmoothed series.
    labels : Fit, Atlas or array of shape (nodes,)
        The parcel of each node, with 0 for none.

    Returns
    -------
    ndarray of shape (frames, parcels)
        In the data's units, with the parcels in rising order, and NaN for one with no usable node.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> ggm.parcel_series(rec, ggm.load_atlas("yeo7", rec)).shape
    (652, 7)
    """
    pipeline, labelling = _unsmoothed(rec, labels)
    return pipeline.parcel_series(Settings(), labelling.labels, labelling.count).filled(1 + np.arange(labelling.count))


def agreement(a: Labels, b: Labels) -> dict[str, float]:
    """Compare two parcellations, over the nodes that both label.

    Parameters
    ----------
    a, b : Fit, Atlas or array of shape (nodes,)
        The parcel of each node, with 0 for none.

    Returns
    -------
    dict
        `matched`, `ari`, `nmi` and `dice`, each 1 for identical parcels.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> ggm.agreement([1, 1, 2, 2], [2, 2, 1, 1])["ari"]
    1.0
    """
    first = arguments.labelling_from(a, None, "a").labels
    if (agreed := matching.agreement(first, arguments.labelling_from(b, len(first), "b").labels)) is None:
        raise InputError("No node has a parcel in both a and b. Give two parcellations of the same region.")
    return asdict(agreed)


def network(
    rec: Recording | ArrayLike,
    labels: Labels,
    kind: Literal["partial", "correlation"] = "partial",
    *,
    shrinkage: Literal["ledoit-wolf", "cv"] | float = "ledoit-wolf",
) -> np.ndarray:
    """Compute the connectivity between the parcels' mean series.

    Parameters
    ----------
    rec : Recording or array of shape (frames, nodes)
        The cleaned, unsmoothed series.
    labels : Fit, Atlas or array of shape (nodes,)
        The parcel of each node, with 0 for none.
    kind : {"partial", "correlation"}, default "partial"
        Partial or plain correlation.
    shrinkage : {"ledoit-wolf", "cv"} or float, default "ledoit-wolf"
        How far the correlations are shrunk before they are inverted: by that formula, by cross-validation, which
        gives edges that repeat better, or by a share from 0 to 1.

    Returns
    -------
    ndarray of shape (k, k)
        With the parcels in rising order, and NaN for one with no usable node.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> atlas = ggm.load_atlas("yeo7", rec)
    >>> ggm.network(rec, atlas, shrinkage="cv").shape
    (7, 7)
    """
    pipeline, labelling = _unsmoothed(rec, labels)
    graph = pipeline.network(Settings(), labelling.labels, labelling.count, kind, shrinkage)
    if shrinkage == "cv" and graph.share is not None:
        arguments.warn([f"The network has {shrinkage_words(shrinkage, graph.share)}."])
    return graph.matrix
