"""Choosing what fuzzy starts from: a panel, a built-in atlas, a file or nothing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QListWidget, QWidget

from ggmviewer.formats.builtin_atlases import ATLASES, fits
from ggmviewer.gui.dialogs import file_dialogs, messages
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets.basic import Label
from ggmviewer.workspace.steps import prior_of

_PURPOSE = "Fuzzy reshapes the prior to this recording. Its parcels keep their numbers, names and colours."


class PriorDialog(messages.Dialog):
    def __init__(self, parent: QWidget, session: Session, analyses: Analyses, files: FileDialogs) -> None:
        super().__init__(parent, "Prior", "Use")
        workspace = session.workspace

        def from_a_file() -> None:
            for path in files.to_open("Choose an atlas as the prior", file_dialogs.LABELS)[:1]:
                analyses.use_atlas_as_prior(path)

        choices: list[tuple[str, Callable[[], None]]] = [("No prior", partial(session.set_prior, None))]
        choices += [
            (atlas.title, partial(analyses.use_atlas_as_prior, Path(name)))
            for name, atlas in ATLASES.items()
            if fits(name, workspace.brain)
        ]
        choices += [
            (f"The panel {workspace.panels.full_title(panel)}", partial(session.set_prior, prior_of(panel)))
            for panel in workspace.panels.parcellations
        ]
        choices.append(("An atlas from a file…", from_a_file))
        self.choices = QListWidget()
        self.choices.addItems([text for text, _ in choices])
        self.choices.setCurrentRow(0)
        self.choices.setMinimumHeight(min(len(choices), 14) * self.choices.sizeHintForRow(0) + 8)
        self.choices.doubleClicked.connect(self.accept)
        self.accepted.connect(lambda: choices[self.choices.currentRow()][1]())
        self.present(Label(_PURPOSE, faint=True, wrap=True), self.choices)
