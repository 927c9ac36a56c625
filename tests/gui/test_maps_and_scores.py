"""From a run and a map to a figure with the chart of the scores."""

import numpy as np
from PySide6.QtCore import QPoint

import makers
from ggmviewer.workspace.storage.archive import load_workspace, save_workspace
from user import as_array


def test_a_dropped_map_is_painted_scored_and_kept(explorer, tmp_path):
    explorer.drop(makers.height_map(tmp_path))
    panel, bar = explorer.panels[4], explorer.area.map_bar
    assert panel.title == "height"
    red, _, blue = explorer.pixels(explorer.viewport(4)).reshape(-1, 3).T
    assert min((red > blue + 40).mean(), (blue > red + 20).mean()) > 0.005
    plain = explorer.pixels(explorer.viewport(4))
    explorer.choose(bar.over, bar.over.itemText(1))
    bordered = explorer.pixels(explorer.viewport(4))
    explorer.click(bar.means)
    assert (plain != bordered).any()
    assert (bordered != explorer.pixels(explorer.viewport(4))).any()
    save_workspace(explorer.workspace, tmp_path / "kept.ggm")
    kept = load_workspace(tmp_path / "kept.ggm").panels
    assert (kept.over(kept.map_panels[0]).id, kept.map_panels[0].as_means) == (explorer.panels[0].id, True)
    assert not explorer.errors


def test_another_run_gives_a_chart_and_its_own_parcels(explorer, tmp_path):
    explorer.will_choose(makers.dtseries(tmp_path / "again.dtseries.nii", seed=1))
    explorer.trigger("retest")
    assert all(panel.retest for panel in explorer.panels)
    tab = explorer.results.scores
    if not tab.as_chart.isChecked():
        explorer.click(tab.as_chart)
    assert np.ptp(as_array(tab.chart.grab().toImage()), axis=2).max() > 100
    explorer.click(tab.chart, QPoint(20, 10))
    assert explorer.session.focus is explorer.panels[0]
    explorer.trigger("other_run")
    assert explorer.panels[4].title == "Raw, other run"
    assert len(explorer.panels) == 6
    assert not explorer.errors


def test_the_selected_row_is_the_selected_panel_and_the_tabs_stay_put(explorer):
    explorer.open_tab("Parcels")
    explorer.open_tab("Scores")
    explorer.session.set_focus(explorer.panels[1].id)
    assert explorer.results.scores.view.currentIndex().row() == 1
    before = explorer.results.tabBar().mapToGlobal(QPoint())
    explorer.open_tab("Network")
    assert explorer.results.tabBar().mapToGlobal(QPoint()) == before
