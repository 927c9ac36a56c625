"""Open cohort: the subjects that were found, each with a tick box and their motion."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from ggmviewer import work
from ggmviewer.analysis.options import Option
from ggmviewer.cohort.participants import displacement_in_tables
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.saving import has_tables
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import DEFAULT_PRESET, NO_COLUMNS, PRESETS
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.state.job_kinds import JobKind
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Choice, ElidedLabel, Label, button, form, number_box, row, show_number
from ggmviewer.wording import counted, some_of

_MOTION = JobKind("motion", quiet=True)
_SUBJECT, _RUNS, _DISPLACEMENT, _FILES = range(4)
_LIMIT = Option("", "Limit of motion", float, "The most mean displacement of a subject.", "mm", high=50, step=0.05)
_NUMBERS = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def _confounds_choice(columns: tuple[str, ...]) -> Choice:
    choices: dict[tuple[str, ...], str] = {(): f"Default: {PRESETS[DEFAULT_PRESET][0]}"}
    choices |= {(name,): preset[0] for name, preset in PRESETS.items() if name != DEFAULT_PRESET}
    choices |= {(NO_COLUMNS,): "None"}
    choices.setdefault(columns, ", ".join(columns))
    choice = Choice(choices, lambda _: None, "What is regressed out of each run, from its own table.")
    choice.show_value(columns)
    return choice


def choose_cohort_confounds(window: QWidget, session: Session, scrub: float | None) -> None:
    """Ask which columns to regress out, or set `scrub`. A cohort's runs bring their own tables."""
    if not has_tables(session.workspace):
        cause = "No run of this cohort has a table of confounds."
        remedy = "They are taken from beside the runs in a BIDS folder, or from the confounds column of a list."
        messages.show_error(window, InputError(f"{cause} {remedy}"))
    elif scrub:
        session.set_settings(scrub=scrub)
    else:
        dialog = messages.Dialog(window, "Confounds")
        choice = _confounds_choice(session.workspace.settings.confound_columns)
        dialog.accepted.connect(lambda: session.set_settings(confound_columns=choice.key))
        dialog.present(Label("Regress out of each run, from its own table:"), choice)


class _Row(QTreeWidgetItem):
    def __init__(self, label: str, place: int, runs: int) -> None:
        super().__init__([f"sub-{label}", f"{runs:,}", "…"])
        self.label = label
        self.values: dict[int, float] = {_SUBJECT: place, _RUNS: runs, _DISPLACEMENT: -1, _FILES: place}

    def __lt__(self, other: QTreeWidgetItem) -> bool:
        column = tree.sortColumn() if (tree := self.treeWidget()) else _SUBJECT
        return isinstance(other, _Row) and self.values[column] < other.values[column]

    @property
    def ticked(self) -> bool:
        return self.checkState(_SUBJECT) == Qt.CheckState.Checked

    def tick(self, ticked: bool) -> None:
        self.setCheckState(_SUBJECT, Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)


