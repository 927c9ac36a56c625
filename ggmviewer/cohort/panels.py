"""A subject's own parcels, as a panel beside the group's."""

from dataclasses import replace

import numpy as np

from ggmviewer.analysis.scores import Scores, pieces
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.saving import saved_in
from ggmviewer.cohort.store import labels_digest
from ggmviewer.errors import InputError
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.workspace.panel_kinds import FitPanel, SubjectPanel
from ggmviewer.workspace.workspace import Workspace


def subject_shown(workspace: Workspace) -> SubjectPanel | None:
    """The panel that follows the choice of subject. One that the user has renamed stays as it is."""
    return next((each for each in workspace.panels if isinstance(each, SubjectPanel) and not each.given_name), None)


def subject_panel(workspace: Workspace, pipeline: CohortPipeline | None, group: FitPanel, label: str) -> SubjectPanel:
    """Fitted with the group's map as the prior, and scored on the subject's data. Without data, from their file."""
    panel = SubjectPanel(labelling=group.labelling, name=f"sub-{label}: {group.title}", subject=label, group=group.id)
    if pipeline is None:
        return _from_file(workspace, group, panel)
    subjects = [subject for subject in pipeline.roster(group.settings).subjects if subject.label == label]
    if not subjects:
        raise InputError(f"No run of sub-{label} is in the pool, so there are no parcels to show. See their status.")
    loaders, causes = pipeline.individuals([(group.settings, group.labels)], subjects)
    if causes:
        raise InputError(f"sub-{label} could not be fitted. {causes[label]}")
    individual, count = loaders[label][0](), group.labelling.count
    pipeline.subject_series.get(labels_digest(individual.labels), lambda: individual.series)
    sizes = np.bincount(individual.labels, minlength=count + 1)[1:]
    scores = Scores(sizes, pieces(workspace.brain, individual.labels, count), individual.homogeneity)
    return replace(
        panel, labelling=replace(group.labelling, labels=individual.labels), notes=individual.notes, scores=scores
    )


def _from_file(workspace: Workspace, group: FitPanel, panel: SubjectPanel) -> SubjectPanel:
    saved, stem, label = saved_in(workspace), group.settings.role.name, panel.subject
    name = stem + (".nii.gz" if workspace.brain.layout.is_volume else ".dlabel.nii")
    if not (saved.results and saved.individuals.get(stem) == labels_digest(group.labels)):
        raise InputError(f"Fitting sub-{label} needs their runs, which are not at hand. Locate the cohort first.")
    labelling, notes = read_atlas(saved.results / f"sub-{label}" / name, workspace.brain)
    return replace(panel, labelling=labelling, notes=notes)
