import nibabel as nib
import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import ggmviewer as ggm
import makers
from ggmviewer.analysis.prepared import is_degenerate


@pytest.fixture
def small(user, tmp_path):
    """A small volume, with K at 5."""
    user.drop(makers.bids_volume(tmp_path))
    user.set("k", 5)
    user.click(user.controls.run)
    return user


def shown_colours(panel):
    return panel.labelling.colours[panel.labels - 1]


def test_any_distance_and_method_stand_side_by_side(small):
    controls = small.controls.methods
    extras = (controls.merges, small.controls.numbers["contiguity"], controls.prior)
    assert not any(widget.isVisible() for widget in extras)
    small.choose(controls.method, "Ward")
    assert small.titles == ["Raw, Ward", "Correlation, Ward", "Resolution, Ward", "Partial, Ward"]
    assert [widget.isVisible() for widget in extras] == [True, False, False]
    small.click(small.area.headers[0].title)
    small.trigger("method:fuzzy")
    assert small.titles[:2] == ["Raw, fuzzy", "Correlation, Ward"]
    small.click(controls.compare)
    assert small.titles == ["Raw", "Raw, Ward", "Raw, fuzzy"]
    assert [row[-1].split(" / ")[1] for row in small.results.agreement.pairs.table.rows] == ["no seed"] * 3
    ward, fuzzy = small.panels[1:]
    same = (shown_colours(ward) == shown_colours(fuzzy)).all(axis=1).mean()
    assert same == pytest.approx(ggm.agreement(ward.labels, fuzzy.labels)["matched"], abs=0.01)
    small.trigger("defaults")
    assert small.titles == ["Raw"]


def test_dragging_k_recuts_and_the_larger_part_keeps_its_colour(small):
    small.choose(small.controls.methods.method, "Ward")
    plot, panel = small.controls.methods.merges, small.panels[3]
    before, colours = panel.labels, panel.labelling.colours
    at = [QPoint(round(plot.pixel_of(k)), plot.height() // 2) for k in (5, 9)]
    QTest.mousePress(plot, Qt.MouseButton.LeftButton, pos=at[0])
    QTest.mouseMove(plot, at[1])
    small.settle()
    assert (small.panels[3].labels.max(), small.controls.numbers["k"].value()) == (9, 9)
    QTest.mouseRelease(plot, Qt.MouseButton.LeftButton, pos=at[1])
    small.settle()
    panel = small.panels[3]
    assert len(np.unique(panel.labelling.colours, axis=0)) == 9
    for label in range(1, 6):
        larger = np.bincount(panel.labels[before == label]).argmax()
        assert panel.labelling.colours[larger - 1].tolist() == colours[label - 1].tolist()


def test_memberships_are_listed_painted_and_exported_and_a_panel_serves_as_the_prior(explorer, tmp_path):
    for distance in ("raw", "correlation", "resolution"):
        explorer.click(explorer.controls.distances[distance])
    explorer.trigger("use_as_prior")
    prior, fuzzy = explorer.panels
    assert (explorer.titles, prior.pinned) == (["Partial", "Partial, fuzzy"], True)
    assert fuzzy.labelling.colours.tolist() == prior.labelling.colours.tolist()
    assert np.mean(fuzzy.labels == prior.labels) > 0.7
    assert not explorer.controls.numbers["k"].isEnabled()
    explorer.click(explorer.area.view, explorer.viewport(1).cell.center().toPoint())
    node = explorer.workspace.node
    assert f"Memberships: Parcel {fuzzy.labels[node]} " in explorer.page.inspector.parcels.item(1).text()
    explorer.press("M")
    memberships = fuzzy.memberships.toarray()
    np.testing.assert_allclose(explorer.workspace.maps[fuzzy.id], memberships[:, fuzzy.labels[node] - 1], atol=1e-6)
    assert [bar.label for bar, _ in explorer.area.overlay.marks.bars] == ["membership"]
    explorer.press("Ctrl+Shift+E")
    explorer.dialog.kinds.tick(["memberships"])
    explorer.will_choose(tmp_path)
    explorer.answer("Choose a folder…")
    np.testing.assert_allclose(nib.load(next(tmp_path.glob("*.dscalar.nii"))).get_fdata().T, memberships, atol=1e-6)
    explorer.click(explorer.controls.methods.prior)
    explorer.dialog.choices.setCurrentRow(1)
    explorer.answer("Use")
    assert (explorer.panels[1].labelling.names[-1], explorer.controls.numbers["k"].value()) == ("Default", 7)


def test_a_degenerate_map_offers_the_automatic_ridge(user, tmp_path):
    random = np.random.default_rng(0)
    parcel = np.ravel_multi_index(np.indices((8, 8, 6)) // np.reshape([4, 4, 3], (3, 1, 1, 1)), (2, 2, 2))
    noise = random.standard_normal((8, 8, 6, 900)) * np.exp(random.normal(0, 0.5, (8, 8, 6, 1)))
    bold = makers.nifti(tmp_path / "a.nii", (1000 + random.standard_normal((8, 900))[parcel] + noise).astype("f4"))
    user.drop(bold)
    user.set("k", 8)
    user.set("fwhm", 0)
    user.choose(user.controls.methods.method, "Ward")
    user.click(user.controls.run)
    assert is_degenerate(user.panels[3].labels)
    user.answer(user.session.offers["ridge"].button, user.page.banners)
    assert user.panels[3].settings.ridge == 384 / 8
    assert not any(is_degenerate(panel.labels) for panel in user.panels)
    assert "ridge" not in user.session.offers
