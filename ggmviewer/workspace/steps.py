"""Making panels: the steps of a run, which the window and the commands share."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer import work
from ggmviewer.analysis.matching import Agreement, agreement
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.scores import score
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.names import stem_of
from ggmviewer.workspace.colouring import colour
from ggmviewer.workspace.panels import Outcome, Panel


def fit_panel(pipeline: Pipeline, settings: Settings, beside: Sequence[Panel], palette: str) -> Panel:
    """Cluster, score, and colour to match the fits `beside` it."""
    settings = pipeline.effective(settings)
    fit, seconds = pipeline.fit(settings)
    for other in beside:
        if other.labels is fit.labels:
            return replace(other, settings=settings, pinned=False, given_name="")
    work.stage(f"Scoring {settings.distance}")
    colours = colour(
        [*(panel.labels for panel in beside), fit.labels],
        [*(panel.labelling.colours for panel in beside), None],
        pipeline.recording.brain.edges,
        palette,
        polish=False,
    )[-1]
    return Panel(
        Labelling(fit.labels, colours, tuple(f"Parcel {label + 1}" for label in range(settings.k))),
        settings.distance.title(),
        settings,
        Outcome(fit.rank, fit.iterations, fit.converged, fit.objective, seconds),
        score(pipeline.cleaned(settings), fit.labels, settings.k),
        fit.notes,
    )


def polished_colours(fits: Sequence[Panel], brain: Brain, palette: str, afresh: bool = False) -> dict[int, Labelling]:
    """Colours for all fits together, which mends the clashes left by colouring them one at a time."""
    earlier = [None if afresh else panel.labelling.colours for panel in fits]
    colours = colour([panel.labels for panel in fits], earlier, brain.edges, palette, polish=True) if fits else []
    return {
        panel.id: replace(panel.labelling, colours=own)
        for panel, own in zip(fits, colours, strict=True)
        if not np.array_equal(own, panel.labelling.colours)
    }


def seed_baseline(pipeline: Pipeline, settings: Settings) -> Agreement | None:
    """How far a fit agrees with itself from the next seed."""
    own = pipeline.fit(settings)[0]
    with work.prefixed("Seed baseline"):
        return agreement(own.labels, pipeline.fit(replace(settings, seed=settings.seed + 1))[0].labels)


def atlas_panel(pipeline: Pipeline, path: Path, settings: Settings) -> Panel:
    work.stage("Reading the atlas")
    labelling, notes = read_atlas(path, pipeline.recording.brain)
    scores = score(pipeline.cleaned(settings), labelling.labels, labelling.count)
    return Panel(labelling, stem_of(path), scores=scores, notes=notes)
