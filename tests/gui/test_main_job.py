import subprocess
import sys
import threading

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint

import ggmviewer as ggm
import makers
from ggmviewer import work
from ggmviewer.method import model
from user import hue_gap


@pytest.fixture
def held(monkeypatch):
    """Keeps k-means in flight, at its checkpoints, while K is 13."""
    entered, lloyd = threading.Event(), model.lloyd

    def waiting(space, start, k):
        while k == 13:
            entered.set()
            threading.Event().wait(0.005)
            work.checkpoint()
        return lloyd(space, start, k)

    monkeypatch.setattr(model, "lloyd", waiting)
    return entered


def test_from_the_empty_window_to_four_panels_and_a_screenshot(user, tmp_path):
    counts = []
    user.click(user.window.welcome.sample, settle=False)
    user.wait_until(lambda: counts.append(len(user.panels)) or counts[-1] == 4)
    user.settle()
    assert user.titles == ["Raw", "Correlation", "Resolution", "Partial"]
    assert {1, 2, 3} & set(counts)
    user.will_choose(tmp_path / "shot.png")
    user.click_tool("screenshot")
    shot, ratio = np.asarray(Image.open(tmp_path / "shot.png").convert("RGB")), user.window.devicePixelRatioF()
    assert len(user.area.view.viewports) == 16
    for viewport in user.area.view.viewports:
        left, top, right, bottom = (round(edge * ratio) for edge in viewport.cell.getCoords())
        assert np.mean(np.ptp(shot[top:bottom, left:right], axis=2) > 30) > 0.25
    pieces = [row[2] for row in user.results.scores.table.rows]
    assert pieces[3] < 0.6 * pieces[0] < 0.36 * pieces[1]
    expected = ggm.cluster(ggm.smooth(ggm.load_sample(), 5), distance="correlation").labels
    np.testing.assert_array_equal(user.panels[1].labels, expected)


def test_what_a_worker_preloads_creates_no_qt_class():
    code = "import sys; from ggmviewer.gui.state import scenes; scenes.load_vtk(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"pyvista", "qtpy", "pyvistaqt"} & set(loaded) == {"pyvista"}


def test_no_pixel_shows_a_false_label(explorer):
    explorer.press("F")
    explorer.press("2")
    pixels = explorer.pixels(explorer.viewport(3)).reshape(-1, 3)
    real = np.vstack([explorer.panels[3].labelling.colours, [200, 200, 200]])
    gaps = hue_gap(np.unique(pixels, axis=0)[:, None], real[None])
    assert len(set(gaps.argmin(axis=1))) > 4
    assert gaps.min(axis=1).max() < 0.02


def test_open_set_and_run_gives_what_the_command_gives(user, dtseries, results):
    user.will_choose(dtseries)
    user.click(user.window.welcome.open)
    assert [user.controls.numbers[name].text() for name in ("fwhm", "cutoff", "k")] == ["5 mm", "30%", "100"]
    assert all(box.toolTip() for box in user.controls.numbers.values())
    user.set("k", 12)
    user.click(user.controls.distances["correlation"])
    assert not user.panels
    user.click(user.controls.run)
    assert user.titles == ["Raw", "Resolution", "Partial"]
    np.testing.assert_array_equal(user.panels[2].labels, nib.load(results / "partial.dlabel.nii").get_fdata()[0])


def test_a_change_runs_again_and_supersedes_the_run_in_flight(explorer, held):
    explorer.set("k", 13, settle=False)
    explorer.wait_until(held.is_set)
    assert all(state.startswith("Updating") for state in explorer.states)
    explorer.set("k", 5)
    assert [panel.labels.max() for panel in explorer.panels] == [5] * 4
    explorer.click(explorer.controls.auto_run)
    explorer.set("k", 6)
    assert explorer.states == ["Out of date · K = 5"] * 4


def test_cancel_keeps_the_earlier_results(explorer, held):
    before, status = explorer.pixels(), explorer.window.status
    explorer.set("k", 13, settle=False)
    explorer.wait_until(lambda: held.is_set() and "Clustering partial" in status.text.text())
    explorer.click(status.cancel)
    np.testing.assert_array_equal(explorer.pixels(), before)
    assert explorer.states == ["Out of date · K = 12"] * 4
    assert not status.progress.isVisible()


def test_quitting_in_mid_run_ends_every_thread(explorer, held):
    explorer.set("k", 13, settle=False)
    explorer.wait_until(held.is_set)
    explorer.press("Ctrl+Q", settle=False)
    assert not explorer.window.isVisible()


def test_a_wrong_file_gets_a_dialog_and_nothing_is_lost(explorer, tmp_path):
    before = explorer.pixels()
    (tmp_path / "b.nii").write_text("<html>404</html>")
    explorer.drop(tmp_path / "b.nii")
    assert "b.nii is an HTML page" in explorer.dialog.text()
    explorer.answer("OK")
    np.testing.assert_array_equal(explorer.pixels(), before)


def test_the_window_asks_for_the_side_and_offers_the_partner(user, tmp_path):
    user.drop(makers.func_gii(tmp_path / "a.gii", makers.surface_data()[:, makers.VERTICES :]))
    user.answer("Right hemisphere")
    assert user.workspace.brain.layout.structures == ["CORTEX_RIGHT"]
    user.drop(makers.gifti_pair(tmp_path)[0])
    user.answer("Open both", user.page.banners)
    np.testing.assert_array_equal(user.session.pipeline.recording.data, makers.surface_data())


def test_a_volume_with_its_confounds(user, tmp_path):
    user.drop(makers.bids_volume(tmp_path))
    user.answer("Regress out…", user.page.banners)
    user.answer("Regress out")
    assert user.controls.cleaning.confounds.isVisible()
    user.drop(next(tmp_path.glob("*.tsv")))
    assert user.dialog.state.text() == "8 of 9 columns are chosen."
    user.answer("Cancel")
    user.set("k", 5)
    user.click(user.controls.run)
    assert user.panels[3].settings.confound_columns == tuple(makers.CONFOUNDS[:8])
    axial, coronal = user.viewport(3, "axial"), user.viewport(3, "coronal")
    at = axial.cell.center().toPoint() + QPoint(7, -15)
    colour = user.colour_at(at)
    user.click(user.area.view, at)
    panel = user.panels[3]
    assert hue_gap(colour, panel.labelling.colours[panel.labels[user.workspace.node] - 1]) < 0.01
    assert user.viewport(3, "coronal").tile.caption != coronal.tile.caption
    user.scroll(at, 1)
    assert user.viewport(0, "axial").tile.caption != axial.tile.caption


def test_subcortex_and_a_region(explorer):
    explorer.click_tool("voxels")
    assert np.mean(np.ptp(explorer.pixels(explorer.viewport(3, "voxels")), axis=2) > 30) > 0.005
    explorer.controls.cleaning.region.setCurrentText("Subcortex")
    explorer.settle()
    assert np.count_nonzero(explorer.panels[3].labels) == 480
    assert {each.tile.group for each in explorer.area.view.viewports} == {"voxels", "slices"}
