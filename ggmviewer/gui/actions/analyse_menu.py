"""The commands of the Analyse menu."""

from functools import partial

from ggmviewer.brain.layout import structure_title
from ggmviewer.brain.structures import parts_named
from ggmviewer.gui.actions.menus import Command, Menu
from ggmviewer.gui.actions.parts import Parts
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.dialogs.confounds_dialog import choose_confounds
from ggmviewer.gui.dialogs.prior_dialog import PriorDialog
from ggmviewer.gui.dialogs.region_dialog import RegionDialog
from ggmviewer.gui.state.session import Change


def analyse_menu(parts: Parts) -> Menu:
    session, analyses, page, regions = parts.session, parts.analyses, parts.page, parts.regions

    def has_data() -> bool:
        return session.pipeline is not None

    def run() -> None:
        page.controls.numbers.commit()
        analyses.run()

    def escape() -> None:
        if parts.jobs.shown:
            analyses.cancel()
        elif session.enlarged is not None:
            session.toggle_enlarged()
        else:
            session.select(None)

    def escape_text() -> str:
        return "&Cancel" if parts.jobs.shown else "Put the panel ba&ck" if session.enlarged else "&Clear the selection"

    def can_escape() -> object:
        return parts.jobs.shown or session.enlarged or session.workspace.node is not None

    def switch_auto_run() -> None:
        session.auto_run = not session.auto_run
        parts.preferences.set("auto_run", session.auto_run)
        session.announce(Change.SETTINGS)

    def structures() -> None:
        layout, chosen = session.workspace.brain.layout, session.workspace.settings.structures
        titles = {name.lower(): structure_title(name).capitalize() for name in layout.structures}
        ticked = [part.structure.lower() for name in chosen for part in parts_named(layout, name)]
        messages.ask_several(
            parts.window,
            "Structures to cluster",
            titles,
            ticked,
            lambda names: session.set_settings(structures=tuple(names)),
        )

    def validate() -> None:
        page.show_tab(0)
        analyses.validate()

    confounds = partial(choose_confounds, parts.window, session, parts.jobs, parts.files)
    for source in (page.controls.cleaning, page.results.quality):
        source.scrub_wanted.connect(lambda threshold: confounds(scrub=threshold))
    entries: list[Command | Menu | None] = [
        Command("run", "&Run", run, "Ctrl+R F5", lambda: has_data() and session.workspace.roles),
        Command("escape", escape_text, escape, "Esc", can_escape),
        Command("auto_run", "Run on c&hange", switch_auto_run, checked=lambda: session.auto_run),
        None,
        Command(
            "structures",
            "S&tructures…",
            structures,
            enabled=lambda: has_data() and len(session.workspace.brain.layout.structures) > 1,
        ),
        Command(
            "region",
            "R&egion of an atlas…",
            partial(RegionDialog, parts.window, session, parts.jobs, regions),
            enabled=has_data,
        ),
        Command(
            "grey_matter",
            "&Grey matter only",
            regions.enter_grey_matter,
            enabled=has_data,
            shown=lambda: regions.has_grey_matter,
        ),
        Command(
            "whole_brain", "&Whole brain", regions.leave, "W", lambda: has_data() and session.workspace.settings.region
        ),
        Command("mask", "&Mask…", parts.opener.choose_mask, enabled=has_data),
        Command("confounds", "C&onfounds…", confounds, enabled=has_data),
        Command(
            "prior", "&Prior…", partial(PriorDialog, parts.window, session, analyses, parts.files), enabled=has_data
        ),
        Command(
            "recommended", "Use the recomme&nded settings", partial(session.use_preset, "recommended"), enabled=has_data
        ),
        Command("defaults", "Reset to the paper's &defaults", session.reset_settings, enabled=has_data),
        None,
        Command("validate", "&Validate", validate, enabled=lambda: has_data() and session.workspace.panels.fits),
        Command(
            "retest",
            "Va&lidate on another run…",
            parts.opener.choose_retest,
            enabled=lambda: session.recording and session.workspace.panels.fits,
        ),
        Command(
            "other_run",
            "Show the other run's parcels",
            analyses.show_other_run,
            shown=lambda: any(panel.retest for panel in session.workspace.panels.fits),
        ),
        Command("sweep", "&Sweep…", partial(page.show_tab, 3), enabled=has_data),
    ]
    return Menu("&Analyse", entries)
