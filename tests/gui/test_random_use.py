import os
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QComboBox, QMessageBox

import cohort_makers
import ggmviewer as ggm
import makers
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.settings import FILTERS, Settings
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import ThisProcess
from ggmviewer.workspace import drafts
from ggmviewer.workspace.panel_kinds import FitPanel

KEYS = [
    "Ctrl+R",
    "Ctrl+R",
    "Esc",
    "Ctrl+W",
    "Ctrl+Z",
    "Ctrl+Y",
    "Ctrl+Left",
    "Ctrl+4",
    *"PNFCVSBTMOW",
    *(f"Alt+{n}" for n in range(1, 7)),
]
# These ask for a file to read, take long, or close the window.
NOT_AT_RANDOM = ("quit", "sample", "open", "cohort", "runs", "surfaces", "locate", "mask", "atlas", "confounds")
STEPS = int(os.environ.get("GGMVIEWER_RANDOM_STEPS", 100))
SEEDS = max(2, STEPS // 100)
DIALOG_KEYS = ["Ctrl+E", "Ctrl+D", "Ctrl+S", "Ctrl+Shift+E"]


def without_its_cache(pipeline, folder):
    if not isinstance(pipeline, CohortPipeline):
        return RecordingPipeline(pipeline.recording)
    cohort = replace(pipeline.cohort, components=pipeline.components)
    return CohortPipeline(cohort, Settings(), Store.at(Path(tempfile.mkdtemp(dir=folder))), ThisProcess())


def assert_nothing_stale_passes_for_current(user, folder):
    workspace = user.workspace
    fresh = without_its_cache(user.session.pipeline, folder)
    shown = [panel for panel in user.panels if user.session.enlarged in (None, panel.id)]
    assert user.titles == ([workspace.panels.heading(panel)[0] for panel in shown] or ["No parcels yet"])
    for panel, state in zip(shown, user.states, strict=False):
        if isinstance(panel, FitPanel):
            np.testing.assert_array_equal(panel.labels, fresh.fit(panel.settings)[0].labels)
            made_with = (
                panel.settings.k,
                panel.settings.fwhm,
                panel.settings.detrend,
                panel.settings.role in workspace.roles,
            )
            k, fwhm = (user.controls.numbers[name].value() for name in ("k", "fwhm"))
            prior = workspace.settings.prior if panel.settings.method == "fuzzy" else None
            on_controls = (
                prior.labelling.count if prior else k,
                fwhm,
                user.controls.cleaning.detrend.isChecked(),
                True,
            )
            state = state.removeprefix("Not converged · ")
            assert made_with == on_controls or state.startswith(("Pinned", "Out of date"))
            mapping = workspace.display.connectivity or workspace.display.memberships
            assert (panel.id in workspace.maps) <= (mapping and workspace.node is not None)
    scored = [row for row in user.results.scores.table.rows if not row[0].startswith("Null")]
    assert len(scored) == len(workspace.panels.parcellations)
    if (graph := user.results.network.graph) and user.results.network.isVisible():
        listed = user.session.listed
        # A subject's own network is known only to the pipeline that fitted them.
        source = user.session.pipeline if listed.name.startswith("sub-") else fresh
        expected = source.network(
            workspace.settings_of(listed), listed.labels, listed.labelling.count, graph.kind, workspace.shrinkage
        ).matrix
        np.testing.assert_allclose(graph.matrix, expected, atol=1e-9)
    drawn = user.pixels()
    user.area.view.redraw()
    user.settle()
    np.testing.assert_array_equal(user.pixels(), drawn)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_sequence_of_actions(explorer, dtseries, results, tmp_path, seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(drafts, "FEWEST_VALUES", 0)
    user, chance = explorer, random.Random(seed)
    (tmp_path / "empty.nii").touch()
    files = [dtseries, makers.bids_volume(tmp_path), tmp_path / "empty.nii", results / "raw.dlabel.nii"]
    files.append(makers.height_map(tmp_path))
    files.append(cohort_makers.plant(tmp_path / "cohort", [[40], [40], [40]], confounds=True).folder)

    def use_a_dialog():
        keys = chance.choice(DIALOG_KEYS)
        user.will_choose(tmp_path if keys == "Ctrl+Shift+E" else tmp_path / f"{chance.random()}")
        user.press(keys, settle=False)

    def use_a_command():
        commands = user.window.menus.commands
        name = chance.choice([name for name in commands if name not in NOT_AT_RANDOM and not name.startswith("theme")])
        user.will_choose(tmp_path if name == "export_results" else tmp_path / f"{chance.random()}")
        if commands[name].shown():
            user.window.perform(name)

    def use_a_control():
        network, methods = user.results.network, user.controls.methods
        boxes = [methods.method, methods.method, network.kind, network.shown, network.shrinkage]
        box = chance.choice(boxes + [each for each in user.area.map_bar.findChildren(QComboBox) if each.isVisible()])
        box.setCurrentIndex(chance.randrange(box.count()))

    def press_a_button():
        buttons = [
            *user.controls.presets.values(),
            user.controls.methods.connected,
            user.results.scores.as_chart,
            user.area.map_bar.means,
        ]
        if shown := [button for button in buttons if button.isVisible()]:
            chance.choice(shown).click()

    def click_a_plot():
        plots = [user.controls.methods.merges, user.results.network.matrix, user.results.network.brain]
        plots += [user.results.quality.plot, user.results.subjects.list.view.viewport(), user.results.scores.chart]
        for plot in (plot for plot in plots if plot.isVisible() and plot.isEnabled()):
            user.click(plot, QPoint(chance.randrange(plot.width()), chance.randrange(plot.height())), settle=False)

    def scale_a_map():
        if (bar := user.area.map_bar).isVisible():
            chance.choice(list(bar.numbers.values())).setValue(chance.uniform(-0.2, 0.6))
            bar.shared.setChecked(chance.random() < 0.5)

    def choose_a_subject():
        if user.workspace.cohort:
            user.results.setCurrentWidget(user.results.subjects)
            user.results.subjects.list.view.selectRow(chance.randrange(3))

    def answer_dialogs():
        while dialog := user.dialog:
            if isinstance(dialog, QMessageBox):
                user.will_choose(tmp_path / f"{chance.random()}")
                chance.choice(dialog.buttons()).click()
            else:
                dialog.accept() if dialog.ok.isEnabled() and chance.random() < 0.6 else dialog.reject()

    actions = [
        *[lambda: user.press(chance.choice(KEYS), settle=False)] * 6,
        *[lambda: user.set("k", chance.randint(2, 9), settle=False)] * 2,
        lambda: user.set("fwhm", chance.choice([0, 4]), settle=False),
        lambda: user.drop(chance.choice(files), settle=False),
        lambda: user.click(user.area.view, QPoint(chance.randrange(800), chance.randrange(450)), settle=False),
        lambda: chance.choice(list(user.controls.distances.values())).click(),
        use_a_dialog,
        *[use_a_command] * 4,
        use_a_control,
        press_a_button,
        click_a_plot,
        scale_a_map,
        choose_a_subject,
        user.controls.cleaning.detrend.click,
        lambda: user.session.set_settings(
            **chance.choice([{"high_pass": 0.04}, {"scrub_dvars": 1.05}, dict.fromkeys(FILTERS)])
        ),
    ]
    memory = []
    for step in range(1, STEPS + 1):
        answer_dialogs()
        chance.choice(actions)()
        user.wait(chance.choice([0, 0, 20, 150]))
        if step % 20 == 0:
            while user.dialog or not user.window.jobs.idle:
                answer_dialogs()
                user.settle()
            user.settle()
            assert_nothing_stale_passes_for_current(user, tmp_path)
            memory.append(psutil.Process().memory_info().rss >> 20)
    print("Megabytes after every 20 steps:", *memory)
    assert max(memory[len(memory) * 2 // 3 :]) < max(memory[: len(memory) * 2 // 3]) + 400
    assert all(isinstance(error, ggm.InputError) for error in user.errors), user.errors
