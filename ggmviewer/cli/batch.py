"""The commands that compute and write: run, sweep and figure."""

import argparse
import json
import os
from dataclasses import replace
from pathlib import Path

from ggmviewer import work
from ggmviewer.analysis.pipeline import Pipeline, read_inputs
from ggmviewer.analysis.settings import DISTANCES, OPTIONS, SWEPT, Inputs, Settings
from ggmviewer.analysis.sweeps import Sweep, parse_values, run_sweep
from ggmviewer.analysis.validation import validate
from ggmviewer.cli.progress import Progress
from ggmviewer.errors import GraphicsError, InputError
from ggmviewer.formats import atomic, tables
from ggmviewer.formats.templates import sample_paths
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.render.figure.page import figure_format, plan_figure
from ggmviewer.workspace import steps
from ggmviewer.workspace.appearance import FIGURE_OPTIONS, FigureOptions
from ggmviewer.workspace.output.exports import exports
from ggmviewer.workspace.output.reports import report
from ggmviewer.workspace.storage.archive import load_workspace, save_workspace
from ggmviewer.workspace.workspace import Workspace

_LABEL_FILES = [f"{distance}{end}" for distance in DISTANCES for end in (".dlabel.nii", ".nii.gz", ".tsv")]
_RUN_FILES = [*_LABEL_FILES, "figure.png", "workspace.ggm", "report.json"]


def execute(parsed: argparse.Namespace) -> None:
    progress = Progress()
    try:
        with work.watching(progress), DrawingProcess() as drawing:
            {"run": _run, "sweep": _sweep, "figure": _figure}[parsed.command](parsed, progress, drawing)
    finally:
        progress.clear()


def _settings(parsed: argparse.Namespace) -> tuple[Settings, tuple[str, ...]]:
    if parsed.cutoff is not None and parsed.ridge is not None:
        raise InputError("Ridge replaces the cutoff. Give --cutoff or --ridge, not both.")
    settings = Settings(
        **{name: value for name in OPTIONS if (value := getattr(parsed, name)) is not None},
        structures=tuple(parsed.structures),
        confounds=tuple(path.absolute() for path in parsed.confounds),
        confound_columns=tuple(parsed.confound_columns),
        detrend=parsed.detrend,
    )
    return settings, tuple(dict.fromkeys(Settings(name).distance for name in parsed.distance or DISTANCES))


def _check_output(parsed: argparse.Namespace, names: list[str]) -> None:
    folder = parsed.output
    if not parsed.force and (present := [name for name in names if os.path.lexists(folder / name)]):
        raise InputError(f"{folder} already holds {', '.join(present[:3])}. Choose another folder, or add --force.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to. Choose another with -o.")


def _open(parsed: argparse.Namespace, progress: Progress) -> tuple[Pipeline, Workspace]:
    settings, distances = _settings(parsed)
    paths = sample_paths() if parsed.sample else tuple(path.absolute() for path in parsed.files)
    surfaces = tuple(path.absolute() for path in parsed.surface)
    inputs = Inputs(paths, surfaces, parsed.mask and parsed.mask.absolute(), parsed.hemisphere)
    pipeline = Pipeline(read_inputs(inputs), smoothings=1)
    workspace = Workspace.of(pipeline, inputs)
    workspace.settings, workspace.distances = pipeline.effective(settings), distances
    notes = list(workspace.summary["notes"])
    if workspace.settings.fwhm != settings.fwhm:
        notes.append("A parcel series is not smoothed.")
    if columns := pipeline.confound_columns(settings):
        notes.append(f"Regressing out the columns {', '.join(columns)}.")
    for note in notes:
        progress.note(note)
    return pipeline, workspace


