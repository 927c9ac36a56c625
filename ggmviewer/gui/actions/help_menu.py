"""The commands of the Help menu."""

from functools import partial

from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.dialogs import messages

_POINTING = [
    ("Click", "Select the node in every panel"),
    ("Drag, arrows", "Turn the brains"),
    ("Shift+drag, Shift+arrows", "Move them"),
    ("Scroll, + and −", "Zoom"),
    ("Scroll, Page Up and Down", "Go through the slices"),
    ("Enter", "Select the node in the middle of the first view"),
    ("Double-click", "Enlarge a panel, or put it back"),
]


def help_menu(parts: Parts) -> Menu:
    def keys() -> None:
        messages.show_facts(parts.window, "Mouse and keys", [*_POINTING, *parts.keys()])

    entries: list[Command | Menu | None] = [
        Command("keys", "Mouse and &keys", keys, "F1"),
        Command("about", "&About ggmviewer", partial(messages.show_about, parts.window)),
    ]
    return Menu("&Help", entries)
