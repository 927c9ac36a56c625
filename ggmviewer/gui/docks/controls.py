"""The settings of the clustering, and the Run button."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from ggmviewer.analysis.settings import DISTANCES, OPTIONS, Settings, structures_phrase
from ggmviewer.brain.structures import common_choices
from ggmviewer.gui.docks.spectrum_plot import SpectrumPlot
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import (
    Choice,
    Fold,
    Label,
    NumberBox,
    button,
    check_box,
    form,
    heading,
    number_box,
    row,
    show_number,
)

_STEPS = {"k": 10, "cutoff": 5}
_MNEMONICS = {"fwhm": "S&moothing", "cutoff": "C&utoff", "k": "Parcels (&K)"}
_ADVANCED = ("ridge", "form", "seed", "restarts")
_SEVERAL = "several"


class Controls(QWidget):
    """`above` is shown over the settings. `perform` carries out a command of the window by its name."""

    def __init__(self, session: Session, above: QWidget, perform: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._perform = session, perform
        self.numbers: dict[str, NumberBox] = {}
        self._last_seen = Settings()
        self._settings = QWidget()
        column = QVBoxLayout(self._settings)
        column.setContentsMargins(0, 6, 0, 0)
        column.setSpacing(4)
        column.addWidget(heading("Settings"))
        column.addLayout(self._main_form())
        column.addWidget(self._cleaning_fold())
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

    def _number(self, name: str) -> NumberBox:
        self.numbers[name] = number_box(
            OPTIONS[name], lambda value: self._session.set_settings(**{name: value}), _STEPS.get(name, 1)
        )
        return self.numbers[name]

    def _add_number(self, layout: QFormLayout, name: str) -> None:
        layout.addRow(_MNEMONICS.get(name, OPTIONS[name].label), box := self._number(name))
        layout.labelForField(box).setToolTip(box.toolTip())

    def _main_form(self) -> QFormLayout:
        layout = form()
        self._add_number(layout, "fwhm")
        self._add_number(layout, "cutoff")
        self.spectrum, self.rank, self.warning = (SpectrumPlot(), Label(faint=True), Label(faint=True, wrap=True))
        self.warning.set_warning(True)
        self.spectrum.dragged.connect(self._show_cutoff)
        self.spectrum.chosen.connect(lambda cutoff: self._session.set_settings(cutoff=cutoff))
        for widget in (self.spectrum, self.rank, self.warning):
            layout.addRow(widget)
        self._add_number(layout, "k")
        grid, self.distances = QGridLayout(), {}
        for place, (name, tip) in enumerate(DISTANCES.items()):
            self.distances[name] = check_box(name.title(), partial(self._session.set_distance, name), tip)
            grid.addWidget(self.distances[name], *divmod(place, 2))
        layout.addRow(grid)
        return layout

    def _cleaning_fold(self) -> Fold:
        fold = self.cleaning = Fold("Region and cleaning")
        tip = "Cluster only this part of the brain."
        self.region = Choice({}, self._choose_region, tip).narrow()
        self.mask_button = button("", partial(self._perform, "mask"), "Cluster only the nodes inside a mask.")
        tip = "Regress columns of a table, such as head motion, out of every series."
        self.confounds = button("", partial(self._perform, "confounds"), tip)
        tip = "Remove a linear trend from each run."
        self.detrend = check_box("Detrend", lambda wanted: self._session.set_settings(detrend=wanted), tip)
        fold.form.addRow("Region", self.region)
        fold.form.addRow("Mask", self.mask_button)
        fold.form.addRow("Confounds", self.confounds)
        self._add_number(fold.form, "drop_frames")
        fold.form.addRow(self.detrend)
        return fold

    def _advanced_fold(self) -> Fold:
        fold = self.advanced = Fold("Advanced")
        self.use_ridge = check_box("Ridge λ", self._use_ridge, OPTIONS["ridge"].help)
        fold.form.addRow(self.use_ridge, self._number("ridge"))
        show_number(self.numbers["ridge"], 1)
        forms = {name: name.title() for name in OPTIONS["form"].choices}
        self.form = Choice(forms, lambda name: self._session.set_settings(form=name), OPTIONS["form"].help)
        fold.form.addRow("Form", self.form)
        self._add_number(fold.form, "seed")
        self._add_number(fold.form, "restarts")
        return fold

    def _use_ridge(self, wanted: bool) -> None:
        self._session.set_settings(ridge=self.numbers["ridge"].value() if wanted else None)

    def _choose_region(self, choice: tuple[str, ...] | str) -> None:
        if choice == _SEVERAL:
            self._show_settings()
            self._perform("structures")
        else:
            self._session.set_settings(structures=choice)

    def commit(self) -> None:
        """Take a number that is still being typed."""
        for box in self.numbers.values():
            if box.hasFocus():
                box.interpretText()

    def _show_recording(self) -> None:
        workspace = self._session.workspace
        self._settings.setEnabled(self._session.pipeline is not None)
        self.mask_button.setText("Change…" if workspace.inputs.mask else "Choose…")
        if workspace.inputs.mask:
            self.mask_button.setToolTip(theme.tooltip(str(workspace.inputs.mask)))
            self.cleaning.set_open(True)

    def _unfold_what_has_changed(self) -> None:
        """A setting never comes into force out of sight."""
        before, now = self._last_seen, self._session.workspace.settings
        self._last_seen = now
        if now.cleaning not in (before.cleaning, Settings().cleaning):
            self.cleaning.set_open(True)
        if any(vars(now)[name] not in (vars(before)[name], vars(Settings())[name]) for name in _ADVANCED):
            self.advanced.set_open(True)

    def _show_settings(self) -> None:
        session, workspace = self._session, self._session.workspace
        settings, layout = workspace.settings, workspace.brain.layout
        for name, box in self.numbers.items():
            if (value := getattr(settings, name)) is not None:
                show_number(box, value)
        for name, tick in self.distances.items():
            tick.setChecked(any(role.distance == name for role in workspace.roles))
        ridge = settings.ridge is not None
        self.use_ridge.setChecked(ridge)
        self.numbers["ridge"].setEnabled(ridge)
        self.numbers["cutoff"].setEnabled(not ridge)
        self.numbers["fwhm"].setEnabled(layout.parcel_names is None)
        self.form.show_value(settings.form)
        self.detrend.setChecked(settings.detrend)
        columns = len(settings.confound_columns) or "Default"
        self.confounds.setText(f"{columns} columns…" if settings.confounds else "Choose…")
        regions = [*common_choices(layout), settings.structures]
        named = {each: structures_phrase(each).capitalize() for each in regions}
        self.region.set_items({**named, _SEVERAL: "Several…"})
        self.region.show_value(settings.structures)
        self.region.setEnabled(len(layout.structures) > 1)
        self.spectrum.show_spectrum(session.spectrum, None if ridge else settings.cutoff)
        self._show_cutoff(settings.cutoff)
        self.run.setEnabled(session.pipeline is not None and bool(workspace.roles))
        self.auto_run.setChecked(session.auto_run)

    def _show_cutoff(self, cutoff: float) -> None:
        spectrum, rank, warning = self._session.spectrum, "", ""
        show_number(self.numbers["cutoff"], cutoff)
        if self._session.workspace.settings.ridge is not None:
            rank = "Ridge replaces the cutoff."
        elif spectrum:
            rank = f"Keeps {spectrum.kept(cutoff):,} of {len(spectrum.values):,} components."
            warning = spectrum.warning(cutoff)
        self.rank.setText(rank)
        self.warning.setText(warning)
        self.warning.setVisible(bool(warning))
