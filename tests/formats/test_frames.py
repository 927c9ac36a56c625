"""A file for each frame, and frames that are missing."""

import json

import nibabel as nib
import numpy as np
import pytest

import ggmviewer as ggm
import makers
from ggmviewer.analysis.summary import kind_of_files
from makers import AFFINE, VERTICES, nifti

DATA, MASK = makers.head(frames=12)


def frame_files(folder, pattern, data=DATA):
    folder.mkdir(exist_ok=True)
    paths = [folder / pattern.format(frame + 1) for frame in range(data.shape[3])]
    for frame, path in enumerate(paths):
        nib.save(nib.Nifti1Image(data[..., frame], AFFINE), path)
    return paths


@pytest.mark.parametrize("pattern", ["f{}.nii", "swf-0005-{0:05}-{0:06}-01.img"])
def test_a_file_for_each_frame_is_one_run(cli, tmp_path, pattern):
    frame_files(tmp_path, pattern)
    paths = sorted(tmp_path.iterdir(), reverse=True)
    recording = ggm.load(paths)
    np.testing.assert_array_equal(recording.data, DATA.T[:, MASK.T])
    assert (recording.runs, recording.tr, len(recording.paths)) == ((12,), None, 12)
    assert json.loads(cli("info", *paths, "--json").out)["frames"] == 12
    assert kind_of_files(paths) == "series"


@pytest.mark.parametrize("places", [("a/f{}.nii", "b/f{}.nii"), ("a/run1_{}.nii", "a/run2_{}.nii")])
def test_frames_of_two_runs_stay_apart(tmp_path, places):
    runs = (DATA[..., :7], DATA[..., 7:])
    paths = [frame_files(tmp_path / place[0], place[2:], run) for place, run in zip(places, runs, strict=True)]
    expected = ggm.load([nifti(tmp_path / f"{index}.nii", run) for index, run in enumerate(runs)])
    recording = ggm.load([*paths[0], *paths[1]])
    assert recording.runs == (7, 5)
    np.testing.assert_array_equal(recording.data, expected.data)


def test_what_is_no_frame_of_the_run_is_named(tmp_path):
    paths = frame_files(tmp_path, "f{}.nii")
    with pytest.raises(ggm.InputError, match=r"meanf1\.nii is not named like"):
        ggm.load([*paths, nifti(tmp_path / "meanf1.nii", DATA[..., 0])])
    nifti(paths[4], DATA[..., 4], nib.affines.from_matvec(np.eye(3), [0.5, 0, 0]) @ AFFINE)
    with pytest.raises(ggm.InputError, match=r"f5\.nii does not lie where.*resliced"):
        ggm.load(paths)


def test_three_atlases_are_not_a_run(tmp_path):
    assert kind_of_files([nifti(tmp_path / f"atlas{count}.nii", MASK) for count in range(3)]) == "labels"


@pytest.mark.parametrize("where", [np.s_[:], MASK], ids=["everywhere", "in the brain"])
@pytest.mark.parametrize("masked", [False, True])
def test_frames_of_nan_in_a_volume_are_scrubbed(tmp_path, where, masked):
    data = DATA * MASK[..., None]
    for frame in (0, 7):
        data[..., frame][where] = np.nan
    recording = ggm.load(nifti(tmp_path / "a.nii", data), mask=nifti(tmp_path / "m.nii", MASK) if masked else None)
    np.testing.assert_array_equal(recording.data, np.delete(DATA.T[:, MASK.T], [0, 7], axis=0))
    assert (recording.absent, recording.runs, recording.excluded) == (((0, 7),), (10,), 0)
    assert "2 of the 12 frames of a.nii are NaN" in " ".join(recording.notes)
    assert recording.brain.background[MASK.ravel(order="F")].min() > 500


def test_frames_of_nan_in_one_hemisphere_of_the_second_run(tmp_path):
    first, second = makers.surface_data()[:6], makers.surface_data()[6:12]
    second[2, VERTICES:] = np.nan
    recording = ggm.load([*makers.gifti_pair(tmp_path, first, "a"), *makers.gifti_pair(tmp_path, second, "b")])
    assert (recording.absent, recording.runs, recording.not_finite) == (((), (2,)), (6, 5), 0)


def test_a_run_that_is_nearly_all_nan_says_so(tmp_path):
    data = DATA.copy()
    data[..., 2:] = np.nan
    with pytest.raises(ggm.InputError, match="10 of the 12 frames"):
        ggm.load(nifti(tmp_path / "a.nii", data))
