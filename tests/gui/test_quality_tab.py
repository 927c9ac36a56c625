import numpy as np
from PIL import Image
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

import runs
from makers import MOTION
from user import as_array


def show_quality(user):
    user.click_tab(user.results.indexOf(user.results.quality))
    return user.results.quality


def drag_threshold(user, name, value):
    """None drags it off the top."""
    plot = user.results.quality.plot
    trace = plot.traces()[name]
    x, end = round(trace.area.center().x()), trace.area.top() - 20 if value is None else trace.y_of(value)
    user.drag(plot, QPoint(x, round(trace.y_of(plot.threshold(name)))), QPoint(x, round(end)))


def marked_frames(plot):
    pixels, ratio = as_array(plot.grab().toImage()), plot.devicePixelRatioF()
    colours = pixels[
        round(ratio * plot.strips()[3].center().y()), (ratio * plot.x_of(np.arange(runs.FRAMES))).astype(int)
    ]
    return tuple(np.flatnonzero(np.ptp(colours, axis=1) > 100))


def test_a_banner_offers_the_remedy_and_the_tab_shows_it(user, tmp_path):
    user.drop(runs.noisy_volume(tmp_path / "run.nii", drift=40))
    assert "spikes" in user.page.banners.offers["cleaning"].text
    assert not user.results.quality.table.rows
    user.answer("Scrub and high-pass", user.page.banners)
    settings, fold = user.workspace.settings, user.controls.cleaning
    assert (settings.scrub_dvars, settings.high_pass, settings.detrend) == (1.5, 0.01, True)
    assert "cleaning" not in user.page.banners.offers
    assert fold.switches["high_pass"].isVisible() and fold.switches["high_pass"].isChecked()

    tab = show_quality(user)
    assert marked_frames(tab.plot) == (30, 31, 32, 90, 91)
    assert [tab.facts[name].text() for name in ("Frames kept", "Degrees of freedom")] == ["115 of 120", "109"]
    drag_threshold(user, "scrub_dvars", 8.5)
    assert abs(user.workspace.settings.scrub_dvars - 8.5) < 0.3
    assert marked_frames(tab.plot) == (31,)
    drag_threshold(user, "scrub_dvars", None)
    assert (user.workspace.settings.scrub_dvars, marked_frames(tab.plot)) == (None, ())

    user.click(fold.switches["low_pass"])
    user.set("low_pass", 0.4)
    assert "Nyquist" in tab.advice.text()
    user.set("low_pass", 0.05)
    assert "asks for 36 components" in tab.advice.text()


def test_a_bare_motion_table_is_asked_about_and_the_answer_is_in_the_command(user, tmp_path):
    values = runs.confounds()[MOTION].to_numpy()
    np.savetxt(table := tmp_path / "motion.1D", np.hstack([np.degrees(values[:, 3:]), values[:, :3]]))
    user.drop(runs.noisy_volume(tmp_path / "run.nii"))
    fold = user.controls.cleaning
    fold.set_open(True)
    user.will_choose(table)
    user.click(fold.switches["scrub"])
    assert "which tool" in user.dialog.state.text()
    assert not user.dialog.ok.isEnabled()
    user.answer("Cancel")
    assert not fold.switches["scrub"].isChecked()

    user.click(fold.switches["scrub"])
    user.dialog.tool.setCurrentIndex(user.dialog.tool.findText("AFNI: rotations in degrees, then translations"))
    user.dialog.preset.setCurrentText("No columns")
    user.answer("Use for displacement")
    user.set("k", 4)
    user.click(user.controls.run)
    user.press("Ctrl+Shift+C")
    command = QApplication.clipboard().text()
    assert "--scrub 0.5" in command
    assert "--confound-columns afni none" in command
    tab = show_quality(user)
    assert marked_frames(tab.plot) == runs.JOLTS
    assert tab.facts["Degrees of freedom"].text() == "116"
    drag_threshold(user, "scrub", 0.8)
    assert abs(user.workspace.settings.scrub - 0.8) < 0.05

    user.click(user.results.export_plots)
    user.will_choose(tmp_path / "quality.png")
    user.answer("Export…")
    pixels = np.array(Image.open(tmp_path / "quality.png").convert("RGB")).astype(int)
    assert (np.abs(pixels - (0xD5, 0x5E, 0)).sum(axis=2) < 10).mean() > 0.002
    assert not user.errors


def test_a_preset_that_lacks_a_column_says_so_and_keeps_its_name(user, tmp_path):
    user.drop(*(runs.noisy_volume(tmp_path / f"run-{seed}.nii", seed) for seed in (0, 1)))
    first = runs.confounds().assign(motion_outlier00=np.eye(runs.FRAMES)[30])
    tables = [first, runs.confounds().drop(columns="csf")]
    user.drop(*(runs.written(table, tmp_path / f"{place}.tsv") for place, table in enumerate(tables)))
    assert "Run 2 has no csf" in user.dialog.state.text()
    user.answer("Regress out")
    assert user.workspace.settings.confound_columns == ("basic",)

    user.click(user.controls.cleaning.confounds)
    user.dialog.preset.setCurrentText("Motion (6)")
    columns = user.dialog.columns
    user.click(columns.viewport(), QPoint(10, columns.visualItemRect(columns.item(0)).center().y()))
    user.answer("Regress out")
    records = user.session.pipeline.cleaned(user.workspace.settings).cleaning
    assert [record.columns for record in records] == [("motion_outlier00", *MOTION), tuple(MOTION)]
