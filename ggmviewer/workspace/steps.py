"""The steps of a run, for the window, the commands, Python and cohorts alike.

Each step changes the workspace that it is given, and yields that change as an update. The window runs the steps on
a snapshot, off the GUI thread, and applies the same updates to what it shows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer import work
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.names import stem_of
from ggmviewer.workspace.colouring import colour
from ggmviewer.workspace.panel_kinds import AtlasPanel, FitPanel, Outcome
from ggmviewer.workspace.workspace import Workspace


@dataclass(frozen=True)
class Fitted:
    panel: FitPanel

    def apply(self, workspace: Workspace) -> None:
        if self.panel.pinned:
            workspace.panels.add(replace(self.panel))
        elif self.panel.settings.role in workspace.roles:
            workspace.panels.put(replace(self.panel), workspace.roles)
            workspace.show_what_is_clustered()


@dataclass(frozen=True, eq=False)
class Measured:
    """Scores, a seed baseline or a validation, for whichever panels still have these labels."""

    labels: np.ndarray
    results: dict[str, Any]

    def apply(self, workspace: Workspace) -> None:
        for panel in workspace.panels.fits:
            if panel.labels is self.labels:
                vars(panel).update(self.results)


@dataclass(frozen=True)
class Recoloured:
    labellings: dict[int, Labelling]  # by panel id
    palette: str

    def apply(self, workspace: Workspace) -> None:
        workspace.panels.recolour(self.labellings)


Update = Fitted | Measured | Recoloured


def _applied(update: Update, workspace: Workspace) -> Update:
    update.apply(workspace)
    return update


def run(pipeline: Pipeline, workspace: Workspace, baseline: bool = True, validated: bool = False) -> Iterator[Update]:
    """All the steps but writing, which is `output.results_folder`."""
    yield from fit(pipeline, workspace, workspace.wanted())
    yield from finish(pipeline, workspace, baseline)
    pipeline.release()
    if validated:
        yield from validate(pipeline, workspace)


def fit(pipeline: Pipeline, workspace: Workspace, wanted: Sequence[Settings], pinned: bool = False) -> Iterator[Update]:
    for settings in wanted:
        panel = fit_panel(pipeline, settings, workspace.panels.fits, workspace.display.palette)
        yield _applied(Fitted(replace(panel, pinned=pinned)), workspace)


def finish(pipeline: Pipeline, workspace: Workspace, baseline: bool = True) -> Iterator[Update]:
    """What can wait until all panels are up."""
    yield from score(pipeline, workspace)
    yield from polish_colours(workspace)
    if baseline:
        yield from seed_baselines(pipeline, workspace)


def score(pipeline: Pipeline, workspace: Workspace) -> Iterator[Update]:
    for panel in workspace.panels.fits:
        if panel.scores is None:
            work.stage(f"Scoring {panel.settings.role.name}")
            scores = pipeline.score(panel.settings, panel.labels, panel.labelling.count)
            yield _applied(Measured(panel.labels, {"scores": scores}), workspace)


def polish_colours(workspace: Workspace, afresh: bool = False) -> Iterator[Update]:
    """Colour all fits together, which mends the clashes left by colouring them one at a time."""
    work.stage("Colouring")
    fits, palette = workspace.panels.fits, workspace.display.palette
    earlier = [None if afresh else panel.labelling.colours for panel in fits]
    labels = [panel.labels for panel in fits]
    colours = colour(labels, earlier, workspace.brain.edges, palette, polish=True) if fits else []
    changed = {
        panel.id: replace(panel.labelling, colours=own)
        for panel, own in zip(fits, colours, strict=True)
        if not np.array_equal(own, panel.labelling.colours)
    }
    yield _applied(Recoloured(changed, palette), workspace)


def seed_baselines(pipeline: Pipeline, workspace: Workspace) -> Iterator[Update]:
    for panel in workspace.panels.fits:
        if panel.seeds is None:
            yield _applied(Measured(panel.labels, {"seeds": pipeline.seed_baseline(panel.settings)}), workspace)


def validate(pipeline: Pipeline, workspace: Workspace) -> Iterator[Update]:
    fits = workspace.panels.fits
    with work.prefixed("Validating"):
        results = pipeline.validate([panel.settings for panel in fits])
    for panel in fits:
        yield _applied(Measured(panel.labels, {"validation": results[panel.settings]}), workspace)


def fit_panel(pipeline: Pipeline, settings: Settings, beside: Sequence[FitPanel], palette: str) -> FitPanel:
    """Cluster, and colour to match the fits `beside` it."""
    settings = pipeline.effective(settings)
    found, seconds = pipeline.fit(settings)
    for other in beside:
        if other.labels is found.labels:
            return replace(other, settings=settings, pinned=False, given_name="")
    colours = colour(
        [*(panel.labels for panel in beside), found.labels],
        [*(panel.labelling.colours for panel in beside), None],
        pipeline.recording.brain.edges,
        palette,
        polish=False,
    )[-1]
    return FitPanel(
        labelling=Labelling(found.labels, colours, tuple(f"Parcel {label + 1}" for label in range(settings.k))),
        name=settings.role.title,
        settings=settings,
        outcome=Outcome(found.rank, found.iterations, found.converged, found.objective, seconds),
        notes=found.notes,
    )


def atlas_panel(pipeline: Pipeline, path: Path, settings: Settings) -> AtlasPanel:
    work.stage("Reading the atlas")
    labelling, notes = read_atlas(path, pipeline.recording.brain)
    scores = pipeline.score(settings, labelling.labels, labelling.count)
    return AtlasPanel(labelling=labelling, name=stem_of(path), scores=scores, notes=notes)
