"""Offers and warnings above the brains. They wait to be read, and interrupt nothing."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ggmviewer.formats.derivatives import confounds_beside
from ggmviewer.formats.files.names import partner_beside
from ggmviewer.gui.state.session import Change, Offer, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Label, button, icon_button, row


class Banners(QWidget):
    def __init__(self, session: Session, perform: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._perform = session, perform
        self._offer_keys: list[str] = []
        self.offers: dict[str, Offer] = {}
        self._rows: list[QWidget] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(10, 3, 4, 3)
        self._column.setSpacing(2)
        self.hide()
        session.watch(Change.RECORDING, self._offer_for_recording)
        session.watch(Change.SETTINGS | Change.OFFERS, self._show)

    def _offer_for_recording(self) -> None:
        session, workspace = self._session, self._session.workspace
        paths, offers = workspace.inputs.paths, []
        if session.missing:
            text = f"The panels are as saved, but need their recording to go on. {session.missing}"
            offers.append((text, "Locate…", "locate"))
        elif session.path is None:
            lone = len(workspace.brain.layout.structures) == 1 and workspace.brain.layout.surface_parts
            if lone and (partner := partner_beside(paths[0])) and partner not in paths:
                offers.append((f"The other hemisphere lies beside this one: {partner.name}", "Open both", "partner"))
            if workspace.brain.missing_meshes:
                missing = workspace.brain.describe_missing_meshes()
                text = f"No surface of {missing} was found. Smoothing and drawing need one."
                offers.append((text, "Choose surfaces…", "surfaces"))
            if table := confounds_beside(paths[0]):
                offers.append((f"This run has a table of confounds: {table.name}", "Regress out…", "confounds"))
            notes = workspace.summary["notes"]
            offers += [(note, "Details…", "details") for note in notes if note.startswith("Warning")]
            offers += [(note, "Choose a mask…", "mask") for note in notes if "automatic one" in note]
        for key in self._offer_keys:
            session.offers.pop(key, None)
        self._offer_keys = [command if command != "details" else text for text, _, command in offers]
        for key, (text, action, command) in zip(self._offer_keys, offers, strict=True):
            session.offers[key] = Offer(text, action, partial(self._perform, command))
        self._show()

    def _show(self) -> None:
        taken = "confounds" if self._session.workspace.settings.confounds else None
        offers = {key: offer for key, offer in self._session.offers.items() if key != taken}
        if offers == self.offers:
            return
        for widget in self._rows:
            widget.hide()
            widget.deleteLater()
        self.offers, self._rows = offers, []
        for key, offer in offers.items():
            label, line = Label(offer.text, wrap=True), QWidget()
            label.setMinimumWidth(100)
            dismiss = icon_button("close", "Dismiss", partial(self._session.withdraw, key))
            line.setLayout(row(label, button(offer.button, partial(self._accept, key)), dismiss, stretch=label))
            self._rows.append(line)
            self._column.addWidget(line)
        self.setVisible(bool(offers))

    def _accept(self, key: str) -> None:
        if offer := self._session.offers.get(key):
            offer.act()

    def paintEvent(self, event: QPaintEvent) -> None:
        tint = theme.accent()
        tint.setAlpha(36)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint)
