"""Opening recordings and workspaces. What is open stays until the new one has been read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ggmviewer import memory, work
from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline, read_inputs
from ggmviewer.analysis.settings import Inputs
from ggmviewer.analysis.summary import kind_of, kind_of_files
from ggmviewer.brain.recording import FEWEST_FRAMES
from ggmviewer.errors import InputError
from ggmviewer.formats.files.names import partner_beside, without_partners
from ggmviewer.formats.files.sniff import header_file, identify
from ggmviewer.formats.files.source import Source
from ggmviewer.formats.maps import is_map
from ggmviewer.formats.opening import WhichSide, open_file, open_values
from ggmviewer.formats.templates import sample_paths
from ggmviewer.gui.actions.cohort_opener import CohortOpener, is_cohort
from ggmviewer.gui.dialogs import file_dialogs, messages
from ggmviewer.gui.dialogs.confounds_dialog import choose_confounds
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.preferences import Preferences
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.workspace.storage import relocating
from ggmviewer.workspace.storage.archive import is_workspace, load_workspace
from ggmviewer.workspace.workspace import Workspace


class Opener:
    """`guard` calls what it is given once no unsaved work would be lost."""

    def __init__(
        self,
        window: QWidget,
        session: Session,
        jobs: Jobs,
        analyses: Analyses,
        preferences: Preferences,
        guard: Callable[[Step], None],
    ) -> None:
        self._window, self._session, self._jobs, self._analyses = window, session, jobs, analyses
        self._preferences, self._guard = preferences, guard
        self._files = FileDialogs(window, preferences)
        self.cohorts = CohortOpener(
            window, session, jobs, preferences, lambda *pooled: guard(partial(self._show_pool, *pooled))
        )

    def choose(self) -> None:
        if paths := self._files.to_open("Open a recording or a workspace", file_dialogs.RECORDINGS):
            self.open_paths(paths)

    def open_sample(self) -> None:
        self.open(Inputs(sample_paths()), run=True)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Surfaces may come along with their data."""
        given = [path.absolute() for path in paths]
        data = tuple(path for path in given if not path.name.lower().endswith(".surf.gii")) or tuple(given)
        self.open(Inputs(data, tuple(path for path in given if path not in data), hemisphere=None))

    def drop(self, paths: Sequence[Path]) -> None:
        """Labels, maps, surfaces and tables join what is open. Anything else replaces it."""
        has_data = self._session.pipeline is not None
        if not self._session.is_open or is_workspace(paths[0]) or is_cohort(tuple(paths)):
            self.open_paths(paths)
            return

        def steps() -> Iterator[Step]:
            work.stage("Reading")
            kind = "table" if identify(header_file(paths[0])) == "text" else kind_of_files(paths)
            if kind != "table" and len(paths) < FEWEST_FRAMES and _are_maps(paths):
                yield partial(self._add_maps, paths)
            elif not has_data:
                yield partial(self.open_paths, paths)
            elif kind == "table":
                yield partial(choose_confounds, self._window, self._session, self._jobs, self._files, paths)
            elif kind == "labels":
                yield partial(self._add_atlases, paths)
            elif kind == "surface" and all(kind_of(open_file(path)) == kind for path in paths[1:]):
                yield partial(self._set_surfaces, paths)
            else:
                yield partial(self.open_paths, paths)

        self._jobs.submit(job_kinds.OPEN, steps)

    def open(self, inputs: Inputs, run: bool = False, same_subject: bool = False) -> None:
        def steps() -> Iterator[Step]:
            memory.give_back()
            if saved := next((path for path in inputs.paths if is_workspace(path)), None):
                work.stage("Opening the workspace")
                yield partial(self._guard, partial(self._show_saved, load_workspace(saved), saved))
                return
            if is_cohort(inputs.paths):
                yield partial(self.cohorts.offer, inputs.paths[0])
                return
            pipeline = RecordingPipeline(read_inputs(inputs))
            workspace = Workspace.of(pipeline, inputs)
            yield partial(self._guard, partial(self._show, workspace, pipeline, run, same_subject))

        def recover(error: Exception) -> None:
            if not isinstance(error, WhichSide):
                self._jobs.failed.emit(error)
                return
            answers = {
                f"&{side.title()} hemisphere": partial(self.open, replace(inputs, hemisphere=side), run, same_subject)
                for side in ("left", "right")
            }
            messages.ask(self._window, f"{error} Which is it?", answers)

        self._jobs.submit(job_kinds.OPEN, steps, recover)

    def _replace(self, workspace: Workspace, pipeline: Pipeline | None, path: Path | None) -> None:
        self._jobs.cancel_where(lambda kind: not kind.writes)
        if path or workspace.inputs.paths != sample_paths():
            self._preferences.remember_file(Inputs((path,)) if path else workspace.inputs)
        self._session.open(workspace, pipeline, path)

    def _show(self, workspace: Workspace, pipeline: Pipeline, run: bool, same_subject: bool) -> None:
        before = self._session.workspace
        settings, workspace.roles = self._preferences.analysis()
        if same_subject:
            # A prior or a region has a value for each of the earlier nodes.
            settings = replace(before.settings, prior=None, region=None)
            if workspace.summary["runs"] != before.summary["runs"]:
                settings = replace(settings, confounds=(), confound_columns=(), scrub=None, tr=None)
        workspace.settings = pipeline.effective(settings)
        self._replace(workspace, pipeline, None)
        if run:
            self._analyses.run()

    def _show_pool(self, workspace: Workspace, pipeline: Pipeline) -> None:
        self._replace(workspace, pipeline, None)
        self._analyses.run()

    def _show_saved(self, workspace: Workspace, path: Path) -> None:
        self._replace(workspace, None, path)
        self._reattach(workspace.inputs, quietly=True)

    def restore(self, workspace: Workspace, then: Step) -> None:
        """Show a workspace that has no file of the user's, so that all its work counts as unsaved."""

        def show() -> None:
            self._replace(workspace, None, None)
            self._session.saved = ()
            self._session.announce(Change.FILE)
            then()
            self._reattach(workspace.inputs, quietly=True)

        self._guard(show)

    def _reattach(self, inputs: Inputs, quietly: bool) -> None:
        session, workspace = self._session, self._session.workspace

        def attach(moved: Workspace, pipeline: Pipeline) -> None:
            workspace.cohort = moved.cohort
            relocating.move_inputs(workspace, inputs)
            session.pipeline, session.missing = pipeline, ""
            session.announce(Change.RECORDING)

        def give_up(error: Exception) -> None:
            session.missing = str(error).removesuffix(" Check the path.")
            session.announce(Change.RECORDING)
            if not (quietly and isinstance(error, InputError)):
                self._jobs.failed.emit(error)

        def read() -> tuple[Workspace, Pipeline]:
            return workspace, relocating.reattach(workspace, inputs)

        find = self.cohorts.reattaching(workspace, inputs.paths[0]) if workspace.cohort else read
        self._jobs.submit(job_kinds.ATTACH, lambda: [partial(attach, *find())], give_up)

    def locate(self) -> None:
        inputs = self._session.workspace.inputs
        if self._session.workspace.cohort:
            if source := self.cohorts.ask_where():
                self._reattach(replace(inputs, paths=(source,)), quietly=False)
        elif paths := self._files.to_open(f"Locate {inputs.paths[0].name}", file_dialogs.RECORDINGS):
            self._reattach(relocating.located(inputs, paths), quietly=False)

    def _reopen(self, inputs: Inputs) -> None:
        session = self._session
        if session.workspace.cohort:
            self.cohorts.reopen(inputs)
            return
        self.open(
            replace(inputs, format_2_rules=False),
            run=bool(session.auto_run and session.workspace.panels.fits),
            same_subject=True,
        )

    def add_partner(self) -> None:
        inputs = self._session.workspace.inputs
        self._reopen(replace(inputs, paths=tuple(_with_partners(inputs.paths))))

    def add_runs(self) -> None:
        inputs = self._session.workspace.inputs
        if paths := self._files.to_open("Add runs of the same subject", file_dialogs.RECORDINGS):
            both = len(self._session.workspace.brain.layout.surface_parts) > 1
            self._reopen(replace(inputs, paths=(*inputs.paths, *(_with_partners(paths) if both else paths))))

    def choose_surfaces(self) -> None:
        if paths := self._files.to_open("Choose the left and right midthickness surfaces", file_dialogs.SURFACES):
            self._set_surfaces(paths)

    def _set_surfaces(self, paths: Sequence[Path]) -> None:
        self._reopen(replace(self._session.workspace.inputs, surfaces=tuple(_with_partners(paths))))

    def choose_mask(self) -> None:
        inputs = self._session.workspace.inputs

        def choose() -> None:
            if paths := self._files.to_open("Choose a mask", file_dialogs.LABELS):
                self._reopen(replace(inputs, mask=paths[0]))

        if inputs.mask:
            answers: dict[str, Step] = {
                "Choose another…": choose,
                "Use no mask": partial(self._reopen, replace(inputs, mask=None)),
            }
            messages.ask(self._window, f"The mask is {inputs.mask.name}.", answers)
        else:
            choose()

    def choose_atlas(self) -> None:
        self._add_atlases(self._files.to_open("Add an atlas", file_dialogs.LABELS))

    def _add_atlases(self, paths: Sequence[Path]) -> None:
        for path in without_partners(paths):
            self._analyses.add_atlas(path)

    def choose_map(self) -> None:
        self._add_maps(self._files.to_open("Add a map, such as myelin or a contrast", file_dialogs.MAPS))

    def _add_maps(self, paths: Sequence[Path]) -> None:
        def steps() -> Iterator[Step]:
            for path in without_partners(paths):
                add, count = partial(self._analyses.add_map, path), open_values(path, "a map").frames
                question = f"{path.name} has {count:,} maps or frames. Which one, counting from 0?"
                yield add if count == 1 else partial(messages.ask_number, self._window, question, count - 1, add)

        self._jobs.submit(job_kinds.ATLAS, steps)

    def choose_retest(self) -> None:
        if paths := self._files.to_open(
            "Choose another run of this subject, and any table of its confounds", file_dialogs.RUNS_AND_TABLES
        ):
            self._analyses.validate_on(paths)


def _with_partners(paths: Sequence[Path]) -> list[Path]:
    return list(dict.fromkeys(each for path in paths for each in (path, partner_beside(path)) if each))


def _are_maps(paths: Sequence[Path]) -> bool:
    return all(isinstance(opened := open_file(path), Source) and is_map(opened) for path in paths)
