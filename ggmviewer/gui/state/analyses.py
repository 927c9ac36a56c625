"""Starting the analyses that the user asks for, and putting their results into the session."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline, matrix_of
from ggmviewer.analysis.prepared import RIDGE_REMEDY
from ggmviewer.analysis.retest import read_retest
from ggmviewer.analysis.settings import AUTO, Settings
from ggmviewer.analysis.spectrum import SpectrumSummary, spectrum_of
from ggmviewer.analysis.sweeps import Sweep, run_sweep
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step, post
from ggmviewer.gui.state.session import Change, Offer, Session
from ggmviewer.workspace import steps
from ggmviewer.workspace.drafts import Drafts
from ggmviewer.workspace.panel_kinds import AtlasPanel, FitPanel, MapPanel


class Analyses:
    def __init__(self, session: Session, jobs: Jobs) -> None:
        self._session, self._jobs = session, jobs
        self._workspace = session.workspace
        self._spectrum_for: Settings | None = None
        self._tried_to_score: set[int] = set()
        self._next_cut: int | None = None
        session.watch(Change.SETTINGS | Change.RECORDING, self._follow_settings)
        session.watch(Change.PANELS, self._score_leftovers)
        jobs.changed.connect(self._settle)

    def _follow_settings(self) -> None:
        session, workspace = self._session, self._session.workspace
        edited, self._workspace = workspace is self._workspace, workspace
        if not edited:
            self._spectrum_for = self._next_cut = None
        session.withdraw("ridge")
        self._find_spectrum()
        in_flight = self._jobs.active(job_kinds.RUN)
        if edited and session.auto_run and (workspace.panels.fits or in_flight):
            if any(map(workspace.is_stale, workspace.panels.fits)) or not all(
                map(workspace.panels.live, workspace.roles)
            ):
                self.run()
            else:
                self._jobs.cancel(job_kinds.RUN)

    def recut(self, k: int, last: bool = False) -> None:
        """While K is dragged, each cut is shown before the next begins. It does not wait for Run."""
        session = self._session
        if not last and self._jobs.active(job_kinds.RUN):
            self._next_cut = k
            return
        self._next_cut = None
        session.set_cut(k)
        if not session.auto_run:
            self.run()

    def _settle(self) -> None:
        if self._next_cut is not None and not self._jobs.active(job_kinds.RUN):
            self.recut(self._next_cut)
        if self._session.spectrum is None and not self._jobs.active(job_kinds.SPECTRUM):
            self._spectrum_for = None
        if self._session.pending and not self._jobs.active(job_kinds.RUN):
            self._session.pending = ()
            self._session.drop_drafts()
            self._session.announce(Change.PENDING)
        self._score_leftovers()

    def _score_leftovers(self) -> None:
        """Those that came from Python, or that a cancelled or failed run left without scores. Each is tried once."""
        pipeline, workspace = self._session.pipeline, self._session.workspace
        unscored = {panel.result_id for panel in workspace.panels.parcellations if panel.scores is None}
        busy = any(map(self._jobs.active, (job_kinds.RUN, job_kinds.EXTRA_PANEL, job_kinds.FINISH)))
        if pipeline and not busy and not unscored <= self._tried_to_score:
            self._tried_to_score, snapshot = unscored, workspace.snapshot()
            self._jobs.submit(job_kinds.SCORE, lambda: self._replayed(steps.score(pipeline, snapshot)))

    def cancel(self) -> None:
        self._next_cut = None
        self._jobs.cancel_where(lambda kind: not kind.quiet)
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
        self._jobs.submit(job_kinds.SPECTRUM, lambda: [partial(show, spectrum_of(pipeline, settings))], lambda _: None)
        self._spectrum_for = settings

    def _replayed(self, updates: Iterable[steps.Update]) -> Iterator[Step]:
        return (partial(self._apply, update) for update in updates)

    def _apply(self, update: steps.Update) -> None:
        session, workspace = self._session, self._session.workspace
        if isinstance(update, steps.Fitted):
            if update.panel.pinned:
                session.add_panel(replace(update.panel))
                return
            update.apply(workspace)
            session.drafts.pop(update.panel.settings.role, None)
            session.pending = tuple(role for role in session.pending if role != update.panel.settings.role)
            session.announce(Change.PANELS | Change.PENDING | Change.DISPLAY)
            if update.panel.notes:
                session.tell(" ".join(update.panel.notes))
            self._offer_ridge(update.panel)
        elif isinstance(update, steps.Recoloured) and update.palette != workspace.display.palette:
            self.set_palette(workspace.display.palette)
        elif isinstance(update, steps.Measured) or update.labellings:
            update.apply(workspace)
            session.announce(Change.PANELS)

    def _offer_ridge(self, panel: FitPanel) -> None:
        note = next((note for note in panel.notes if note.endswith(RIDGE_REMEDY)), None)
        if note and not self._session.workspace.is_stale(panel):
            text = f"{panel.title}: {note.removesuffix(RIDGE_REMEDY)}"
            self._session.offer("ridge", Offer(text, "Use the automatic ridge", partial(self.run_with, ridge=AUTO)))

    def run_with(self, **changes: Any) -> None:
        """Change settings and run, whether or not Run on change is on."""
        self._session.set_settings(**changes)
        if not (self._session.auto_run and self._jobs.active(job_kinds.RUN)):
            self.run()

    def run(self) -> None:
        session, pipeline = self._session, self._session.pipeline
        workspace = session.workspace.snapshot()
        if pipeline is None or not workspace.roles:
            return
        awaited = session.focused_fit.settings.distance if session.focused_fit else "partial"

        def urgency(settings: Settings) -> tuple[bool, bool]:
            """Cuts of a tree that is on screen take no time. Then comes the panel that is being looked at."""
            is_cut = settings.method == "ward" and workspace.panels.live(settings.role) is not None
            return not is_cut, settings.distance != awaited

        session.tell("")
        self._jobs.cancel(job_kinds.FINISH)
        self._find_spectrum()
        session.drop_drafts()
        # A panel that shows a map goes on showing it.
        drafts = (
            None
            if workspace.maps
            else Drafts(pipeline, workspace, lambda draft: post(partial(session.show_draft, draft)))
        )
        wanted = sorted(workspace.wanted(), key=urgency)
        self._fit(job_kinds.RUN, pipeline, steps.fit(pipeline, workspace, wanted, drafts=drafts))
        session.pending = workspace.roles
        session.announce(Change.PENDING)

    def _fit(self, kind: job_kinds.JobKind, pipeline: Pipeline, updates: Iterable[steps.Update]) -> None:
        def finish(polish: bool) -> None:
            workspace = self._session.workspace.snapshot()
            self._jobs.submit(
                job_kinds.FINISH, lambda: self._replayed(steps.finish(pipeline, workspace, polish=polish))
            )

        def job() -> Iterator[Step]:
            recut = False
            for update in updates:
                recut |= isinstance(update, steps.Fitted) and update.recut
                yield partial(self._apply, update)
            yield partial(finish, polish=not recut)

        self._jobs.submit(kind, job)

    def set_palette(self, palette: str) -> None:
        self._session.set_display(palette=palette)
        workspace = self._session.workspace.snapshot()
        self._jobs.submit(job_kinds.RECOLOUR, lambda: self._replayed(steps.polish_colours(workspace, afresh=True)))

    def validate(self) -> None:
        pipeline, workspace = self._session.pipeline, self._session.workspace.snapshot()
        if pipeline:
            self._jobs.submit(job_kinds.VALIDATE, lambda: self._replayed(steps.validate(pipeline, workspace)))

    def validate_on(self, files: Sequence[Path]) -> None:
        session, pipeline, workspace = self._session, self._session.pipeline, self._session.workspace.snapshot()

        def finish(notes: Sequence[str]) -> None:
            session.workspace.retest_files = tuple(files)
            session.tell(" ".join(notes))
            text = f"Validated on {files[0].name}. " + " ".join(note for note in notes if note.startswith("Warning"))
            session.offer("retest", Offer(text.strip(), "Show its parcels", self.show_other_run))

        def job() -> Iterator[Step]:
            assert isinstance(pipeline, RecordingPipeline)
            other = read_retest(files, pipeline.recording, workspace.inputs)
            yield from self._replayed(steps.validate(pipeline, workspace, other))
            yield partial(finish, other.notes_under(workspace.panels.fits[0].settings))

        self._jobs.submit(job_kinds.VALIDATE, job)

    def show_other_run(self) -> None:
        """Add the other run's version of the selected fit, and their difference."""
        session, workspace = self._session, self._session.workspace.snapshot()
        session.withdraw("retest")
        fits = [panel for panel in (session.focused_fit, *workspace.panels.fits) if panel and panel.retest]

        def show(panel: AtlasPanel) -> None:
            session.add_panel(panel)
            session.show_difference(fits[0].id, panel.id)

        if fits:
            self._jobs.submit(job_kinds.ATLAS, lambda: [partial(show, steps.other_run_panel(workspace, fits[0]))])

    def add_map(self, path: Path, index: int = 0) -> None:
        session, brain = self._session, self._session.workspace.brain

        def show(panel: MapPanel) -> None:
            session.add_panel(panel)
            session.set_focus(panel.id)
            session.tell(" ".join(panel.notes))

        self._jobs.submit(job_kinds.ATLAS, lambda: [partial(show, steps.map_panel(path, brain, index))])

    def add_atlas(self, path: Path) -> None:
        session, pipeline, settings = self._session, self._session.pipeline, self._session.workspace.settings

        def job() -> Iterator[Step]:
            assert pipeline
            panel = steps.atlas_panel(pipeline, path, settings)
            yield partial(session.add_panel, panel)
            yield partial(session.tell, " ".join(panel.notes))

        self._jobs.submit(job_kinds.ATLAS, job)

    def use_atlas_as_prior(self, path: Path) -> None:
        session, brain = self._session, self._session.workspace.brain

        def job() -> Iterator[Step]:
            atlas = steps.unscored_atlas(path, brain)
            yield partial(session.set_prior, steps.prior_of(atlas))
            yield partial(session.tell, " ".join(atlas.notes))

        self._jobs.submit(job_kinds.ATLAS, job)

    def sweep(self, varied: str, values: Sequence[float]) -> None:
        session, pipeline, workspace = self._session, self._session.pipeline, self._session.workspace
        start = Sweep(varied, workspace.settings, workspace.roles)

        def show(sweep: Sweep) -> None:
            workspace.sweep = sweep
            session.announce(Change.SWEEP)

        def job() -> Iterator[Step]:
            assert pipeline
            yield from (partial(show, sweep) for sweep in run_sweep(pipeline, start, values))

        self._jobs.submit(job_kinds.SWEEP, job)

    def open_pinned(self, wanted: Sequence[Settings]) -> None:
        pipeline, workspace = self._session.pipeline, self._session.workspace.snapshot()
        pinned = {panel.settings.key for panel in workspace.panels.fits if panel.pinned}
        fresh = [settings for settings in wanted if settings.key not in pinned]
        if pipeline:
            self._fit(job_kinds.EXTRA_PANEL, pipeline, steps.fit(pipeline, workspace, fresh, pinned=True))
