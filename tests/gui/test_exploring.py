import csv
import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

import ggmviewer as ggm
import makers
from ggmviewer.analysis.matching import agreement
from ggmviewer.analysis.settings import Settings
from ggmviewer.render.scene import colourmap
from ggmviewer.workspace.arguments import workspace_from
from user import hue_gap


def pixel_of(user, place, vertex):
    """Where a vertex of the left hemisphere lies in its lateral view, judged from the drawn outline alone."""
    viewport, ratio = user.viewport(place), user.window.devicePixelRatioF()
    rows, columns = np.nonzero((user.pixels(viewport) != 255).any(axis=2))
    seen = -makers.cortex(0).shapes["inflated"][:, 1:]
    share = (seen[vertex] - seen.min(axis=0)) / np.ptp(seen, axis=0)
    x, y = (np.array([columns.min(), rows.min()]) + share * [np.ptp(columns) + 1, np.ptp(rows) + 1]) / ratio
    return (viewport.cell.topLeft() + QPointF(x, y)).toPoint()


def facing_vertex(y=-20, z=10):
    points = makers.cortex(0).shapes["inflated"]
    offsets = np.linalg.norm(points[:, 1:] - points[:, 1:].mean(axis=0) - (y, z), axis=1)
    return int(np.where(points[:, 0] < points[:, 0].mean(), offsets, np.inf).argmin())


def node_of(vertex):
    return int(makers.on_cortex(0)[:vertex].sum())


def test_a_click_at_a_known_pixel_selects_the_known_vertex(explorer):
    explorer.press("F")
    explorer.press("2")
    places = {vertex: pixel_of(explorer, 3, vertex) for vertex in map(facing_vertex, (-40, 5, 50), (10, 35, -5))}
    for vertex, at in places.items():
        QTest.mouseMove(explorer.area.view, at)
        explorer.wait_until(lambda vertex=vertex: f"vertex {vertex} " in explorer.window.status.hover.text())
        assert f"Parcel {explorer.panels[3].labels[node_of(vertex)]}" in explorer.window.status.hover.text()
        explorer.click(explorer.area.view, at)
        assert explorer.workspace.node == node_of(vertex)
        assert explorer.page.inspector.place.text() == f"Left cortex, vertex {vertex}"


