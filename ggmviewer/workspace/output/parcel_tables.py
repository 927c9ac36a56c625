"""A row for each parcel: in the window, and as <name>_parcels.tsv."""

from typing import Any

import numpy as np

from ggmviewer.analysis.matching import overlaps
from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.files.tables import Table
from ggmviewer.workspace.panel_kinds import Panel, Parcellation
from ggmviewer.workspace.panels import Panels


def atlas_overlaps(panel: Panel, atlas: Panel) -> tuple[list[str | None], list[float | None]]:
    """For each parcel, the area of the atlas that holds most of it, and the share that it holds."""
    table = overlaps(panel.labels, atlas.labels)
    table.resize((panel.labelling.count, atlas.labelling.count))
    best, shared = np.ravel(table.argmax(axis=1)), np.ravel(table.max(axis=1).toarray())
    sizes = np.bincount(panel.labels, minlength=panel.labelling.count + 1)[1:]
    names = [atlas.labelling.names[area] if count else None for area, count in zip(best, shared, strict=True)]
    return names, [float(count / size) if count else None for count, size in zip(shared, sizes, strict=True)]


def parcels_table(brain: Brain, panels: Panels, panel: Parcellation) -> Table:
    """A column that would be empty is left out."""
    anatomy, scores = anatomical_labels(brain), panel.scores
    places, space = anatomy.places(panel.labelling), anatomy.space or "unknown"
    x = f"x ({space})" if anatomy.space else "x"
    columns: dict[str, Any] = {
        "Label": panel.labelling.keys.tolist(),
        "Name": panel.labelling.names,
        "Nodes": scores.sizes.tolist() if scores else [place.nodes for place in places],
        "Side": [place.side for place in places],
        "Region": [place.region and f"{place.region} {place.region_share:.0%}" for place in places],
        "Network": [place.network and f"{place.network} {place.network_share:.0%}" for place in places],
        **{
            name: [place.centre and round(place.centre[axis]) for place in places]
            for axis, name in enumerate((x, "y", "z"))
        },
        "Pieces": [None if np.isnan(count) else int(count) for count in scores.pieces] if scores else [],
        "Homogeneity": scores.homogeneity.tolist() if scores else [],
    }
    if atlas := next((other for other in panels.atlases if other.id != panel.id), None):
        columns["Atlas area"], columns["Overlap"] = atlas_overlaps(panel, atlas)
    columns = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    hints = {
        "Side": "L or R if that side holds four fifths of the parcel, else LR.",
        "Region": "The Desikan region or the structure that holds most of the parcel, and its share.",
        "Network": "The one of Yeo's seven networks that holds most of the parcel, and its share.",
        **dict.fromkeys((x, "y", "z"), f"The mean position of its nodes, in millimetres. The space is {space}."),
        "Pieces": "The connected pieces of this parcel.",
        "Homogeneity": "Mean correlation between its nodes, on the unsmoothed series.",
        "Overlap": "The share of the parcel's nodes that lie in that area of the atlas.",
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True)), hints)


def parcels_file(brain: Brain, labelling: Labelling) -> Table:
    """As BIDS has it, n/a is what is not known."""
    rows = []
    for key, place in zip(labelling.keys.tolist(), anatomical_labels(brain).places(labelling), strict=True):
        centre = [round(value, 1) for value in place.centre] if place.centre else [None] * 3
        cells = (key, place.side, *centre, place.nodes, place.region, place.network)
        rows.append(["n/a" if cell is None else cell for cell in cells])
    return Table(("index", "hemisphere", "x", "y", "z", "nodes", "region", "network"), rows)
