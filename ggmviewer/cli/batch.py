"""The commands that compute and write: run, sweep and figure."""

import argparse
from dataclasses import replace
from pathlib import Path

from ggmviewer import atomic, work
from ggmviewer.analysis.pipeline import RecordingPipeline, read_inputs
from ggmviewer.analysis.retest import read_retest
from ggmviewer.analysis.settings import SWEPT, Inputs
from ggmviewer.analysis.sweeps import Sweep, parse_values, run_sweep
from ggmviewer.cli.parser import settings_from
from ggmviewer.errors import InputError
from ggmviewer.formats.files.names import without_partners
from ggmviewer.formats.templates import sample_paths
from ggmviewer.progress import Progress
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.render.figure.page import figure_format, plan_figure
from ggmviewer.render.scene.framing import facing
from ggmviewer.wording import listed
from ggmviewer.workspace import steps
from ggmviewer.workspace.appearance import FIGURE_OPTIONS, FigureOptions
from ggmviewer.workspace.charts import sweep_diagram
from ggmviewer.workspace.comparison import compare
from ggmviewer.workspace.output import results_folder
from ggmviewer.workspace.output.web_page import PAGE, write_page
from ggmviewer.workspace.panel_kinds import MapPanel
from ggmviewer.workspace.storage.archive import load_workspace
from ggmviewer.workspace.workspace import Workspace


def execute(parsed: argparse.Namespace) -> None:
    progress = Progress()
    try:
        with work.watching(progress), DrawingProcess() as drawing:
            {"run": _run, "sweep": _sweep, "figure": _figure}[parsed.command](parsed, progress, drawing)
    finally:
        progress.clear()


def _open(parsed: argparse.Namespace, progress: Progress, outputs: list[str]) -> tuple[RecordingPipeline, Workspace]:
    settings, roles = settings_from(parsed)
    results_folder.check_folder(parsed.output, outputs, parsed.force)
    paths = sample_paths() if parsed.sample else tuple(path.absolute() for path in parsed.files)
    surfaces = tuple(path.absolute() for path in parsed.surface)
    inputs = Inputs(paths, surfaces, parsed.mask and parsed.mask.absolute(), parsed.hemisphere)
    pipeline = RecordingPipeline(read_inputs(inputs), smoothings=1)
    workspace = Workspace.of(pipeline, inputs)
    workspace.settings, workspace.roles = pipeline.effective(settings), roles
    progress.note(*workspace.summary["notes"])
    take_options(parsed, workspace, progress)
    progress.note(
        *(note for wanted in workspace.wanted() for note in pipeline.notes(replace(wanted, fwhm=settings.fwhm)))
    )
    return pipeline, workspace


def take_options(parsed: argparse.Namespace, workspace: Workspace, progress: Progress) -> None:
    """Give the workspace the options that are no plain settings: the shrinkage, the region and the prior."""
    if getattr(parsed, "network", False) or getattr(parsed, "individuals", False):
        workspace.shrinkage = "ledoit-wolf" if parsed.shrinkage is None else parsed.shrinkage
    if parsed.region:
        atlas = steps.unscored_atlas(Path(parsed.region[0]), workspace.brain)
        region = steps.region_of(workspace.brain, atlas, parsed.region[1:])
        workspace.settings = replace(workspace.settings, region=region)
        workspace.display = facing(workspace.brain, workspace.display, region.nodes)
        progress.note(*atlas.notes, f"The region, {region.title}, has {region.nodes.sum():,} nodes.")
    if parsed.prior:
        atlas = steps.unscored_atlas(parsed.prior, workspace.brain)
        if parsed.k not in (None, count := atlas.labelling.count):
            raise InputError(f"The prior has {count:,} parcels here, and sets K. Leave out -k {parsed.k}.")
        workspace.settings = steps.with_prior(workspace.settings, steps.prior_of(atlas))
        progress.note(*atlas.notes)


