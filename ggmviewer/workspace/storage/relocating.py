"""Joining a saved workspace to its recording again."""

from dataclasses import replace
from pathlib import Path

from ggmviewer.analysis.pipeline import RecordingPipeline, read_inputs
from ggmviewer.analysis.settings import Inputs, Settings
from ggmviewer.errors import InputError
from ggmviewer.formats.files.names import partner_beside
from ggmviewer.workspace.workspace import Workspace


def _near(path: Path, folder: Path) -> Path:
    return folder / path.name if not path.exists() and (folder / path.name).exists() else path


def located(inputs: Inputs, chosen: list[Path]) -> Inputs:
    """The inputs once the user has pointed at some of the files. The rest are looked for beside them."""
    folder, paths = chosen[0].parent, tuple(chosen)
    by_name = tuple(folder / path.name for path in inputs.paths)
    if set(chosen) <= set(by_name) and all(path.exists() for path in by_name):
        paths = by_name
    elif len(chosen) == 1 < len(inputs.paths) and (partner := partner_beside(chosen[0])):
        paths = (chosen[0], partner)
    surfaces = tuple(_near(path, folder) for path in inputs.surfaces)
    return replace(inputs, paths=paths, surfaces=surfaces, mask=inputs.mask and _near(inputs.mask, folder))


def reattach(workspace: Workspace, inputs: Inputs) -> RecordingPipeline:
    """The recording on the workspace's own brain, if it still is the one that was clustered."""
    recording = read_inputs(replace(inputs, surfaces=(), hemisphere=inputs.hemisphere or "left"))
    if recording.fingerprint != workspace.fingerprint:
        raise InputError(
            f"{inputs.paths[0].name} does not hold the data that these panels were made from. "
            "Locate the original, or open it as a new recording."
        )
    return RecordingPipeline(replace(recording, brain=workspace.brain))


def move_inputs(workspace: Workspace, inputs: Inputs) -> None:
    """Take the new paths, for the confounds that moved with them too."""

    def moved(settings: Settings) -> Settings:
        folder = inputs.paths[0].parent
        return replace(settings, confounds=tuple(_near(path, folder) for path in settings.confounds))

    workspace.inputs, workspace.settings = inputs, moved(workspace.settings)
    for panel in workspace.panels.fits:
        panel.settings = moved(panel.settings)
    if workspace.sweep:
        workspace.sweep = replace(workspace.sweep, settings=moved(workspace.sweep.settings))
