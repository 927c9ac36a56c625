"""Figures that are plots: what any of them needs, and a sweep's rows as lines."""

import math
from dataclasses import dataclass, field
from typing import Any

from ggmviewer.analysis.methods import DISTANCES, METHODS, Role
from ggmviewer.analysis.settings import OPTIONS
from ggmviewer.analysis.sweeps import COMPARED, Sweep
from ggmviewer.workspace.comparison import Comparison


@dataclass(frozen=True, eq=False)
class Diagram:
    """A figure of plots. The module `painter` of render.figure has `draw(page, data)`, for a Matplotlib figure."""

    name: str  # offered as the file's
    painter: str
    data: Any  # plain values and arrays: it goes to the drawing process
    shape: tuple[float, float]  # height over width, on a page of two columns and of one
    about: dict[str, Any] = field(default_factory=dict)  # for the file's metadata


@dataclass(frozen=True)
class Curve:
    name: str
    colour: str
    y: tuple[float, ...]
    roles: tuple[Role, ...] = ()  # the panels that a point opens
    dashed: bool = False
    marker: str = "o"


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    x: tuple[float, ...]
    curves: tuple[Curve, ...]


def sweep_diagram(sweep: Sweep) -> Diagram:
    charts, about = charts_of(sweep), {"varied": sweep.varied, "settings": sweep.settings.record()}
    return Diagram("sweep", "sweep_plots", charts, (1 / len(charts), 0.65 * len(charts)), about)


def charts_of(sweep: Sweep) -> list[Chart]:
    rows = sorted(sweep.rows, key=lambda row: row[sweep.varied])
    distances = {role.distance for role in sweep.roles}

    def column(name: str, scale: float = 1) -> tuple[float, ...]:
        return tuple(float("nan") if row[name] is None else scale * row[name] for row in rows)

    def curve(role: Role, score: str) -> Curve:
        # Resolution often lies on partial, so it is dashed and drawn last.
        dashed = role.distance == "resolution"
        colour = DISTANCES[role.distance].colour if len(distances) > 1 else METHODS[role.method].colour
        return Curve(role.title, colour, column(f"{role.name}_{score}"), (role,), dashed, METHODS[role.method].marker)

    option = OPTIONS[sweep.varied]
    x_label = {"fwhm": "Smoothing, FWHM"}.get(sweep.varied, option.label) + (f" ({option.unit})" if option.unit else "")
    plots: dict[str, tuple[Curve, ...]] = {}
    if rows and "seed_vs_seed" in rows[0]:
        plots["Nodes that differ (%)"] = (
            Curve("Resolution vs partial", "#D55E00", column("resolution_vs_partial", 100), COMPARED),
            Curve("Seed vs seed", "#808080", column("seed_vs_seed", 100), COMPARED[:1], dashed=True),
        )
    roles = sorted(sweep.roles, key=lambda role: role.distance == "resolution")
    for score, y_label in (("homogeneity", "Homogeneity"), ("pieces", "Connected pieces")):
        plots[y_label] = tuple(curve(role, score) for role in roles)
    return [Chart(x_label, y_label, column(sweep.varied), curves) for y_label, curves in plots.items()]


def scores_diagram(comparison: Comparison) -> Diagram:
    wide, narrow = (chart_height(comparison, width * 72 / 25.4, 8) / (width * 72 / 25.4) for width in (180, 88))
    return Diagram(
        "scores", "score_plots", comparison, (wide, narrow), {"scores": [each.heading for each in comparison.measures]}
    )


def chart_columns(comparison: Comparison, width: float, font: float) -> int:
    """How many of a chart's plots stand side by side, in rows of nearly equal length. Sizes are in points."""
    most = max(1, int((width - 12 * font) // (10 * font)))
    return math.ceil(len(comparison.measures) / math.ceil(len(comparison.measures) / most))


def chart_height(comparison: Comparison, width: float, font: float) -> float:
    rows = math.ceil(len(comparison.measures) / chart_columns(comparison, width, font))
    return font * (rows * (1.5 * len(comparison.panels) + 4.4) + (2 if width > 55 * font else 4))
