"""The settings of the clustering, and the Run button."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.settings import AUTO, DEFAULTS, OPTIONS, Settings
from ggmviewer.gui.docks.cleaning_controls import CleaningControls
from ggmviewer.gui.docks.method_controls import MethodControls
from ggmviewer.gui.docks.setting_boxes import SettingBoxes
from ggmviewer.gui.docks.spectrum_plot import SpectrumPlot
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import (
    Choice,
    Fold,
    Label,
    button,
    check_box,
    form,
    heading,
    row,
    show_number,
)

_ADVANCED = [name for name, setting in OPTIONS.items() if setting.advanced]

_PRESET_WORDS = {
    "paper": ("Paper's", "k-means with a cutoff of 30%, as in Dillon's paper."),
    "recommended": ("Recommended", "Fuzzy with the automatic ridge, whose parcels repeat best on other data."),
}
_RIDGES = {None: "Off", AUTO: "Automatic", "given": "A number"}


class Controls(QWidget):
    """`above` is shown over the settings. `perform` carries out a command of the window by its name."""

    def __init__(self, session: Session, analyses: Analyses, above: QWidget, perform: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._perform = session, perform
        self.numbers = SettingBoxes(session)
        self.cleaning = CleaningControls(session, self.numbers, perform)
        self._last_seen = Settings()
        self._settings = QWidget()
        column = QVBoxLayout(self._settings)
        column.setContentsMargins(0, 6, 0, 0)
        column.setSpacing(4)
        column.addWidget(heading("Settings"))
        self.presets = {
            name: button(text, partial(session.use_preset, name), tip) for name, (text, tip) in _PRESET_WORDS.items()
        }
        for preset in self.presets.values():
            preset.setCheckable(True)
            preset.setStyleSheet(":checked { background: palette(highlight); color: palette(highlighted-text) }")
            preset.setMinimumWidth(40)
        column.addLayout(row(*self.presets.values(), stretch=self.presets["recommended"]))
        column.addLayout(main := self._main_form())
        self.methods = MethodControls(session, analyses, self.numbers, main, perform)
        column.addWidget(self.cleaning)
        column.addWidget(self._advanced_fold())

        content = QWidget()
        inner = QVBoxLayout(content)
        inner.setContentsMargins(8, 6, 6, 0)
        inner.addWidget(above)
        inner.addWidget(self._settings)
        inner.addStretch()
        scroll = QScrollArea()
        scroll.setWidget(content)
        scroll.setWidgetResizable(True)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(34 * self.fontMetrics().horizontalAdvance("0"))

        self.run = button("&Run", partial(perform, "run"), "Cluster with these settings (Ctrl+R)")
        self.run.setDefault(True)
        self.run.setMinimumHeight(2 * self.fontMetrics().height())
        tip = "Once a result is up, run again whenever a setting changes."
        self.auto_run = check_box("Run on change", lambda _: perform("auto_run"), tip)
        bottom = row(self.run, self.auto_run, stretch=self.run)
        bottom.setContentsMargins(8, 0, 6, 6)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(0, 0, 0, 0)
        outer.addWidget(scroll)
        outer.addLayout(bottom)
        session.watch(Change.RECORDING, self._show_recording)
        session.watch(Change.SETTINGS, self._unfold_what_has_changed)
        session.watch(Change.RECORDING | Change.SETTINGS | Change.SPECTRUM, self._show_settings)

    def _main_form(self) -> QFormLayout:
        layout = form()
        self.numbers.add_row(layout, "fwhm", label="S&moothing")
        self.numbers.add_row(layout, "cutoff", "C&utoff")
        self.spectrum, self.rank, self.warning = (SpectrumPlot(), Label(faint=True), Label(faint=True, wrap=True))
        self.warning.set_warning(True)
        self.spectrum.dragged.connect(self._show_cutoff)
        self.spectrum.chosen.connect(lambda cutoff: self._session.set_settings(cutoff=cutoff))
        for widget in (self.spectrum, self.rank, self.warning):
            layout.addRow(widget)
        self.numbers.add_row(layout, "k", "Parcels (&K)")
        grid, self.distances = QGridLayout(), {}
        for place, (name, distance) in enumerate(DISTANCES.items()):
            self.distances[name] = check_box(name.title(), partial(self._session.set_distance, name), distance.help)
            grid.addWidget(self.distances[name], *divmod(place, 2))
        layout.addRow(grid)
        return layout

    def _advanced_fold(self) -> Fold:
        fold = self.advanced = Fold("Advanced")
        self.ridge = Choice(_RIDGES, self._use_ridge, OPTIONS["ridge"].help).narrow()
        fold.form.addRow("Ridge", self.ridge)
        self.numbers.add_row(fold.form, "ridge", "λ")
        show_number(self.numbers["ridge"], 1)
        forms = {name: name.title() for name in OPTIONS["form"].choices}
        self.form = Choice(forms, lambda name: self._session.set_settings(form=name), OPTIONS["form"].help)
        fold.form.addRow("Form", self.form)
        for name in _ADVANCED:
            if name not in ("ridge", "form"):
                self.numbers.add_row(fold.form, name)
        return fold

    def _use_ridge(self, choice: str | None) -> None:
        self._session.set_settings(ridge=self.numbers["ridge"].value() if choice == "given" else choice)

    def _show_recording(self) -> None:
        self._settings.setEnabled(self._session.pipeline is not None)

    def _unfold_what_has_changed(self) -> None:
        """A setting never comes into force out of sight."""
        before, now = self._last_seen, self._session.asked
        # The spectrum shows an automatic ridge.
        self._last_seen = now = replace(now, ridge=None) if now.ridge == AUTO else now
        if any(getattr(now, name) not in (getattr(before, name), DEFAULTS[name]) for name in _ADVANCED):
            self.advanced.set_open(True)

    def _show_settings(self) -> None:
        session, workspace = self._session, self._session.workspace
        settings, layout = workspace.settings, workspace.brain.layout
        for name, tick in self.distances.items():
            tick.setChecked(any(role.distance == name for role in workspace.roles))
        for name, preset in self.presets.items():
            preset.setChecked(name == session.preset)
        self.ridge.show_value("given" if isinstance(session.asked.ridge, float) else session.asked.ridge)
        self.numbers["ridge"].setEnabled(self.ridge.key == "given")
        self.numbers["cutoff"].setEnabled(settings.ridge is None)
        self.numbers["fwhm"].setEnabled(layout.parcel_names is None)
        self.form.show_value(settings.form)
        if ridge := self._ridge():
            show_number(self.numbers["ridge"], ridge)
        self.spectrum.show_spectrum(session.spectrum, settings.cutoff, ridge)
        self._show_cutoff(settings.cutoff)
        self.run.setEnabled(session.pipeline is not None and bool(workspace.roles))
        self.auto_run.setChecked(session.auto_run)

    def _ridge(self) -> float | None:
        """The ridge's number, as soon as that is known."""
        settings, spectrum = self._session.workspace.settings, self._session.spectrum
        ridge = settings.with_ridge_for(spectrum.nodes).ridge if spectrum else settings.ridge
        return ridge if isinstance(ridge, float) else None

    def _show_cutoff(self, cutoff: float) -> None:
        spectrum, rank, warning = self._session.spectrum, "", ""
        show_number(self.numbers["cutoff"], cutoff)
        if self._session.asked.ridge is not None:
            kind = "Automatic ridge" if self._session.asked.ridge == AUTO else "Ridge"
            rank = f"{kind}: λ = {ridge:g}" if (ridge := self._ridge()) else kind
        elif spectrum:
            rank = f"Keeps {spectrum.kept(cutoff):,} of {len(spectrum.values):,} components."
            warning = spectrum.warning(cutoff)
        self.rank.setText(rank)
        self.warning.setText(warning)
        self.warning.setVisible(bool(warning))
