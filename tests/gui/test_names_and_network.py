import csv

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

import ggmviewer as ggm
from ggmviewer.render.scene import colourmap
from user import as_array


def test_a_parcel_is_named_everywhere_and_can_be_searched_for(explorer):
    at = explorer.viewport(3).cell.center().toPoint()
    explorer.click(explorer.area.view, at)
    description, where = explorer.page.inspector.shown.parcels[3].where
    QTest.mouseMove(explorer.area.view, at)
    explorer.wait_until(lambda: description in explorer.window.status.hover.text())
    assert where.endswith(")")
    explorer.open_tab("Parcels")
    tab = explorer.results.parcels
    rows = [dict(zip(tab.table.columns, row, strict=True)) for row in tab.table.rows]
    assert description.endswith("{Region} · {Network}".format(**rows[tab.current]))
    QTest.keyClicks(tab.search, "DEFAULT")
    expected = [row["Label"] for row in rows if "Default" in (row["Network"] or "")]
    assert [row[0] for row in tab.table.rows] == expected
    assert 0 < len(expected) < 12


def test_a_built_in_atlas_comes_from_the_menu_and_colours_follow_the_networks(explorer):
    explorer.trigger("atlas:yeo17")
    assert (explorer.titles[4], explorer.panels[4].labelling.count) == ("Yeo 17 networks", 17)
    before = [explorer.pixels(explorer.viewport(place)) for place in (3, 4)]
    explorer.trigger("network")
    after = [explorer.pixels(explorer.viewport(place)) for place in (3, 4)]
    assert [np.array_equal(a, b) for a, b in zip(before, after, strict=True)] == [False, True]


def test_an_atlas_is_scored_and_joined_on_the_data_as_they_are_now_cleaned(explorer, dtseries):
    explorer.trigger("atlas:yeo7")
    explorer.open_tab("Network")
    tab, atlas = explorer.results.network, explorer.panels[4]
    explorer.choose(tab.panel, atlas.title)
    before = atlas.scores.summary()["homogeneity"], tab.graph.matrix
    explorer.session.set_settings(high_pass=0.1)
    explorer.settle()
    cleaned = ggm.clean(ggm.load(dtseries), high_pass=0.1)
    np.testing.assert_allclose(tab.graph.matrix, ggm.network(cleaned, atlas.labels, shrinkage="cv"), atol=1e-6)
    now = explorer.panels[4].scores.summary()["homogeneity"]
    np.testing.assert_allclose(now, ggm.score(cleaned, atlas.labels)["homogeneity"], atol=1e-6)
    assert abs(now - before[0]) > 1e-4 and not np.allclose(tab.graph.matrix, before[1], atol=1e-3)


def test_the_agreement_table_needs_no_scrolling(explorer):
    explorer.open_tab("Agreement")
    for view in (explorer.results.agreement.pairs.view, explorer.results.agreement.seeds.view):
        assert view.isVisible()
        assert view.verticalScrollBar().maximum() == view.horizontalScrollBar().maximum() == 0


def test_the_network_is_shown_selected_and_exported(explorer, dtseries, tmp_path):
    explorer.open_tab("Network")
    tab, labels = explorer.results.network, explorer.panels[3].labels
    expected = ggm.network(ggm.load(dtseries), labels, shrinkage="cv")
    first, second = tab.graph.order[[2, 7]]
    square = tab.matrix.square()
    cell = (square.topLeft() + QPointF(7.5, 2.5) * square.width() / 12).toPoint()
    painted = as_array(tab.matrix.grab().toImage())[cell.y(), cell.x()]
    np.testing.assert_array_equal(painted, colourmap.colours_of(expected[first, second], tab.graph.limit))
    explorer.click(tab.matrix, cell)
    assert labels[explorer.workspace.node] - 1 == first == tab.brain.selected == explorer.results.parcels.current
    explorer.click(tab.brain, QPointF(*tab.brain.placed()[2][1][second]).toPoint())
    assert labels[explorer.workspace.node] - 1 == second == tab.matrix.selected
    many = as_array(tab.brain.grab().toImage())
    tab.edges.setValue(3)
    assert (as_array(tab.brain.grab().toImage()) != many).any()
    np.testing.assert_allclose(np.abs(tab.graph.strongest(3)[1]), np.sort(np.abs(np.triu(expected, 1)).ravel())[-3:])

    explorer.choose(tab.kind, "Correlation")
    explorer.will_choose(tmp_path / "a.csv")
    explorer.click(explorer.results.save)
    saved = [row[1:] for row in csv.reader((tmp_path / "a.csv").read_text().splitlines())][1:]
    np.testing.assert_allclose(np.array(saved, float), ggm.network(ggm.load(dtseries), labels, "correlation"))
    explorer.click(explorer.results.export_plots)
    explorer.will_choose(tmp_path / "a.svg")
    explorer.answer("Export…")
    figure = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "The 3 strongest correlations" in figure
    assert ">Default<" in figure
