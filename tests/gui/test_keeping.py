"""Figures, exports and workspaces, from the window."""

import shlex

import nibabel as nib
import numpy as np
from PIL import Image
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

import makers
from ggmviewer.method.model import Model
from ggmviewer.workspace import steps
from ggmviewer.workspace.storage.archive import load_workspace
from user import as_array


def test_a_figure_ignores_the_windows_size_and_leaves_the_view_alone(explorer, results, tmp_path):
    before = explorer.pixels()
    explorer.press("Ctrl+E")
    explorer.wait_until(lambda: explorer.dialog.is_current)
    assert as_array(explorer.dialog.preview.image).std() > 30
    explorer.will_choose(tmp_path / "a.png")
    explorer.answer("Export…")
    np.testing.assert_array_equal(explorer.pixels(), before)
    explorer.window.resize(1000, 640)
    explorer.press("Ctrl+E")
    explorer.answer("Copy to clipboard")
    expected = np.asarray(Image.open(results / "figure.png"))
    np.testing.assert_array_equal(np.asarray(Image.open(tmp_path / "a.png")), expected)
    np.testing.assert_array_equal(as_array(QApplication.clipboard().image()), expected)


def test_the_preview_follows_the_options(explorer):
    explorer.press("Ctrl+E")
    dialog = explorer.dialog
    dialog.form.background.setCurrentText("Black")
    dialog.form.columns.setCurrentText("One column")
    explorer.wait_until(lambda: dialog.is_current)
    assert as_array(dialog.preview.image)[0, 0].tolist() == [0, 0, 0]
    assert dialog.size_note.text().startswith("88 ×")


def test_results_are_exported_in_the_colours_on_screen(explorer, tmp_path):
    vivid = explorer.panels[3].labelling.colours
    explorer.window.menus.actions["colour_blind"].trigger()
    explorer.press("Ctrl+Shift+E")
    explorer.answer("Cancel")
    explorer.press("Ctrl+Shift+E")
    explorer.will_choose(tmp_path)
    explorer.answer("Choose a folder…")
    table, shown = nib.load(tmp_path / "partial.dlabel.nii").header.get_axis(0).label[0], explorer.panels[3].labelling
    assert not np.array_equal(shown.colours, vivid)
    np.testing.assert_allclose([table[key][1][:3] for key in range(1, 13)], shown.colours / 255, atol=1e-3)


def test_the_copied_command_gives_the_windows_labels(explorer, cli, tmp_path, monkeypatch):
    explorer.set("cutoff", 42.5)
    explorer.press("Ctrl+Shift+C")
    monkeypatch.chdir(tmp_path)
    cli(*(word.strip("\"'") for word in shlex.split(QApplication.clipboard().text(), posix=False)[1:]), "--no-figure")
    for ours, theirs in zip(explorer.panels, load_workspace(tmp_path / "results/workspace.ggm").panels, strict=True):
        np.testing.assert_array_equal(ours.labels, theirs.labels)
    explorer.press("Ctrl+Shift+M")
    assert "42.5%" in QApplication.clipboard().text()


def test_closing_asks_for_a_pin_and_the_workspace_reopens_as_it_was(explorer, launch, tmp_path, monkeypatch):
    explorer.click(explorer.area.headers[0].pin)
    explorer.set("k", 5)
    start = explorer.viewport(0).cell.center().toPoint()
    explorer.drag(explorer.area.view, start, start + QPoint(30, 10))
    explorer.press("F8")
    before, states = explorer.pixels(), explorer.states
    explorer.press("Ctrl+Q")
    explorer.answer("Cancel")
    assert explorer.window.isVisible()
    explorer.press("Ctrl+Q")
    explorer.answer("Save")
    assert not explorer.window.isVisible()
    monkeypatch.delattr(Model, "fit")
    again = launch()
    recent = again.window.welcome.recent
    assert recent.item(0).text() == "explored.ggm"
    again.click(recent.viewport(), recent.visualItemRect(recent.item(0)).center())
    assert (again.states, again.errors) == (states, [])
    assert again.page.docks["inspector"].isHidden()
    np.testing.assert_array_equal(again.pixels(), before)
    again.press("Ctrl+Q")
    assert not again.window.isVisible()


def test_the_last_settings_are_remembered(explorer, launch, dtseries):
    explorer.set("k", 7)
    explorer.press("Ctrl+Q")
    again = launch()
    again.drop(dtseries)
    assert again.controls.numbers["k"].value() == 7


def test_a_moved_recording_still_shows_and_can_be_located(user, cli, tmp_path):
    cli("run", makers.dtseries(tmp_path / "a.nii"), "-o", tmp_path, "-k", 4, "--distance", "raw", "--no-figure")
    moved = (tmp_path / "a.nii").rename(tmp_path / "b.nii")
    user.drop(tmp_path / "workspace.ggm")
    assert np.mean(np.ptp(user.pixels(), axis=2) > 30) > 0.2
    assert not user.controls.run.isEnabled()
    user.will_choose(moved)
    user.answer("Locate…", user.page.banners)
    user.set("k", 6)
    assert user.panels[0].labels.max() == 6


def test_after_an_unexpected_error_the_work_can_be_saved(explorer, tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "fit_panel", lambda *_: 1 / 0)
    explorer.set("k", 5)
    explorer.answer("Copy details")
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    explorer.will_choose(tmp_path / "a")
    explorer.press("Ctrl+Shift+S")
    assert len(load_workspace(tmp_path / "a.ggm").panels) == 4
