"""Export results: choosing panels and kinds of file, and writing them into a folder."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ggmviewer import work
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets.basic import CheckList, Label, heading
from ggmviewer.wording import counted
from ggmviewer.workspace.output.exports import KINDS, Export, exports, file_stems


class ExportDialog(messages.Dialog):
    def __init__(self, parent: QWidget, session: Session, jobs: Jobs, files: FileDialogs) -> None:
        super().__init__(parent, "Export results", "Choose a folder…")
        self._window, self._session, self._jobs, self._files = parent, session, jobs, files
        self._workspace, self._pipeline = session.workspace.snapshot(), session.pipeline
        panels = self._workspace.panels
        available = {kind for panel in panels for kind in exports(self._workspace, self._pipeline, panel, Path("x"))}
        kinds = {kind: text for kind, text in KINDS.items() if kind in available}
        self.panels, self.kinds, self.state = CheckList(), CheckList(), Label(faint=True, wrap=True)
        titles = {panel.id: panels.full_title(panel) for panel in panels if panel not in panels.map_panels}
        self.panels.set_items(titles, (panel.id for panel in panels.fits))
        self.kinds.set_items(kinds, ["volume" if self._workspace.brain.layout.is_volume else "dlabel"])
        for choices, most_rows in ((self.panels, 8), (self.kinds, len(KINDS))):
            choices.setFixedHeight(min(choices.count(), most_rows) * choices.sizeHintForRow(0) + 8)
            choices.setMinimumWidth(480)
            choices.itemChanged.connect(self._count)
        self._count()
        self.present(heading("Panels"), self.panels, heading("Files"), self.kinds, self.state)

    def _planned(self, folder: Path) -> list[Export]:
        workspace, stems = self._workspace, file_stems(self._workspace.panels)
        offered = [
            exports(workspace, self._pipeline, panel, folder / stems[panel.id])
            for panel in workspace.panels
            if panel.id in self.panels.ticked
        ]
        return [export for by_kind in offered for kind in self.kinds.ticked for export in by_kind.get(kind, ())]

    def _count(self) -> None:
        names = list(dict.fromkeys(path.name for export in self._planned(Path()) for path in export.paths))
        hint = " Select a node to export its connectivity map too." if self._workspace.node is None else ""
        count = f"{len(names)} files, such as" if len(names) > 1 else "One file:"
        self.state.setText(f"{count} {names[0]}.{hint}" if names else "Nothing is chosen.")
        self.ok.setEnabled(bool(names))

    def accept(self) -> None:
        folder, session = self._files.folder("Export results into"), self._session
        if folder is None:
            return
        planned = self._planned(folder)
        paths = list(dict.fromkeys(path for export in planned for path in export.paths))

        def steps() -> Iterator[Step]:
            for export in planned:
                work.stage(f"Writing {export.paths[0].name}")
                export.write()
            yield partial(session.tell, f"Wrote {counted(len(paths), 'file')} to {folder}")

        write = partial(self._jobs.submit, job_kinds.WRITE, steps)
        super().accept()
        if present := [path.name for path in paths if path.exists()]:
            question = f"{folder} already holds {len(present)} of these files, such as {present[0]}."
            messages.ask(self._window, question, {"Replace": write})
        else:
            write()
