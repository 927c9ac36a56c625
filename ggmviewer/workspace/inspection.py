"""What there is to say about one node."""

from dataclasses import dataclass

import numpy as np

from ggmviewer.analysis.map_scores import parcel_means
from ggmviewer.analysis.naming import anatomical_labels, known_place
from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline
from ggmviewer.analysis.scores import parcel_sums
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import kept_frames
from ggmviewer.wording import counted
from ggmviewer.workspace.panel_kinds import AtlasPanel, FitPanel, MapPanel, Panel, Parcellation
from ggmviewer.workspace.workspace import Workspace

_MOST_MEMBERSHIPS = 4


@dataclass(frozen=True)
class ParcelFacts:
    panel: int
    title: str
    name: str
    colour: tuple[int, ...] | None
    where: tuple[str, ...]  # its side, region and network, and its centre
    details: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Inspection:
    place: str
    parcels: list[ParcelFacts]
    # The node's cleaned, unsmoothed series and the mean of its parcel's, in standard deviations.
    series: np.ndarray | None = None
    mean: np.ndarray | None = None
    frames: np.ndarray | None = None  # of each value, in the files laid end to end. A step of over 1 is a gap
    tr: float | None = None

    @property
    def correlation(self) -> float | None:
        if self.series is None or self.mean is None or not self.mean.any():
            return None
        return float(np.corrcoef(self.series, self.mean)[0, 1])


def parcel_name(panel: Panel, node: int) -> str:
    label = int(panel.labels[node])
    if isinstance(panel, MapPanel):
        return f"{panel.values[node]:.4g}" if label else "no value"
    return panel.labelling.names[label - 1] if label else "no label" if isinstance(panel, AtlasPanel) else "no data"


def under_cursor(workspace: Workspace, panel: Panel | None, node: int) -> str:
    words = [workspace.brain.layout.describe_node(node)]
    if panel:
        words.append(f"{panel.title}: {parcel_name(panel, node)}")
        if isinstance(panel, Parcellation) and (
            place := known_place(workspace.brain, panel.labelling, panel.labels[node])
        ):
            words += filter(None, [place.description])
        if panel.id in workspace.maps and not np.isnan(value := workspace.maps[panel.id][node]):
            words.append(f"{value:.3g}")
    return "  ·  ".join(words)


def central_node(brain: Brain, panel: Panel, label: int) -> int | None:
    nodes = np.flatnonzero(panel.labels == label)
    if not len(nodes):
        return None
    positions = brain.positions[nodes]
    return int(nodes[np.linalg.norm(positions - np.median(positions, axis=0), axis=1).argmin()])


def membership_map(panel: FitPanel, label: int) -> np.ndarray | None:
    """Every node's membership of one parcel, with NaN where there is no data."""
    if panel.memberships is None or not label:
        return None
    return np.where(panel.labels > 0, panel.memberships[:, [label - 1]].toarray().ravel(), np.nan).astype(np.float32)


def inspect(workspace: Workspace, pipeline: Pipeline | None, node: int, focus: int | None) -> Inspection:
    """The series are set against the node's parcel in the `focus` panel."""
    place = workspace.brain.layout.describe_node(node)
    parcels = [_facts(workspace, panel, node) for panel in workspace.panels]
    if not isinstance(pipeline, RecordingPipeline):
        return Inspection(place, parcels)
    panel = workspace.panels.get(focus)
    recording = pipeline.cleaned(workspace.settings_of(panel))
    if not recording.usable[node]:
        return Inspection(place, parcels)

    def mean_of(members: np.ndarray) -> np.ndarray:
        sums, sizes = parcel_sums(recording, members.astype(np.int32), 1, standardised=True)
        return sums[0] * np.sqrt(recording.frames) / sizes[0]

    series = mean_of(np.arange(recording.nodes) == node)
    mean = (
        mean_of(panel.labels == panel.labels[node]) if isinstance(panel, Parcellation) and panel.labels[node] else None
    )
    trs = {record.tr for record in recording.cleaning}
    return Inspection(
        place, parcels, series, mean, kept_frames(recording.cleaning).position, trs.pop() if len(trs) == 1 else None
    )


def _facts(workspace: Workspace, panel: Panel, node: int) -> ParcelFacts:
    label, details = int(panel.labels[node]), []
    where: list[str] = []
    if label and isinstance(panel, Parcellation):
        anatomy = anatomical_labels(workspace.brain)
        place = anatomy.places(panel.labelling)[label - 1]
        where += filter(None, [place.description, anatomy.coordinates(place.centre) if place.centre else ""])
    if label and isinstance(panel, Parcellation) and panel.scores:
        size, pieces = int(panel.scores.sizes[label - 1]), panel.scores.pieces[label - 1]
        joined = "" if np.isnan(pieces) else f" in {counted(int(pieces), 'piece')}"
        details.append(f"{size:,} node{('s' if size != 1 else '')}{joined}")
        for atlas in (other for other in workspace.panels.atlases if other is not panel):
            counts = np.bincount(atlas.labels[panel.labels == label], minlength=2)
            if counts[best := 1 + int(counts[1:].argmax())]:
                details.append(f"{counts[best] / counts.sum():.0%} in {atlas.labelling.names[best - 1]}")
    if label and isinstance(panel, FitPanel) and panel.memberships is not None:
        shares = panel.memberships[[node]].tocoo()
        largest = [place for place in np.argsort(-shares.data)[:_MOST_MEMBERSHIPS] if shares.data[place] >= 0.005]
        details.append(
            "Memberships: "
            + ", ".join(f"{panel.labelling.names[shares.col[place]]} ({shares.data[place]:.2f})" for place in largest)
        )
    if isinstance(panel, MapPanel) and (source := workspace.panels.over(panel)) and source.labels[node]:
        mean = parcel_means(panel.values, source.labels, source.labelling.count)[source.labels[node] - 1]
        details += [] if np.isnan(mean) else [f"{mean:.4g} over its parcel in {source.title}"]
    colour = tuple(panel.labelling.colours[label - 1].tolist()) if label else None
    title = workspace.panels.full_title(panel) if isinstance(panel, Parcellation) else panel.title
    return ParcelFacts(panel.id, title, parcel_name(panel, node), colour, tuple(where), tuple(details))
