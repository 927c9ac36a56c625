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
from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline
from ggmviewer.analysis.prepared import rank_warning
from ggmviewer.analysis.regions import nodes_named
from ggmviewer.analysis.retest import Retest
from ggmviewer.analysis.settings import AUTO, Prior, Region, Settings
from ggmviewer.analysis.validation import Candidate, Fixed
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.builtin_atlases import ATLASES, builtin_name
from ggmviewer.formats.files.names import stem_of
from ggmviewer.formats.maps import read_map
from ggmviewer.workspace.drafts import Drafts
from ggmviewer.workspace.panel_colours import colours_beside, colours_of
from ggmviewer.workspace.panel_kinds import AtlasPanel, FitPanel, MapPanel, Outcome, Parcellation
from ggmviewer.workspace.workspace import Workspace


@dataclass(frozen=True)
class Fitted:
    panel: FitPanel
    recut: bool = False  # another cut of the tree that was shown, in whose colours it must stay

    def apply(self, workspace: Workspace) -> None:
        if self.panel.pinned:
            workspace.panels.add(replace(self.panel))
        elif self.panel.settings.role in workspace.roles:
            workspace.panels.put(replace(self.panel), workspace.roles)
            workspace.show_what_is_clustered()


@dataclass(frozen=True, eq=False)
class Measured:
    """Scores, a seed baseline or a validation, by the names of a panel's fields."""

    result_id: int
    results: dict[str, Any]

    def apply(self, workspace: Workspace) -> None:
        workspace.panels.update(self.result_id, **self.results)


@dataclass(frozen=True)
class Recoloured:
    labellings: dict[int, Labelling]  # by result id
    palette: str

    def apply(self, workspace: Workspace) -> None:
        for result_id, labelling in self.labellings.items():
            workspace.panels.update(result_id, labelling=labelling)


Update = Fitted | Measured | Recoloured


def _applied(update: Update, workspace: Workspace) -> Update:
    update.apply(workspace)
    return update


def run(pipeline: Pipeline, workspace: Workspace, baseline: bool = True) -> Iterator[Update]:
    """The steps that every run takes. Validation follows on request, and `output.results_folder` writes."""
    yield from fit(pipeline, workspace, workspace.wanted())
    yield from finish(pipeline, workspace, baseline)
    pipeline.release()


def fit(
    pipeline: Pipeline,
    workspace: Workspace,
    wanted: Sequence[Settings],
    pinned: bool = False,
    drafts: Drafts | None = None,
) -> Iterator[Update]:
    if drafts:
        drafts.begin(wanted)
    for settings in wanted:
        beside, palette = workspace.panels.fits, workspace.display.palette
        shown = None if pinned else workspace.panels.live(settings.role)
        recut = settings.method == "ward" and shown is not None and _same_tree(shown.settings, settings)
        if drafts:
            with drafts.following(settings):
                pipeline.fit(settings)
        colours = drafts.colours(settings) if drafts else None
        panel = fit_panel(pipeline, settings, beside, palette, shown if recut else None, colours)
        yield _applied(Fitted(replace(panel, pinned=pinned), recut), workspace)


def _same_tree(a: Settings, b: Settings) -> bool:
    return a.k != b.k and replace(a, k=b.k).key == b.key


def finish(pipeline: Pipeline, workspace: Workspace, baseline: bool = True, polish: bool = True) -> Iterator[Update]:
    """What can wait until all panels are up."""
    yield from score(pipeline, workspace)
    if polish:
        yield from polish_colours(workspace)
    if baseline:
        yield from seed_baselines(pipeline, workspace)


def score(pipeline: Pipeline, workspace: Workspace) -> Iterator[Update]:
    for panel in filter(workspace.needs_scores, workspace.panels.parcellations):
        work.stage("Scoring")
        settings = workspace.settings_of(panel)
        results: dict[str, Any] = {"scores": pipeline.score(settings, panel.labels, panel.labelling.count)}
        if isinstance(panel, AtlasPanel):
            results["scored_under"] = settings.cleaning
            # What was found under another cleaning no longer compares with the fits' scores.
            results |= {"validation": None, "retest": None} if panel.scored_under else {}
        yield _applied(Measured(panel.result_id, results), workspace)


def polish_colours(workspace: Workspace, afresh: bool = False) -> Iterator[Update]:
    """Colour all fits together, which mends the clashes left by colouring them one at a time."""
    work.stage("Colouring")
    fits, palette = workspace.panels.fits, workspace.display.palette
    colours = colours_of(fits, workspace.brain, palette, afresh)
    changed = {
        panel.result_id: replace(panel.labelling, colours=fresh)
        for panel, fresh in zip(fits, colours, strict=True)
        if not np.array_equal(fresh, panel.labelling.colours)
    }
    yield _applied(Recoloured(changed, palette), workspace)


