"""The command line that gives a panel's labels again."""

from collections.abc import Sequence
from dataclasses import replace

from ggmviewer.analysis.settings import DISTANCES, OPTIONS, Inputs, Role, Settings, number_text
from ggmviewer.formats.files.names import as_file_name
from ggmviewer.formats.files.shell import shell_line
from ggmviewer.formats.templates import sample_paths
from ggmviewer.workspace.panel_kinds import FitPanel


def _runs(panels: Sequence[FitPanel]) -> list[tuple[Settings, list[str], list[str]]]:
    """Settings, distances and methods, such that a run of every pair of those makes just these panels."""
    distances: dict[Settings, dict[str, None]] = {}
    for panel in panels:
        distances.setdefault(replace(panel.settings, distance="partial"), {})[panel.settings.distance] = None
    methods: dict[tuple[Settings, tuple[str, ...]], list[str]] = {}
    for settings, own in distances.items():
        methods.setdefault((replace(settings, method="kmeans"), tuple(own)), []).append(settings.method)
    return [(settings, list(own), names) for (settings, own), names in methods.items()]


def _prior_file(settings: Settings, is_volume: bool) -> str:
    """What a panel that serves as the prior has to be exported as."""
    unsaved = settings.prior is not None and not settings.prior.source
    name = as_file_name(settings.prior.name.lower()) if settings.prior else ""
    return f"{name}{'.nii.gz' if is_volume else '.dlabel.nii'}" * unsaved


def option_words(
    settings: Settings, distances: Sequence[str], methods: Sequence[str], prior_file: str = ""
) -> list[str]:
    words = ["--distance", *distances] * (set(distances) != DISTANCES.keys())
    words += ["--method", *methods] * (list(methods) != ["kmeans"])
    if settings.prior:
        words.append(f"--prior={settings.prior.source or prior_file}")
    fits = [settings.for_role(Role("partial", method)) for method in methods]
    for name, option in OPTIONS.items():
        value = getattr(settings, name)
        if value is not None and any(fit.uses(name) for fit in fits) and (name != "drop_frames" or value):
            words += [option.flag, value if option.choices else number_text(value)]
    words += ["--confounds", *(str(path.absolute()) for path in settings.confounds)] * bool(settings.confounds)
    for flag, names in (("--confound-columns", settings.confound_columns), ("--structures", settings.structures)):
        # Joined by "=", a name may begin with a dash.
        dashed = any(name.startswith("-") for name in names)
        words += [f"{flag}={name}" for name in names] if dashed or not names else [flag, *names]
    return words + ["--detrend"] * settings.detrend


def _run_words(inputs: Inputs) -> list[str]:
    files = ["--sample"] if inputs.paths == sample_paths() else [str(path.absolute()) for path in inputs.paths]
    words = ["ggmviewer", "run", *files]
    for flag, own in {"--surface": inputs.surfaces, "--mask": (inputs.mask,)}.items():
        words += [flag, *(str(path.absolute()) for path in own if path)] if any(own) else []
    return words + ["--hemisphere", "right"] * (inputs.hemisphere == "right")


def commands(inputs: Inputs, panels: Sequence[FitPanel], is_volume: bool = False, start: Sequence[str] = ()) -> str:
    """A line for each set of settings among the panels. `start` replaces the words of `run` and its files."""
    lines = []
    for index, (settings, distances, methods) in enumerate(_runs(panels)):
        if prior_file := _prior_file(settings, is_volume):
            lines.append(f"# First export the labels of the panel that is the prior, as {prior_file}")
        output = ["-o", "results" + (f"-{index + 1}" if index else "")]
        options = option_words(settings, distances, methods, prior_file)
        lines.append(shell_line([*(start or _run_words(inputs)), *output, *options]))
    return "\n".join(lines)
