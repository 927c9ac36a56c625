"""Varying one setting, and scoring every value."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ggmviewer import work
from ggmviewer.analysis.matching import agreement
from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.settings import OPTIONS, Settings
from ggmviewer.errors import InputError
from ggmviewer.formats.files.tables import Table

# The paper compares these two, against the noise of the first one's seed.
COMPARED = (Role("resolution"), Role("partial"))


@dataclass(frozen=True)
class Sweep:
    varied: str
    settings: Settings
    roles: tuple[Role, ...]
    rows: tuple[dict[str, Any], ...] = ()

    def at(self, value: float, role: Role) -> Settings:
        changes: dict[str, Any] = {self.varied: value}
        return replace(self.settings, **changes).for_role(role)

    def table(self) -> Table:
        return Table(list(self.rows[0]) if self.rows else [], [list(row.values()) for row in self.rows])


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
    pipeline: Pipeline, sweep: Sweep, values: Sequence[float], atlases: Mapping[str, np.ndarray] | None = None
) -> Iterator[Sweep]:
    """Yields the sweep anew with each row that it gains."""
    if sweep.varied == "cutoff" and sweep.settings.ridge is not None:
        raise InputError("Ridge replaces the cutoff, so varying the cutoff would change nothing. Switch ridge off.")
    if sweep.varied == "fwhm" and pipeline.brain.layout.parcel_names is not None:
        raise InputError("A parcel series is not smoothed, so there is no smoothing to vary. Vary K or the cutoff.")
    if sweep.varied == "contiguity" and all(role.method != "fuzzy" for role in sweep.roles):
        raise InputError("Only fuzzy has a contiguity, so varying it would change nothing. Choose that method.")
    if sweep.varied == "k" and any(sweep.settings.for_role(role).prior for role in sweep.roles):
        raise InputError("A prior sets K, so K cannot be varied. Use no prior, or vary the contiguity.")
    for value in values:
        with work.prefixed(sweep.at(value, Role("partial", "fuzzy")).phrases()[sweep.varied]):
            row = _row(pipeline, sweep, value, atlases or {})
        yield (sweep := replace(sweep, rows=(*sweep.rows, row)))


def _row(pipeline: Pipeline, sweep: Sweep, value: float, atlases: Mapping[str, np.ndarray]) -> dict[str, Any]:
    row: dict[str, Any] = {sweep.varied: value}
    labels = {role: pipeline.fit(sweep.at(value, role))[0].labels for role in sweep.roles}
    if set(COMPARED) <= labels.keys():
        methods = agreement(*(labels[role] for role in COMPARED))
        seeds = pipeline.seed_baseline(sweep.at(value, COMPARED[0]))
        assert methods and seeds
        row |= {"resolution_vs_partial": 1 - methods.matched, "seed_vs_seed": 1 - seeds.matched}
    for role, fitted in labels.items():
        summary = pipeline.score(sweep.settings, fitted, int(fitted.max())).summary()
        row |= {f"{role.name}_{name}": summary[name] for name in ("homogeneity", "pieces")}
        for title, theirs in atlases.items():
            agreed = agreement(fitted, theirs)
            row[f"{role.name}_ari_with_{title}"] = agreed and agreed.ari
    return row