def test_the_same_on_hidpi():
    test = f"{__file__}::test_a_click_at_a_known_pixel_selects_the_known_vertex"
    command = [sys.executable, "-m", "pytest", "-q", test]
    done = subprocess.run(command, env=os.environ | {"QT_SCALE_FACTOR": "2"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_selection_is_outlined_everywhere_and_inspected(explorer, dtseries, results):
    explorer.drop(results / "partial.dlabel.nii")
    before = [explorer.pixels(explorer.viewport(place)) for place in range(5)]
    explorer.click(explorer.area.view, pixel_of(explorer, 3, facing_vertex()))
    for place, earlier in enumerate(before):
        assert np.count_nonzero((explorer.pixels(explorer.viewport(place)) != earlier).any(axis=2)) > 40
    node, labels, shown = explorer.workspace.node, explorer.panels[3].labels, explorer.page.inspector.shown
    data = ggm.load(dtseries).data.astype(float)
    scaled = (data - data.mean(axis=0)) / data.std(axis=0)
    np.testing.assert_allclose(shown.series, scaled[:, node], atol=1e-4)
    np.testing.assert_allclose(shown.mean, scaled[:, labels == labels[node]].mean(axis=1), atol=1e-4)
    assert shown.parcels[3].details[0].startswith(f"{np.sum(labels == labels[node]):,} nodes in")
    assert shown.parcels[3].details[1] == f"100% in Parcel {labels[node]}"
    assert explorer.results.parcels.current == labels[node] - 1


def test_connectivity_paints_each_panels_own_column(explorer, dtseries):
    explorer.press("F")
    explorer.press("2")
    far = facing_vertex(40, 0)
    explorer.click_tool("connectivity")
    explorer.click(explorer.area.view, pixel_of(explorer, 3, facing_vertex()))
    smoothed, node = ggm.smooth(ggm.load(dtseries), 5), explorer.workspace.node
    for panel, distance in zip(explorer.panels, ["correlation", "correlation", "resolution", "partial"], strict=True):
        expected = ggm.connectivity(smoothed, node, distance)
        np.testing.assert_allclose(explorer.workspace.maps[panel.id], expected, atol=1e-5 * expected.max())
    ((bar, _),) = explorer.area.overlay.marks.bars
    assert bar.label == "partial correlation"
    for vertex in (far, facing_vertex(-20, 17)):
        painted = explorer.colour_at(pixel_of(explorer, 3, vertex))
        assert hue_gap(painted, colourmap.colours_of(expected[node_of(vertex)], bar.limit)) < 0.06


def test_dragging_turns_every_panel_and_mirrors_the_other_hemisphere(explorer):
    def outline(place, mesh="CORTEX_LEFT"):
        mask = (explorer.pixels(explorer.viewport(place, mesh)) != 255).any(axis=2)
        return np.array(np.nonzero(mask)).mean(axis=1) - np.array(mask.shape) / 2, mask.sum()

    home, start = explorer.pixels(), explorer.viewport(0).cell.center().toPoint()
    area = outline(3)[1]
    explorer.drag(explorer.area.view, start, start + QPoint(100, 30))
    assert outline(3)[1] < 0.9 * area
    assert outline(3)[1] == pytest.approx(outline(0)[1], rel=0.02)
    np.testing.assert_allclose(outline(3, "CORTEX_RIGHT")[0] * (1, -1), outline(3)[0], atol=3)
    assert explorer.workspace.node is None
    explorer.press("0")
    np.testing.assert_array_equal(explorer.pixels(), home)


def test_every_way_of_showing_changes_the_pixels(explorer):
    seen = [explorer.pixels()]
    for keys in ("Ctrl+2", "Ctrl+4", "Ctrl+3", "B", "4", "6", "F"):
        explorer.press(keys)
        seen.append(explorer.pixels())
    for slider in explorer.page.toolbar.sliders.values():
        explorer.click(slider, QPoint(3, slider.height() // 2))
        seen.append(explorer.pixels())
    assert len({pixels.tobytes() for pixels in seen}) == len(seen)
    assert explorer.titles == ["Partial"]
    explorer.press("Esc")
    assert len(explorer.titles) == 4


def test_dragging_the_spectrums_line_sets_the_cutoff(explorer):
    plot = explorer.controls.spectrum
    start, end = (QPointF(*point).toPoint() for point in plot.pixels(np.array([12, 20]), np.full(2, -0.5)))
    explorer.drag(plot, start, end)
    assert explorer.controls.rank.text() == "Keeps 20 of 40 components."
    assert explorer.panels[3].outcome.rank == 20


def test_pin_rename_move_close_and_undo(explorer):
    explorer.click(explorer.area.headers[3].pin)
    explorer.set("k", 6)
    assert [panel.labels.max() for panel in explorer.panels] == [6, 6, 6, 12, 6]
    assert explorer.states[3:] == ["Pinned · K = 12", "K = 6"]
    explorer.press("F2")
    explorer.enter(explorer.dialog.findChild(QLineEdit), "<b>=$x$")
    explorer.press("Ctrl+Left")
    explorer.click(explorer.area.headers[0].dismiss)
    assert explorer.titles == ["Correlation", "<b>=$x$", "Resolution", "Partial"]
    assert not explorer.controls.distances["raw"].isChecked()
    for _ in range(3):
        explorer.press("Ctrl+Z")
    assert explorer.titles == ["Raw", "Correlation", "Resolution", "Partial", "Partial"]


def test_the_difference_of_two_panels(explorer):
    explorer.click_tab(1)
    table = explorer.results.agreement.pairs.view
    explorer.click(table.viewport(), table.visualRect(table.model().index(0, 2)).center())
    explorer.click(explorer.results.difference)
    matched = agreement(explorer.panels[0].labels, explorer.panels[1].labels).matched
    assert (explorer.titles[4], explorer.states[4]) == (f"Red: {1 - matched:.0%} differ", "Raw vs Correlation")
    assert not explorer.session.would_lose_work
    assert explorer.results.agreement.table.rows[0][2] == matched
    assert (hue_gap(explorer.pixels(explorer.viewport(4)), explorer.panels[4].labelling.colours[1]) < 0.02).any()


def test_parcels_sort_select_copy_and_save(explorer, tmp_path):
    explorer.click_tab(2)
    table, labels = explorer.results.parcels.view, explorer.panels[3].labels
    header = table.horizontalHeader()
    explorer.click(header.viewport(), QPoint(header.sectionPosition(2) + 20, 8))
    explorer.click(table.viewport(), table.visualRect(table.model().index(0, 1)).center())
    sizes = np.bincount(labels)[1:]
    assert labels[explorer.workspace.node] == sizes.argmin() + 1
    explorer.click(explorer.results.copy)
    explorer.will_choose(tmp_path / "parcels.csv")
    explorer.click(explorer.results.save)
    saved = list(csv.reader((tmp_path / "parcels.csv").read_text(encoding="utf-8").splitlines()))
    assert [int(row[2]) for row in saved[1:]] == sorted(sizes)
    assert [line.split("\t") for line in QApplication.clipboard().text().splitlines()] == saved


def test_validate_adds_its_scores_and_a_null(explorer):
    explorer.click(explorer.results.validate)
    table = explorer.results.scores.table
    dcbc = [row[table.columns.index("DCBC")] for row in table.rows]
    assert table.rows[-1][0].startswith("Null")
    assert min(dcbc[:4]) > dcbc[4]
    assert set(table.columns[1:]) <= table.hints.keys()


def test_a_point_of_a_sweep_opens_as_a_panel(explorer, tmp_path):
    explorer.click_tab(3)
    sweep = explorer.results.sweep
    explorer.enter(sweep.values, "0, 8")
    plot = sweep.plots[2]
    explorer.click(plot, QPointF(*plot.pixels(plot.lines[1].x, plot.lines[1].y)[0]).toPoint())
    opened = explorer.panels[4]
    assert (opened.settings.fwhm, opened.title, opened.pinned) == (0, "Correlation", True)
    assert opened.scores.summary()["pieces"] == plot.lines[1].y[0]
    explorer.click(explorer.results.export_plots)
    explorer.will_choose(tmp_path / "sweep.svg")
    explorer.answer("Export…")
    assert "Seed vs seed" in (tmp_path / "sweep.svg").read_text(encoding="utf-8")


def test_a_recording_from_python_leaves_the_preferences_alone(user, dtseries):
    user.session.open(*workspace_from(ggm.smooth(ggm.load(dtseries)), None))
    user.set("k", 7)
    assert user.workspace.settings.fwhm == 0
    assert user.window.preferences.analysis()[0] == Settings()


def test_under_an_atlas_the_inspector_follows_the_cleaning(explorer):
    explorer.trigger("atlas:yeo7")
    explorer.session.auto_run = False
    explorer.session.set_focus(explorer.panels[-1].id)
    explorer.session.select(int(np.flatnonzero(explorer.panels[-1].labels)[0]))
    explorer.settle()
    frames = len(explorer.page.inspector.shown.series)
    explorer.set("drop_frames", 5)
    assert len(explorer.page.inspector.shown.series) == frames - 5
