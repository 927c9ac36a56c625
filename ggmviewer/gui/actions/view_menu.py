"""The commands of the View menu."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ggmviewer.formats.underlays import read_underlay
from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.state.job_kinds import JobKind
from ggmviewer.gui.state.jobs import Step
from ggmviewer.gui.state.session import Session
from ggmviewer.gui.widgets import theme
from ggmviewer.workspace.appearance import ANATOMIES, SLICE_SETS, SURFACES, VIEW_SETS, Pose
from ggmviewer.workspace.backdrop import anatomies_at_hand, anatomy_shown
from ggmviewer.workspace.palettes import PALETTES
from ggmviewer.workspace.panel_kinds import Parcellation

_READ_T1 = JobKind("read")
# Only one kind of map is shown at a time.
_OTHER_MAP = {"connectivity": "memberships", "memberships": "connectivity"}
_ANATOMICAL = "Anatomical images (*.nii *.nii.gz *.mgh *.mgz *.hdr *.HEAD);;All files (*)"


def overlay_command(session: Session, name: str, keys: str = "") -> Command:
    """The command that overlays the selected panel's borders. It is in the Panel menu too, under another name."""

    def is_on() -> bool:
        return bool(session.focus and session.focus.id == session.workspace.display.outlined)

    def flip() -> None:
        session.set_display(outlined=session.focus.id if session.focus and not is_on() else None)

    tip = "Draw the selected panel's borders on all panels, and on their maps"
    return Command(
        name, "Overlay its &borders", flip, keys, lambda: isinstance(session.focus, Parcellation), is_on, tip=tip
    )


def _slices_menu(parts: Parts, has_voxels: Callable[[], bool]) -> Menu:
    session = parts.session

    def arrangement(row: str | None, text: str) -> Command:
        choose = partial(session.set_display, slices=True, slice_row=row)
        return Command(
            f"slices:{text}", text, choose, "", has_voxels, lambda: session.workspace.display.slice_row == row
        )

    def anatomy(name: str, text: str) -> Command:
        def at_hand() -> bool:
            return has_voxels() and name in anatomies_at_hand(session.workspace.brain, session.workspace.display)

        def is_shown() -> bool:
            return has_voxels() and name == anatomy_shown(session.workspace.brain, session.workspace.display)

        return Command(
            f"anatomy:{name}", text, partial(session.set_display, slices=True, anatomy=name), "", at_hand, is_shown
        )

    def choose_t1() -> None:
        brain, paths = session.workspace.brain, parts.files.to_open("Choose a T1", _ANATOMICAL)

        def steps() -> Iterator[Step]:
            yield partial(session.set_display, slices=True, anatomy="own", underlay=read_underlay(paths[0], brain))
            yield partial(session.tell, f"Slices are drawn over {paths[0].name}.")

        if paths:
            parts.jobs.submit(_READ_T1, steps)

    entries = [
        *(arrangement(row, text) for row, text in SLICE_SETS.items()),
        None,
        *(anatomy(name, text) for name, text in ANATOMIES.items()),
        Command("choose_t1", "&Choose a T1…", choose_t1, enabled=has_voxels),
    ]
    return Menu("Slices and &anatomy", entries)


def view_menu(parts: Parts) -> Menu:
    session, page = parts.session, parts.page

    def is_open() -> bool:
        return session.is_open

    def shows(name: str, value: Any = True) -> Callable[[], bool]:
        return lambda: getattr(session.workspace.display, name) == value

    def switch(name: str, text: Any, key: str, tip: str, shown: Callable[[], object] = lambda: True) -> Command:
        def flip() -> None:
            if name in _OTHER_MAP and shows(_OTHER_MAP[name])():
                session.set_display(**{_OTHER_MAP[name]: False})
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

    def palette(name: str, text: str) -> Command:
        def known() -> bool:
            return name != "network" or session.can_colour_by_network

        return Command(
            name, text, partial(parts.analyses.set_palette, name), "", is_open, shows("palette", name), known
        )

    def dock(name: str, text: str, key: str) -> Command:
        widget = page.docks[name]
        return Command(
            name, text, lambda: widget.setVisible(widget.isHidden()), key, is_open, lambda: not widget.isHidden()
        )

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
        replace(overlay_command(session, "overlay", "O"), text="Overlay the &panel's borders"),
        switch(
            "cortex",
            "Corte&x",
            "X",
            "Show the cortical surface",
            lambda: has_voxels() and session.workspace.brain.cortices,
        ),
        switch("voxels", voxels_text, "V", "Show the labelled voxels in 3D", has_voxels),
        switch("slices", "S&lices", "S", "Show slices through the voxels", has_voxels),
        _slices_menu(parts, has_voxels),
        switch("connectivity", "&Connectivity", "C", "Paint the selected node's column of each panel's own matrix"),
        switch(
            "memberships",
            "&Membership",
            "M",
            "Paint how much each node belongs to the selected parcel, in the fuzzy panels",
            has_fuzzy,
        ),
        Menu("C&olours", [palette(name, text) for name, text in PALETTES.items()]),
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
