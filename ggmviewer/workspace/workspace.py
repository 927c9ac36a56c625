"""A workspace: everything that the window shows, and that a .ggm file keeps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.settings import DISTANCES, Inputs, Settings, differences
from ggmviewer.analysis.summary import describe_recording
from ggmviewer.analysis.sweeps import Sweep
from ggmviewer.brain.anatomy import Brain
from ggmviewer.formats.names import stem_of
from ggmviewer.formats.templates import sample_paths
from ggmviewer.workspace.appearance import Display, FigureOptions
from ggmviewer.workspace.panels import Panel, Panels


@dataclass(eq=False)
class Workspace:
    """It holds no series, so it stays whole when the recording is gone."""

    inputs: Inputs
    brain: Brain
    summary: dict[str, Any]
    fingerprint: str
    settings: Settings = field(default_factory=Settings)
    distances: tuple[str, ...] = tuple(DISTANCES)
    panels: Panels = field(default_factory=Panels)
    display: Display = field(default_factory=Display)
    figure: FigureOptions = field(default_factory=FigureOptions)
    node: int | None = None  # the selected one
    # The selected node's connectivity by panel id, while that is what the panels paint.
    maps: dict[int, np.ndarray] = field(default_factory=dict)
    sweep: Sweep | None = None

    @classmethod
    def of(cls, pipeline: Pipeline, inputs: Inputs) -> "Workspace":
        recording = pipeline.recording
        layout = recording.brain.layout
        bare = not recording.brain.cortices
        display = Display(slices=layout.is_volume, voxels=bare and bool(layout.voxel_parts))
        summary = describe_recording(recording)
        return cls(inputs, recording.brain, summary, recording.fingerprint, display=display)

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
        return [replace(self.settings, distance=distance) for distance in self.distances]

    def is_stale(self, panel: Panel) -> bool:
        """Whether a panel no longer shows what the controls say."""
        if panel.between:
            sources = [self.panels.get(id) for id in panel.between]
            return any(source is None or (source.follows_controls and self.is_stale(source)) for source in sources)
        if panel.settings is None:
            return False
        return panel.settings.key != replace(self.settings, distance=panel.settings.distance).key

    def state_of(self, panel: Panel, beside: Panels, pending: tuple[str, ...]) -> tuple[str, bool]:
        """The line under a panel's title, and whether it is a warning."""
        settings, stale, words = panel.settings, self.is_stale(panel), [beside.heading(panel)[1]]
        updating = bool(pending) and (not settings or settings.distance in pending)
        unsettled = bool(panel.outcome and not panel.outcome.converged)
        if settings:
            others = [replace(self.settings, distance=settings.distance)]
            others += [other.settings for other in beside if other.settings]
            words = [", ".join(differences(settings, others))]
        if panel.pinned:
            words.insert(0, "Pinned")
        elif stale:
            words.insert(0, "Updating" if updating else "Out of date")
        if not any(words) and panel.scores:
            scores = panel.scores.summary()
            words = [f"{scores['parcels']:,} parcels" + (f" in {n:,} pieces" if (n := scores["pieces"]) else "")]
        line = " · ".join(filter(None, ["Not converged" * unsettled, *words]))
        return line, unsettled or (stale and not panel.pinned)

    def handiwork(self) -> tuple[Any, ...]:
        """What one Run, or one click on Show difference, would not bring back. Empty if there is nothing."""
        kept = [
            (panel.id, panel.title, panel.pinned, panel.pinned and panel.settings)
            for panel in self.panels
            if panel.given_name or panel.pinned or panel.is_atlas
        ]
        layout = [self.figure] if self.figure != FigureOptions() else []
        return *kept, *layout, *([self.sweep] if self.sweep else [])
