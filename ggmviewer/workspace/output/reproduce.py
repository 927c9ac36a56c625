"""Words that reproduce a result: its command line, and its paragraph for a paper."""

from collections.abc import Sequence
from dataclasses import replace

from ggmviewer.analysis.settings import DISTANCES, OPTIONS, REGULARISED, Inputs, Settings, number_text
from ggmviewer.formats.shell import shell_line
from ggmviewer.formats.templates import sample_paths
from ggmviewer.version import __version__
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


def _groups(panels: Sequence[FitPanel]) -> dict[Settings, dict[str, FitPanel]]:
    """The fits by the settings that they share, and then by distance."""
    groups: dict[Settings, dict[str, FitPanel]] = {}
    for panel in panels:
        groups.setdefault(replace(panel.settings, distance="partial"), {})[panel.settings.distance] = panel
    return groups


def command_words(inputs: Inputs, settings: Settings, distances: Sequence[str], folder: str) -> list[str]:
    files = ["--sample"] if inputs.paths == sample_paths() else [str(path.absolute()) for path in inputs.paths]
    words = ["ggmviewer", "run", *files, "-o", folder]
    if set(distances) != DISTANCES.keys():
        words += ["--distance", *distances]
    for name, option in OPTIONS.items():
        value = getattr(settings, name)
        if value is not None and settings.uses(name) and (name != "drop_frames" or value):
            words += [option.flag, value if option.choices else number_text(value)]
    paths = {"--surface": inputs.surfaces, "--mask": (inputs.mask,), "--confounds": settings.confounds}
    for flag, own in paths.items():
        words += [flag, *(str(path.absolute()) for path in own if path)] if any(own) else []
    for flag, names in (("--confound-columns", settings.confound_columns), ("--structures", settings.structures)):
        # Joined by "=", a name may begin with a dash.
        dashed = any(name.startswith("-") for name in names)
        words += [f"{flag}={name}" for name in names] if dashed or not names else [flag, *names]
    return words + ["--hemisphere", "right"] * (inputs.hemisphere == "right") + ["--detrend"] * settings.detrend


def commands(inputs: Inputs, panels: Sequence[FitPanel]) -> str:
    """A line for each set of settings among the panels."""
    return "\n".join(
        shell_line(command_words(inputs, settings, list(fits), "results" + (f"-{index + 1}" if index else "")))
        for index, (settings, fits) in enumerate(_groups(panels).items())
    )


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def methods(workspace: Workspace, panels: Sequence[FitPanel]) -> str:
    summary = workspace.summary
    tr = f" (TR {summary['tr']:g} s)" if summary["tr"] else ""
    sentences = [
        f"Parcellations were computed with ggmviewer {__version__}, following Dillon's method of clustering "
        f"Gaussian graphical models, from {summary['frames']:,} frames{tr} at {summary['nodes']:,} nodes.",
        f"The {len(summary['runs'])} runs were each standardised, then joined in time." * (len(summary["runs"]) > 1),
        f"Nodes were chosen by the mask {workspace.inputs.mask.name}." if workspace.inputs.mask else "",
        f"{summary['excluded']:,} nodes with flat or non-finite series were left out." * bool(summary["excluded"]),
    ]
    for index, (settings, fits) in enumerate(_groups(panels).items()):
        sentences += ["A further analysis went as follows." * bool(index), *_analysis(workspace, settings, fits)]
    templates = {cortex.template for cortex in workspace.brain.cortices.values()}
    ending = [f"Reference: {CITATION}", *[HCP_ACKNOWLEDGMENT] * ("fs_LR_32k" in templates)]
    return "\n\n".join([" ".join(filter(None, sentences)), *ending])


def _analysis(workspace: Workspace, settings: Settings, fits: dict[str, FitPanel]) -> list[str]:
    layout = workspace.brain.layout
    columns = ", ".join(settings.confound_columns) or "the default columns"
    tables = _listed([path.name for path in settings.confounds] or [""])
    removed = ["the mean", *["a linear trend"] * settings.detrend]
    removed += [f"confounds ({columns}, from {tables})"] * bool(settings.confounds)
    where = ["along the midthickness surface"] * bool(layout.surface_parts)
    where += ["within the mask" if layout.is_volume else "within each subcortical structure"] * bool(layout.voxel_parts)
    smoothing = f"smoothed {_listed(where)} with a Gaussian kernel of {settings.fwhm:g} mm FWHM"
    starts = f"the best of {settings.restarts} k-means++ starts" if settings.restarts > 1 else "one k-means++ start"
    sentences = [
        f"The analysis was limited to: {', '.join(settings.structures).lower().replace('_', ' ')}."
        * bool(settings.structures),
        f"The first {settings.drop_frames} frames of each run were dropped." * bool(settings.drop_frames),
        f"After removal of {_listed(removed)}, the series were {smoothing if settings.fwhm else 'left unsmoothed'}, "
        "and scaled to unit length.",
        f"Nodes were grouped into K = {settings.k} parcels by k-means ({starts}, seed {settings.seed}) on the "
        f"columns of {_listed([_DISTANCE_WORDS[distance] for distance in fits])}.",
    ]
    if outcome := next((fits[name].outcome for name in REGULARISED if name in fits), None):
        sentences.append(
            f"Regularisation kept the largest {settings.cutoff:g}% of the singular values by count "
            f"(rank {outcome.rank})."
            if settings.ridge is None
            else f"Regularisation was by ridge, with λ = {settings.ridge:g}."
        )
    sentences.append(f"Partial correlation took the {settings.form} form." * ("partial" in fits))
    unsettled = [name for name, panel in fits.items() if not panel.outcome.converged]
    return [*sentences, f"k-means did not converge for {_listed(unsettled)}." if unsettled else ""]
