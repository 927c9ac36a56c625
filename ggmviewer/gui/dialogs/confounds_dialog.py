"""Choosing the table of confounds, and its columns."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialogButtonBox, QWidget

from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import PRESETS, ConfoundTable, read_confounds
from ggmviewer.formats.names import confounds_beside
from ggmviewer.gui.dialogs import file_dialogs, messages
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import tasks
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import CheckList, Choice, ElidedLabel, Label, button, form, row


def choose_confounds(
    window: QWidget, session: Session, jobs: Jobs, files: FileDialogs, given: Sequence[Path] = ()
) -> None:
    """Begin with the tables given, or those in use, or those beside the data, or else ask."""

    def read(paths: Sequence[Path]) -> None:
        if paths:
            jobs.submit(tasks.CONFOUNDS, lambda: [partial(show, [read_confounds(path) for path in paths])])

    def browse() -> None:
        read(files.to_open("Choose a table of confounds for each run", file_dialogs.TABLES))

    def show(tables: list[ConfoundTable]) -> None:
        dialog = ConfoundsDialog(window, session, tables)
        dialog.browse.clicked.connect(browse)

    workspace = session.workspace
    beside = [table for table in dict.fromkeys(map(confounds_beside, workspace.inputs.paths)) if table]
    in_use = [path for path in workspace.settings.confounds if path.exists()]
    if paths := given or in_use or beside:
        read(paths)
    else:
        browse()


class ConfoundsDialog(messages.Dialog):
    def __init__(self, parent: QWidget, session: Session, tables: list[ConfoundTable]) -> None:
        super().__init__(parent, "Confounds", "Regress out")
        self._session, self._tables = session, tables
        table, settings = tables[0], session.workspace.settings
        names = [name for name in dict.fromkeys(table.names) if name]
        self._presets = {text: table.choose([name]) for name, (text, _) in PRESETS.items() if table.is_fmriprep}
        self._presets |= {"All columns": names, "No columns": []}
        chosen = table.choose()
        with suppress(InputError):
            chosen = table.choose(settings.confound_columns)

        source = ElidedLabel(", ".join(each.path.name for each in tables), middle=True)
        source.setToolTip(theme.tooltip("\n".join(str(each.path) for each in tables)))
        self.browse = button("Other…", self.reject)
        self.preset = Choice({text: text for text in self._presets}, self._apply_preset)
        self.preset.setPlaceholderText("Your own choice")
        self.columns, self.state = CheckList(), Label(faint=True, wrap=True)
        self.columns.setMinimumSize(440, 260)
        self.columns.set_items({name: f"Column {name}" if name.isdigit() else name for name in names}, chosen)
        self.columns.itemChanged.connect(self._check)
        layout = form()
        layout.addRow("Table", row(source, self.browse, stretch=source))
        layout.addRow("&Preset", self.preset)
        if settings.confounds:
            self.buttons.addButton(button("Use none", self._use_none), QDialogButtonBox.ButtonRole.ResetRole)
        self._check()
        self.present(layout, self.columns, self.state)

    def _apply_preset(self, text: str) -> None:
        self.columns.tick(self._presets[text])
        self._check()

    def _check(self) -> None:
        ticked, runs = self.columns.ticked, self._session.workspace.summary["runs"]
        if set(self._presets.get(self.preset.key, [""])) != set(ticked):
            self.preset.show_value(next((text for text, own in self._presets.items() if {*own} == {*ticked}), None))
        problem = ""
        if len(self._tables) != len(runs):
            problem = f"There are {len(runs)} runs and {len(self._tables)} tables. Choose one table per run."
        try:
            for table, frames in zip(self._tables, runs, strict=False):
                table.values(table.choose(ticked) if ticked else [], frames)
        except InputError as error:
            problem = problem or str(error)
        self.state.setText(problem or f"{len(ticked)} of {self.columns.count()} columns are chosen.")
        self.state.set_warning(bool(problem))
        self.ok.setEnabled(bool(ticked) and not problem)

    def _use_none(self) -> None:
        self._session.set_settings(confounds=(), confound_columns=())
        self.reject()

    def accept(self) -> None:
        paths = tuple(table.path.absolute() for table in self._tables)
        self._session.set_settings(confounds=paths, confound_columns=tuple(self.columns.ticked))
        super().accept()
