"""A workspace: everything that the window shows, and that a .ggm file keeps."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.analysis.methods import DEFAULT_ROLES, METHODS, Role
from ggmviewer.analysis.network import Shrinkage
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.settings import AUTO, Inputs, Settings, differences
from ggmviewer.analysis.sweeps import Sweep
from ggmviewer.brain.anatomy import Brain
from ggmviewer.formats.files.names import stem_of
from ggmviewer.formats.templates import sample_paths
from ggmviewer.workspace.appearance import Display, FigureOptions
from ggmviewer.workspace.backdrop import first_display
from ggmviewer.workspace.panel_kinds import (
    AtlasPanel,
    DifferencePanel,
    FitPanel,
    MapPanel,
    Panel,
    Parcellation,
    SubjectPanel,
)
from ggmviewer.workspace.panels import Panels


@dataclass(eq=False)
class Workspace:
    """It holds no series, so it stays whole when the recording is gone."""

    inputs: Inputs
    brain: Brain
    summary: dict[str, Any]
    fingerprint: str
    settings: Settings = field(default_factory=Settings)
    roles: tuple[Role, ...] = DEFAULT_ROLES
    panels: Panels = field(default_factory=Panels)
    display: Display = field(default_factory=Display)
    figure: FigureOptions = field(default_factory=FigureOptions)
    node: int | None = None  # the selected one
    # The selected node's connectivity by panel id, while that is what the panels paint.
    maps: dict[int, np.ndarray] = field(default_factory=dict)
    sweep: Sweep | None = None
    cohort: dict[str, Any] | None = None  # what ggmviewer.cohort keeps of the subjects behind a pool
    shrinkage: Shrinkage = "cv"  # of the networks that are shown and exported
    retest_files: tuple[Path, ...] = ()  # of the other run that the panels were last validated on

    @classmethod
    def of(cls, pipeline: Pipeline, inputs: Inputs) -> "Workspace":
        display, notes = first_display(pipeline.brain, inputs.paths)
        summary = pipeline.summary()
        summary["notes"] = [*summary["notes"], *notes]
        return cls(inputs, pipeline.brain, summary, pipeline.fingerprint, display=display)

    @property
    def name(self) -> str:
        return "Sample run" if self.inputs.paths == sample_paths() else stem_of(self.inputs.paths[0])

    def snapshot(self) -> "Workspace":
        return replace(self, panels=self.panels.copy(), maps=dict(self.maps))

    def show_what_is_clustered(self) -> None:
        """Switch the voxels on if they are all that the fits label, or the cortex would show nothing."""
        layout, fits = self.brain.layout, self.panels.fits
        on_cortex = any(panel.labels[part.nodes].any() for panel in fits for part in layout.surface_parts.values())
        if fits and layout.surface_parts and not on_cortex:
            self.display = replace(self.display, cortex=False, voxels=True, slices=True)
        elif (
            on_cortex
            and not self.display.cortex
            and not any(panel.labels[part.nodes].any() for panel in fits for part in layout.voxel_parts)
        ):
            self.display = replace(self.display, cortex=True)

    def wanted(self) -> list[Settings]:
        return [self.settings.for_role(role) for role in self.roles]

    @property
    def methods(self) -> tuple[str, ...]:
        """Those of the roles. With no role, the one that was last chosen."""
        used = {role.method for role in self.roles} or {self.settings.method}
        return tuple(method for method in METHODS if method in used)

    def settings_of(self, panel: Panel | None) -> Settings:
        """Those under which a panel's data are cleaned: a fit's own, or else the controls'."""
        return panel.settings if isinstance(panel, FitPanel) else self.settings

    def needs_scores(self, panel: Parcellation) -> bool:
        """Whether scores are due. An atlas's follow the cleaning, so that they compare with those of the fits."""
        if isinstance(panel, AtlasPanel):
            return panel.scores is None or panel.scored_under != self.settings.cleaning
        return isinstance(panel, FitPanel) and panel.scores is None

    def is_stale(self, panel: Panel) -> bool:
        """Whether a panel no longer shows what the controls say. A pinned one need not."""
        if isinstance(panel, DifferencePanel):
            return any((source := self.panels.get(id)) is None or self.is_stale(source) for id in panel.between)
        if not isinstance(panel, FitPanel) or panel.pinned:
            return False
        role = panel.settings.role
        return role not in self.roles or panel.asked.key != self.settings.for_role(role).key

    def state_of(self, panel: Panel, beside: Panels, pending: tuple[Role, ...]) -> tuple[str, bool]:
        """The line under a panel's title, and whether it is a warning."""
        stale, words, updating, unsettled = self.is_stale(panel), [beside.heading(panel)[1]], bool(pending), False
        if isinstance(panel, FitPanel):
            settings, unsettled = panel.settings, not panel.outcome.converged
            updating = settings.distance in {role.distance for role in pending}
            controls = self.settings.for_role(settings.role)
            if panel.auto_ridge and controls.ridge == AUTO:
                controls = replace(controls, ridge=settings.ridge)
            others = [controls, *(other.settings for other in beside.fits)]
            words = ["Pinned" if panel.pinned else "", ", ".join(differences(settings, others))]
        if stale:
            words.insert(0, "Updating" if updating else "Out of date")
        if not any(words) and isinstance(panel, Parcellation) and panel.scores:
            scores = panel.scores.summary()
            words = [f"{scores['parcels']:,} parcels" + (f" in {n:,} pieces" if (n := scores["pieces"]) else "")]
        if isinstance(panel, FitPanel) and panel.auto_ridge and panel.settings.uses("ridge"):
            ridge = panel.settings.phrases()["cutoff"]
            if ridge not in " ".join(words):
                # A narrow header cuts the end off, so the state stays first.
                words.insert(1 if stale or panel.pinned else 0, ridge.capitalize())
        return " · ".join(filter(None, ["Not converged" if unsettled else "", *words])), unsettled or stale

    def unsaved_edits(self) -> tuple[Any, ...]:
        """What one Run, or one click on Show difference, would not bring back. Empty if there is nothing."""
        pinned = {panel.id: panel.settings for panel in self.panels.fits if panel.pinned}
        kept = [
            (panel.id, panel.title, pinned.get(panel.id))
            for panel in self.panels
            if panel.given_name or panel.id in pinned or isinstance(panel, AtlasPanel | SubjectPanel | MapPanel)
        ]
        layout = [self.figure] if self.figure != FigureOptions() else []
        return *kept, *layout, *([self.sweep] if self.sweep else [])
