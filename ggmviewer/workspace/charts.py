"""A sweep's rows as lines to plot."""

from dataclasses import dataclass

from ggmviewer.analysis.settings import OPTIONS, Role
from ggmviewer.analysis.sweeps import COMPARED, Sweep

# Okabe and Ito's colours, which colour-blind readers tell apart.
_LINE_COLOURS = {"raw": "#E69F00", "correlation": "#CC79A7", "resolution": "#009E73", "partial": "#0072B2"}


@dataclass(frozen=True)
class Curve:
    name: str
    colour: str
    y: tuple[float, ...]
    roles: tuple[Role, ...] = ()  # the panels that a point opens
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    x: tuple[float, ...]
    curves: tuple[Curve, ...]


def charts_of(sweep: Sweep) -> list[Chart]:
    rows = sorted(sweep.rows, key=lambda row: row[sweep.varied])

    def column(name: str, scale: float = 1) -> tuple[float, ...]:
        return tuple(float("nan") if row[name] is None else scale * row[name] for row in rows)

    def curve(role: Role, score: str) -> Curve:
        # Resolution often lies on partial, so it is dashed and drawn last.
        dashed = role.distance == "resolution"
        return Curve(role.title, _LINE_COLOURS[role.distance], column(f"{role.name}_{score}"), (role,), dashed)

    option = OPTIONS[sweep.varied]
    x_label = {"fwhm": "Smoothing, FWHM"}.get(sweep.varied, option.label) + (f" ({option.unit})" * bool(option.unit))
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