def seed_baselines(pipeline: Pipeline, workspace: Workspace) -> Iterator[Update]:
    for panel in workspace.panels.fits:
        if panel.seeds is None and panel.settings.uses("seed"):
            yield _applied(Measured(panel.result_id, {"seeds": pipeline.seed_baseline(panel.settings)}), workspace)


def validate(pipeline: Pipeline, workspace: Workspace, other: Retest | None = None) -> Iterator[Update]:
    """Score the fits and the atlases on halves of the data, or on another run."""
    candidates: dict[int, Candidate] = {panel.result_id: panel.settings for panel in workspace.panels.fits}
    # Labels that have no file may have been fitted to these very data.
    candidates |= {
        each.result_id: Fixed(workspace.settings, each.labels) for each in workspace.panels.atlases if each.source
    }
    with work.prefixed("Validating"):
        if other and isinstance(pipeline, RecordingPipeline):
            field, results = "retest", pipeline.retest(list(candidates.values()), other)
        else:
            field, results = "validation", pipeline.validate(list(candidates.values()))
    for result_id, candidate in candidates.items():
        yield _applied(Measured(result_id, {field: results[candidate]}), workspace)


def other_run_panel(workspace: Workspace, panel: FitPanel) -> AtlasPanel:
    """The parcels that a fit's settings gave on the other run, in the colours of their matches."""
    assert panel.retest and panel.retest.second is not None
    labelling = replace(panel.labelling, labels=panel.retest.second)
    colours = colours_beside(
        replace(panel, labelling=labelling), [panel], workspace.brain, workspace.display.palette, None
    )
    return AtlasPanel(labelling=replace(labelling, colours=colours), name=f"{panel.title}, other run")


def map_panel(path: Path, brain: Brain, index: int = 0) -> MapPanel:
    work.stage("Reading the map")
    read = read_map(path, brain, index)
    return MapPanel.of(read.values, read.name, read.notes, "" if index else str(path.absolute()))


def fit_panel(
    pipeline: Pipeline,
    settings: Settings,
    beside: Sequence[FitPanel],
    palette: str,
    other_cut: FitPanel | None = None,
    colours: np.ndarray | None = None,
) -> FitPanel:
    """Cluster, and colour to match the fits `beside` it, unless `colours` are given."""
    auto_ridge, settings = settings.ridge == AUTO, pipeline.resolved(settings)
    clustering, seconds = pipeline.fit(settings)
    for other in beside:
        if other.labels is clustering.labels:
            return replace(other, settings=settings, auto_ridge=auto_ridge, pinned=False, given_name="")
    if settings.prior:
        labelling = replace(settings.prior.labelling, labels=clustering.labels)
    else:
        names = tuple(f"Parcel {label + 1}" for label in range(settings.k))
        labelling = Labelling(clustering.labels, np.empty((0, 3), np.uint8), names)
    panel = FitPanel(
        labelling=labelling,
        name=settings.role.title,
        settings=settings,
        outcome=Outcome(clustering.rank, clustering.iterations, clustering.converged, clustering.objective, seconds),
        notes=(*clustering.notes, *rank_warning(settings, clustering), *pipeline.notes(settings)),
        auto_ridge=auto_ridge,
        cleaning=pipeline.cleaning(settings),
        memberships=clustering.memberships,
        merge_heights=pipeline.merge_heights(settings) if settings.method == "ward" else None,
    )
    if colours is None:
        colours = colours_beside(panel, beside, pipeline.brain, palette, other_cut)
    return replace(panel, labelling=replace(labelling, colours=colours))


def atlas_panel(pipeline: Pipeline, path: Path, settings: Settings) -> AtlasPanel:
    panel = unscored_atlas(path, pipeline.brain)
    scores = pipeline.score(settings, panel.labels, panel.labelling.count)
    return replace(panel, scores=scores, scored_under=settings.cleaning)


def unscored_atlas(path: Path, brain: Brain) -> AtlasPanel:
    """`path` may be the name of a built-in atlas."""
    work.stage("Reading the atlas")
    labelling, notes = read_atlas(path, brain)
    builtin = builtin_name(path)
    name, source = (ATLASES[builtin].title, builtin) if builtin else (stem_of(path), str(path.absolute()))
    return AtlasPanel(labelling=labelling, name=name, notes=notes, source=source)


def prior_of(panel: Parcellation) -> Prior:
    return Prior(panel.title, panel.source if isinstance(panel, AtlasPanel) else "", panel.labelling)


def region_of(brain: Brain, panel: Parcellation, names: Sequence[str]) -> Region:
    source = panel.source if isinstance(panel, AtlasPanel) else ""
    return Region(panel.title, source, tuple(names), nodes_named(brain, panel.labelling, names, panel.title))


def with_prior(settings: Settings, prior: Prior | None) -> Settings:
    """A prior sets K for every method, so that they can be compared."""
    return replace(settings, prior=prior, k=prior.labelling.count if prior else settings.k)