class CohortDialog(messages.Dialog):
    """Asks whom to pool. `kinds` has a cohort per kind of run. `pool` gets the choice and the confound columns."""

    def __init__(
        self,
        parent: QWidget,
        jobs: Jobs,
        kinds: Mapping[str, Cohort],
        pool: Callable[[Cohort, tuple[str, ...]], object],
        ticked: Collection[str] | None = None,
        columns: tuple[str, ...] = (),
    ) -> None:
        super().__init__(parent, "Open cohort", "Pool")
        self._jobs, self._kinds, self._pool, self._first_ticked = jobs, kinds, pool, ticked
        self._rows: dict[str, _Row] = {}
        self.kind = Choice({text: text for text in kinds}, self._show, "Only runs of one kind can be pooled.")
        self.kind.show_value(max(kinds, key=lambda text: len(kinds[text].runs)))
        self.confounds = _confounds_choice(columns)
        self.subjects = self._subject_list()
        self.limit = number_box(_LIMIT, lambda _: None)
        show_number(self.limit, 0.2)
        self.untick = button("Untick above", self._untick_movers, "Leave out those who moved more than this.")
        self.summary, self.notes, self.state = ElidedLabel(), Label(faint=True, wrap=True), Label(faint=True)
        self._form = form()
        self._form.addRow("&Runs", self.kind)
        self._form.addRow("&Confounds", self.confounds)
        self._form.setRowVisible(self.kind, len(kinds) > 1)
        title = ElidedLabel(str(self.cohort.source), bold=True, middle=True)
        everyone = button("All", partial(self._tick_where, lambda _: True))
        nobody = button("None", partial(self._tick_where, lambda _: False))
        self._show(self.kind.key)
        self.finished.connect(lambda: jobs.cancel(_MOTION))
        self.resize(680, 500)
        tools = row(everyone, nobody, self.untick, self.limit, None, self.state)
        self.present(title, self.summary, self._form, self.subjects, tools, self.notes)
        self.subjects.setFocus()

    def _subject_list(self) -> QTreeWidget:
        tree = QTreeWidget()
        tree.setAccessibleName("Subjects")
        tree.setHeaderLabels(["Subject", "Runs", "Motion (mm)", "Files"])
        tree.headerItem().setToolTip(_DISPLACEMENT, "Mean framewise displacement, from the tables of confounds")
        for column in (_RUNS, _DISPLACEMENT):
            tree.headerItem().setTextAlignment(column, _NUMBERS)
        tree.setRootIsDecorated(False)
        tree.setAlternatingRowColors(True)
        tree.setUniformRowHeights(True)
        tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        tree.sortByColumn(_SUBJECT, Qt.SortOrder.AscendingOrder)
        if theme.is_dark():
            tree.setStyleSheet(f"::indicator:unchecked {{ border: 1px solid {theme.OUTLINE} }}")
        tree.itemChanged.connect(self._count)
        return tree

    @property
    def cohort(self) -> Cohort:
        return self._kinds[self.kind.key]

    @property
    def ticked(self) -> set[str]:
        return {label for label, item in self._rows.items() if item.ticked}

    def _show(self, kind: str) -> None:
        cohort, tree = self._kinds[kind], self.subjects
        subjects, unticked = cohort.subjects, self._rows.keys() - self.ticked
        self._rows = {}
        tree.setSortingEnabled(False)
        tree.clear()
        for place, (label, runs) in enumerate(subjects.items()):
            item = self._rows[label] = _Row(label, place, len(runs))
            item.setText(_FILES, some_of((run.name for run in runs), 1))
            item.setToolTip(_FILES, theme.tooltip("\n".join(file.name for run in runs for file in run.files)))
            item.tick(label not in unticked and (self._first_ticked is None or label in self._first_ticked))
            for column in (_RUNS, _DISPLACEMENT):
                item.setTextAlignment(column, _NUMBERS)
        tree.addTopLevelItems(list(self._rows.values()))
        tree.setSortingEnabled(True)
        for column in (_SUBJECT, _RUNS, _DISPLACEMENT):
            tree.resizeColumnToContents(column)
            tree.setColumnWidth(column, tree.columnWidth(column) + 12)
        self._form.setRowVisible(self.confounds, any(run.confounds for run in cohort.runs))
        self.summary.setText(f"{cohort.describe(masks=False)}.")
        self.notes.setText(" ".join(cohort.notes[:3]))
        self.notes.setVisible(bool(cohort.notes))
        self.untick.setEnabled(False)
        self._count()

        def steps() -> Iterator[Step]:
            for label, runs in subjects.items():
                work.checkpoint()
                yield partial(self._show_motion, label, displacement_in_tables(runs))
            yield lambda: self.untick.setEnabled(any(item.values[_DISPLACEMENT] >= 0 for item in self._rows.values()))

        self._jobs.submit(_MOTION, steps)

    def _show_motion(self, label: str, displacement: float | None) -> None:
        item = self._rows[label]
        item.values[_DISPLACEMENT] = -1 if displacement is None else displacement
        item.setText(_DISPLACEMENT, "–" if displacement is None else f"{displacement:.3f}")

    def _tick_where(self, wanted: Callable[[_Row], bool]) -> None:
        with QSignalBlocker(self.subjects):
            for item in self._rows.values():
                item.tick(wanted(item))
        self._count()

    def _untick_movers(self) -> None:
        self._tick_where(lambda item: item.ticked and item.values[_DISPLACEMENT] <= self.limit.value())

    def _count(self, _: object = None, column: int = _SUBJECT) -> None:
        if column == _SUBJECT:
            ticked = len(self.ticked)
            self.state.setText(f"{ticked:,} of {counted(len(self._rows), 'subject')} ticked")
            self.ok.setEnabled(ticked > 0)

    def accept(self) -> None:
        chosen = self.cohort.only(self.ticked)
        columns = self.confounds.key if any(run.confounds for run in chosen.runs) else ()
        super().accept()
        self._pool(chosen, columns)
