"""The paragraph that describes a result in a paper."""

from collections.abc import Sequence
from dataclasses import replace

from ggmviewer.analysis import cleaning
from ggmviewer.analysis.settings import REGULARISED, Role, Settings
from ggmviewer.formats.builtin_atlases import ATLASES
from ggmviewer.version import __version__
from ggmviewer.workspace.backdrop import backdrop_sentence
from ggmviewer.workspace.output.cohort_text import cohort_cleaning
from ggmviewer.workspace.panel_kinds import FitPanel
from ggmviewer.workspace.workspace import Workspace

CITATION = "Dillon, K. Clustering Gaussian Graphical Models."
HCP_ACKNOWLEDGMENT = (
    "Data were provided in part by the Human Connectome Project, WU-Minn Consortium (Principal Investigators: "
    "David Van Essen and Kamil Ugurbil; 1U54MH091657) funded by the 16 NIH Institutes and Centers that support "
    "the NIH Blueprint for Neuroscience Research; and by the McDonnell Center for Systems Neuroscience at "
    "Washington University."
)
_DISTANCE_WORDS = {
    "raw": "the standardised series",
    "correlation": "the correlation matrix",
    "resolution": "the resolution matrix",
    "partial": "the partial correlation matrix",
}


def _groups(panels: Sequence[FitPanel]) -> dict[Settings, list[FitPanel]]:
    """The fits by the settings that they share, whatever their distance and method."""
    groups: dict[Settings, list[FitPanel]] = {}
    for panel in panels:
        groups.setdefault(panel.settings.for_role(Role("partial")), []).append(panel)
    return groups


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def methods(workspace: Workspace, panels: Sequence[FitPanel]) -> str:
    summary = workspace.summary
    given = next((panel.settings.tr for panel in panels if panel.settings.tr), summary["tr"])
    tr = f" (TR {given:g} s)" if given else ""
    joined = f"The {len(summary['runs'])} runs were each standardised, then joined in time."
    sentences = [
        f"Parcellations were computed with ggmviewer {__version__}, following Dillon's method of clustering "
        f"Gaussian graphical models, from {summary['frames']:,} frames{tr} at {summary['nodes']:,} nodes.",
        workspace.cohort["methods"] if workspace.cohort else joined * (len(summary["runs"]) > 1),
        f"Nodes were chosen by the mask {workspace.inputs.mask.name}." if workspace.inputs.mask else "",
        f"{summary['excluded']:,} nodes with flat or non-finite series were left out." * bool(summary["excluded"]),
    ]
    for index, (settings, fits) in enumerate(_groups(panels).items()):
        sentences += ["A further analysis went as follows." * bool(index), *_analysis(workspace, settings, fits)]
    sentences += [_whose(panels), backdrop_sentence(workspace.brain, workspace.display)]
    templates = {cortex.template for cortex in workspace.brain.cortices.values()}
    ending = [
        f"Reference: {CITATION}",
        *_credits(workspace, panels),
        *[HCP_ACKNOWLEDGMENT] * ("fs_LR_32k" in templates),
    ]
    return "\n\n".join([" ".join(filter(None, sentences)), *ending])


