"""Number boxes that show and set the session's settings, by name."""

from PySide6.QtWidgets import QFormLayout

from ggmviewer.analysis.settings import OPTIONS
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import NumberBox, number_box, show_number


class SettingBoxes(dict[str, NumberBox]):
    """A box whose setting is off or automatic keeps its last number."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        session.watch(Change.RECORDING | Change.SETTINGS, self._show)

    def make(self, name: str) -> NumberBox:
        self[name] = number_box(OPTIONS[name], lambda value: self._session.set_settings(**{name: value}))
        return self[name]

    def add_row(self, layout: QFormLayout, name: str, label: str = "") -> None:
        layout.addRow(label or OPTIONS[name].label, box := self.make(name))
        layout.labelForField(box).setToolTip(box.toolTip())

    def commit(self) -> None:
        """Take a number that is still being typed."""
        for box in self.values():
            if box.hasFocus():
                box.interpretText()

    def _show(self) -> None:
        for name, box in self.items():
            if isinstance(value := getattr(self._session.workspace.settings, name), int | float):
                show_number(box, value)
