"""Opening a cohort. It is pooled in this process, so the window needs no Dask."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.settings import Inputs, Settings
from ggmviewer.cohort import saving
from ggmviewer.cohort.bids import describe_kind, find_kinds
from ggmviewer.cohort.listing import is_list, read_list
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import ThisProcess
from ggmviewer.gui.dialogs.cohort_dialog import CohortDialog
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.preferences import Preferences
from ggmviewer.gui.state.session import Session
from ggmviewer.workspace.workspace import Workspace

_LIST_SUFFIXES = (".tsv", ".csv", ".txt")
_LISTS = f"Lists of subjects and files ({' '.join(f'*{suffix}' for suffix in _LIST_SUFFIXES)});;All files (*)"


class CohortOpener:
    """`show` puts a pooled cohort in place of what is open."""

    def __init__(
        self,
        window: QWidget,
        session: Session,
        jobs: Jobs,
        preferences: Preferences,
        show: Callable[[Workspace, Pipeline], object],
    ) -> None:
        self._window, self._session, self._jobs = window, session, jobs
        self._preferences, self._show = preferences, show
        self._files = FileDialogs(window, preferences)

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        """The cache. It is removed when the program ends."""
        return tempfile.TemporaryDirectory(prefix="ggmviewer-cohort-", ignore_cleanup_errors=True)

    def choose_folder(self) -> None:
        if folder := self._files.folder("Open a folder of BIDS derivatives"):
            self.offer(folder)

    def choose_list(self) -> None:
        if paths := self._files.to_open("Open a list with the columns subject and file", _LISTS):
            self.offer(paths[0])

    def offer(self, source: Path) -> None:
        def steps() -> Iterator[Step]:
            yield partial(self._ask, _kinds(source.absolute()))

        self._jobs.submit(job_kinds.OPEN, steps)

    def _ask(self, kinds: list[Cohort]) -> None:
        def pool(cohort: Cohort, columns: tuple[str, ...]) -> None:
            settings, roles = self._preferences.analysis()
            self._pool(cohort, replace(settings, confound_columns=columns), roles)

        CohortDialog(self._window, self._jobs, {describe_kind(kind): kind for kind in kinds}, pool)

    def choose_subjects(self) -> None:
        """Of the open cohort, which is looked for anew."""
        workspace = self._session.workspace

        def pool(cohort: Cohort, columns: tuple[str, ...]) -> None:
            self._pool(
                cohort, replace(workspace.settings, prior=None, region=None, confound_columns=columns), workspace.roles
            )

        def steps() -> Iterator[Step]:
            old = saving.saved_in(workspace).cohort
            kinds = _kinds(old.source, tuple(term for term in old.selection if not term.startswith("sub=")))
            kept = [replace(kind, mask=old.mask, surfaces=old.surfaces, components=old.components) for kind in kinds]
            named, columns = {describe_kind(kind): kind for kind in kept}, workspace.settings.confound_columns
            yield partial(CohortDialog, self._window, self._jobs, named, pool, old.subjects.keys(), columns)

        self._jobs.submit(job_kinds.OPEN, steps)

    def reopen(self, inputs: Inputs) -> None:
        """The open cohort, with another mask or other surfaces."""
        workspace = self._session.workspace
        cohort = replace(saving.saved_in(workspace).cohort, mask=inputs.mask, surfaces=inputs.surfaces)
        self._pool(cohort, replace(workspace.settings, prior=None, region=None), workspace.roles)

    def _pool(self, cohort: Cohort, settings: Settings, roles: tuple[Role, ...]) -> None:
        scratch = Path(self._scratch.name)

        def steps() -> Iterator[Step]:
            pipeline = CohortPipeline(cohort, settings, Store.at(scratch), ThisProcess())
            workspace = saving.workspace_of(pipeline, pipeline.roster(settings))
            workspace.settings, workspace.roles = pipeline.effective(settings), roles
            # Without surfaces it could not be smoothed, and it has to be open before they can be chosen.
            if not workspace.brain.missing_meshes:
                pipeline.prepared(settings)
            yield partial(self._show, workspace, pipeline)

        self._jobs.submit(job_kinds.OPEN, steps)

    def reattaching(self, workspace: Workspace, source: Path) -> Callable[[], tuple[Workspace, Pipeline]]:
        """A function for a job, which finds a saved workspace's runs from `source` and gives a copy that knows them."""
        scratch, snapshot = Path(self._scratch.name), workspace.snapshot()

        def reattach() -> tuple[Workspace, Pipeline]:
            moved = saving.relocate(snapshot, source)
            return moved, saving.reattach(moved, scratch, ThisProcess())

        return reattach

    def ask_where(self) -> Path | None:
        """Where the open cohort's folder or list has gone."""
        workspace = self._session.workspace
        title = f"Locate {workspace.inputs.paths[0].name}"
        if "--list" in (workspace.cohort or {}).get("command", ()):
            return next(iter(self._files.to_open(title, _LISTS)), None)
        return self._files.folder(title)


def _kinds(source: Path, terms: tuple[str, ...] = ()) -> list[Cohort]:
    return find_kinds(source, terms) if source.is_dir() else [read_list(source)]


def is_cohort(paths: tuple[Path, ...]) -> bool:
    """Whether what is to be opened is a folder of subjects, or a list of them."""
    if len(paths) != 1:
        return False
    return any(paths[0].glob("sub-*/")) or (paths[0].suffix.lower() in _LIST_SUFFIXES and is_list(paths[0]))
