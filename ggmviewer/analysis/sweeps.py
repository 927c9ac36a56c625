"""Varying one setting, and scoring every value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ggmviewer import work
from ggmviewer.analysis.matching import agreement
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.scores import score
from ggmviewer.analysis.settings import OPTIONS, REGULARISED, Settings
from ggmviewer.errors import InputError
from ggmviewer.formats.tables import Table
from ggmviewer.workspace.panels import Panel
from ggmviewer.workspace.steps import seed_baseline

# Okabe and Ito's colours, which colour-blind readers tell apart.
_LINE_COLOURS = {"raw": "#E69F00", "correlation": "#CC79A7", "resolution": "#009E73", "partial": "#0072B2"}


@dataclass(frozen=True)
class Curve:
    name: str
    colour: str
    y: tuple[float, ...]
    distances: tuple[str, ...] = ()  # the panels that a point opens
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    x: tuple[float, ...]
    curves: tuple[Curve, ...]


@dataclass(frozen=True)
class Sweep:
    varied: str
    settings: Settings
    distances: tuple[str, ...]
    rows: tuple[dict[str, Any], ...] = ()

    def at(self, value: float, distance: str) -> Settings:
        changes: dict[str, Any] = {self.varied: value, "distance": distance}
        return replace(self.settings, **changes)

    def table(self) -> Table:
        return Table(list(self.rows[0]) if self.rows else [], [list(row.values()) for row in self.rows])

    def charts(self) -> list[Chart]:
        rows = sorted(self.rows, key=lambda row: row[self.varied])

        def column(name: str, scale: float = 1) -> tuple[float, ...]:
            return tuple(float("nan") if row[name] is None else scale * row[name] for row in rows)

        option = OPTIONS[self.varied]
        x_label = {"fwhm": "Smoothing, FWHM"}.get(self.varied, option.label) + (f" ({option.unit})" * bool(option.unit))
        plots = {}
        if rows and "seed_vs_seed" in rows[0]:
            plots["Nodes that differ (%)"] = (
                Curve("Resolution vs partial", "#D55E00", column("resolution_vs_partial", 100), REGULARISED),
                Curve("Seed vs seed", "#808080", column("seed_vs_seed", 100), ("resolution",), dashed=True),
            )
        for name, y_label in (("homogeneity", "Homogeneity"), ("pieces", "Connected pieces")):
            plots[y_label] = tuple(  # type: ignore[assignment]
                Curve(each.title(), _LINE_COLOURS[each], column(f"{each}_{name}"), (each,), each == "resolution")
                for each in sorted(self.distances, key=lambda each: each == "resolution")
            )
        return [Chart(x_label, y_label, column(self.varied), curves) for y_label, curves in plots.items()]


def parse_values(varied: str, text: str) -> list[float]:
    option = OPTIONS[varied]
    try:
        numbers = [option.kind(word) for word in text.replace(",", " ").split()]
    except ValueError:
        numbers = []
    if not numbers:
        raise InputError(f"Give values for {varied} between commas, each {option.allowed}. {text!r} was given.")
    return list(dict.fromkeys(option.checked(varied, number) for number in numbers))


def run_sweep(
    pipeline: Pipeline, sweep: Sweep, values: Sequence[float], atlases: Sequence[Panel] = ()
) -> Iterator[Sweep]:
    """Yields the sweep anew with each row that it gains."""
    if sweep.varied == "cutoff" and sweep.settings.ridge is not None:
        raise InputError("Ridge replaces the cutoff, so varying the cutoff would change nothing. Switch ridge off.")
    if sweep.varied == "fwhm" and pipeline.recording.brain.layout.parcel_names is not None:
        raise InputError("A parcel series is not smoothed, so there is no smoothing to vary. Vary K or the cutoff.")
    for value in values:
        with work.prefixed(sweep.at(value, "partial").phrases()[sweep.varied]):
            row = _row(pipeline, sweep, value, atlases)
        yield (sweep := replace(sweep, rows=(*sweep.rows, row)))


def _row(pipeline: Pipeline, sweep: Sweep, value: float, atlases: Sequence[Panel]) -> dict[str, Any]:
    row: dict[str, Any] = {sweep.varied: value}
    labels = {distance: pipeline.fit(sweep.at(value, distance))[0].labels for distance in sweep.distances}
    if set(REGULARISED) <= labels.keys():
        methods = agreement(labels["resolution"], labels["partial"])
        seeds = seed_baseline(pipeline, sweep.at(value, "resolution"))
        assert methods and seeds
        row |= {"resolution_vs_partial": 1 - methods.matched, "seed_vs_seed": 1 - seeds.matched}
    for distance, own in labels.items():
        summary = score(pipeline.cleaned(sweep.settings), own, int(own.max())).summary()
        row |= {f"{distance}_{name}": summary[name] for name in ("homogeneity", "pieces")}
        for atlas in atlases:
            agreed = agreement(own, atlas.labels)
            row[f"{distance}_ari_with_{atlas.title}"] = agreed and agreed.ari
    return row
