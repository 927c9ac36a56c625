"""The banner that offers a remedy for a recording that plainly has spikes or drift."""

from functools import partial

from ggmviewer.analysis.quality import Trouble, trouble_in
from ggmviewer.gui.state.job_kinds import JobKind
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.session import Change, Offer, Session
from ggmviewer.workspace.workspace import Workspace

_SCREEN, _KEY = JobKind("quality", quiet=True), "cleaning"


class CleaningOffer:
    def __init__(self, session: Session, jobs: Jobs) -> None:
        self._session, self._jobs = session, jobs
        self._screened: Workspace | None = None
        self._trouble = Trouble(0, 0, False)
        session.watch(Change.RECORDING, self._screen)
        session.watch(Change.SETTINGS, self._follow_settings)

    def _follow_settings(self) -> None:
        if _KEY in self._session.offers:
            self._show(self._trouble)

    def _screen(self) -> None:
        session, recording = self._session, self._session.recording
        if session.workspace is self._screened:
            return
        self._screened = session.workspace
        self._jobs.cancel(_SCREEN)
        # In a saved workspace, the choice has been made.
        if recording and session.path is None:
            self._jobs.submit(_SCREEN, lambda: [partial(self._show, trouble_in(recording))])

    def _show(self, trouble: Trouble) -> None:
        session, settings, self._trouble = self._session, self._session.workspace.settings, trouble
        if changes := trouble.remedy(settings):
            session.offer(_KEY, Offer(*trouble.offer(settings), partial(session.set_settings, **changes)))
        else:
            session.withdraw(_KEY)