def files_read(parsed: argparse.Namespace) -> list[Path]:
    """The atlases among the options. They may lie in the output folder, and must not be tidied away."""
    return [*parsed.atlas, *parsed.map, *filter(None, [parsed.prior]), *map(Path, (parsed.region or [])[:1])]


def map_panels(parsed: argparse.Namespace, workspace: Workspace) -> list[MapPanel]:
    return [steps.map_panel(path, workspace.brain) for path in without_partners(parsed.map)]


def print_panels(workspace: Workspace, progress: Progress) -> None:
    for panel in workspace.panels.fits:
        count = panel.scores and panel.scores.summary()["pieces"]
        parcels = f"{panel.labelling.count} parcels" + (f" in {count:,} pieces" if count else "")
        ridge = f", ridge {panel.settings.ridge:g}" if panel.auto_ridge and panel.settings.uses("ridge") else ""
        progress.result(f"{panel.settings.role.name}: {parcels}{ridge}, {panel.outcome.seconds:.1f} s")
    comparison = compare(workspace.brain, workspace.panels)
    for measure in comparison.measures:
        progress.result(f"{measure.heading}:")
        width = max(len(title) for title, _ in comparison.panels.values())
        for id, entry in measure.entries.items():
            null = "" if entry.null is None else f"  (null {entry.null:z.3f})"
            progress.result(f"  {comparison.panels[id][0]:{width}}  {entry.value:z.3f}{null}")
    progress.note(*dict.fromkeys(note for panel in workspace.panels for note in panel.notes))


def _run(parsed: argparse.Namespace, progress: Progress, drawing: DrawingProcess) -> None:
    pipeline, workspace = _open(parsed, progress, results_folder.RUN_FILES)
    atlases = [steps.atlas_panel(pipeline, path, workspace.settings) for path in parsed.atlas]
    maps, other = map_panels(parsed, workspace), None
    if parsed.retest:
        workspace.retest_files = tuple(path.absolute() for path in parsed.retest)
        other = read_retest(workspace.retest_files, pipeline.recording, workspace.inputs)
        workspace.summary["notes"] += other.notes_under(workspace.settings)
        progress.note(*workspace.summary["notes"])
    for update in steps.run(pipeline, workspace, not parsed.no_baseline):
        if isinstance(update, steps.Recoloured) and not parsed.no_figure:
            drawing.warm_up()
    for panel in (*atlases, *maps):
        workspace.panels.add(panel)
    if parsed.validate:
        list(steps.validate(pipeline, workspace))
    if other:
        list(steps.validate(pipeline, workspace, other))
    print_panels(workspace, progress)
    progress.note(
        *results_folder.write_results(
            workspace,
            parsed.output,
            files_read(parsed),
            pipeline if parsed.network else None,
        )
    )
    del pipeline, other
    draw = None if parsed.no_figure else lambda workspace: drawing.plate(plan_figure(workspace), "png")
    try:
        progress.note(*results_folder.write_figure(workspace, parsed.output, draw))
    finally:
        write_page(workspace, parsed.output, parsed.output / PAGE, parsed.line)
    progress.result(f"Wrote the results to {parsed.output}")


def _sweep(parsed: argparse.Namespace, progress: Progress, drawing: DrawingProcess) -> None:
    varied, _, text = parsed.vary.partition("=")
    if varied not in SWEPT:
        raise InputError(
            f"--vary takes {listed(SWEPT, 'or')} with its values, as in fwhm=0,4,8, but {parsed.vary!r} was given."
        )
    values = parse_values(varied, text)
    pipeline, workspace = _open(parsed, progress, results_folder.SWEEP_FILES)
    atlases = [steps.atlas_panel(pipeline, path, workspace.settings) for path in parsed.atlas]
    start = Sweep(varied, workspace.settings, workspace.roles)
    *_, sweep = run_sweep(pipeline, start, values, {atlas.title: atlas.labels for atlas in atlases})
    draw = None if parsed.no_figure else lambda sweep: drawing.diagram(sweep_diagram(sweep), FigureOptions(), "png")
    results_folder.write_sweep(sweep, parsed.output, draw)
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
