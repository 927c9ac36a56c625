"""The subjects of a cohort. Choosing one shows their parcels beside the group's."""

from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import partial

from PySide6.QtWidgets import QVBoxLayout

from ggmviewer.brain.labels import Labelling
from ggmviewer.cohort import saving
from ggmviewer.cohort.panels import subject_panel, subject_shown
from ggmviewer.cohort.participants import Participant, participants
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.errors import InputError
from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.docks.tabs.tab import Tab
from ggmviewer.gui.state.job_kinds import JobKind
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import ElidedLabel, button, row
from ggmviewer.gui.widgets.table_view import TableView
from ggmviewer.workspace.panel_kinds import FitPanel, SubjectPanel

_SUBJECT, _ROSTER = JobKind("compute"), JobKind("compute", quiet=True)
_HINTS = {
    "Status": "ok, or why some of the subject's runs were left out.",
    "Runs": "Those that are in the pool.",
    "Frames kept": "After dropping and scrubbing, over the runs that are in the pool.",
    "Motion (mm)": "Mean framewise displacement before scrubbing, from the tables of confounds.",
}
_CHOOSE = "Choose a subject to see their parcels beside the group's."


class SubjectsTab(Tab):
    title = "Subjects"
    lines = 13.0

    def __init__(self, session: Session, jobs: Jobs, perform: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._jobs = session, jobs
        self._rows: list[Participant] = []
        self._listed_under: object = None  # the cleaning that the rows hold for
        self._prior: tuple[int, Labelling] | None = None  # the id and parcels of the group's panel behind the subject's
        self.list, self.state = TableView("Subjects"), ElidedLabel(_CHOOSE, faint=True)
        self.choose = button("Choose subjects…", partial(perform, "subjects"), "Pool other subjects of this cohort.")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 2, 0, 0)
        column.setSpacing(2)
        column.addLayout(top := row(self.state, self.choose, stretch=self.state))
        top.setContentsMargins(4, 0, 6, 0)
        column.addWidget(self.list)
        self.list.chosen.connect(self._choose)
        self.list.activated.connect(self._choose)
        session.watch(Change.RECORDING, self._follow_cohort)
        session.watch(Change.PANELS, self._follow_panels)

    @property
    def applies(self) -> bool:
        return self._session.workspace.cohort is not None

    @property
    def table(self) -> Table:
        return self.list.table

    @property
    def _pipeline(self) -> CohortPipeline | None:
        return pipeline if isinstance(pipeline := self._session.pipeline, CohortPipeline) else None

    def _follow_cohort(self) -> None:
        workspace = self._session.workspace
        self._prior, self._listed_under = None, workspace.settings.cleaning
        try:
            self._show_rows(list(saving.saved_in(workspace).participants) if self.applies else [])
        except InputError as error:
            self._show_rows([])
            self.state.setText(str(error))
        if self.applies and (shown := subject_shown(workspace)):
            group = workspace.panels.get(shown.group)
            self._prior = (group.id, group.labelling) if group else None
            if isinstance(group, FitPanel) and self._pipeline:
                # Their series come with the fit, for their network.
                self._fit(shown.subject, group)
        self._mark()
        self.choose.setEnabled(self._pipeline is not None)

    def _show_rows(self, rows: list[Participant]) -> None:
        self._rows = rows
        cells = [[f"sub-{person.label}", *astuple(person)[1:]] for person in rows]
        self.list.show_table(Table(["Subject", *_HINTS], cells, _HINTS))
        self.changed.emit()

    def _mark(self) -> None:
        shown = subject_shown(self._session.workspace)
        self.list.mark(
            next((place for place, person in enumerate(self._rows) if shown and person.label == shown.subject), None)
        )
        if not shown and self._rows:
            self.state.setText(_CHOOSE)

    def _follow_panels(self) -> None:
        workspace = self._session.workspace
        if not self.applies:
            return
        self._follow_cleaning()
        if self._jobs.active(_SUBJECT):
            return
        self._mark()
        if (shown := subject_shown(workspace)) and self._prior:
            group = workspace.panels.get(self._prior[0])
            if isinstance(group, FitPanel) and group.labelling is not self._prior[1]:
                self._fit(shown.subject, group)

    def _follow_cleaning(self) -> None:
        """Other cleaning keeps other frames, and may leave out other runs."""
        workspace, pipeline = self._session.workspace, self._pipeline
        settings = workspace.settings
        fitted = any(panel.settings.cleaning == settings.cleaning for panel in workspace.panels.fits)
        if pipeline is None or not fitted or settings.cleaning == self._listed_under:
            return

        def show(rows: list[Participant]) -> None:
            self._listed_under = settings.cleaning
            self._show_rows(saving.update_participants(workspace, rows))

        self._jobs.submit(_ROSTER, lambda: [partial(show, participants(pipeline.cohort, pipeline.roster(settings)))])

    def _choose(self, place: int) -> None:
        session, person = self._session, self._rows[place]
        panels = session.workspace.panels
        candidates = [session.focus, panels.get(self._prior[0]) if self._prior else None, *panels.fits]
        group = next((panel for panel in candidates if isinstance(panel, FitPanel)), None)
        if not person.runs:
            self.state.setText(f"sub-{person.label} is not in the pool. {person.status}")
        elif group is None:
            self.state.setText("A subject's parcels start from the group's. Press Run first.")
        else:
            self._fit(person.label, group)

    def _fit(self, label: str, group: FitPanel) -> None:
        workspace, pipeline = self._session.workspace.snapshot(), self._pipeline
        frozen = workspace.panels.get(group.id)
        assert isinstance(frozen, FitPanel)
        self._prior = group.id, group.labelling

        def steps() -> Iterator[Step]:
            yield partial(self._show_subject, label, subject_panel(workspace, pipeline, frozen, label), frozen)

        self._jobs.submit(_SUBJECT, steps)

    def _show_subject(self, label: str, panel: SubjectPanel, group: FitPanel) -> None:
        session, panels = self._session, self._session.workspace.panels
        if shown := subject_shown(session.workspace):
            session.edit_panels(partial(panels.substitute, shown, panel))
        else:
            session.add_panel(panel)
            if (beside := panels.get(group.id)) and (steps := list(panels).index(beside) + 2 - len(panels)):
                session.edit_panels(partial(panels.move, panel, steps))
        same = (panel.labels == group.labels)[panel.labels > 0].mean()
        self.state.setText(
            f"sub-{label} has {same:.0%} of their nodes in the same parcel as the group's {group.title}."
        )
        # The group's panel may have changed while this was fitted.
        current = panels.get(group.id)
        if isinstance(current, FitPanel) and current.labelling is not group.labelling:
            self._fit(label, current)
