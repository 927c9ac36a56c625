"""Choosing the table of confounds, and its columns."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialogButtonBox, QWidget

from ggmviewer.brain.recording import Run
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import DEFAULT_PRESET, NO_COLUMNS, PRESETS, ConfoundTable, read_confounds
from ggmviewer.formats.derivatives import confounds_beside
from ggmviewer.formats.motion import CONVENTIONS
from ggmviewer.gui.dialogs import file_dialogs, messages
from ggmviewer.gui.dialogs.cohort_dialog import choose_cohort_confounds
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import CheckList, Choice, ElidedLabel, Label, button, form, row

# fMRIPrep writes as many of these as each run needs.
_FAMILIES = ("cosine*", "motion_outlier*", "non_steady_state_outlier*")
_ALL = "all"


def choose_confounds(
    window: QWidget,
    session: Session,
    jobs: Jobs,
    files: FileDialogs,
    given: Sequence[Path] = (),
    scrub: float | None = None,
) -> None:
    """Begin with the tables given, or those in use, or those beside the data, or else ask.

    With `scrub`, that threshold is what is wanted, and nothing is asked if the tables in use give the displacement.
    """
    if session.workspace.cohort:
        choose_cohort_confounds(window, session, scrub)
        return
    runs = session.recording.each_run() if session.recording else []
    if scrub and runs and all(run.preprocessing.displacement is not None for run in runs):
        session.set_settings(scrub=scrub)
        return

    def read(paths: Sequence[Path]) -> None:
        if paths:
            jobs.submit(job_kinds.CONFOUNDS, lambda: [partial(show, [read_confounds(path) for path in paths])])

    def browse() -> None:
        read(files.to_open("Choose a table of confounds for each run", file_dialogs.TABLES))

    def show(tables: list[ConfoundTable]) -> None:
        if not session.recording:
            return
        runs, settings = session.recording.each_run(), session.workspace.settings
        settled = tuple(table.path for table in tables) == settings.confounds
        if scrub and settled and not _motion_problem(tables, runs, settings.confound_columns, settings.drop_frames):
            session.set_settings(scrub=scrub)
        else:
            ConfoundsDialog(window, session, tables, runs, scrub or settings.scrub).browse.clicked.connect(browse)

    workspace = session.workspace
    beside = [table for table in dict.fromkeys(map(confounds_beside, workspace.inputs.paths)) if table]
    in_use = [path for path in workspace.settings.confounds if path.exists()]
    if paths := given or in_use or beside:
        read(paths)
    else:
        browse()


def _motion_problem(tables: list[ConfoundTable], runs: list[Run], words: Sequence[str], dropped: int) -> str:
    """Why the tables give no displacement, if they do not."""
    try:
        for table, run in zip(tables, runs, strict=False):
            if (told := table.told(words)).may_hide_motion:
                return "To scrub by displacement, say which tool wrote the table: the order and the units differ."
            told.displacement(run.frames, run.held[run.held >= dropped])
    except InputError as error:
        return str(error)
    return ""


class ConfoundsDialog(messages.Dialog):
    """Its answer is a list of words, as `--confound-columns` takes them."""

    def __init__(
        self, parent: QWidget, session: Session, tables: list[ConfoundTable], runs: list[Run], scrub: float | None
    ) -> None:
        super().__init__(parent, "Confounds", "Regress out")
        self._session, self._tables, self._runs, self._scrub = session, tables, runs, scrub
        settings = session.workspace.settings
        # An answer about one table says nothing of another.
        same = tuple(table.path.absolute() for table in tables) == settings.confounds
        tool = next((word for word in settings.confound_columns if same and word in CONVENTIONS), "")
        self._families = [each for each in _FAMILIES if any(table.choose([each]) for table in tables)]
        self._shared = [name for name in dict.fromkeys(tables[0].names) if all(name in each.names for each in tables)]

        source = ElidedLabel(", ".join(each.path.name for each in tables), middle=True)
        source.setToolTip(theme.tooltip("\n".join(str(each.path) for each in tables)))
        self.browse = button("Other…", self.reject)
        tools = {word: f"{each.tool}: {each.description}" for word, each in CONVENTIONS.items()}
        tip = "Whose motion parameters the first six columns are. Displacement and the presets depend on it."
        self.tool = Choice({"": "Not known, or no motion table", **tools}, lambda _: self._offer(self._words), tip)
        self.tool.show_value(tool)
        self.preset = Choice({}, lambda key: self._offer(self._presets()[key]))
        self.preset.setPlaceholderText("Your own choice")
        self.columns, self.state = CheckList(), Label(faint=True, wrap=True)
        self.columns.setMinimumSize(440, 260)
        self.columns.itemChanged.connect(lambda: self._take(self.columns.ticked or [NO_COLUMNS]))
        layout = form()
        layout.addRow("Table", row(source, self.browse, stretch=source))
        layout.addRow("&Written by", self.tool)
        layout.setRowVisible(self.tool, bool(tool) or any(table.may_hide_motion for table in tables))
        layout.addRow("&Preset", self.preset)
        if settings.confounds:
            self.buttons.addButton(button("Use none", self._use_none), QDialogButtonBox.ButtonRole.ResetRole)
        self._offer([word for word in settings.confound_columns if word not in CONVENTIONS])
        self.present(layout, self.columns, self.state)

    @property
    def _tool(self) -> list[str]:
        return [self.tool.key] if self.tool.key else []

    def _chosen(self, words: list[str]) -> list[list[str]] | None:
        """The columns of each table, or None if one of them does not know the words."""
        try:
            return [table.choose([*self._tool, *words]) for table in self._tables]
        except InputError:
            return None

    def _presets(self) -> dict[str, list[str]]:
        everything = [*self._families, *filter(None, self._shared)]
        return {name: [name] for name in PRESETS if self._chosen([name])} | {_ALL: everything, NO_COLUMNS: [NO_COLUMNS]}

    def _offer(self, words: list[str]) -> None:
        """Show some words as ticks, or the default if they do not fit the tables."""
        presets = self._presets()
        if not (words and self._chosen(words)):
            words = presets[DEFAULT_PRESET if self._tables[0].is_fmriprep and DEFAULT_PRESET in presets else _ALL]
        chosen = self._chosen(words) or [[] for _ in self._tables]
        ticked = list(chosen[0])
        for family in self._families:
            members = [table.choose([family]) for table in self._tables]
            if all(set(entries) <= set(columns) for entries, columns in zip(members, chosen, strict=True)):
                ticked = [family, *(name for name in ticked if name not in members[0])]
        items = {family: f"{family}  (as many as each run has)" for family in self._families}
        items |= {name: f"Column {name}" if name.isdigit() else name for name in self._shared if name}
        items |= {
            name: name if name in self._tables[0].names else f"{name}  (computed)"
            for name in ticked
            if name not in items
        }
        self.columns.set_items(items, ticked)
        titles = {name: title for name, (title, _) in PRESETS.items()} | {_ALL: "All columns", NO_COLUMNS: "No columns"}
        self.preset.set_items({name: titles[name] for name in presets})
        self._take(words)

    def _take(self, words: list[str]) -> None:
        def as_sets(words: list[str]) -> list[set[str]]:
            return [set(columns) for columns in self._chosen(words) or []]

        self._words, presets = words, self._presets()
        alike = [name for name, entries in presets.items() if entries == words]
        # A preset that lacks columns is no name for the ticks of those that it has.
        alike += [
            name
            for name, entries in presets.items()
            if as_sets(entries) == as_sets(words) and not self._missing(entries)
        ]
        self.preset.show_value(next(iter(alike), None))
        problem, missing, count = self._problem(), self._missing(words), len((self._chosen(words) or [[]])[0])
        offered = len({*filter(None, self._tables[0].names), *(self._chosen(words) or [[]])[0]})
        said = [f"{count} of {offered} columns are chosen.", *missing]
        said += [f"Frames that move over {self._scrub:g} mm are scrubbed."] if self._scrub else []
        self.state.setText(problem or " ".join(said))
        self.state.set_warning(bool(problem or missing))
        self.ok.setText("Use for displacement" if words == [NO_COLUMNS] else "Regress out")
        self.ok.setEnabled(not problem)

    def _missing(self, words: list[str]) -> list[str]:
        if not self._chosen(words):
            return []
        lacks = [table.choice([*self._tool, *words]).missing for table in self._tables]
        return [
            f"{f'Run {index + 1}' if len(lacks) > 1 else 'The table'} has no {', '.join(names)}."
            for index, entries in enumerate(lacks)
            if (names := [name for name in entries if name not in self._families])
        ]

    def _problem(self) -> str:
        tables, runs, words = self._tables, self._runs, [*self._tool, *self._words]
        dropped = self._session.workspace.settings.drop_frames
        if len(tables) != len(runs):
            return f"There are {len(runs)} runs and {len(tables)} tables. Choose one table per run."
        try:
            for table, run in zip(tables, runs, strict=True):
                table.values(table.choose(words), run.frames, run.held[run.held >= dropped])
        except InputError as error:
            return str(error)
        return _motion_problem(tables, runs, words, dropped) if self._scrub or self._words == [NO_COLUMNS] else ""

    def _use_none(self) -> None:
        self._session.set_settings(confounds=(), confound_columns=(), scrub=None)
        self.reject()

    def accept(self) -> None:
        words, paths = self._words, tuple(table.path.absolute() for table in self._tables)
        first, *others = (table.choice([*self._tool, *words]) for table in self._tables)
        # Plain names where they say it all. A preset that lacks some stays, so that the report says so.
        if first.columns and not (first.missing or first.computed or self._families or any(first != o for o in others)):
            words = list(first.columns)
        self._session.set_settings(confounds=paths, confound_columns=(*self._tool, *words), scrub=self._scrub)
        super().accept()
