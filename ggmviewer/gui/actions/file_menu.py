"""The commands of the File menu."""

from functools import partial
from pathlib import Path

from ggmviewer.formats.builtin_atlases import ATLASES, fits
from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.dialogs.export_dialog import ExportDialog
from ggmviewer.gui.dialogs.figure_dialog import FigureDialog
from ggmviewer.workspace.charts import Diagram


def file_menu(parts: Parts) -> Menu:
    session, opener, saver, page = parts.session, parts.opener, parts.saver, parts.page

    def is_open() -> bool:
        return session.is_open

    def has_data() -> bool:
        return session.pipeline is not None

    def can_export() -> object:
        return len(session.workspace.panels) and not session.drafts

    def has_fits() -> object:
        return session.workspace.panels.fits

    def built_in(name: str) -> Command:
        add = partial(parts.analyses.add_atlas, Path(name))
        return Command(
            f"atlas:{name}",
            ATLASES[name].title,
            add,
            enabled=lambda: has_data() and fits(name, session.workspace.brain),
        )

    def figure(diagram: Diagram | None) -> None:
        FigureDialog(parts.window, session, parts.jobs, parts.drawing, parts.files, parts.analyses.set_palette, diagram)

    def save_table() -> None:
        saver.save_table(page.results.tabText(page.results.currentIndex()).lower(), page.results.table)

    def screenshot() -> None:
        saver.save_screenshot(page.area.screenshot().toImage())

    results = partial(ExportDialog, parts.window, session, parts.jobs, parts.files)
    entries: list[Command | Menu | None] = [
        Command("open", "&Open…", opener.choose, "Ctrl+O"),
        Command("cohort", "Open co&hort…", opener.cohorts.choose_folder, "Ctrl+Shift+O"),
        Command("cohort_list", "Open cohort from a list…", opener.cohorts.choose_list),
        Command("sample", "Open the sam&ple", opener.open_sample),
        Menu("Open &recent", []),
        None,
        Menu(
            "Add an &atlas",
            [*map(built_in, ATLASES), None, Command("atlas", "From a &file…", opener.choose_atlas, "Ctrl+L", has_data)],
        ),
        Command("map", "Add a map…", opener.choose_map, "Ctrl+M", is_open),
        Command("runs", "Add r&uns…", opener.add_runs, enabled=lambda: has_data() and not session.workspace.cohort),
        Command(
            "subjects",
            "Choose su&bjects…",
            opener.cohorts.choose_subjects,
            enabled=lambda: has_data() and session.workspace.cohort,
            shown=lambda: session.workspace.cohort,
        ),
        Command("partner", "Open both hemispheres", opener.add_partner, shown=lambda: "partner" in session.offers),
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
            partial(figure, None),
            "Ctrl+E",
            can_export,
            short="Export figure…",
            tip="A figure for a paper: PDF, PNG, SVG or TIFF",
        ),
        Command("export_results", "E&xport results…", results, "Ctrl+Shift+E", can_export),
        Command(
            "export_plots",
            "Export the tab's plots…",
            lambda: figure(page.results.diagram),
            enabled=lambda: page.results.diagram,
        ),
        Command("save_table", "Save the &table…", save_table, enabled=is_open),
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
        Command("quit", "&Quit", parts.window.close, "Ctrl+Q"),
    ]
    return Menu("&File", entries)
