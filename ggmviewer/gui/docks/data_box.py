"""What is open: a few lines in the dock, and the whole summary on request."""

from PySide6.QtWidgets import QToolButton, QVBoxLayout, QWidget

from ggmviewer.analysis.summary import summary_rows
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import ElidedLabel, Label, heading, row


class DataBox(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.name, self.facts = ElidedLabel(bold=True, middle=True), Label(faint=True, wrap=True)
        self.details = QToolButton()
        self.details.setFont(theme.small_font())
        self.details.setToolTip("What was read, what was left out and what was assumed (Ctrl+I)")
        self.details.clicked.connect(self.show_details)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row(heading("Data"), None, self.details))
        column.addWidget(self.name)
        column.addWidget(self.facts)
        session.watch(Change.RECORDING, self._show)

    def _show(self) -> None:
        workspace = self._session.workspace
        summary = workspace.summary
        runs = f" in {len(summary['runs'])} runs" if len(summary["runs"]) > 1 else ""
        tr = f", TR {summary['tr']:g} s" if summary["tr"] else ""
        excluded = f", {summary['excluded']:,} left out" if summary["excluded"] else ""
        self.name.setText(workspace.name)
        self.name.setToolTip(theme.tooltip("\n".join(map(str, workspace.inputs.paths))))
        self.facts.setText(f"{summary['frames']:,} frames{runs}{tr}\n{summary['nodes']:,} nodes{excluded}")
        notes = len(summary["notes"])
        self.details.setText(f"Details, {notes} note{('s' if notes > 1 else '')}…" if notes else "Details…")

    def show_details(self) -> None:
        messages.show_facts(self.window(), "About this recording", summary_rows(self._session.workspace.summary))
