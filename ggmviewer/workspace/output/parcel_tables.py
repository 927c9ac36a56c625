"""A row for each parcel: in the window, and as <name>_parcels.tsv."""

from typing import Any

import numpy as np

from ggmviewer.analysis.map_scores import parcel_means
from ggmviewer.analysis.matching import overlaps
from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.files.tables import Table
from ggmviewer.workspace.comparison import named_maps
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


_EXTENT_HEADINGS = {"area_mm2": "Area (mm²)", "volume_mm3": "Volume (mm³)"}


def _extents(brain: Brain, labelling: Labelling) -> dict[str, list[float]]:
    sums = {key: np.bincount(labelling.labels, sizes, labelling.count + 1)[1:] for key, sizes in brain.extents.items()}
    return {key: np.round(values, 2).tolist() for key, values in sums.items()}


def _means(panels: Panels, labelling: Labelling) -> dict[str, list[float | None]]:
    means = {
        name: parcel_means(each.values, labelling.labels, labelling.count) for name, each in named_maps(panels).items()
    }
    return {name: [None if np.isnan(value) else float(value) for value in values] for name, values in means.items()}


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
    extents, means = _extents(brain, panel.labelling), _means(panels, panel.labelling)
    columns |= {_EXTENT_HEADINGS[key]: [round(size) for size in sizes] for key, sizes in extents.items()}
    columns |= {f"Mean {name}": values for name, values in means.items()}
    if atlas := next((other for other in panels.atlases if other.id != panel.id), None):
        columns["Atlas area"], columns["Overlap"] = atlas_overlaps(panel, atlas)
    columns = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    hints = {
        "Side": "L or R if that side holds four fifths of the parcel, else LR.",
        "Region": "The Desikan region or the structure that holds most of the parcel, and its share.",
        "Network": "The one of Yeo's seven networks that holds most of the parcel, and its share.",
        **dict.fromkeys((x, "y", "z"), f"The centre of its largest piece, in millimetres. The space is {space}."),
        "Pieces": "The connected pieces of this parcel.",
        "Homogeneity": "Mean correlation between its nodes, on the unsmoothed series.",
        "Overlap": "The share of the parcel's nodes that lie in that area of the atlas.",
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True)), hints)


def parcels_file(brain: Brain, panels: Panels, labelling: Labelling) -> Table:
    """The table of <name>_parcels.tsv. As BIDS has it, n/a is what is not known."""
    rows, more = [], _extents(brain, labelling) | _means(panels, labelling)
    for index, place in enumerate(anatomical_labels(brain).places(labelling)):
        centre = [round(value, 1) for value in place.centre] if place.centre else [None] * 3
        cells = [int(labelling.keys[index]), place.side, *centre, place.nodes, place.region, place.network]
        rows.append(
            ["n/a" if cell is None else cell for cell in (*cells, *(column[index] for column in more.values()))]
        )
    return Table(("index", "hemisphere", "x", "y", "z", "nodes", "region", "network", *more), rows)
