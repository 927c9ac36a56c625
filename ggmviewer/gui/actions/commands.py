"""Everything that the window can be asked to do, declared once for menus, toolbar, buttons and keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ggmviewer.brain.layout import structure_title
from ggmviewer.brain.structures import parts_named
from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.dialogs.confounds_dialog import choose_confounds
from ggmviewer.gui.dialogs.export_dialog import ExportDialog
from ggmviewer.gui.dialogs.figure_dialog import FigureDialog
from ggmviewer.gui.state.session import Change
from ggmviewer.gui.widgets import theme
from ggmviewer.workspace.appearance import SURFACES, VIEW_SETS, Pose
from ggmviewer.workspace.palettes import PALETTES
from ggmviewer.workspace.panels import Panel, Panels

if TYPE_CHECKING:
    from ggmviewer.gui.window import Window

_POINTING = [
    ("Click", "Select the node in every panel"),
    ("Drag, arrows", "Turn the brains"),
    ("Shift+drag, Shift+arrows", "Move them"),
    ("Scroll, + and −", "Zoom"),
    ("Scroll, Page Up and Down", "Go through the slices"),
    ("Enter", "Select the node in the middle of the first view"),
    ("Double-click", "Enlarge a panel, or put it back"),
]


def menus_of(window: "Window") -> list[Menu]:
    return [build(window) for build in (_file, _view, _panel, _analyse, _help)]


def _file(window: "Window") -> Menu:
    session, opener, saver, page = window.session, window.opener, window.saver, window.page

    def is_open() -> bool:
        return session.is_open

    def has_data() -> bool:
        return session.pipeline is not None

    def has_panels() -> int:
        return len(session.workspace.panels)

    def has_fits() -> list[Panel]:
        return session.workspace.panels.fits

    def figure(sweep: bool) -> None:
        FigureDialog(window, session, window.jobs, window.drawing, window.files, window.analyses.set_palette, sweep)

    def save_table() -> None:
        saver.save_table(page.results.tabText(page.results.currentIndex()).lower(), page.results.table)

    def screenshot() -> None:
        saver.save_screenshot(page.area.screenshot().toImage())

    results = partial(ExportDialog, window, session, window.jobs, window.files)
    entries: list[Command | Menu | None] = [
        Command("open", "&Open…", opener.choose, "Ctrl+O"),
        Command("sample", "Open the sam&ple", opener.open_sample),
        Menu("Open &recent", []),
        None,
        Command("atlas", "Add an &atlas…", opener.choose_atlas, "Ctrl+L", has_data),
        Command("runs", "Add r&uns…", opener.add_runs, enabled=has_data),
        Command(
            "partner", "Open both hemispheres", opener.add_partner, shown=lambda: page.banners.offers_to("partner")
        ),
        Command("surfaces", "Choose sur&faces…", opener.choose_surfaces, enabled=has_data),
        Command("locate", "&Locate the recording…", opener.locate, shown=lambda: is_open() and not has_data()),
        Command("details", "About th&is recording…", page.data.show_details, "Ctrl+I", is_open),
        None,
        Command("save", "&Save workspace", saver.save, "Ctrl+S", is_open),
        Command("save_as", "Save &workspace as…", saver.save_as, "Ctrl+Shift+S", is_open),
        None,
        Command(
            "export_figure",
            "&Export figure…",
            partial(figure, False),
            "Ctrl+E",
            has_panels,
            short="Export figure…",
            tip="A figure for a paper: PDF, PNG, SVG or TIFF",
        ),
        Command("export_results", "E&xport results…", results, "Ctrl+Shift+E", has_panels),
        Command(
            "export_sweep", "Export the sweep's plots…", partial(figure, True), enabled=lambda: session.workspace.sweep
        ),
        Command("save_table", "Save the &table…", save_table, enabled=has_panels),
        Command(
            "screenshot",
            "Save scree&nshot…",
            screenshot,
            "Ctrl+P",
            is_open,
            short="Save screenshot…",
            tip="The panels as they are on screen, as a PNG",
        ),
        None,
        Command("copy_command", "Copy &command", saver.copy_command, "Ctrl+Shift+C", has_fits),
        Command("copy_methods", "Copy &methods", saver.copy_methods, "Ctrl+Shift+M", has_fits),
        None,
        Command("quit", "&Quit", window.close, "Ctrl+Q"),
    ]
    return Menu("&File", entries)


def _view(window: "Window") -> Menu:
    session, page = window.session, window.page

    def is_open() -> bool:
        return session.is_open

    def shows(name: str, value: Any = True) -> Callable[[], bool]:
        return lambda: getattr(session.workspace.display, name) == value

    def switch(name: str, text: Any, key: str, tip: str, shown: Callable[[], object] = lambda: True) -> Command:
        def flip() -> None:
            session.toggle_display(name)

        return Command(name, text, flip, key, is_open, shows(name), shown, tip=tip)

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
        return window.preferences.get("theme", "system") == name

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
        switch("connectivity", "&Connectivity", "C", "Paint the selected node's column of each panel's own matrix"),
        Menu(
            "C&olours",
            [
                Command(name, text, partial(window.analyses.set_palette, name), "", is_open, shows("palette", name))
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
                Command(f"theme:{name}", text, partial(window.set_theme, name), checked=partial(uses_theme, name))
                for name, text in theme.THEMES.items()
            ],
        ),
    ]
    return Menu("&View", entries)


def _panel(window: "Window") -> Menu:
    session = window.session

    def panels() -> Panels:
        return session.workspace.panels

    def has_focus() -> Panel | None:
        return session.focus

    def move(steps: int) -> None:
        session.edit_focus(lambda panel: panels().move(panel, steps))

    def rename() -> None:
        if panel := session.focus:
            messages.ask_text(
                window,
                "Rename the panel",
                panel.title,
                lambda name: session.edit_panels(lambda: panels().rename(panel, name)),
            )

    def difference() -> None:
        titles = {panel.id: panels().full_title(panel) for panel in panels().parcellations}
        first = session.focus.id if session.focus and session.focus.id in titles else next(iter(titles))
        messages.ask_pair(window, titles, first, session.show_difference)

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
            lambda: session.focus and session.focus.settings,
            lambda: session.focus and session.focus.pinned,
        ),
        Command("enlarge", "&Enlarge", session.toggle_enlarged, "F", has_focus, lambda: session.enlarged is not None),
        Command("rename", "Rena&me…", rename, "F2", has_focus),
        Command("move_left", "Move &left", partial(move, -1), "Ctrl+Left", has_focus),
        Command("move_right", "Move righ&t", partial(move, 1), "Ctrl+Right", has_focus),
        Command("close_panel", "&Close", session.close_focus, "Ctrl+W", has_focus),
        None,
        Command("difference", "Show the &difference…", difference, "Ctrl+D", lambda: len(panels().parcellations) > 1),
        None,
        Command("next_panel", "&Next panel", partial(session.step_focus, 1), "N", has_focus),
        Command("previous_panel", "Pre&vious panel", partial(session.step_focus, -1), "Shift+N", has_focus),
    ]
    return Menu("&Panel", entries)


def _analyse(window: "Window") -> Menu:
    session, analyses, page = window.session, window.analyses, window.page

    def has_data() -> bool:
        return session.pipeline is not None

    def run() -> None:
        page.controls.commit()
        analyses.run()

    def escape() -> None:
        if window.jobs.shown:
            analyses.cancel()
        elif session.enlarged is not None:
            session.toggle_enlarged()
        else:
            session.select(None)

    def escape_text() -> str:
        return "&Cancel" if window.jobs.shown else "Put the panel ba&ck" if session.enlarged else "&Clear the selection"

    def can_escape() -> object:
        return window.jobs.shown or session.enlarged or session.workspace.node is not None

    def switch_auto_run() -> None:
        session.auto_run = not session.auto_run
        window.preferences.set("auto_run", session.auto_run)
        session.announce(Change.SETTINGS)

    def structures() -> None:
        layout, chosen = session.workspace.brain.layout, session.workspace.settings.structures
        titles = {name.lower(): structure_title(name).capitalize() for name in layout.structures}
        ticked = [part.structure.lower() for name in chosen for part in parts_named(layout, name)]
        messages.ask_several(
            window, "Structures to cluster", titles, ticked, lambda names: session.set_settings(structures=tuple(names))
        )

    def validate() -> None:
        page.show_tab(0)
        analyses.validate()

    confounds = partial(choose_confounds, window, session, window.jobs, window.files)
    entries: list[Command | Menu | None] = [
        Command("run", "&Run", run, "Ctrl+R F5", lambda: has_data() and session.workspace.distances),
        Command("escape", escape_text, escape, "Esc", can_escape),
        Command("auto_run", "Run on c&hange", switch_auto_run, checked=lambda: session.auto_run),
        None,
        Command(
            "structures",
            "S&tructures…",
            structures,
            enabled=lambda: has_data() and len(session.workspace.brain.layout.structures) > 1,
        ),
        Command("mask", "&Mask…", window.opener.choose_mask, enabled=has_data),
        Command("confounds", "C&onfounds…", confounds, enabled=has_data),
        Command("defaults", "Reset to the paper's &defaults", session.reset_settings, enabled=has_data),
        None,
        Command("validate", "&Validate", validate, enabled=lambda: has_data() and session.workspace.panels.fits),
        Command("sweep", "&Sweep…", partial(page.show_tab, 3), enabled=has_data),
    ]
    return Menu("&Analyse", entries)


def _help(window: "Window") -> Menu:
    def keys() -> None:
        messages.show_facts(window, "Mouse and keys", [*_POINTING, *window.menus.keys()])

    entries: list[Command | Menu | None] = [
        Command("keys", "Mouse and &keys", keys, "F1"),
        Command("about", "&About ggmviewer", partial(messages.show_about, window)),
    ]
    return Menu("&Help", entries)
