"""The `group` command."""

import argparse
from dataclasses import replace

from ggmviewer import work
from ggmviewer.cli.batch import files_read, map_panels, print_panels, take_options
from ggmviewer.cli.parser import settings_from
from ggmviewer.cohort import results, saving
from ggmviewer.cohort.bids import find_cohort
from ggmviewer.cohort.dask_workers import DaskWorkers, require_dask, workers_that_fit
from ggmviewer.cohort.listing import read_list
from ggmviewer.cohort.participants import named_cause
from ggmviewer.cohort.pipeline import CohortPipeline, require_halves
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.store import NFS_SECONDS, Store
from ggmviewer.memory import describe_size
from ggmviewer.progress import Progress
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.render.figure.page import plan_figure
from ggmviewer.wording import counted
from ggmviewer.workspace import steps
from ggmviewer.workspace.output import results_folder
from ggmviewer.workspace.output.web_page import PAGE, write_page

WITHOUT_SOME_RUNS = 3


def execute(parsed: argparse.Namespace) -> int:
    progress = Progress()
    try:
        with work.watching(progress):
            return run_group(parsed, progress)
    finally:
        progress.clear()


def run_group(parsed: argparse.Namespace, progress: Progress) -> int:
    """Returns the exit status."""
    require_dask()
    with DrawingProcess() as drawing:
        return _group(parsed, progress, drawing)


def _find(parsed: argparse.Namespace) -> Cohort:
    source = (parsed.list or parsed.folder).absolute()
    results.check_folder(parsed.output, source, parsed.force)
    return replace(
        (read_list if parsed.list else find_cohort)(source, parsed.select),
        mask=parsed.mask and parsed.mask.absolute(),
        surfaces=tuple(path.absolute() for path in parsed.surface),
        hemisphere=parsed.hemisphere,
        components=parsed.components,
    )


def _group(parsed: argparse.Namespace, progress: Progress, drawing: DrawingProcess) -> int:
    settings, roles = settings_from(parsed)
    cohort, folder = _find(parsed), parsed.output
    progress.result(f"Found {cohort.describe()}.")
    for label, runs in cohort.subjects.items():
        progress.result(f"  sub-{label}: {', '.join(run.name for run in runs)}")
    progress.note(*cohort.notes)

    store = Store.at(folder / saving.CACHE)
    if parsed.scheduler:
        store = replace(store, patience=NFS_SECONDS)
    if store.size():
        progress.result(f"Resuming from the cache in {store.folder}, as far as it is still valid.")
    count = parsed.workers or (1 if parsed.scheduler else workers_that_fit(cohort))
    where = parsed.scheduler or f"this machine, with {counted(count, 'worker')}"
    progress.result(f"Working on {where}.")
    with DaskWorkers(store, count, parsed.scheduler) as workers:
        if parsed.scheduler:
            workers.connect()
        pipeline = CohortPipeline(cohort, settings, store, workers)
        roster = pipeline.roster(settings)
        workspace = saving.workspace_of(pipeline, roster, folder.absolute())
        workspace.settings, workspace.roles = pipeline.effective(settings), roles
        progress.note(*(note for note in workspace.summary["notes"] if note not in cohort.notes))
        failures = [f"sub-{run.subject}: {named_cause(run.name, cause)}" for run, cause in roster.failures]
        progress.note(*(f"Left out a run of {failure}" for failure in failures))
        if parsed.validate:
            require_halves(roster)
        take_options(parsed, workspace, progress)
        atlases = [steps.unscored_atlas(path, workspace.brain) for path in parsed.atlas]
        maps = map_panels(parsed, workspace)
        list(steps.run(pipeline, workspace, not parsed.no_baseline))
        for panel in atlases:
            panel.scores = pipeline.score(workspace.settings, panel.labels, panel.labelling.count)
            workspace.panels.add(panel)
        for each in maps:
            workspace.panels.add(each)
        if parsed.validate:
            list(steps.validate(pipeline, workspace))
        print_panels(workspace, progress)
        outcome = results.GroupResults(pipeline, workspace, with_pictures=not parsed.no_figure)
        if parsed.individuals:
            outcome.fit_individuals()
        if not parsed.no_figure:
            drawing.warm_up()
        progress.note(*outcome.write(folder, files_read(parsed), parsed.network))
    draw = None if parsed.no_figure else lambda workspace: drawing.plate(plan_figure(workspace), "png")
    try:
        progress.note(*results_folder.write_figure(workspace, folder / results.GROUP, draw))
    finally:
        write_page(workspace, folder / results.GROUP, folder / PAGE, parsed.line, outcome.subjects_section())
    results.finish(folder, pipeline)

    progress.result(f"Wrote the results to {folder}")
    progress.result(
        f"The cache in {folder / saving.CACHE} holds {describe_size(store.size())}, and may be deleted. "
        f"Its matrices are limited to {describe_size(store.limit)}."
    )
    progress.note(*(f"sub-{label} was pooled, but not fitted alone: {why}" for label, why in outcome.unfitted.items()))
    if failures:
        progress.result(f"Finished without {counted(len(failures), 'run')}: see {folder / results.PARTICIPANTS}.")
    return WITHOUT_SOME_RUNS if failures or outcome.unfitted else 0
