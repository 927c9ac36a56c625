import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import ggmviewer as ggm
from user import as_array


def in_force(user):
    return [name for name, button in user.controls.presets.items() if button.isChecked()]


def test_one_click_gives_the_recommended_settings_and_one_the_papers(explorer):
    assert in_force(explorer) == ["paper"]
    explorer.click(explorer.controls.presets["recommended"])
    partial, ridge = explorer.panels[3], np.count_nonzero(explorer.panels[3].labels) / 12
    assert (in_force(explorer), partial.settings.method, partial.settings.ridge) == (["recommended"], "fuzzy", ridge)
    assert f"{ridge:g}" in explorer.states[3]
    assert f"{ridge:g}" in explorer.controls.rank.text()
    assert 0.5 < explorer.controls.spectrum.weights[0] < 1
    explorer.click(explorer.controls.methods.connected)
    assert explorer.panels[3].scores.summary()["pieces"] <= 14
    explorer.choose(explorer.controls.methods.method, "Ward")
    assert in_force(explorer) == []

    plot, heights = explorer.controls.methods.merges, explorer.panels[3].merge_heights
    QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=QPoint(round(plot.pixel_of(7)), plot.height() // 2))
    explorer.settle()
    assert (explorer.panels[3].settings.k, explorer.panels[3].settings.ridge) == (7, ridge)
    np.testing.assert_array_equal(explorer.panels[3].merge_heights, heights)
    explorer.set("k", 6)
    assert explorer.panels[3].settings.ridge == 2 * ridge

    explorer.click(explorer.controls.presets["paper"])
    settings = explorer.panels[3].settings
    assert (in_force(explorer), settings.method, settings.ridge) == (["paper"], "kmeans", None)


def test_a_region_is_searched_shown_and_left_in_one_step(explorer):
    before = explorer.workspace.display
    explorer.trigger("region")
    QTest.keyClicks(explorer.dialog.search, "precun")
    explorer.answer("Cluster")
    atlas = ggm.load_atlas("desikan", explorer.session.recording)
    inside = np.isin(atlas.labels, [1 + atlas.names.index(f"{side} precuneus") for side in "LR"])
    np.testing.assert_array_equal(explorer.panels[0].labels > 0, inside)
    assert explorer.workspace.display.views == ("medial",)
    assert np.ptp(explorer.pixels(explorer.viewport(0)), axis=2).max() > 60
    explorer.answer("Whole brain", explorer.page.banners)
    assert (explorer.workspace.display, explorer.workspace.settings.k) == (before, 12)
    assert (explorer.panels[0].labels > 0).all()


def test_a_parcel_of_a_fit_can_be_divided(explorer):
    explorer.click(explorer.area.view, explorer.viewport(0).cell.center().toPoint())
    source = explorer.panels[0]
    inside = source.labels == source.labels[explorer.workspace.node]
    explorer.trigger("only_this_parcel")
    assert explorer.panels[0].pinned
    np.testing.assert_array_equal(explorer.panels[-1].labels > 0, inside)


def test_the_network_is_shrunk_by_cross_validation_and_says_how_much(explorer):
    explorer.open_tab("Network")
    tab = explorer.results.network
    expected = ggm.network(explorer.session.recording, explorer.panels[3].labels, shrinkage="cv")
    np.testing.assert_allclose(tab.graph.matrix, expected)
    assert tab.share.text().startswith("Shrinkage 0.")
    explorer.choose(tab.shrinkage, "Ledoit-Wolf")
    np.testing.assert_allclose(tab.graph.matrix, ggm.network(explorer.session.recording, explorer.panels[3].labels))


def test_the_presets_follow_the_theme(explorer):
    def lightness():
        return as_array(explorer.controls.presets["recommended"].grab().toImage()).mean()

    explorer.window.set_theme("dark")
    explorer.settle()
    dark = lightness()
    explorer.window.set_theme("light")
    explorer.settle()
    assert dark < 110 < 190 < lightness()
