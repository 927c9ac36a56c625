"""Starting the analyses that the user asks for, and putting their results into the session."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ggmviewer import work
from ggmviewer.analysis.pipeline import Pipeline, matrix_of
from ggmviewer.analysis.settings import Settings
from ggmviewer.analysis.spectrum import SpectrumSummary, spectrum_of
from ggmviewer.analysis.sweeps import Sweep, run_sweep
from ggmviewer.analysis.validation import validate
from ggmviewer.brain.labels import Labelling
from ggmviewer.gui.state import tasks
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.workspace import steps
from ggmviewer.workspace.panels import Panel


class Analyses:
    def __init__(self, session: Session, jobs: Jobs) -> None:
        self._session, self._jobs = session, jobs
        self._workspace = session.workspace
        self._spectrum_for: Settings | None = None
        session.watch(Change.SETTINGS | Change.RECORDING, self._follow_settings)
        jobs.changed.connect(self._settle)

    def _follow_settings(self) -> None:
        session, workspace = self._session, self._session.workspace
        edited, self._workspace = workspace is self._workspace, workspace
        if not edited:
            self._spectrum_for = None
        self._find_spectrum()
        in_flight = self._jobs.active(tasks.RUN)
        if edited and session.auto_run and (workspace.panels.fits or in_flight):
            if any(not self._is_shown(settings) for settings in workspace.wanted()):
                self.run()
            else:
                self._jobs.cancel(tasks.RUN)

    def _is_shown(self, settings: Settings) -> bool:
        panel = self._session.workspace.panels.live(settings.distance)
        return panel is not None and not self._session.workspace.is_stale(panel)

    def _settle(self) -> None:
        if self._session.spectrum is None and not self._jobs.active(tasks.SPECTRUM):
            self._spectrum_for = None
        if self._session.pending and not self._jobs.active(tasks.RUN):
            self._session.pending = ()
            self._session.announce(Change.PENDING)

    def cancel(self) -> None:
        self._jobs.cancel_where(lambda task: not task.quiet)
        self._session.tell("Cancelled.")

    def _find_spectrum(self) -> None:
        """The factorisation behind it is the one that the next run needs, so no time is lost."""
        session, pipeline = self._session, self._session.pipeline
        settings = matrix_of(replace(session.workspace.settings, distance="resolution"))
        before = self._spectrum_for
        if pipeline is None or settings == before:
            return
        if before is None or (before.cleaning, before.fwhm) != (settings.cleaning, settings.fwhm):
            session.spectrum = None
            session.announce(Change.SPECTRUM)

        def show(spectrum: SpectrumSummary) -> None:
            session.spectrum = spectrum
            session.announce(Change.SPECTRUM)

        # Whatever is wrong with the settings, the run will say.
        self._jobs.submit(tasks.SPECTRUM, lambda: [partial(show, spectrum_of(pipeline, settings))], lambda _: None)
        self._spectrum_for = settings

    def run(self) -> None:
        session, pipeline = self._session, self._session.pipeline
        workspace = session.workspace.snapshot()
        if pipeline is None or not workspace.distances:
            return

        def job() -> Iterator[Step]:
            for settings in workspace.wanted():
                panel = steps.fit_panel(pipeline, settings, workspace.panels.fits, workspace.display.palette)
                workspace.panels.put(replace(panel))
                yield partial(self._show, panel)
            yield partial(self._finish, pipeline)

        session.tell("")
        self._jobs.cancel(tasks.FINISH)
        self._find_spectrum()
        self._jobs.submit(tasks.RUN, job)
        session.pending = workspace.distances
        session.announce(Change.PENDING)

    def _show(self, panel: Panel) -> None:
        session, workspace = self._session, self._session.workspace
        assert panel.settings
        session.pending = tuple(name for name in session.pending if name != panel.settings.distance)
        if panel.settings.distance in workspace.distances:
            workspace.panels.put(panel)
            workspace.panels.keep_distances(workspace.distances)
            workspace.show_what_is_clustered()
        session.announce(Change.PANELS | Change.PENDING | Change.DISPLAY)
        if panel.notes:
            session.tell(" ".join(panel.notes))

    def _finish(self, pipeline: Pipeline) -> None:
        """What can wait until all panels are up: the last touch to the colours, and the seed baselines."""
        workspace = self._session.workspace.snapshot()
        fits = workspace.panels.fits

        def job() -> Iterator[Step]:
            work.stage("Colouring")
            colours = steps.polished_colours(fits, workspace.brain, workspace.display.palette)
            yield partial(self._recolour, colours, workspace.display.palette)
            for panel in fits:
                if panel.settings and not panel.seeds:
                    yield partial(self._annotate, panel, seeds=steps.seed_baseline(pipeline, panel.settings))

        self._jobs.submit(tasks.FINISH, job)

    def _annotate(self, scored: Panel, **results: Any) -> None:
        for panel in self._session.workspace.panels:
            if panel.labels is scored.labels:
                vars(panel).update(results)
        self._session.announce(Change.PANELS)

    def _recolour(self, colours: dict[int, Labelling], palette: str) -> None:
        if palette != self._session.workspace.display.palette:
            self.set_palette(self._session.workspace.display.palette)
        elif colours:
            self._session.workspace.panels.recolour(colours)
            self._session.announce(Change.PANELS)

    def set_palette(self, palette: str) -> None:
        self._session.set_display(palette=palette)
        workspace = self._session.workspace.snapshot()

        def job() -> Iterator[Step]:
            colours = steps.polished_colours(workspace.panels.fits, workspace.brain, palette, afresh=True)
            yield partial(self._recolour, colours, palette)

        self._jobs.submit(tasks.RECOLOUR, job)

    def validate(self) -> None:
        pipeline, fits = self._session.pipeline, self._session.workspace.panels.copy().fits

        def job() -> Iterator[Step]:
            assert pipeline
            with work.prefixed("Validating"):
                results = validate(pipeline, [panel.settings for panel in fits if panel.settings])
            for panel in fits:
                assert panel.settings
                yield partial(self._annotate, panel, validation=results[panel.settings])

        self._jobs.submit(tasks.VALIDATE, job)

    def add_atlas(self, path: Path) -> None:
        session, pipeline, settings = self._session, self._session.pipeline, self._session.workspace.settings

        def job() -> Iterator[Step]:
            assert pipeline
            panel = steps.atlas_panel(pipeline, path, settings)
            yield partial(session.add_panel, panel)
            yield partial(session.tell, " ".join(panel.notes))

        self._jobs.submit(tasks.ATLAS, job)

    def sweep(self, varied: str, values: Sequence[float]) -> None:
        session, pipeline, workspace = self._session, self._session.pipeline, self._session.workspace
        start = Sweep(varied, workspace.settings, workspace.distances)

        def show(sweep: Sweep) -> None:
            workspace.sweep = sweep
            session.announce(Change.SWEEP)

        def job() -> Iterator[Step]:
            assert pipeline
            yield from (partial(show, sweep) for sweep in run_sweep(pipeline, start, values))

        self._jobs.submit(tasks.SWEEP, job)

    def open_pinned(self, wanted: Sequence[Settings]) -> None:
        pipeline, workspace = self._session.pipeline, self._session.workspace.snapshot()
        fits = workspace.panels.fits
        pinned = {panel.settings.key for panel in fits if panel.settings and panel.pinned}

        def job(pipeline: Pipeline) -> Iterator[Step]:
            for settings in (each for each in wanted if each.key not in pinned):
                fits.append(steps.fit_panel(pipeline, settings, fits, workspace.display.palette))
                yield partial(self._session.add_panel, replace(fits[-1], pinned=True))
            yield partial(self._finish, pipeline)

        if pipeline:
            self._jobs.submit(tasks.EXTRA_PANEL, partial(job, pipeline))
