"""The paragraph that describes a result in a paper."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggmviewer.analysis import cleaning
from ggmviewer.analysis.methods import DISTANCES, METHODS, Role
from ggmviewer.analysis.settings import SETTINGS, Region, Settings
from ggmviewer.formats.builtin_atlases import ATLASES
from ggmviewer.formats.templates import derivation
from ggmviewer.version import __version__
from ggmviewer.wording import listed
from ggmviewer.workspace.backdrop import backdrop_sentence
from ggmviewer.workspace.comparison import named_maps
from ggmviewer.workspace.panel_kinds import FitPanel
from ggmviewer.workspace.workspace import Workspace

CITATION = "Dillon, K. (2019). Clustering Gaussian Graphical Models. arXiv:1910.02342."
HCP_ACKNOWLEDGMENT = (
    "Data were provided in part by the Human Connectome Project, WU-Minn Consortium (Principal Investigators: "
    "David Van Essen and Kamil Ugurbil; 1U54MH091657) funded by the 16 NIH Institutes and Centers that support "
    "the NIH Blueprint for Neuroscience Research; and by the McDonnell Center for Systems Neuroscience at "
    "Washington University."
)


def _groups(panels: Sequence[FitPanel]) -> dict[Settings, list[FitPanel]]:
    """The fits by the settings that they share, whatever their distance and method."""
    groups: dict[Settings, list[FitPanel]] = {}
    for panel in panels:
        groups.setdefault(panel.settings.for_role(Role("partial")), []).append(panel)
    return groups


def methods(workspace: Workspace, panels: Sequence[FitPanel]) -> str:
    summary = workspace.summary
    given = next((panel.settings.tr for panel in panels if panel.settings.tr), summary["tr"])
    tr = f" (TR {given:g} s)" if given else ""
    joined = f"The {len(summary['runs'])} runs were each standardised, then joined in time."
    sentences = [
        f"Parcellations were computed with ggmviewer {__version__}, following Dillon's method of clustering "
        f"Gaussian graphical models, from {summary['frames']:,} frames{tr} at {summary['nodes']:,} nodes.",
        workspace.cohort["methods"] if workspace.cohort else joined * (len(summary["runs"]) > 1),
        _mask_sentence(workspace),
        *dict.fromkeys(derivation(cortex.template) for cortex in workspace.brain.cortices.values()),
        "The data had been denoised beforehand."
        if any("denoised already" in note for note in summary["notes"])
        else "",
        (f"{summary['excluded']:,} nodes with flat or non-finite series were left out." if summary["excluded"] else ""),
    ]
    for index, (settings, fits) in enumerate(_groups(panels).items()):
        sentences += [("A further analysis went as follows." if index else ""), *_analysis(workspace, settings, fits)]
    sentences += [*_scoring(workspace), _whose(panels), backdrop_sentence(workspace.brain, workspace.display)]
    templates = {cortex.template for cortex in workspace.brain.cortices.values()}
    ending = [
        f"Reference: {CITATION}",
        *_credits(workspace, panels),
        *([HCP_ACKNOWLEDGMENT] if "fs_LR_32k" in templates else []),
    ]
    return "\n\n".join([" ".join(filter(None, sentences)), *ending])


def _mask_sentence(workspace: Workspace) -> str:
    if workspace.inputs.mask:
        return f"Nodes were chosen by the mask {workspace.inputs.mask.name}."
    note = next((note for note in workspace.summary["notes"] if note.startswith("No mask was given")), "")
    return note.partition(" (In sub-")[0]


def _analysis(workspace: Workspace, settings: Settings, fits: list[FitPanel]) -> list[str]:
    layout, records = workspace.brain.layout, fits[0].cleaning
    unsmoothed = "taken as smoothed beforehand" if workspace.summary.get("smoothed") else "left unsmoothed"
    where = ["along the midthickness surface"] if layout.surface_parts else []
    where += (
        ["within the mask" if layout.is_volume else "within each subcortical structure"] if layout.voxel_parts else []
    )
    smoothing = f"smoothed {listed(where)} with a Gaussian kernel of {settings.fwhm:g} mm FWHM"
    sentences = [
        (
            f"The analysis was limited to: {', '.join(settings.structures).lower().replace('_', ' ')}."
            if settings.structures
            else ""
        ),
        _region_sentence(settings.region) if settings.region else "",
        *(cleaning.sentences(records, bool(workspace.cohort)) if records else _unrecorded_cleaning(settings)),
        f"The series were then {smoothing if settings.fwhm else unsmoothed}, and scaled to unit length.",
    ]
    for shared in dict.fromkeys(replace(panel.settings, distance="partial") for panel in fits):
        distances = [panel.settings.distance for panel in fits if replace(panel.settings, distance="partial") == shared]
        columns = f"on the columns of {listed(DISTANCES[distance].matrix for distance in dict.fromkeys(distances))}"
        sentences.append(
            f"Nodes were grouped into K = {shared.k} parcels {METHODS[shared.method].describe(shared, columns)}"
        )
    if outcome := next((panel.outcome for panel in fits if panel.settings.uses("cutoff")), None):
        sentences.append(
            f"Regularisation kept the largest {settings.cutoff:g}% of the singular values by count "
            f"(rank {outcome.rank})."
        )
    for name, setting in SETTINGS.items():
        values = dict.fromkeys(getattr(panel.settings, name) for panel in fits if panel.settings.uses(name))
        sentences += [setting.sentence.format(value) for value in values if value]
        if name == "ridge" and values and any(panel.auto_ridge for panel in fits):
            sentences.append("That is the number of usable nodes divided by K.")
    unsettled = [panel.settings.role.name for panel in fits if not panel.outcome.converged]
    return [*sentences, f"The clustering did not converge for {listed(unsettled)}." if unsettled else ""]


def _region_sentence(region: Region) -> str:
    which = f"of {listed(region.names)} in" if region.names else "labelled by"
    return f"The analysis was limited to the {np.count_nonzero(region.nodes):,} nodes {which} {region.atlas}."


def _unrecorded_cleaning(settings: Settings) -> list[str]:
    """A fit from a format-1 workspace knows only what was asked for."""
    columns = ", ".join(settings.confound_columns) or "the default columns"
    tables = listed([path.name for path in settings.confounds] or [""])
    removed = ["the mean", *(["a linear trend"] if settings.detrend else [])]
    removed += [f"confounds ({columns}, as far as they were in {tables})"] if settings.confounds else []
    dropped = f"The first {settings.drop_frames} frames of each run were dropped." if settings.drop_frames else ""
    return [dropped, f"A regression removed {listed(removed)}."]


def _scoring(workspace: Workspace) -> list[str]:
    panels, sentences = workspace.panels, []
    if any(panel.validation for panel in panels.parcellations):
        halves = "the subjects" if workspace.cohort else "the frames"
        sentences.append(f"For validation, each half of {halves} was fitted alone and scored on the other.")
    if any(panel.retest for panel in panels.parcellations):
        sentences.append(
            "A second run was cleaned and smoothed alike, and each run's parcels were scored on the other."
        )
    if panels.map_panels:
        sentences.append(
            f"Parcels were scored by the variance that their means explain in {listed(named_maps(panels))}."
        )
    return [*sentences, "The null was as many random compact parcels."] if sentences else []


def _whose(panels: Sequence[FitPanel]) -> str:
    """Which parts are the paper's, and which are ours."""
    kmeans = " and their k-means" if any(panel.settings.method == "kmeans" for panel in panels) else ""
    ours = dict.fromkeys(part for panel in panels for part in METHODS[panel.settings.method].additions(panel.settings))
    if not ours:
        return ""
    return (
        f"The distances{kmeans} are Dillon's. That paper proposes hierarchical, "
        f"fuzzy and Bayesian forms without working them out; the formulation of {listed(ours)} is ggmviewer's."
    )


def _credits(workspace: Workspace, panels: Sequence[FitPanel]) -> list[str]:
    """The citations of the built-in atlases that are shown, or serve as a prior or a region."""
    sources = [panel.source for panel in workspace.panels.atlases]
    sources += [panel.settings.prior.source for panel in panels if panel.settings.prior]
    sources += [panel.settings.region.source for panel in panels if panel.settings.region]
    return [
        f"Atlas: {citation}"
        for citation in dict.fromkeys(ATLASES[name].citation for name in sources if name in ATLASES)
    ]
