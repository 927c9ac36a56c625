"""The command line that gives a panel's labels again."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ggmviewer.analysis.methods import DISTANCES, Role
from ggmviewer.analysis.options import Setting, number_text
from ggmviewer.analysis.settings import OPTIONS, Inputs, Settings
from ggmviewer.formats.files.names import as_file_name
from ggmviewer.formats.files.shell import shell_line
from ggmviewer.formats.templates import sample_paths
from ggmviewer.workspace.panel_kinds import FitPanel
from ggmviewer.workspace.workspace import Workspace


def _runs(panels: Sequence[FitPanel]) -> list[tuple[Settings, list[str], list[str]]]:
    """Settings, distances and methods, such that a run of every pair of those makes just these panels."""
    distances: dict[Settings, dict[str, None]] = {}
    for panel in panels:
        distances.setdefault(replace(panel.settings, distance="partial"), {})[panel.settings.distance] = None
    methods: dict[tuple[Settings, tuple[str, ...]], list[str]] = {}
    for settings, group in distances.items():
        methods.setdefault((replace(settings, method="kmeans"), tuple(group)), []).append(settings.method)
    return [(settings, list(group), names) for (settings, group), names in methods.items()]


def _panel_file(title: str, is_volume: bool) -> str:
    """What a panel has to be exported as, to serve a command as its prior or its region."""
    return as_file_name(title.lower()) + (".nii.gz" if is_volume else ".dlabel.nii")


def option_words(
    settings: Settings, distances: Sequence[str], methods: Sequence[str], is_volume: bool = False
) -> list[str]:
    words = [] if set(distances) == DISTANCES.keys() else ["--distance", *distances]
    words += [] if list(methods) == ["kmeans"] else ["--method", *methods]
    if settings.prior:
        words.append(f"--prior={settings.prior.source or _panel_file(settings.prior.name, is_volume)}")
    if region := settings.region:
        words += ["--region", region.source or _panel_file(region.atlas, is_volume), *region.names]
    fits = [settings.for_role(Role("partial", method)) for method in methods]
    for name, option in OPTIONS.items():
        value = getattr(settings, name)
        is_off = value is None or (not value and (option.cleans or option.kind is bool))
        if not is_off and any(fit.uses(name) for fit in fits):
            words += _words_of(option, value)
    return words


def _words_of(option: Setting, value: Any) -> list[str]:
    if option.kind is bool:
        return [option.flag]
    if not option.several:
        return [option.flag, value if isinstance(value, str) else number_text(value)]
    names = [str(each.absolute()) if isinstance(each, Path) else each for each in value]
    # Joined by "=", a name may begin with a dash.
    dashed = any(name.startswith("-") for name in names)
    return [f"{option.flag}={name}" for name in names] if dashed else [option.flag, *names]


def _run_words(inputs: Inputs) -> list[str]:
    files = ["--sample"] if inputs.paths == sample_paths() else [str(path.absolute()) for path in inputs.paths]
    words = ["ggmviewer", "run", *files]
    for flag, group in {"--surface": inputs.surfaces, "--mask": (inputs.mask,)}.items():
        words += [flag, *(str(path.absolute()) for path in group if path)] if any(group) else []
    return words + (["--hemisphere", "right"] if inputs.hemisphere == "right" else [])


def commands(inputs: Inputs, panels: Sequence[FitPanel], is_volume: bool = False, start: Sequence[str] = ()) -> str:
    """A line for each set of settings among the panels. `start` replaces the words of `run` and its files."""
    lines = []
    for index, (settings, distances, methods) in enumerate(_runs(panels)):
        prior, region = settings.prior, settings.region
        if prior and not prior.source:
            lines.append(
                f"# First export the labels of the panel that is the prior, as {_panel_file(prior.name, is_volume)}"
            )
        if region and not region.source:
            lines.append(f"# First export the labels of the region's panel, as {_panel_file(region.atlas, is_volume)}")
        output = ["-o", "results" + (f"-{index + 1}" if index else "")]
        options = option_words(settings, distances, methods, is_volume)
        lines.append(shell_line([*(start or _run_words(inputs)), *output, *options]))
    return "\n".join(lines)


def commands_of(workspace: Workspace) -> str:
    """The commands that give a workspace's fits, and score them as they are scored."""
    panels, more = workspace.panels, []
    if any(panel.validation for panel in panels.fits):
        more.append("--validate")
    if any(panel.retest for panel in panels.fits):
        more += ["--retest", *map(str, workspace.retest_files)]
    if sources := [panel.source for panel in panels.map_panels if panel.source]:
        more += ["--map", *sources]
    start = (workspace.cohort or {}).get("command", ()) or _run_words(workspace.inputs)
    return commands(workspace.inputs, panels.fits, workspace.brain.layout.is_volume, [*start, *more])
