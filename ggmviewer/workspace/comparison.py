"""Each panel's scores on what it was not fitted to, beside the null. The table, the chart and the reports read this."""

from dataclasses import dataclass

from ggmviewer import work
from ggmviewer.analysis.map_scores import MapScore, map_score
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.validation import HELD_OUT_SCORES
from ggmviewer.brain.anatomy import Brain
from ggmviewer.workspace.panel_kinds import FitPanel, MapPanel, Parcellation
from ggmviewer.workspace.panels import Panels

# What the spread is, and is not.
SPREAD = (
    "Grey: the range over draws of as many random compact parcels. It shows what compactness alone gives, and is no "
    "confidence interval for a panel's score."
)
_RETEST_HEADINGS = {"split_half_ari": "Retest ARI", "homogeneity": "Retest homogeneity", "dcbc": "Retest DCBC"}
_MAP_HINT = (
    "The share of this map's variance that the parcel means carry. It rises with K, so read it against the null."
)
_ATLAS_COLOUR = "#555555"
_PARCEL_COLUMNS = ("index", "hemisphere", "x", "y", "z", "nodes", "region", "network", "area_mm2", "volume_mm3")


@dataclass(frozen=True)
class Entry:
    value: float
    null: float | None
    draws: tuple[float, ...]


@dataclass(frozen=True)
class Measure:
    heading: str
    hint: str
    entries: dict[int, Entry]  # by panel id


@dataclass(frozen=True)
class Comparison:
    """The scores that any of these panels has. It holds plain values, so it can go to the drawing process."""

    panels: dict[int, tuple[str, str]]  # by id: the title and the colour
    measures: list[Measure]


def named_maps(panels: Panels) -> dict[str, MapPanel]:
    """The maps, under names that differ from each other and from the other columns of a table of parcels."""
    named: dict[str, MapPanel] = {}
    for panel in panels.map_panels:
        name = panel.title
        while name in named or name in _PARCEL_COLUMNS:
            name += "_map"
        named[name] = panel
    return named


def map_scores(brain: Brain, panels: Panels, panel: Parcellation) -> dict[str, MapScore]:
    work.checkpoint()
    return {name: map_score(brain, each.values, panel.labels) for name, each in named_maps(panels).items()}


def compare(brain: Brain, panels: Panels) -> Comparison:
    measures = [_held_out(panels, field, key) for field in ("validation", "retest") for key in HELD_OUT_SCORES]
    on_maps = {panel.id: map_scores(brain, panels, panel) for panel in panels.parcellations}
    for name in named_maps(panels):
        scores = {id: by_name[name] for id, by_name in on_maps.items()}
        entries = {
            id: Entry(each.explained, each.null, each.draws)
            for id, each in scores.items()
            if each.explained is not None
        }
        measures.append(Measure(f"Explained: {name}", _MAP_HINT, entries))
    measures = [measure for measure in measures if measure.entries]
    scored = [panel for panel in panels.parcellations if any(panel.id in measure.entries for measure in measures)]
    return Comparison({panel.id: (panels.full_title(panel), _colour(panel)) for panel in scored}, measures)


def _colour(panel: Parcellation) -> str:
    return DISTANCES[panel.settings.distance].colour if isinstance(panel, FitPanel) else _ATLAS_COLOUR


def _held_out(panels: Panels, field: str, key: str) -> Measure:
    entries, score = {}, HELD_OUT_SCORES[key]
    for panel in panels.parcellations:
        if (validation := getattr(panel, field)) and (value := getattr(validation.fit, key)) is not None:
            draws = (getattr(draw, key) for draw in validation.draws or [validation.null])
            entries[panel.id] = Entry(
                value, getattr(validation.null, key), tuple(each for each in draws if each is not None)
            )
    if field == "validation":
        return Measure(score.heading, score.hint, entries)
    return Measure(_RETEST_HEADINGS[key], score.hint.replace("halves", "runs").replace("half", "run"), entries)
