import numpy as np
from PySide6.QtCore import QPoint

import makers


def test_a_volumes_slices_survive_clicks_outside_and_take_a_row_and_a_t1(user, cli, tmp_path):
    data, mask = makers.head()
    cli("run", makers.nifti(tmp_path / "bold.nii", data), "-o", tmp_path, "-k", 5, "--distance", "raw", "--no-figure")
    user.drop(tmp_path / "workspace.ggm")
    home, axial = user.pixels(), user.viewport(0, "axial")
    assert (user.pixels(axial)[3, 3] == 255).all()
    user.click(user.area.view, axial.cell.topLeft().toPoint() + QPoint(3, 3))
    np.testing.assert_array_equal(user.pixels(), home)

    user.page.toolbar.slices.setCurrentIndex(1)
    user.settle()
    row = [each for each in user.area.view.viewports if each.tile.plane]
    assert [each.tile.plane for each in row] == ["axial"] * 6
    user.click(user.area.view, row[2].cell.center().toPoint())
    assert f"z = {round(user.workspace.brain.positions[user.workspace.node, 2])}" == row[2].tile.caption.replace(
        "−", "-"
    )
    assert [each.mesh for each in user.area.view.viewports if each.tile.plane] == [each.mesh for each in row]

    before = user.pixels()
    user.will_choose(
        makers.nifti(tmp_path / "t1.nii", (mask * (100 + 50 * (np.indices(mask.shape)[0] % 2))).astype("f4"))
    )
    user.window.menus.actions["choose_t1"].trigger()
    user.settle()
    assert user.window.menus.actions["anatomy:own"].isChecked()
    assert (user.pixels() != before).any()
    assert not user.errors


def test_overlay_threshold_and_range_by_keys_and_clicks(explorer):
    def share(place, chosen):
        return np.mean(chosen(explorer.pixels(explorer.viewport(place))))

    def dark(pixels):
        return pixels.max(axis=2) < 10

    def coloured(pixels):
        return np.ptp(pixels, axis=2) > 8

    strip = explorer.area.map_bar
    assert share(0, dark) == 0
    explorer.press("O")
    assert share(0, dark) > 0.005
    assert explorer.area.overlay.marks.lines[0] == "Borders of Partial"
    explorer.press("C")
    assert not strip.isVisible()
    explorer.click(explorer.area.view, explorer.viewport(0).cell.center().toPoint())
    assert share(0, dark) > 0.005
    before = [share(place, coloured) for place in range(2)]
    explorer.enter(strip.numbers["threshold"], 0.5)
    assert share(0, coloured) < 0.7 * before[0]
    assert share(1, coloured) == before[1]
    explorer.enter(strip.numbers["high"], 0.7)
    explorer.enter(strip.numbers["low"], 0.9)
    explorer.click(strip.shared)
    assert {(bar.low, bar.high, bar.threshold) for bar, _ in explorer.area.overlay.marks.bars} == {(-0.7, 0.7, 0.5)}
    explorer.click(strip.reset)
    assert {bar.threshold for bar, _ in explorer.area.overlay.marks.bars} == {0}
