"""Writing a panel's results as files for other tools."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.scores import parcel_sums
from ggmviewer.brain.layout import CORTICES, LEFT
from ggmviewer.formats import cifti_writing, freesurfer, gifti, images, tables
from ggmviewer.formats.names import as_file_name
from ggmviewer.workspace.panels import Panel, Panels
from ggmviewer.workspace.workspace import Workspace

KINDS = {
    "dlabel": "CIFTI labels (.dlabel.nii)",
    "gifti": "GIFTI labels (.label.gii)",
    "annot": "FreeSurfer annotations (.annot)",
    "volume": "Label volume (.nii.gz and .tsv)",
    "ptseries": "Parcel mean series (.ptseries.nii)",
    "csv": "Parcel mean series (.csv)",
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
        stem = as_file_name(panels.full_title(panel).lower().replace(" = ", ""))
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

    def offer_hemisphere(side: str) -> None:
        own = replace(labelling, labels=np.append(panel.labels, 0)[brain.vertex_nodes(side)])
        letter = "L" if side == LEFT else "R"
        offer(
            "gifti",
            f"{base.name}.{letter}.label.gii",
            lambda path: gifti.write_label_gifti(path, side, own, panel.title),
        )
        offer("annot", f"{letter.lower()}h.{base.name}.annot", lambda path: freesurfer.write_annot(path, own))

    def means() -> tuple[dict[int, str], np.ndarray, np.ndarray]:
        """Of the cleaned, unsmoothed series: names by label, frames × parcels, and the labels of the nodes used."""
        assert pipeline
        recording = pipeline.cleaned(panel.settings or workspace.settings)
        sums, sizes = parcel_sums(recording, panel.labels, labelling.count, standardised=False)
        present = np.flatnonzero(sizes)
        names = {int(index) + 1: labelling.names[index] for index in present}
        return names, (sums[present] / sizes[present, None]).T, np.where(recording.usable, panel.labels, 0)

    def write_ptseries(path: Path) -> None:
        names, series, labels = means()
        cifti_writing.write_ptseries(path, layout, labels, names, series, workspace.summary["tr"])

    def write_csv(path: Path) -> None:
        names, series, _ = means()
        tables.write(path, tables.Table(list(names.values()), series.tolist()))

    def write_map(path: Path) -> None:
        assert pipeline and panel.settings and workspace.node is not None
        values = np.nan_to_num(pipeline.connectivity(panel.settings, workspace.node))
        if layout.is_volume:
            images.write_volume(path, layout, values)
        else:
            cifti_writing.write_dscalar(path, layout, values, f"{panel.title}: {layout.describe_node(workspace.node)}")

    if not layout.is_volume:
        offer(
            "dlabel",
            f"{base.name}.dlabel.nii",
            lambda path: cifti_writing.write_dlabel(path, layout, labelling, panel.title),
        )
    for side in CORTICES:
        if side in layout.surface_parts or side in brain.cortices:
            offer_hemisphere(side)
    if layout.voxel_parts:
        offer(
            "volume",
            f"{base.name}.nii.gz",
            lambda path: images.write_label_volume(path, layout, labelling),
            f"{base.name}.tsv",
        )
    if pipeline and not panel.between:
        offer("ptseries", f"{base.name}.ptseries.nii", write_ptseries)
        offer("csv", f"{base.name}.series.csv", write_csv)
        if panel.settings and workspace.node is not None and panel.labels[workspace.node]:
            offer("map", f"{base.name}.connectivity.{'nii.gz' if layout.is_volume else 'dscalar.nii'}", write_map)
    return found
