"""The commands of the View menu."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.widgets import theme
from ggmviewer.workspace.appearance import SURFACES, VIEW_SETS, Pose
from ggmviewer.workspace.palettes import PALETTES


def view_menu(parts: Parts) -> Menu:
    session, page = parts.session, parts.page

    def is_open() -> bool:
        return session.is_open

    def shows(name: str, value: Any = True) -> Callable[[], bool]:
        return lambda: getattr(session.workspace.display, name) == value

    def switch(name: str, text: Any, key: str, tip: str, shown: Callable[[], object] = lambda: True) -> Command:
        def flip() -> None:
            session.toggle_display(name)

        return Command(name, text, flip, key, is_open, shows(name), shown, tip=tip)

    def map_switch(name: str, other: str, text: str, key: str, tip: str, shown: Callable[[], object]) -> Command:
        def flip() -> None:
            if shows(other)():
                session.set_display(**{other: False})
            session.toggle_display(name)

        return Command(name, text, flip, key, is_open, shows(name), shown, tip=tip)

    def has_fuzzy() -> bool:
        return any(panel.settings.method == "fuzzy" for panel in session.workspace.panels.fits)

    def one_of(name: str, value: Any, text: str, key: str, enabled: Callable[[], object]) -> Command:
        choose = partial(session.set_display, pose=Pose(), **{name: value})
        return Command(f"{name}:{text}", text, choose, key, enabled, shows(name, value))

    def has_shape(name: str) -> bool:
        cortices = session.workspace.brain.cortices.values()
        return bool(cortices) and all(name in cortex.shapes for cortex in cortices)

    def has_voxels() -> bool:
        return bool(session.workspace.brain.layout.voxel_parts)

    def voxels_text() -> str:
        return "Voxels in &3D" if session.workspace.brain.layout.is_volume else "S&ubcortex"

    def dock(name: str, text: str, key: str) -> Command:
        own = page.docks[name]
        return Command(name, text, lambda: own.setVisible(own.isHidden()), key, is_open, lambda: not own.isHidden())

    def uses_theme(name: str) -> bool:
        return parts.preferences.get("theme", "system") == name

    entries: list[Command | Menu | None] = [
        Menu(
            "&Surface",
            [
                one_of("surface", name, text, f"Ctrl+{key}", partial(has_shape, name))
                for key, (name, text) in enumerate(SURFACES.items(), 1)
            ],
        ),
        Menu(
            "&Views",
            [one_of("views", views, text, str(key), is_open) for key, (views, text) in enumerate(VIEW_SETS.items(), 1)],
        ),
        Command(
            "reset_camera",
            "&Reset the camera",
            partial(session.set_pose, Pose()),
            "0",
            is_open,
            short="Reset",
            tip="Undo all turning, moving and zooming",
        ),
        None,
        switch("borders", "&Borders", "B", "Draw lines between the parcels"),
        switch(
            "cortex",
            "Corte&x",
            "X",
            "Show the cortical surface",
            lambda: has_voxels() and session.workspace.brain.cortices,
        ),
        switch("voxels", voxels_text, "V", "Show the labelled voxels in 3D", has_voxels),
        switch("slices", "S&lices", "S", "Show three slices through the voxels", has_voxels),
        map_switch(
            "connectivity",
            "memberships",
            "&Connectivity",
            "C",
            "Paint the selected node's column of each panel's own matrix",
            lambda: True,
        ),
        map_switch(
            "memberships",
            "connectivity",
            "&Membership",
            "M",
            "Paint how much each node belongs to the selected parcel, in the fuzzy panels",
            has_fuzzy,
        ),
        Menu(
            "C&olours",
            [
                Command(name, text, partial(parts.analyses.set_palette, name), "", is_open, shows("palette", name))
                for name, text in PALETTES.items()
            ],
        ),
        None,
        Menu(
            "&Go to",
            [
                Command("go_brains", "The &brains", page.area.setFocus, "F6", is_open),
                *(
                    Command(
                        f"tab:{place}",
                        "&" + page.results.tabText(place),
                        partial(page.show_tab, place),
                        f"Alt+{place + 1}",
                        is_open,
                    )
                    for place in range(page.results.count())
                ),
            ],
        ),
        dock("settings", "S&ettings", "F7"),
        dock("inspector", "&Inspector", "F8"),
        dock("tables", "&Tables", "F9"),
        Command("reset_layout", "Reset the la&yout", page.reset_layout, enabled=is_open),
        Menu(
            "T&heme",
            [
                Command(f"theme:{name}", text, partial(parts.set_theme, name), checked=partial(uses_theme, name))
                for name, text in theme.THEMES.items()
            ],
        ),
    ]
    return Menu("&View", entries)