def _run(parsed: argparse.Namespace, progress: Progress, drawing: DrawingProcess) -> None:
    _settings(parsed)
    _check_output(parsed, _RUN_FILES)
    pipeline, workspace = _open(parsed, progress)
    panels, folder = workspace.panels, parsed.output
    atlases = [steps.atlas_panel(pipeline, path, workspace.settings) for path in parsed.atlas]
    for settings in workspace.wanted():
        panels.put(panel := steps.fit_panel(pipeline, settings, panels.fits, workspace.display.palette))
        assert panel.outcome and panel.scores
        scores = panel.scores.summary()
        pieces = "" if scores["pieces"] is None else f" in {scores['pieces']:,} pieces"
        progress.result(f"{settings.distance}: {settings.k} parcels{pieces}, {panel.outcome.seconds:.1f} s")
    if not parsed.no_figure:
        drawing.warm_up()
    for panel in panels.fits:
        assert panel.settings
        panel.seeds = steps.seed_baseline(pipeline, panel.settings)
    for panel in atlases:
        panels.put(panel)
    for note in dict.fromkeys(note for panel in panels for note in panel.notes):
        progress.note(note)
    panels.recolour(steps.polished_colours(panels.fits, workspace.brain, workspace.display.palette))
    pipeline.release()
    if parsed.validate:
        for panel, validation in zip(panels.fits, validate(pipeline, workspace.wanted()).values(), strict=True):
            panel.validation = validation
    workspace.show_what_is_clustered()

    work.stage("Writing")
    atomic.make_folder(folder)
    written = {folder / "workspace.ggm", folder / "report.json"}
    for panel, distance in zip(panels.fits, workspace.distances, strict=True):
        kind = "volume" if workspace.brain.layout.is_volume else "dlabel"
        for export in exports(workspace, None, panel, folder / distance)[kind]:
            export.write()
            written.update(export.paths)
    save_workspace(workspace, folder / "workspace.ggm")
    atomic.write_bytes(folder / "report.json", json.dumps(report(workspace), indent=2, allow_nan=False).encode())
    # An earlier run's files would pass for this one's.
    inputs = {
        *workspace.inputs.paths,
        workspace.inputs.mask,
        *(path.absolute() for path in (*parsed.atlas, *parsed.confounds)),
    }
    for path in {folder / name for name in _RUN_FILES} - written:
        if path.is_file() and path.absolute() not in inputs:
            path.unlink()
            if path.name != "figure.png":
                progress.note(f"Removed {path.name}, which belonged to the earlier run.")
    del pipeline
    if workspace.brain.missing_meshes and not workspace.brain.cortices:
        progress.note("There is no figure, because there is no surface to draw on. Give one with --surface.")
    elif not parsed.no_figure:
        try:
            atomic.write_bytes(folder / "figure.png", drawing.plate(plan_figure(workspace), "png"))
        except GraphicsError as error:
            raise GraphicsError(f"The results are in {folder}, but without figure.png. {error}") from error
    progress.result(f"Wrote the results to {folder}")


def _sweep(parsed: argparse.Namespace, progress: Progress, drawing: DrawingProcess) -> None:
    varied, _, listed = parsed.vary.partition("=")
    if varied not in SWEPT:
        raise InputError(
            f"--vary takes fwhm, k or cutoff with its values, as in fwhm=0,4,8, but {parsed.vary!r} was given."
        )
    values = parse_values(varied, listed)
    _settings(parsed)
    _check_output(parsed, ["sweep.csv", "sweep.png"])
    pipeline, workspace = _open(parsed, progress)
    atlases = [steps.atlas_panel(pipeline, path, workspace.settings) for path in parsed.atlas]
    *_, sweep = run_sweep(pipeline, Sweep(varied, workspace.settings, workspace.distances), values, atlases)
    atomic.make_folder(parsed.output)
    tables.write(parsed.output / "sweep.csv", sweep.table())
    if parsed.no_figure:
        (parsed.output / "sweep.png").unlink(missing_ok=True)
    else:
        atomic.write_bytes(parsed.output / "sweep.png", drawing.sweep(sweep, FigureOptions(), "png"))
    progress.result(f"Wrote the sweep to {parsed.output}")


def _figure(parsed: argparse.Namespace, progress: Progress, drawing: DrawingProcess) -> None:
    output: Path = parsed.output
    kind = figure_format(output)
    drawing.warm_up()
    workspace = load_workspace(parsed.workspace)
    changes = {name: value for name in FIGURE_OPTIONS if (value := getattr(parsed, name)) is not None}
    if parsed.transparent:
        changes["background"] = "transparent"
    workspace.figure = replace(workspace.figure, **changes)
    content = drawing.plate(plan_figure(workspace), kind)
    atomic.make_folder(output.absolute().parent)
    atomic.write_bytes(output, content)
    progress.result(f"Wrote {output}")
