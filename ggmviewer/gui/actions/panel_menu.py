"""The commands of the Panel menu."""

from collections.abc import Callable
from functools import partial

from ggmviewer.analysis.methods import METHOD_TITLES
from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.actions.view_menu import overlay_command
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.widgets import theme
from ggmviewer.workspace.panel_kinds import Panel, Parcellation
from ggmviewer.workspace.panels import Panels


def panel_menu(parts: Parts) -> Menu:
    session = parts.session

    def panels() -> Panels:
        return session.workspace.panels

    def has_focus() -> Panel | None:
        return session.focus

    def move(steps: int) -> None:
        session.edit_focus(lambda panel: panels().move(panel, steps))

    def rename() -> None:
        if panel := session.focus:
            messages.ask_text(
                parts.window,
                "Rename the panel",
                panel.title,
                lambda name: session.edit_panels(lambda: panels().rename(panel, name)),
            )

    def difference() -> None:
        titles = {panel.id: panels().full_title(panel) for panel in panels().parcellations}
        first = session.focus.id if session.focus and session.focus.id in titles else next(iter(titles))
        messages.ask_pair(parts.window, titles, first, session.show_difference)

    def method(name: str, title: str) -> Command:
        return Command(
            f"method:{name}",
            title,
            partial(session.set_focus_method, name),
            enabled=lambda: session.pipeline and session.focused_fit,
            checked=lambda: session.focused_fit and session.focused_fit.settings.method == name,
        )

    def history(verb: str, name: Callable[[], str | None], act: Callable[[], None], keys: str) -> Command:
        def text() -> str:
            return f"&{verb} {theme.menu_text(name() or '')[:50]}".strip()

        return Command(verb.lower(), text, partial(session.edit_panels, act), keys, name)

    entries: list[Command | Menu | None] = [
        history("Undo", lambda: panels().undo_name, lambda: panels().undo(), "Ctrl+Z"),
        history("Redo", lambda: panels().redo_name, lambda: panels().redo(), "Ctrl+Shift+Z Ctrl+Y"),
        None,
        Command(
            "pin",
            "&Pin",
            session.toggle_pin,
            "P",
            lambda: session.focused_fit and not session.is_unfinished(session.focus),
            lambda: session.focused_fit and session.focused_fit.pinned,
        ),
        Command("enlarge", "&Enlarge", session.toggle_enlarged, "F", has_focus, lambda: session.enlarged is not None),
        Command("rename", "Rena&me…", rename, "F2", has_focus),
        Command("move_left", "Move &left", partial(move, -1), "Ctrl+Left", has_focus),
        Command("move_right", "Move righ&t", partial(move, 1), "Ctrl+Right", has_focus),
        Command("close_panel", "&Close", session.close_focus, "Ctrl+W", has_focus),
        None,
        Menu("Met&hod", [method(name, title) for name, title in METHOD_TITLES.items()]),
        Command("methods", "Compare the meth&ods", session.compare_methods, "T", lambda: session.pipeline),
        Command(
            "use_as_prior",
            "Use &as prior",
            session.use_focus_as_prior,
            enabled=lambda: session.pipeline and isinstance(session.focus, Parcellation),
        ),
        Command(
            "only_this_parcel",
            "Cluster only th&is parcel",
            parts.regions.enter_selected_parcel,
            enabled=lambda: session.pipeline and parts.regions.selected_parcel,
        ),
        None,
        overlay_command(session, "overlay_panel"),
        Command("difference", "Show the &difference…", difference, "Ctrl+D", lambda: len(panels().parcellations) > 1),
        None,
        Command("next_panel", "&Next panel", partial(session.step_focus, 1), "N", has_focus),
        Command("previous_panel", "Pre&vious panel", partial(session.step_focus, -1), "Shift+N", has_focus),
    ]
    return Menu("&Panel", entries)
