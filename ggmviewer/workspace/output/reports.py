"""The numbers of a workspace: as tables to read, and as report.json."""

from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from ggmviewer import work
from ggmviewer.analysis import cleaning
from ggmviewer.analysis.matching import agreement
from ggmviewer.formats.files.tables import Table
from ggmviewer.version import __version__
from ggmviewer.workspace.panel_kinds import FitPanel, Outcome, Panel, Parcellation
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.workspace import Workspace

_SCORE_HINTS = {
    "Homogeneity": "Mean correlation within parcels, on the unsmoothed series. Higher is tighter, and it rises "
    "with K whatever the method.",
    "Pieces": "Connected pieces over all parcels. As many as there are parcels means that each is contiguous.",
    "Parcels": "The parcels that hold at least one usable node.",
    "Smallest": "Nodes in the smallest parcel. A handful suggests that a parcel went to outliers.",
    "Median": "Nodes in the median parcel.",
    "Largest": "Nodes in the largest parcel. Far above the median, one parcel has swallowed the weak signals.",
    "Rank": "The components that the distance uses.",
    "Converged": "Whether a last pass over all nodes moved none, or under fuzzy hardly any.",
}
_VALIDATION_HINTS = {
    "Split-half ARI": "Agreement between the fits of the two halves: 1 is identical. Random compact parcels also "
    "agree, just by being compact.",
    "Held-out homogeneity": "Homogeneity on the half that was not fitted. Only the excess over the null is merit.",
    "DCBC": "Correlation within parcels minus between them, at equal distance along the cortex, on the other "
    "half. 0 means that the borders are arbitrary.",
}
_AGREEMENT_HINTS = {
    "Matched": "Share of nodes in the same parcel after the best one-to-one matching. Read it against the seeds: "
    "a method differs only where it agrees less than another seed does.",
    "ARI": "Adjusted Rand index: 1 is identical, 0 is chance.",
    "NMI": "Normalised mutual information: 1 is identical. It is kinder than ARI when one K refines another.",
    "Dice": "Mean overlap of the matched parcels, small and large alike: 1 is identical.",
    "Seeds": "The matched share of each of the two with itself, from the next seed. That is k-means noise.",
}


def scores_table(panels: Panels) -> Table:
    validated = any(panel.validation for panel in panels.fits)
    hints = dict(_SCORE_HINTS)
    if validated:
        first = {name: hints.pop(name) for name in ("Homogeneity", "Pieces")}
        hints = first | _VALIDATION_HINTS | hints
    rows, nulls = [], {}
    for panel in panels.parcellations:
        if panel.scores:
            cells = dict(zip(_SCORE_HINTS, panel.scores.summary().values(), strict=False))
            cells["Median"] = round(cells["Median"])
            if isinstance(panel, FitPanel):
                cells |= {"Rank": panel.outcome.rank, "Converged": "yes" if panel.outcome.converged else "no"}
            if isinstance(panel, FitPanel) and panel.validation:
                cells |= zip(_VALIDATION_HINTS, asdict(panel.validation.own).values(), strict=True)
                nulls[panel.validation.null] = panel.labelling.count
            rows.append([panels.full_title(panel), *map(cells.get, hints)])
    for null, k in nulls.items():
        cells = dict(zip(_VALIDATION_HINTS, asdict(null).values(), strict=True))
        rows.append([f"Null: {k} random compact parcels", *map(cells.get, hints)])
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
        [panels.full_title(a), panels.full_title(b), *measures.values(), f"{_seeds_text(a)} / {_seeds_text(b)}"]
        for a, b, measures in pairs
    ]
    return Table(["Panel", "Against", *_AGREEMENT_HINTS], rows, _AGREEMENT_HINTS), [(a.id, b.id) for a, b, _ in pairs]


def seeds_table(panels: Panels) -> Table:
    """Each fit against itself from the next seed."""
    hints = {"Against its next seed": "How far k-means agrees with itself. Ward and fuzzy have no seed."}
    hints |= dict(list(_AGREEMENT_HINTS.items())[:-1])
    rows = [
        [
            panels.full_title(panel),
            *(asdict(panel.seeds).values() if panel.seeds else [_seeds_text(panel), None, None, None]),
        ]
        for panel in panels.fits
    ]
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
                scores["validation"] = asdict(panel.validation.own) | {"null": asdict(panel.validation.null)}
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
        "notes": [*summary["notes"], *cleaning.notes(records)],
        "cleaning": cleaning.report_entries(records),
        "panels": [record(panel) for panel in workspace.panels.parcellations],
        "agreement": [{"a": name(a), "b": name(b), **own} for a, b, own in agreement_pairs(workspace.panels)],
    }
