import inspect
import json
import shutil
import subprocess
import sys
import zipfile
from functools import reduce
from operator import getitem
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import ggmviewer as ggm
import makers
from ggmviewer.cohort.saving import saved_in
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.render.figure.page import plan_figure
from ggmviewer.workspace.appearance import Display, FigureOptions, MapScale, Pose
from ggmviewer.workspace.output.methods_text import methods
from ggmviewer.workspace.output.reports import report
from ggmviewer.workspace.storage import schema
from ggmviewer.workspace.storage.archive import load_workspace, save_workspace
from ggmviewer.workspace.storage.codecs import NUMBER, Record
from ggmviewer.workspace.storage.migrations import FORMAT_VERSION
from ggmviewer.workspace.storage.relocating import reattach

SAVED = Path(__file__).parents[1] / "saved"


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, json.dumps(change(json.loads(content))) if name.endswith(".json") else content)
    return target


def test_a_new_process_exports_the_same_figure(results, tmp_path):
    workspace = load_workspace(results / "workspace.ggm")
    raw, _, resolution, partial = panels = list(workspace.panels)
    workspace.panels.rename(raw, "Mine")
    workspace.panels.add(workspace.panels.difference(resolution, partial))
    workspace.display = Display("very_inflated", voxels=True, slices=True, pose=Pose((0.2, 0.3, 0), 1.2, (3, 1)))
    workspace.figure = FigureOptions((panels[1].id,), width_mm=120, dpi=120, background="black")
    workspace.node, workspace.maps = 9, {partial.id: np.linspace(-1, 1, len(raw.labels), dtype=np.float32)}
    with DrawingProcess() as drawing:
        (tmp_path / "before.png").write_bytes(drawing.plate(plan_figure(workspace), "png"))
    save_workspace(workspace, tmp_path / "a.ggm")
    command = [sys.executable, "-m", "ggmviewer", "figure", tmp_path / "a.ggm", "-o", tmp_path / "after.png"]
    subprocess.run(command, check=True)
    before, after = (np.asarray(Image.open(tmp_path / name)) for name in ("before.png", "after.png"))
    assert before.std() > 30
    np.testing.assert_array_equal(after, before)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_every_released_format_opens_whole(cli, tmp_path, version):
    workspace = load_workspace(SAVED / f"format-{version}.ggm")
    expected = json.loads((SAVED / f"format-{version}.json").read_text())
    # The saved paths have slashes, which Windows turns round.
    found = json.loads(json.dumps(report(workspace)).replace("\\\\", "/"))
    for panel, saved in zip(found["panels"], expected["panels"], strict=True):
        # Later versions report more settings.
        panel["settings"] = {name: panel["settings"][name] for name in saved["settings"]}
    assert found["panels"] == expected["panels"]
    assert [pair["matched"] for pair in found["agreement"]] == [pair["matched"] for pair in expected["agreement"]]
    titles = [(panel.title, getattr(panel, "pinned", False)) for panel in workspace.panels]
    assert titles == [("Kept", True), ("Partial", False), ("atlas", False), ("Kept vs Partial", False)]
    assert workspace.panels.fits[0].labelling.colours[0].tolist() == [1, 2, 3]
    assert (workspace.display.pose.zoom, workspace.figure.width_mm, workspace.node) == (1.25, 88, 7)
    assert (len(workspace.sweep.rows), len(workspace.maps)) == (2, 1)
    cli("figure", SAVED / f"format-{version}.ggm", "-o", tmp_path / "a.png")
    assert Image.open(tmp_path / "a.png").width == round(88 / 25.4 * 300)


def test_a_saved_region_keeps_its_ridge_map_and_held_out_scores():
    workspace = load_workspace(SAVED / "format-3-region.ggm")
    (saved,) = json.loads((SAVED / "format-3-region.json").read_text())["panels"]
    (found,) = json.loads(json.dumps(report(workspace)))["panels"]
    assert found["scores"] == saved["scores"]
    assert saved["settings"].items() <= found["settings"].items()
    fit, height = workspace.panels
    assert fit.auto_ridge and height.title == "height" and np.nanstd(height.values) > 1
    assert (workspace.shrinkage, workspace.retest_files[0].name) == ("cv", "other.dtseries.nii")


def test_the_schema_stores_every_field():
    never_saved = {"scored_under", "result_id", "unfinished"}
    for record in (each for each in vars(schema).values() if isinstance(each, Record)):
        wanted = set(inspect.signature(record.kind).parameters) - never_saved
        assert {name for name, _ in record.entries.values()} == wanted


def test_renaming_a_field_leaves_the_file_as_it_is():
    record = Record(SimpleNamespace, zoom=("magnification", NUMBER))
    assert record.write(SimpleNamespace(magnification=2)) == {"zoom": 2}
    assert record.read({"zoom": 2}).magnification == 2


def test_it_holds_json_and_plain_arrays_only(results):
    with zipfile.ZipFile(results / "workspace.ggm") as archive:
        arrays = [np.load(archive.open(name)) for name in archive.namelist() if name != "workspace.json"]
        assert json.loads(archive.read("workspace.json"))["format_version"] == FORMAT_VERSION
    assert {array.dtype.kind for array in arrays} <= set("iuf")