def _analysis(workspace: Workspace, settings: Settings, fits: list[FitPanel]) -> list[str]:
    layout = workspace.brain.layout
    unsmoothed = "taken as smoothed beforehand" if workspace.summary.get("smoothed") else "left unsmoothed"
    where = ["along the midthickness surface"] * bool(layout.surface_parts)
    where += ["within the mask" if layout.is_volume else "within each subcortical structure"] * bool(layout.voxel_parts)
    smoothing = f"smoothed {_listed(where)} with a Gaussian kernel of {settings.fwhm:g} mm FWHM"
    sentences = [
        f"The analysis was limited to: {', '.join(settings.structures).lower().replace('_', ' ')}."
        * bool(settings.structures),
        *(
            (cohort_cleaning if workspace.cohort else cleaning.sentences)(fits[0].cleaning)
            if fits[0].cleaning
            else _unrecorded_cleaning(settings)
        ),
        f"The series were then {smoothing if settings.fwhm else unsmoothed}, and scaled to unit length.",
    ]
    for shared in dict.fromkeys(replace(panel.settings, distance="partial") for panel in fits):
        own = [panel.settings.distance for panel in fits if replace(panel.settings, distance="partial") == shared]
        sentences.append(_clustering(shared, _listed([_DISTANCE_WORDS[distance] for distance in dict.fromkeys(own)])))
    if outcome := next((panel.outcome for panel in fits if panel.settings.distance in REGULARISED), None):
        sentences.append(
            f"Regularisation kept the largest {settings.cutoff:g}% of the singular values by count "
            f"(rank {outcome.rank})."
            if settings.ridge is None
            else f"Regularisation was by ridge, with λ = {settings.ridge:g}."
        )
    if any(panel.settings.distance == "partial" for panel in fits):
        sentences.append(f"Partial correlation took the {settings.form} form.")
    unsettled = [panel.settings.role.name for panel in fits if not panel.outcome.converged]
    return [*sentences, f"The clustering did not converge for {_listed(unsettled)}." if unsettled else ""]


def _unrecorded_cleaning(settings: Settings) -> list[str]:
    """A fit from a format-1 workspace knows only what was asked for."""
    columns = ", ".join(settings.confound_columns) or "the default columns"
    tables = _listed([path.name for path in settings.confounds] or [""])
    removed = ["the mean", *["a linear trend"] * settings.detrend]
    removed += [f"confounds ({columns}, as far as they were in {tables})"] * bool(settings.confounds)
    dropped = f"The first {settings.drop_frames} frames of each run were dropped." * bool(settings.drop_frames)
    return [dropped, f"A regression removed {_listed(removed)}."]


def _clustering(settings: Settings, matrices: str) -> str:
    grouped, columns = f"Nodes were grouped into K = {settings.k} parcels", f"on the columns of {matrices}"
    if settings.method == "kmeans":
        starts = f"the best of {settings.restarts} k-means++ starts" if settings.restarts > 1 else "one k-means++ start"
        return f"{grouped} by k-means ({starts}, seed {settings.seed}) {columns}."
    if settings.method == "ward":
        return f"{grouped} by Ward's agglomeration {columns}, in which only clusters that touch could merge."
    start = "starting from Ward's parcels"
    if settings.prior:
        start = (
            f"starting from {settings.prior.name}, to whose parcels a Gaussian prior on the distance along the brain "
            f"(σ = {settings.prior_mm:g} mm) held them"
        )
    return (
        f"{grouped} by fuzzy clustering {columns}: mean-field updates of a Gaussian mixture under a Potts prior "
        f"(contiguity {settings.contiguity:g}), {start}. Each node went to the parcel of its largest membership."
    )


def _whose(panels: Sequence[FitPanel]) -> str:
    """Which parts are the paper's, and which are ours."""
    used = {panel.settings.method for panel in panels}
    ours = ["the spatially constrained Ward"] * bool(used - {"kmeans"}) + ["the fuzzy form"] * ("fuzzy" in used)
    ours += ["the atlas prior"] * any(panel.settings.prior for panel in panels)
    if not ours:
        return ""
    return (
        f"The distances{' and their k-means' * ('kmeans' in used)} are Dillon's. That paper proposes hierarchical, "
        f"fuzzy and Bayesian forms without working them out; the formulation of {_listed(ours)} is ggmviewer's."
    )


def _credits(workspace: Workspace, panels: Sequence[FitPanel]) -> list[str]:
    """Of the built-in atlases that are shown, or serve as a prior."""
    sources = [panel.source for panel in workspace.panels.atlases]
    sources += [panel.settings.prior.source for panel in panels if panel.settings.prior]
    return [
        f"Atlas: {citation}"
        for citation in dict.fromkeys(ATLASES[name].citation for name in sources if name in ATLASES)
    ]
