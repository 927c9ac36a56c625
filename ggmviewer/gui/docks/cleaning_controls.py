"""The folded section that chooses the region, and how it is cleaned."""

from collections.abc import Callable
from functools import partial

from ggmviewer.analysis.settings import Settings, structures_phrase
from ggmviewer.brain.structures import common_choices
from ggmviewer.gui.docks.setting_boxes import SettingBoxes
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Choice, Fold, button, check_box

_SEVERAL = "several"


class CleaningControls(Fold):
    def __init__(self, session: Session, boxes: SettingBoxes, perform: Callable[[str], None]) -> None:
        super().__init__("Region and cleaning")
        self._session, self._perform = session, perform
        self._last_seen = Settings()
        self.region = Choice({}, self._choose_region, "Cluster only this part of the brain.").narrow()
        self.mask_button = button("", partial(perform, "mask"), "Cluster only the nodes inside a mask.")
        tip = "Regress columns of a table, such as head motion, out of every series."
        self.confounds = button("", partial(perform, "confounds"), tip)
        tip = "Remove a linear trend from each run."
        self.detrend = check_box("Detrend", lambda wanted: session.set_settings(detrend=wanted), tip)
        self.form.addRow("Region", self.region)
        self.form.addRow("Mask", self.mask_button)
        self.form.addRow("Confounds", self.confounds)
        boxes.add_row(self.form, "drop_frames")
        self.form.addRow(self.detrend)
        session.watch(Change.RECORDING, self._show_recording)
        session.watch(Change.RECORDING | Change.SETTINGS, self._show_settings)

    def _choose_region(self, choice: tuple[str, ...] | str) -> None:
        if choice == _SEVERAL:
            self._show_settings()
            self._perform("structures")
        else:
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
        columns = len(settings.confound_columns) or "Default"
        self.confounds.setText(f"{columns} columns…" if settings.confounds else "Choose…")
        regions = [*common_choices(layout), settings.structures]
        named = {each: structures_phrase(each).capitalize() for each in regions}
        self.region.set_items({**named, _SEVERAL: "Several…"})
        self.region.show_value(settings.structures)
        self.region.setEnabled(len(layout.structures) > 1)
