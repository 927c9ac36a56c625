"""Writing a panel's results as files for other tools."""

from ggmviewer.workspace.output.memberships import write_memberships
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.brain.layout import CORTICES, LEFT, RIGHT
from ggmviewer.formats import cifti_writing, freesurfer, gifti, images, tables
from ggmviewer.formats.names import as_file_name
from ggmviewer.workspace.panel_kinds import FitPanel, Panel, Parcellation
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.workspace import Workspace

KINDS = {
    "dlabel": "CIFTI labels (.dlabel.nii)",
    "gifti": "GIFTI labels (.label.gii)",
    "annot": "FreeSurfer annotations (.annot)",
    "volume": "Label volume (.nii.gz and .tsv)",
    "ptseries": "Parcel mean series (.ptseries.nii)",
    "csv": "Parcel mean series (.csv)",
    "memberships": "Fuzzy memberships (.dscalar.nii, or a 4D .nii.gz)",
    "map": "Connectivity map (.dscalar.nii, or .nii.gz for a volume)",
}


@dataclass(frozen=True)
class Export:
    paths: tuple[Path, ...]
    write: Callable[[], None]


def file_stems(panels: Panels) -> dict[int, str]:
    """A different name for each panel's files, by id."""
    stems: dict[int, str] = {}
    for panel in panels:
        title = panel.settings.role.name if isinstance(panel, FitPanel) and not panel.given_name else panel.title
        stem = as_file_name(panels.full_title(panel).replace(panel.title, title, 1).lower().replace(" = ", ""))
        while stem in stems.values():
            stem += f"_{panel.id}"
        stems[panel.id] = stem
    return stems


def exports(workspace: Workspace, pipeline: Pipeline | None, panel: Panel, base: Path) -> dict[str, list[Export]]:
    """The files that each available kind would write, named after `base`."""
    brain, labelling = workspace.brain, panel.labelling
    layout = brain.layout
    found: dict[str, list[Export]] = {}

    def offer(kind: str, name: str, write: Callable[[Path], None], *more: str) -> None:
        paths = tuple(base.with_name(each) for each in (name, *more))
        found.setdefault(kind, []).append(Export(paths, lambda: write(paths[0])))

    def offer_surface(side: str) -> None:
        own = replace(labelling, labels=np.append(panel.labels, 0)[brain.vertex_nodes(side)])
        letter = {LEFT: "L", RIGHT: "R"}.get(side, side.lower())
        offer(
            "gifti",
            f"{base.name}.{letter}.label.gii",
            lambda path: gifti.write_label_gifti(path, side, own, panel.title),
        )
        if side in CORTICES:
            offer("annot", f"{letter.lower()}h.{base.name}.annot", lambda path: freesurfer.write_annot(path, own))

    def write_ptseries(pipeline: Pipeline, path: Path) -> None:
        means = pipeline.parcel_series(workspace.settings_of(panel), panel.labels, labelling.count)
        names = {label: labelling.names[label - 1] for label in means.present.tolist()}
        cifti_writing.write_ptseries(path, layout, means.labels, names, means.values, workspace.summary["tr"])

    def write_csv(pipeline: Pipeline, path: Path) -> None:
        means = pipeline.parcel_series(workspace.settings_of(panel), panel.labels, labelling.count)
        tables.write(path, tables.Table([labelling.names[label - 1] for label in means.present], means.values.tolist()))

    def write_map(pipeline: Pipeline, node: int, path: Path) -> None:
        values = np.nan_to_num(pipeline.connectivity(workspace.settings_of(panel), node))
        if layout.is_volume:
            images.write_volume(path, layout, values)
        else:
            cifti_writing.write_dscalar(path, layout, values, f"{panel.title}: {layout.describe_node(node)}")

    if not layout.is_volume:
        offer(
            "dlabel",
            f"{base.name}.dlabel.nii",
            lambda path: cifti_writing.write_dlabel(path, layout, labelling, panel.title),
        )
    for side in dict.fromkeys([*layout.surface_parts, *brain.cortices]):
        offer_surface(side)
    if layout.voxel_parts:
        offer(
            "volume",
            f"{base.name}.nii.gz",
            lambda path: images.write_label_volume(path, layout, labelling),
            f"{base.name}.tsv",
        )
    maps_suffix = "nii.gz" if layout.is_volume else "dscalar.nii"
    if isinstance(panel, FitPanel) and panel.memberships is not None:
        write = partial(write_memberships, layout=layout, labelling=labelling, memberships=panel.memberships)
        offer("memberships", f"{base.name}.memberships.{maps_suffix}", write)
    if pipeline and isinstance(panel, Parcellation):
        offer("ptseries", f"{base.name}.ptseries.nii", partial(write_ptseries, pipeline))
        offer("csv", f"{base.name}.series.csv", partial(write_csv, pipeline))
        if isinstance(panel, FitPanel) and workspace.node is not None and panel.labels[workspace.node]:
            offer(
                "map",
                f"{base.name}.connectivity.{maps_suffix}",
                partial(write_map, pipeline, workspace.node),
            )
    return found
