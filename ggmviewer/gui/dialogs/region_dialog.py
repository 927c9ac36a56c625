"""Choosing the regions of an atlas to cluster."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget
from shiboken6 import isValid

from ggmviewer.formats.builtin_atlases import ATLASES, fits
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.state.job_kinds import JobKind
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.regions import Regions
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets.basic import CheckList, Choice, Label, button, form, row
from ggmviewer.wording import some_of
from ggmviewer.workspace import steps
from ggmviewer.workspace.panel_kinds import Parcellation

_READ_NAMES = JobKind("read", quiet=True)
_NO_ATLAS = "No built-in atlas fits this recording. Add your own with File ▸ Add an atlas, or run first."


class RegionDialog(messages.Dialog):
    def __init__(self, parent: QWidget, session: Session, jobs: Jobs, regions: Regions) -> None:
        super().__init__(parent, "Cluster a region", "Cluster")
        workspace, self._jobs = session.workspace, jobs
        self._panel: Parcellation | None = None
        titles = {name: ATLASES[name].title for name in sorted(ATLASES) if fits(name, workspace.brain)}
        self._readers: dict[str, Callable[[], Parcellation]] = {
            name: partial(steps.unscored_atlas, Path(name), workspace.brain) for name in titles
        }
        for panel in workspace.panels.parcellations:
            titles[str(panel.id)] = f"The panel {workspace.panels.full_title(panel)}"
            self._readers[str(panel.id)] = partial(replace, panel)

        self.atlas, self.search, self.names = Choice(titles, self._read), QLineEdit(), CheckList()
        self.search.setPlaceholderText("Such as precuneus")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._filter)
        self.names.setMinimumSize(320, 300)
        self.names.setAccessibleName("Regions")
        self.names.itemChanged.connect(self._count)
        self.state = Label("" if titles else _NO_ATLAS, faint=True, wrap=True)
        layout = form()
        layout.addRow("&Atlas", self.atlas)
        layout.addRow("&Search", self.search)
        self.ok.setEnabled(False)
        self.accepted.connect(lambda: self._enter(regions))
        self.present(
            layout, self.names, row(self.state, button("&Tick all shown", self._tick_shown), stretch=self.state)
        )
        self.search.setFocus()
        if titles:
            self._read(self.atlas.key)

    def _read(self, key: str) -> None:
        read = self._readers[key]
        self._jobs.submit(_READ_NAMES, lambda: [partial(self._list, read())])

    def _list(self, panel: Parcellation) -> None:
        if isValid(self):
            self._panel = panel
            self.names.set_items({name: name for name in panel.labelling.names}, ())
            self._filter()

    def _shown(self) -> list[str]:
        items = map(self.names.item, range(self.names.count()))
        return [item.text() for item in items if not item.isHidden()]

    def _chosen(self) -> list[str]:
        """The ticked names, or else all that a search has found."""
        return self.names.ticked or (self._shown() if self.search.text().strip() else [])

    def _filter(self) -> None:
        words = self.search.text().lower().split()
        for item in map(self.names.item, range(self.names.count())):
            item.setHidden(not all(word in item.text().lower() for word in words))
        self._count()

    def _tick_shown(self) -> None:
        self.names.tick([*self.names.ticked, *self._shown()])
        self._count()

    def _count(self) -> None:
        if self._panel:
            self.ok.setEnabled(bool(self._chosen()))
            self.state.setText(f"Chosen: {some_of(self._chosen(), 2) or 'none'}")

    def _enter(self, regions: Regions) -> None:
        if self._panel:
            regions.enter(partial(replace, self._panel), self._chosen())
