"""A subject's own parcels, as a panel beside the group's."""

from dataclasses import replace

import numpy as np

from ggmviewer.analysis.scores import Scores, pieces
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.saving import saved_in
from ggmviewer.cohort.store import labels_digest
from ggmviewer.errors import InputError
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.workspace.panel_kinds import AtlasPanel, FitPanel
from ggmviewer.workspace.workspace import Workspace


def panel_name(label: str, group: FitPanel) -> str:
    return f"sub-{label}: {group.title}"


def subject_shown(workspace: Workspace) -> tuple[AtlasPanel, str] | None:
    """The panel that follows the choice of subject, and its label. One that the user has renamed stays as it is."""
    for panel in workspace.panels.atlases:
        if panel.name.startswith("sub-") and ": " in panel.name and not (panel.source or panel.given_name):
            return panel, panel.name.removeprefix("sub-").partition(": ")[0]
    return None


def subject_panel(workspace: Workspace, pipeline: CohortPipeline | None, group: FitPanel, label: str) -> AtlasPanel:
    """Fitted with the group's map as the prior, and scored on the subject's data. Without data, from their file."""
    if pipeline is None:
        return _from_file(workspace, group, label)
    subjects = [subject for subject in pipeline.roster(group.settings).subjects if subject.label == label]
    if not subjects:
        raise InputError(f"No run of sub-{label} is in the pool, so there are no parcels to show. See their status.")
    loaders, causes = pipeline.individuals([(group.settings, group.labels)], subjects)
    if causes:
        raise InputError(f"sub-{label} could not be fitted. {causes[label]}")
    own, count = loaders[label][0](), group.labelling.count
    pipeline.subject_series.get(labels_digest(own.labels), lambda: own.series)
    sizes = np.bincount(own.labels, minlength=count + 1)[1:]
    return AtlasPanel(
        labelling=replace(group.labelling, labels=own.labels),
        name=panel_name(label, group),
        notes=own.notes,
        scores=Scores(sizes, pieces(workspace.brain, own.labels, count), own.homogeneity),
    )


def _from_file(workspace: Workspace, group: FitPanel, label: str) -> AtlasPanel:
    saved, stem = saved_in(workspace), group.settings.role.name
    name = stem + (".nii.gz" if workspace.brain.layout.is_volume else ".dlabel.nii")
    if not (saved.results and saved.individuals.get(stem) == labels_digest(group.labels)):
        raise InputError(f"Fitting sub-{label} needs their runs, which are not at hand. Locate the cohort first.")
    labelling, notes = read_atlas(saved.results / f"sub-{label}" / name, workspace.brain)
    return AtlasPanel(labelling=labelling, name=panel_name(label, group), notes=notes)