def test_paths_are_tried_beside_the_workspace_first_and_a_changed_recording_is_noticed(cli, tmp_path):
    (old := tmp_path / "old").mkdir()
    cli("run", makers.dtseries(old / "a.nii"), "-o", old / "out", "-k", 3, "--distance", "raw", "--no-figure")
    new = shutil.copytree(old, tmp_path / "new")
    workspace = load_workspace(new / "out" / "workspace.ggm")
    assert workspace.inputs.paths == (new / "a.nii",)
    assert reattach(workspace, workspace.inputs).recording.frames == makers.FRAMES
    makers.dtseries(new / "a.nii", seed=1)
    with pytest.raises(ggm.InputError, match="does not hold the data"):
        reattach(workspace, workspace.inputs)


def test_being_killed_in_mid_save_leaves_the_earlier_file(results, tmp_path):
    path = Path(shutil.copy(results / "workspace.ggm", tmp_path))
    code = (
        "import os, pathlib, sys, numpy; from ggmviewer.workspace.storage import archive\n"
        "path = pathlib.Path(sys.argv[1]); workspace = archive.load_workspace(path)\n"
        "numpy.save = lambda *_, **__: os._exit(9)\n"
        "archive.save_workspace(workspace, path)"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 9
    assert path.read_bytes() == (results / "workspace.ggm").read_bytes()


def test_damaged_and_later_files_get_a_message(cli, results, tmp_path):
    source = results / "workspace.ggm"
    (tmp_path / "cut.ggm").write_bytes(source.read_bytes()[:-500])
    files = [
        (tmp_path / "cut.ggm", "damaged"),
        (rewritten(source, tmp_path / "odd.ggm", lambda document: document | {"node": 10**9}), "damaged"),
        (rewritten(source, tmp_path / "later.ggm", lambda document: {"format_version": 99}), "Upgrade"),
    ]
    for path, words in files:
        assert words in cli("figure", path, "-o", tmp_path / "a.png", status=2).err


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("inputs", "paths"), []),
        (("brain", "layout", "parts"), []),
        (("brain", "layout", "parts", 0, "sites"), {"$array": "arrays/2.npy"}),
        (("brain", "layout", "parts", 0, "mesh_size"), 301),
        (("brain", "layout", "grid", "shape"), [9999]),
        (("brain", "layout", "parcel_names"), ["one"]),
        (("brain", "cortices", "CORTEX_LEFT", "shapes"), {}),
        (("brain", "background"), {"$array": "arrays/2.npy"}),
    ],
    ids=str,
)
def test_parts_that_do_not_fit_together_are_damage(tmp_path, place, value):
    def change(document):
        reduce(getitem, place[:-1], document)[place[-1]] = value
        return document

    with pytest.raises(ggm.InputError, match="damaged"):
        load_workspace(rewritten(SAVED / "format-1.ggm", tmp_path / "a.ggm", change))


def test_format_2_keeps_what_it_added():
    workspace = load_workspace(SAVED / "format-2.ggm")
    (kept, live), display = workspace.panels.fits, workspace.display
    assert (kept.settings.method, len(kept.merge_heights)) == ("ward", len(kept.labels) - 1)
    assert (live.settings.prior.name, live.settings.contiguity, live.settings.high_pass) == ("atlas", 1, 0.03)
    np.testing.assert_array_equal(live.memberships.toarray().argmax(axis=1) + 1, live.labels)
    assert (live.labelling.numbers, live.cleaning[0].scrubbed) == ((10, 20, 30, 40, 50), (11, 12))
    assert (display.outlined, display.slice_row) == (workspace.panels.atlases[0].id, "axial")
    assert (display.underlay.name, display.scale_of(live.id)) == ("T1w.nii", MapScale((-0.5, 0.5), 0.1))


def test_format_2_keeps_its_cohort():
    saved = saved_in(workspace := load_workspace(SAVED / "format-2-cohort.ggm"))
    assert [(row.label, row.status, row.frames_kept) for row in saved.participants] == [
        ("01", "ok", 30),
        ("02", "ok", 50),
    ]
    assert (len(saved.cohort.runs), saved.components, list(saved.individuals)) == (3, 40, ["raw-ward"])
    assert workspace.panels.fits[0].scores.summary()["pieces"] == 4


def test_a_closed_panel_keeps_its_id_through_saving(tmp_path):
    workspace = load_workspace(SAVED / "format-2.ggm")
    workspace.panels.close(closed := list(workspace.panels)[-1])
    save_workspace(workspace, tmp_path / "a.ggm")
    panels = load_workspace(tmp_path / "a.ggm").panels
    panels.add(new := panels.difference(*panels.fits))
    assert new.id > closed.id


def test_an_earlier_file_keeps_the_id_of_a_hidden_panel_that_was_closed(tmp_path):
    def hide(document):
        document["figure"]["hidden"] = [9]
        return document

    assert load_workspace(rewritten(SAVED / "format-2.ggm", tmp_path / "a.ggm", hide)).panels.last_id == 9


def test_a_subject_in_a_format_2_file_becomes_a_subject_panel(tmp_path):
    def add_subject(document):
        group = document["panels"][0]
        document["panels"].append(group | {"kind": "atlas", "id": 7, "name": f"sub-01: {group['name']}", "source": ""})
        return document

    panels = load_workspace(rewritten(SAVED / "format-2-cohort.ggm", tmp_path / "a.ggm", add_subject)).panels
    assert (panels.get(7).subject, panels.get(7).group, panels.atlases) == ("01", panels.fits[0].id, [])


def test_the_methods_credit_ward_only_where_it_was_used():
    workspace = load_workspace(SAVED / "format-2.ggm")
    ward, guided = (methods(workspace, [panel]) for panel in workspace.panels.fits)
    assert "Ward" in ward
    assert "Ward" not in guided
    assert "(2019)" in guided
    assert "arXiv:1910.02342" in guided
