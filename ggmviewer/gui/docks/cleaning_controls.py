"""The folded section that chooses the region, and how it is cleaned."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox

from ggmviewer.analysis.quality import USUAL
from ggmviewer.analysis.settings import FILTERS, OPTIONS, Settings, structures_phrase
from ggmviewer.brain.structures import common_choices
from ggmviewer.cohort.saving import has_tables
from ggmviewer.formats.confounds import NO_COLUMNS, PRESETS
from ggmviewer.formats.motion import CONVENTIONS
from ggmviewer.gui.docks.setting_boxes import SettingBoxes
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Choice, Fold, button, check_box, show_number

# The choices of a region that are commands of the window.
_COMMANDS = {"structures": "Several…", "region": "Of an atlas…"}


class CleaningControls(Fold):
    scrub_wanted = Signal(float)  # by displacement, which may first need a table or an answer

    def __init__(self, session: Session, boxes: SettingBoxes, perform: Callable[[str], None]) -> None:
        super().__init__("Region and cleaning")
        self._session, self._boxes, self._perform = session, boxes, perform
        self._last_seen = Settings()
        self.region = Choice({}, self._choose_region, "Cluster only this part of the brain.").narrow()
        self.mask_button = button("", partial(perform, "mask"), "Cluster only the nodes inside a mask.")
        tip = "Regress columns of a table, such as head motion, out of every series."
        self.confounds = button("", partial(perform, "confounds"), tip)
        self.detrend = check_box(
            "Detrend", lambda wanted: session.set_settings(detrend=wanted), OPTIONS["detrend"].help
        )
        self.form.addRow("Region", self.region)
        self.form.addRow("Mask", self.mask_button)
        self.form.addRow("Confounds", self.confounds)
        boxes.add_row(self.form, "drop_frames")
        self.form.addRow(self.detrend)
        self.switches: dict[str, QCheckBox] = {}
        for name in FILTERS:
            self.switches[name] = check_box(OPTIONS[name].label, partial(self._switch, name), OPTIONS[name].help)
            self.form.addRow(self.switches[name], box := boxes.make(name))
            box.setMinimumWidth(box.fontMetrics().horizontalAdvance("0" * 10))
            self.switches[name].setMinimumHeight(box.sizeHint().height())
            show_number(box, USUAL.get(name, 1))
        session.watch(Change.RECORDING, self._show_recording)
        session.watch(Change.RECORDING | Change.SETTINGS, self._show_settings)

    def _switch(self, name: str, wanted: bool) -> None:
        if name == "scrub" and wanted:
            self.scrub_wanted.emit(self._boxes[name].value())
        else:
            self._session.set_settings(**{name: self._boxes[name].value() if wanted else None})
        self._show_settings()

    def _choose_region(self, choice: tuple[str, ...] | str) -> None:
        if isinstance(choice, str):
            self._show_settings()
            self._perform(choice or "region")
            return
        if self._session.workspace.settings.region:
            self._perform("whole_brain")
        self._session.set_settings(structures=choice)

    def _show_recording(self) -> None:
        mask = self._session.workspace.inputs.mask
        self.mask_button.setText("Change…" if mask else "Choose…")
        if mask:
            self.mask_button.setToolTip(theme.tooltip(str(mask)))
            self.set_open(True)

    def _show_settings(self) -> None:
        settings, layout = self._session.workspace.settings, self._session.workspace.brain.layout
        # A setting never comes into force out of sight.
        if settings.cleaning not in (self._last_seen.cleaning, Settings().cleaning):
            self.set_open(True)
        self._last_seen = settings
        self.detrend.setChecked(settings.detrend)
        for name, switch in self.switches.items():
            switch.setChecked(getattr(settings, name) is not None)
            self._boxes[name].setEnabled(switch.isChecked())
        if settings.tr is None and (file_tr := self._session.workspace.summary.get("tr")):
            show_number(self._boxes["tr"], file_tr)
        regressed = settings.confounds or has_tables(self._session.workspace)
        self.confounds.setText(_columns_text(settings) if regressed else "Choose…")
        regions = [*common_choices(layout), settings.structures]
        named = {each: structures_phrase(each).capitalize() for each in regions}
        commands = {name: text for name, text in _COMMANDS.items() if name == "region" or len(layout.structures) > 1}
        current = {"": settings.region.title} if settings.region else {}
        self.region.set_items({**named, **current, **commands})
        self.region.show_value("" if settings.region else settings.structures)


def _columns_text(settings: Settings) -> str:
    words = [word for word in settings.confound_columns if word not in CONVENTIONS]
    if words == [NO_COLUMNS]:
        return "No columns…"
    if any(word in PRESETS or "*" in word for word in words):
        return f"{words[0]}…" if len(words) == 1 and words[0] in PRESETS else "Your choice…"
    return f"{len(words) or 'Default'} column{('s' if len(words) != 1 else '')}…"
