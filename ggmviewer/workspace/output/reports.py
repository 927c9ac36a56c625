"""The numbers of a workspace: as tables to read, and as report.json."""

from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from ggmviewer import work
from ggmviewer.analysis import cleaning
from ggmviewer.analysis.matching import agreement
from ggmviewer.analysis.scores import SCORES, Score
from ggmviewer.formats.files.tables import Table
from ggmviewer.version import __version__
from ggmviewer.workspace.comparison import Comparison, map_scores
from ggmviewer.workspace.panel_kinds import FitPanel, Outcome, Panel, Parcellation
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.workspace import Workspace

_OUTCOME_HINTS = {
    "Rank": "The components that the distance uses.",
    "Converged": "Whether a last pass over all nodes moved none, or under fuzzy hardly any.",
}
_AGREEMENT = {
    "matched": Score(
        "Matched",
        "Share of nodes in the same parcel after the best one-to-one matching. Read it against the seeds: a method "
        "differs only where it agrees less than another seed does.",
    ),
    "ari": Score("ARI", "Adjusted Rand index: 1 is identical, 0 is chance."),
    "nmi": Score("NMI", "Normalised mutual information: 1 is identical. Kinder than ARI when one K refines another."),
    "dice": Score("Dice", "Mean overlap of the matched parcels, small and large alike: 1 is identical."),
}


def _hints(declared: dict[str, Score]) -> dict[str, str]:
    return {score.heading: score.hint for score in declared.values()}


def _cells(declared: dict[str, Score], values: dict[str, Any]) -> dict[str, Any]:
    return {score.heading: values[key] for key, score in declared.items()}


def scores_table(panels: Panels, comparison: Comparison) -> Table:
    """A row for each scored parcellation in its order, and then one for each null."""
    measures = comparison.measures
    hints = _hints(SCORES) | _OUTCOME_HINTS
    hints = (
        {name: hints[name] for name in ("Homogeneity", "Pieces")}
        | {each.heading: each.hint for each in measures}
        | hints
    )
    rows: list[list[Any]] = []
    nulls: list[tuple[int, dict[str, Any]]] = []
    for panel in (panel for panel in panels.parcellations if panel.scores):
        assert panel.scores
        cells = _cells(SCORES, panel.scores.summary())
        cells["Median"] = round(cells["Median"])
        if isinstance(panel, FitPanel):
            cells |= {"Rank": panel.outcome.rank, "Converged": "yes" if panel.outcome.converged else "no"}
        entries = {each.heading: each.entries[panel.id] for each in measures if panel.id in each.entries}
        cells |= {heading: entry.value for heading, entry in entries.items()}
        rows.append([panels.full_title(panel), *map(cells.get, hints)])
        null = {heading: entry.null for heading, entry in entries.items()}
        if null and not any(null.items() <= known.items() for _, known in nulls):
            nulls.append((panel.labelling.count, null))
    rows += [[f"Null: {k} random compact parcels", *map(cells.get, hints)] for k, cells in nulls]
    return Table(["Panel", *hints], rows, hints)


def agreement_pairs(panels: Panels) -> list[tuple[Parcellation, Parcellation, dict[str, float]]]:
    pairs = []
    for a, b in combinations(panels.parcellations, 2):
        work.checkpoint()
        if agreed := agreement(a.labels, b.labels):
            pairs.append((a, b, asdict(agreed)))
    return pairs


def _seeds_text(panel: Panel) -> str:
    if not isinstance(panel, FitPanel):
        return "–"
    return f"{panel.seeds.matched:.3f}" if panel.seeds else "–" if panel.settings.uses("seed") else "no seed"


def agreement_table(panels: Panels) -> tuple[Table, list[tuple[int, int]]]:
    """The table, and the ids of the two panels in each row."""
    pairs = agreement_pairs(panels)
    rows = [
        [
            panels.full_title(a),
            panels.full_title(b),
            *map(measures.get, _AGREEMENT),
            f"{_seeds_text(a)} / {_seeds_text(b)}",
        ]
        for a, b, measures in pairs
    ]
    hints = _hints(_AGREEMENT)
    hints["Seeds"] = "The matched share of each of the two with itself, from the next seed. That is k-means noise."
    return Table(["Panel", "Against", *hints], rows, hints), [(a.id, b.id) for a, b, _ in pairs]


def seeds_table(panels: Panels) -> Table:
    """Each fit against itself from the next seed."""
    hints = {"Against its next seed": "How far k-means agrees with itself. Ward and fuzzy have no seed."}
    hints |= _hints(_AGREEMENT)
    rows = []
    for panel in panels.fits:
        measures = asdict(panel.seeds) if panel.seeds else {"matched": _seeds_text(panel)}
        rows.append([panels.full_title(panel), *map(measures.get, _AGREEMENT)])
    return Table(list(hints), rows, hints)


def report(workspace: Workspace) -> dict[str, Any]:
    """The content of report.json. Its fits go by their distance and method, and an atlas by its file's name."""

    def name(panel: Panel) -> str:
        return panel.settings.role.name if isinstance(panel, FitPanel) else panel.title

    def record(panel: Parcellation) -> dict[str, Any]:
        scores = (panel.scores.summary() if panel.scores else {}) | {"seed_agreement": None}
        settings, outcome = {}, dict.fromkeys(Outcome.__dataclass_fields__)
        if isinstance(panel, FitPanel):
            settings, outcome = panel.settings.record(), asdict(panel.outcome)
            scores["seed_agreement"] = panel.seeds and asdict(panel.seeds)
        if panel.validation:
            scores["validation"] = panel.validation.record()
        if panel.retest:
            scores["retest"] = panel.retest.record("ari")
        if on_maps := map_scores(workspace.brain, workspace.panels, panel):
            scores["maps"] = {name: {"explained": each.explained, "null": each.null} for name, each in on_maps.items()}
        return {"name": name(panel), "settings": settings, **outcome, "scores": scores, "notes": panel.notes}

    summary, fits = workspace.summary, workspace.panels.fits
    records = fits[0].cleaning if fits else ()
    frames = summary["frames"] - workspace.settings.drop_frames * len(summary["runs"])
    return {
        "version": __version__,
        "inputs": [str(path) for path in workspace.inputs.paths],
        "frames": sum(record.frames_kept for record in records) if records else frames,
        "nodes": summary["nodes"],
        "excluded": int(np.count_nonzero(fits[0].labels == 0)) if fits else summary["excluded"],
        "tr": workspace.settings.tr or summary["tr"],
        "notes": [
            *summary["notes"],
            *cleaning.notes(records),
            *(note for each in workspace.panels.map_panels for note in each.notes),
        ],
        "cleaning": cleaning.report_entries(records),
        "panels": [record(panel) for panel in workspace.panels.parcellations],
        "agreement": [{"a": name(a), "b": name(b), **agreed} for a, b, agreed in agreement_pairs(workspace.panels)],
    }
