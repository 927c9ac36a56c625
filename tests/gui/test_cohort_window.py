import shutil
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

import cohort_makers
from cohort_makers import PARCELS, plant, volume
from ggmviewer import work
from ggmviewer.analysis.network import network
from ggmviewer.cohort import tree


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """With a second task, and a fifth subject whose run is cut short."""
    planted = plant(tmp_path_factory.mktemp("cohort") / "study", [(40,)] * 5, confounds=True)
    first = volume(planted.files["01"][0])
    cohort_makers.write_run(planted.folder, "01", 1, first, planted.mask, kind="task-tapping{run}_space-T1w")
    planted.files["05"][0].write_bytes(planted.files["05"][0].read_bytes()[:3000])
    return planted


def open_cohort(user, folder):
    user.will_choose(folder)
    user.press("Ctrl+Shift+O")
    return user.dialog


def choose_subject(user, place):
    tab = user.results.subjects
    user.click_tab(user.results.indexOf(tab))
    view = tab.list.view
    user.click(view.viewport(), view.visualRect(view.model().index(place, 0)).center())


def test_ticked_subjects_are_pooled_and_the_pool_behaves_like_a_recording(user, study):
    dialog = open_cohort(user, study.folder)
    assert [dialog.kind.itemText(index).split()[0] for index in range(2)] == ["task=rest", "task=tapping"]
    rows = [dialog.subjects.topLevelItem(place) for place in range(5)]
    table = np.loadtxt(next(study.folder.glob("sub-02/func/*.tsv")), skiprows=1)
    assert rows[1].text(2) == f"{np.mean(np.abs(np.diff(table[:, :6], axis=0)) @ [1, 1, 1, 50, 50, 50]):.3f}"
    dialog.limit.setValue(0.35)
    user.answer("Untick above")
    assert dialog.ticked == {"01", "03", "04"}
    user.click(dialog.subjects.viewport(), QPoint(10, dialog.subjects.visualItemRect(rows[4]).center().y()))
    assert dialog.state.text() == "4 of 5 subjects ticked"
    user.answer("Pool")
    user.set("k", PARCELS)
    assert user.titles == ["Raw", "Correlation", "Resolution", "Partial"]
    listed = user.results.subjects.table.rows
    assert [(row[0], row[1] == "ok") for row in listed] == [(f"sub-0{n}", n != 5) for n in (1, 3, 4, 5)]

    user.session.select(100)
    user.session.toggle_display("connectivity")
    user.settle()
    assert 0.3 < user.workspace.maps[user.panels[0].id][100] <= 1
    user.session.toggle_display("connectivity")

    choose_subject(user, 1)
    assert user.titles[4] == "sub-03: Partial"
    group, own = user.panels[3:]
    assert 0.5 < np.mean(own.labels == group.labels) < 1
    assert np.array_equal(own.labelling.colours, group.labelling.colours)
    choose_subject(user, 0)
    user.set("k", 4)
    assert (user.titles[4:], user.panels[4].labelling.count) == (["sub-01: Partial"], 4)
    pipeline, settings = user.session.pipeline, user.panels[3].settings
    (load,) = pipeline.individuals([(settings, user.panels[3].labels)], pipeline.roster(settings).subjects[:1])[0]["01"]
    assert np.array_equal(
        pipeline.network(settings, user.panels[4].labels, 4, "partial", "cv").matrix,
        network(load().series, 4, "partial", "cv").matrix,
    )
    choose_subject(user, 3)
    assert "not in the pool" in user.results.subjects.state.text()

    user.set("drop_frames", 4)
    assert [row[3] for row in user.results.subjects.table.rows] == [36, 36, 36, 0]
    user.press("Ctrl+Shift+C")
    # PowerShell needs quotes around the commas.
    assert "--select task=rest sub=01,03,04,05 --components 40" in QApplication.clipboard().text().replace('"', "")
    user.press("Ctrl+Shift+M")
    assert "3 runs of 3 subjects" in QApplication.clipboard().text()
    assert "In each run, the mean and confounds (trans_x" in QApplication.clipboard().text()
    assert not user.errors


def test_cancelling_the_pooling_keeps_what_was_open(explorer, study, monkeypatch):
    def endless(*_):
        while True:
            work.checkpoint()

    before = explorer.workspace
    monkeypatch.setattr(tree, "_weighted", endless)
    explorer.drop(study.folder)
    explorer.click(explorer.dialog.ok, settle=False)
    explorer.wait_until(lambda: any("pooling" in job.stage for job in explorer.window.jobs.shown))
    explorer.wait_until(explorer.window.status.cancel.isVisible)
    explorer.click(explorer.window.status.cancel)
    assert explorer.workspace is before
    assert not explorer.errors


def test_a_workspace_from_group_opens_from_its_cache_and_without_its_data(user, study, tmp_path, monkeypatch):
    data, out = shutil.copytree(study.folder, tmp_path / "data"), tmp_path / "out"
    options = [
        "--select",
        "task=rest",
        "-k",
        "6",
        "--distance",
        "raw",
        "--individuals",
        "--no-figure",
        "--workers",
        "1",
    ]
    command = [sys.executable, "-m", "ggmviewer", "group", data, "-o", out, *options]
    assert subprocess.run(command, capture_output=True).returncode == 3
    written = volume(out / "sub-02/raw.nii.gz").T[study.mask.T]
    with monkeypatch.context() as patch:
        patch.setattr("ggmviewer.cohort.reading.read_inputs", lambda _: pytest.fail("The cache should have served."))
        user.drop(out / "group/workspace.ggm")
        choose_subject(user, 1)
        assert user.session.pipeline
        assert np.array_equal(user.panels[1].labels, written)
    user.session.workspace.panels.close(user.panels[1])

    moved = data.rename(tmp_path / "moved")
    user.drop(out / "group/workspace.ggm")
    assert "cannot be found" in user.session.missing
    choose_subject(user, 1)
    assert np.array_equal(user.panels[1].labels, written)
    user.will_choose(moved)
    user.answer("Locate…", user.page.banners)
    user.set("k", 5)
    assert [panel.labelling.count for panel in user.panels] == [5, 5]
    assert not user.errors
