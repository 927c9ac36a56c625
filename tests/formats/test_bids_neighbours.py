"""What is found beside and above a file, and in the caches of this machine."""

import json
import sys

import numpy as np
import pytest

import ggmviewer as ggm
import makers
from ggmviewer.brain.layout import LEFT
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.derivatives import confounds_beside

RUN = "set/sub-01/ses-a/func/sub-01_ses-a_task-rest_run-1_bold.nii"


@pytest.mark.parametrize(
    ("sidecars", "expected"),
    [
        ({"set/task-rest_bold": 2.5}, 2.5),
        ({"set/bold": 2.5}, 2.5),
        ({"set/task-rest_bold": 2.5, "set/sub-01/sub-01_bold": 3}, 3),
        ({"set/task-rest_bold": 2.5, "set/task-rest_run-1_bold": 3}, 3),
        ({"set/task-rest_bold": 2.5, RUN.removesuffix(".nii"): None}, 2.5),
        ({"set/task-other_bold": 3, "set/task-rest_acq-x_bold": 3, "set/task-rest_sbref": 3}, 1),
        ({"task-rest_bold": 3}, 1),
    ],
)
def test_the_tr_is_inherited(tmp_path, monkeypatch, sidecars, expected):
    (tmp_path / RUN).parent.mkdir(parents=True)
    path = makers.nifti(tmp_path / RUN, makers.head(frames=4)[0], tr=1)
    for name, tr in sidecars.items():
        (tmp_path / f"{name}.json").write_text(json.dumps({"RepetitionTime": tr} if tr else {}), "utf-8-sig")
    assert ggm.load(path).tr == expected
    monkeypatch.chdir(path.parent)
    assert ggm.load(path.name).tr == expected


def test_an_atlas_inherits_its_lookup_table(tmp_path):
    (tmp_path / "sub-01/anat").mkdir(parents=True)
    atlas = makers.nifti(tmp_path / "sub-01/anat/sub-01_desc-aseg_dseg.nii", np.full(makers.GRID, 7, np.uint8))
    (tmp_path / "desc-aseg_dseg.tsv").write_text("index\tname\n7\tseventh\n")
    (tmp_path / "desc-aparc_dseg.tsv").write_text("index\tname\n7\twrong\n")
    assert read_atlas(atlas, ggm.load(makers.bids_volume(tmp_path)).brain)[0].names == ("seventh",)


@pytest.mark.parametrize("fault", ["another grid", "is empty", "git-annex"])
def test_a_mask_that_nobody_asked_for_is_set_aside(tmp_path, fault):
    path, (data, inside) = makers.bids_volume(tmp_path), makers.head()
    (mask,) = tmp_path.glob("*mask*")
    makers.nifti(mask, inside[::2] if fault == "another grid" else inside & False)
    if fault == "git-annex":
        mask.write_text("/annex/objects/MD5E-s1--00.nii.gz\n")
    recording = ggm.load(path)
    np.testing.assert_array_equal(recording.data, data.T[:, inside.T])
    assert "set aside" in recording.notes[0]
    assert fault in recording.notes[0]
    with pytest.raises(ggm.InputError, match=fault):
        ggm.load(path, mask=mask)


def test_an_echo_shares_the_mask_and_confounds_of_its_run(tmp_path):
    echo = makers.bids_volume(tmp_path).rename(tmp_path / "sub-01_task-rest_echo-2_space-T1w_bold.nii.gz")
    assert "brain_mask" in ggm.load(echo).notes[0]
    assert confounds_beside(echo).name == "sub-01_task-rest_desc-confounds_timeseries.tsv"
    assert confounds_beside(tmp_path / "sub-01_task-rest_run-2_bold.nii.gz") is None


@pytest.mark.skipif(sys.platform != "linux", reason="XDG is Linux's")
@pytest.mark.parametrize(("space", "size"), [("fsaverage", 2562), ("onavg", 642)])
def test_templateflows_own_cache_is_found(tmp_path, monkeypatch, space, size):
    monkeypatch.delenv("TEMPLATEFLOW_HOME")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    points, faces = makers.ball(size)
    makers.surf_gii(tmp_path / f"cache/templateflow/tpl-{space}/tpl-{space}_hemi-L_pial.surf.gii", points, faces)
    path = makers.func_gii(tmp_path / f"sub-1_hemi-L_space-{space}_bold.func.gii", makers.planted(points, 4))
    np.testing.assert_allclose(ggm.load(path).brain.cortices[LEFT].shapes["midthickness"], points, atol=1e-4)
