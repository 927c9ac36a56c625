"""The strip under the panels while they show maps: the range and threshold of the selected panel's, or of all."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QAbstractSpinBox, QDoubleSpinBox, QWidget

from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Choice, ElidedLabel, Label, button, check_box, row, show_number
from ggmviewer.render.scene.colourmap import ColourBar
from ggmviewer.workspace.appearance import MapScale
from ggmviewer.workspace.panel_kinds import MapPanel
from ggmviewer.workspace.panels import Panels

_LARGEST = 1e9
# Each with its name, its tip and the least that it can be.

_NUMBERS = {
    "low": ("Low end of the range", "The value at the left end of the colour bar.", -_LARGEST),
    "high": ("High end of the range", "The value at the right end of the colour bar.", -_LARGEST),
    "threshold": ("Threshold", "Values nearer to zero than this are left unpainted.", 0),
}


class _ValueBox(QDoubleSpinBox):
    """A spin box with enough decimals for partial correlations, which can be very small."""

    def __init__(self, name: str, tip: str, least: float) -> None:
        super().__init__()
        self.setLocale(QLocale.c())
        self.setDecimals(9)
        self.setRange(least, _LARGEST)
        self.setKeyboardTracking(False)
        self.setCorrectionMode(QAbstractSpinBox.CorrectionMode.CorrectToNearestValue)
        self.setAccessibleName(name)
        self.setToolTip(theme.tooltip(tip))
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 11))

    def textFromValue(self, value: float) -> str:
        return np.format_float_positional(value + 0.0, 9, trim="-")


class MapBar(QWidget):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self._shown: tuple[int, ColourBar] | None = None
        self._is_map = False
        self.setAutoFillBackground(True)
        self.subject = ElidedLabel(bold=True)
        self.numbers = {name: _ValueBox(*about) for name, about in _NUMBERS.items()}
        for name, box in self.numbers.items():
            box.valueChanged.connect(partial(self._set, name))
        self.shared = check_box("Shared", self._share, "One range and threshold for the maps of all panels.")
        self.reset = button("Reset", partial(self._store, MapScale()), "Fit the range to the map, with no threshold.")
        self.over = Choice({}, self._lay_over, "Whose borders lie over this map").narrow(12)
        self.means = check_box("Parcel means", self._show_means, "Paint the map's mean in each of those parcels.")
        low, high, threshold = self.numbers.values()
        controls = (
            self.over,
            self.means,
            Label("Range"),
            low,
            Label("to"),
            high,
            Label(" Threshold"),
            threshold,
            self.shared,
            self.reset,
        )
        layout = row(self.subject, *controls, stretch=self.subject)
        layout.setContentsMargins(10, 2, 6, 2)
        self.setLayout(layout)
        self.hide()

    def show_bars(self, bars: dict[int, ColourBar]) -> None:
        """Show the scale of the selected map. `bars` has the colour bars by panel id."""
        workspace, focus = self._session.workspace, self._session.focus
        panel = focus if focus and focus.id in bars else workspace.panels.get(next(iter(bars), None))
        self._shown = (panel.id, bars[panel.id]) if panel else None
        self.setVisible(panel is not None)
        if panel:
            display, bar = workspace.display, bars[panel.id]
            self._is_map = isinstance(panel, MapPanel)
            self.subject.setText("All maps" if display.shared_scale and not self._is_map else panel.title)
            self.shared.setChecked(display.shared_scale)
            self.shared.setVisible(not self._is_map)
            for control in (self.over, self.means):
                control.setVisible(self._is_map)
            if isinstance(panel, MapPanel):
                panels, source = workspace.panels, workspace.panels.over(panel)
                self.over.set_items(
                    {None: "No borders"} | {each.id: panels.full_title(each) for each in panels.parcellations}
                )
                self.over.show_value(source and source.id)
                self.means.setEnabled(source is not None)
                self.means.setChecked(panel.as_means and source is not None)
            self.reset.setEnabled(self._scale() != MapScale())
            for name, box in self.numbers.items():
                box.setSingleStep(float(f"{(bar.high - bar.low) / 40:.0e}"))
                show_number(box, self._numbers()[name])

    def _scale(self) -> MapScale:
        assert self._shown
        return self._session.workspace.display.scale_of(self._shown[0], self._is_map)

    def _edit_map(self, edit: Callable[[Panels, MapPanel], None]) -> None:
        panels = self._session.workspace.panels
        if self._shown and isinstance(panel := panels.get(self._shown[0]), MapPanel):
            self._session.edit_panels(partial(edit, panels, panel))

    def _lay_over(self, source: int | None) -> None:
        self._edit_map(lambda panels, panel: panels.lay_over(panel, source))

    def _show_means(self, wanted: bool) -> None:
        self._edit_map(lambda panels, panel: panels.show_means(panel, wanted))

    def _numbers(self) -> dict[str, float]:
        """The range and threshold in the session, which can be ahead of the bar that is drawn."""
        assert self._shown
        bar, scale = self._shown[1], self._scale()
        low, high = scale.range or (bar.low, bar.high)
        return {"low": low, "high": high, "threshold": scale.threshold}

    def _set(self, name: str, value: float) -> None:
        if self._shown is None:
            return
        scale, before = self._scale(), self._numbers()
        after = before | {name: value}
        if name == "threshold":
            self._store(replace(scale, threshold=value))
            return
        if name == "high" and value > 0 and before["low"] == -before["high"]:
            # A range that is centred on zero stays so, until its low end is set.
            after["low"] = -value
        if after["low"] < after["high"]:
            self._store(replace(scale, range=(after["low"], after["high"])))
        else:
            show_number(self.numbers[name], before[name])
            self._session.tell("The low end of the range must be below its high end.")

    def _store(self, scale: MapScale) -> None:
        if self._shown:
            display = self._session.workspace.display
            self._session.set_display(scales=display.scales | {display.scale_key(self._shown[0], self._is_map): scale})

    def _share(self, shared: bool) -> None:
        """Give all maps the selected panel's scale, or give each its previous scale back."""
        if self._shown:
            scale = self._session.workspace.display.scale_of(self._shown[0])
            self._session.set_display(shared_scale=shared)
            if shared:
                self._store(scale)
