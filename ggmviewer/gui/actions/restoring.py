"""Offering back the unsaved work of a window that did not close."""

import time
from collections.abc import Iterator
from functools import partial

from PySide6.QtWidgets import QWidget

from ggmviewer.gui.actions.opener import Opener
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.recovery import Recovery, newest_orphan
from ggmviewer.workspace.storage.archive import load_workspace
from ggmviewer.workspace.workspace import Workspace


def offer_unsaved_work(window: QWidget, jobs: Jobs, opener: Opener, recovery: Recovery) -> None:
    """Cancel leaves the copy for a later start."""
    if (copy := newest_orphan()) is None:
        return

    def discard() -> None:
        copy.discard()
        offer_unsaved_work(window, jobs, opener, recovery)

    def ask(workspace: Workspace) -> None:
        when = time.strftime("%d %B at %H:%M", time.localtime(copy.path.stat().st_mtime))
        question = f"ggmviewer did not close properly. Restore your unsaved work on {workspace.name}, from {when}?"
        restore = partial(opener.restore, workspace, partial(recovery.adopt, copy))
        messages.ask(window, question, {"&Restore": restore, "&Discard": discard})

    def steps() -> Iterator[Step]:
        yield partial(ask, load_workspace(copy.path))

    def give_up(error: Exception) -> None:
        messages.ask(window, f"The unsaved work in {copy.path.parent} does not open. {error}", {"&Discard": discard})

    jobs.submit(job_kinds.KEEP, steps, give_up)
