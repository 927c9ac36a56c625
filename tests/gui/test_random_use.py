import random

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QMessageBox

import ggmviewer as ggm
import makers
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.workspace.panel_kinds import FitPanel

KEYS = [
    "Ctrl+R",
    "Ctrl+R",
    "Esc",
    "P",
    "Ctrl+W",
    "Ctrl+Z",
    "Ctrl+Y",
    "N",
    "F",
    "C",
    "V",
    "S",
    "B",
    "Ctrl+Left",
    "Ctrl+4",
]
DIALOG_KEYS = ["Ctrl+E", "Ctrl+D", "Ctrl+S", "Ctrl+Shift+E"]


def assert_nothing_stale_passes_for_current(user):
    workspace, fresh = user.workspace, Pipeline(user.session.pipeline.recording)
    shown = [panel for panel in user.panels if user.session.enlarged in (None, panel.id)]
    assert user.titles == ([workspace.panels.heading(panel)[0] for panel in shown] or ["No parcels yet"])
    for panel, state in zip(shown, user.states, strict=False):
        if isinstance(panel, FitPanel):
            np.testing.assert_array_equal(panel.labels, fresh.fit(panel.settings)[0].labels)
            made_with = (panel.settings.k, panel.settings.fwhm)
            on_controls = tuple(user.controls.numbers[name].value() for name in ("k", "fwhm"))
            assert made_with == on_controls or state.startswith(("Pinned", "Out of date"))
            assert (panel.id in workspace.maps) <= (workspace.display.connectivity and workspace.node is not None)
    assert len(user.results.scores.table.rows) == len(workspace.panels.parcellations)
    drawn = user.pixels()
    user.area.view.redraw()
    user.settle()
    np.testing.assert_array_equal(user.pixels(), drawn)


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_actions(explorer, dtseries, results, tmp_path, seed):
    user, chance = explorer, random.Random(seed)
    (tmp_path / "empty.nii").touch()
    files = [dtseries, makers.bids_volume(tmp_path), tmp_path / "empty.nii", results / "raw.dlabel.nii"]

    def use_a_dialog():
        keys = chance.choice(DIALOG_KEYS)
        user.will_choose(tmp_path if keys == "Ctrl+Shift+E" else tmp_path / f"{chance.random()}")
        user.press(keys, settle=False)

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
    ]
    for step in range(1, 101):
        answer_dialogs()
        chance.choice(actions)()
        user.wait(chance.choice([0, 0, 20, 150]))
        if step % 20 == 0:
            while user.dialog or not user.window.jobs.idle:
                answer_dialogs()
                user.settle()
            user.settle()
            assert_nothing_stale_passes_for_current(user)
    assert all(isinstance(error, ggm.InputError) for error in user.errors), user.errors
