"""The toolbar: how the brains are shown."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QEvent, QSignalBlocker, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QSlider, QToolBar, QToolButton, QWidget

from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Choice, Label
from ggmviewer.workspace.appearance import SLICE_SETS, SURFACES, VIEW_SETS, Pose

_SLIDERS = {
    "shading": ("Shading", "How much darker the sulci are drawn."),
    "opacity": ("Opacity", "How much the colours hide the anatomy beneath."),
}
_SLACK = 12


class DisplayBar(QToolBar):
    _last_two: tuple[QAction, QAction] | None = None
    _given_up = 0

    def __init__(self, session: Session) -> None:
        super().__init__("Toolbar")
        self._session = session
        self.setObjectName("toolbar")
        self.setMovable(False)
        self.surface = Choice({}, lambda name: session.set_display(surface=name, pose=Pose()), "Surface")
        self.views = Choice(
            VIEW_SETS, lambda views: session.set_display(views=views, pose=Pose()), "Views (keys 1 to 8)"
        )
        self.slices = Choice(SLICE_SETS, lambda row: session.set_display(slice_row=row), "Slices")
        self._places: dict[Choice, QAction] = {}
        self.surface.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.sliders = {name: QSlider(Qt.Orientation.Horizontal) for name in _SLIDERS}
        session.watch(Change.DISPLAY, self._show)

    def fill(self, actions: Mapping[str, QAction]) -> None:
        self._places = {choice: self.addWidget(choice) for choice in (self.surface, self.views, self.slices)}
        self._places[self.slices].setVisible(False)
        self.addAction(actions["reset_camera"])
        self.addSeparator()
        switches = ("borders", "cortex", "voxels", "slices", "connectivity", "memberships")
        self.addActions([actions[name] for name in switches])
        self.addSeparator()
        for name, (text, tip) in _SLIDERS.items():
            slider = self.sliders[name]
            slider.setRange(0, 100)
            slider.setSingleStep(5)
            slider.setFixedWidth(80)
            slider.setAccessibleName(text)
            slider.setToolTip(theme.tooltip(tip))
            slider.valueChanged.connect(partial(self._slide, name))
            self.addWidget(Label(f"  {text} "))
            self.addWidget(slider)
        space = QWidget()
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(space)
        self.addActions([actions["screenshot"], actions["export_figure"]])
        self._last_two = actions["screenshot"], actions["export_figure"]
        if isinstance(export := self.widgetForAction(actions["export_figure"]), QToolButton):
            export.setAutoRaise(False)

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self._make_room()
        return handled

    def _make_room(self) -> None:
        """Drop the screenshot button while the toolbar is too narrow, so that Export stays in sight."""
        if self._last_two is None:
            return
        screenshot, export = self._last_two
        spare = self.width() - self.sizeHint().width()
        if screenshot in self.actions():
            if spare < 0:
                self._given_up = self.widgetForAction(screenshot).sizeHint().width() + _SLACK
                self.removeAction(screenshot)
        elif spare > self._given_up:
            self.insertAction(export, screenshot)

    def _slide(self, name: str, percent: int) -> None:
        self._session.set_display(**{name: percent / 100})

    def _show(self) -> None:
        workspace = self._session.workspace
        display, cortices = workspace.display, workspace.brain.cortices.values()
        at_hand = {name: text for name, text in SURFACES.items() if all(name in each.shapes for each in cortices)}
        self.surface.set_items(at_hand)
        self.surface.show_value(display.surface)
        self.surface.setEnabled(bool(cortices) and display.cortex)
        self.views.show_value(display.views)
        self.views.setEnabled(display.voxels or (self.surface.isEnabled() and display.surface != "flat"))
        self.slices.show_value(display.slice_row)
        if self._places:
            self._places[self.surface].setVisible(bool(cortices))
            self._places[self.slices].setVisible(display.slices)
        for name, slider in self.sliders.items():
            with QSignalBlocker(slider):
                slider.setValue(round(100 * getattr(display, name)))
