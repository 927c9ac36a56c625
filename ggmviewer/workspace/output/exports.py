"""Writing a panel's results as files for other tools."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from ggmviewer.analysis.network import network
from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline
from ggmviewer.analysis.scores import ParcelSeries
from ggmviewer.brain.cleaning import RunCleaning, kept_frames
from ggmviewer.brain.layout import CORTICES, LEFT, RIGHT
from ggmviewer.formats import cifti_writing, freesurfer, gifti, images
from ggmviewer.formats.files import tables
from ggmviewer.formats.files.names import as_file_name
from ggmviewer.workspace.graph import network_table
from ggmviewer.workspace.output.memberships import write_memberships
from ggmviewer.workspace.output.parcel_tables import parcels_file
from ggmviewer.workspace.panel_kinds import FitPanel, MapPanel, Panel, Parcellation
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.workspace import Workspace

KINDS = {
    "dlabel": "CIFTI labels (.dlabel.nii)",
    "gifti": "GIFTI labels (.label.gii)",
    "annot": "FreeSurfer annotations (.annot)",
    "volume": "Label volume (.nii.gz and .tsv)",
    "parcels": "Each parcel's side, centre, region and network (.tsv)",
    "ptseries": "Parcel mean series (.ptseries.nii, with a .tsv of its frames)",
    "csv": "Parcel mean series (.csv, with a .tsv of its frames)",
    "network": "Partial correlation between parcels (.csv)",
    "pconn": "Partial correlation between parcels (.pconn.nii)",
    "correlations": "Plain correlation between parcels (.csv and .pconn.nii)",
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


def frames_table(records: Sequence[RunCleaning]) -> tables.Table:
    """For each row of a series: its run, from 1, and its frame and time in that run's file, from 0."""
    kept = kept_frames(records)
    seconds = ["n/a"] * len(kept.frame) if kept.seconds is None else np.round(kept.seconds, 6).tolist()
    rows = zip((kept.run + 1).tolist(), kept.frame.tolist(), seconds, strict=True)
    return tables.Table(("run", "frame", "seconds"), list(rows))


def exports(
    workspace: Workspace,
    pipeline: Pipeline | None,
    panel: Panel,
    base: Path,
    series: ParcelSeries | None = None,
    group: np.ndarray | None = None,
) -> dict[str, list[Export]]:
    """The files that each available kind would write, named after `base`.

    For a subject, `series` stand in for the pipeline, and `group` has the labels of the pool.
    """
    if isinstance(panel, MapPanel):
        return {}
    brain, labelling = workspace.brain, panel.labelling
    layout = brain.layout
    offered: dict[str, list[Export]] = {}
    frames_name = f"{base.name}.frames.tsv"

    def offer(kind: str, name: str, write: Callable[[Path], None], *more: str) -> None:
        paths = tuple(base.with_name(each) for each in (name, *more))
        offered.setdefault(kind, []).append(Export(paths, lambda: write(paths[0])))

    def offer_surface(side: str) -> None:
        by_vertex = replace(labelling, labels=np.append(panel.labels, 0)[brain.vertex_nodes(side)])
        letter = {LEFT: "L", RIGHT: "R"}.get(side, side.lower())
        offer(
            "gifti",
            f"{base.name}.{letter}.label.gii",
            lambda path: gifti.write_label_gifti(path, side, by_vertex, panel.title),
        )
        if side in CORTICES:
            offer("annot", f"{letter.lower()}h.{base.name}.annot", lambda path: freesurfer.write_annot(path, by_vertex))

    settings = workspace.settings_of(panel)

    @cache
    def means() -> ParcelSeries:
        if series:
            return series
        assert isinstance(pipeline, RecordingPipeline)
        return pipeline.parcel_series(settings, panel.labels, labelling.count)

    @cache
    def matrix_of(kind: str) -> np.ndarray:
        if pipeline:
            return pipeline.network(settings, panel.labels, labelling.count, kind, workspace.shrinkage).matrix
        return network(means(), labelling.count, kind, workspace.shrinkage).matrix

    def columns() -> tuple[np.ndarray, dict[int, str], np.ndarray]:
        """The parcels' nodes, names and series. A subject has the group's parcels, so that all files line up."""
        labels = means().labels if group is None else group
        present = np.unique(labels[labels > 0])
        return labels, {label: labelling.names[label - 1] for label in present.tolist()}, means().filled(present)

    def write_ptseries(path: Path) -> None:
        tr = next((record.tr for record in means().cleaning if record.tr), None)
        cifti_writing.write_ptseries(path, layout, *columns(), tr)
        tables.write(base.with_name(frames_name), frames_table(means().cleaning), "\t")

    def write_csv(path: Path) -> None:
        _, names, values = columns()
        tables.write(path, tables.Table(list(names.values()), values.tolist()))
        tables.write(base.with_name(frames_name), frames_table(means().cleaning), "\t")

    def write_network(kind: str, path: Path) -> None:
        tables.write(path, network_table(labelling.names, matrix_of(kind)))

    def write_pconn(kind: str, path: Path) -> None:
        matrix = matrix_of(kind)
        rows = np.flatnonzero(~np.isnan(np.diag(matrix)))
        names = {row + 1: labelling.names[row] for row in rows.tolist()}
        cifti_writing.write_pconn(path, layout, panel.labels, names, matrix[np.ix_(rows, rows)])

    def write_map(pipeline: Pipeline, node: int, path: Path) -> None:
        values = np.nan_to_num(pipeline.connectivity(settings, node))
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
    if isinstance(panel, Parcellation):
        offer(
            "parcels",
            f"{base.name}_parcels.tsv",
            lambda path: tables.write(path, parcels_file(brain, workspace.panels, labelling), "\t"),
        )
    if (pipeline or series) and isinstance(panel, Parcellation):
        if series or isinstance(pipeline, RecordingPipeline):
            offer("ptseries", f"{base.name}.ptseries.nii", write_ptseries, frames_name)
            offer("csv", f"{base.name}.series.csv", write_csv, frames_name)
        offer("network", f"{base.name}_network.csv", partial(write_network, "partial"))
        offer("pconn", f"{base.name}_network.pconn.nii", partial(write_pconn, "partial"))
        offer("correlations", f"{base.name}_correlations.csv", partial(write_network, "correlation"))
        offer("correlations", f"{base.name}_correlations.pconn.nii", partial(write_pconn, "correlation"))
    if pipeline and isinstance(panel, FitPanel) and workspace.node is not None and panel.labels[workspace.node]:
        offer("map", f"{base.name}.connectivity.{maps_suffix}", partial(write_map, pipeline, workspace.node))
    return offered
