"""Commands as data, and the actions and menus that are made from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from ggmviewer.gui.widgets import theme


@dataclass(frozen=True)
class Command:
    """A menu item. `text` may be a function, if the name changes. `shown` hides what the recording lacks."""

    name: str
    text: str | Callable[[], str]
    act: Callable[[], object]
    keys: str = ""  # several are separated by spaces
    enabled: Callable[[], object] = lambda: True
    checked: Callable[[], object] | None = None
    shown: Callable[[], object] = lambda: True
    short: str = ""  # its text in the toolbar
    tip: str = ""


@dataclass(frozen=True)
class Menu:
    """A titled list of commands and submenus. None is a separator."""

    title: str
    entries: Sequence["Command | Menu | None"]


class Menus:
    def __init__(self, window: QMainWindow, menus: Sequence[Menu]) -> None:
        self._window = window
        self.commands: dict[str, Command] = {}
        self.actions: dict[str, QAction] = {}
        self.menus: dict[str, QMenu] = {}
        for menu in menus:
            window.menuBar().addMenu(self._menu(menu))
        self.refresh()

    def _menu(self, menu: Menu) -> QMenu:
        made = self.menus[menu.title.replace("&", "")] = QMenu(menu.title, self._window)
        for entry in menu.entries:
            if entry is None:
                made.addSeparator()
            elif isinstance(entry, Menu):
                made.addMenu(self._menu(entry))
            else:
                made.addAction(self._action(entry))
        return made

    def _action(self, command: Command) -> QAction:
        action = self.actions[command.name] = QAction(self._window)
        self.commands[command.name] = command
        action.setObjectName(command.name)
        action.setIconText(command.short)
        action.setCheckable(command.checked is not None)
        action.setShortcuts([QKeySequence(keys) for keys in command.keys.split()])
        if command.tip:
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(theme.tooltip(f"{command.tip} ({keys})" if keys else command.tip))
        action.triggered.connect(lambda: self.perform(command.name))
        return action

    def perform(self, name: str) -> None:
        if self.commands[name].enabled():
            self.commands[name].act()
        self.refresh()

    def refresh(self, *names: str) -> None:
        for name in names or self.commands:
            command, action = self.commands[name], self.actions[name]
            action.setText(command.text if isinstance(command.text, str) else command.text())
            action.setVisible(bool(command.shown()))
            action.setEnabled(bool(command.enabled()))
            action.setChecked(bool(command.checked and command.checked()))

    def keys(self) -> list[tuple[str, str]]:
        native = QKeySequence.SequenceFormat.NativeText
        return [
            (action.shortcut().toString(native), action.text().replace("&", "").rstrip("…"))
            for action in self.actions.values()
            if action.shortcuts()
        ]
