"""Real files from other people's tools. GGMVIEWER_TEST_DATA names their folder."""

import json
import os
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import ggmviewer as ggm
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.confounds import read_confounds

FOLDER = os.environ.get("GGMVIEWER_TEST_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="GGMVIEWER_TEST_DATA is not set")


def find(pattern):
    (path,) = Path(FOLDER).glob(f"*/{pattern}")
    return path


FACTS = {
    "test.dtseries.nii": {"frames": 5, "nodes": 91282, "tr": 0.8},
    "*.ptseries.nii": {"frames": 1200, "nodes": 360, "tr": 0.72},
    "*Myelin*": {"frames": 2, "nodes": 60951},
    "*VGD11b*": {"kind": "labels", "nodes": 64984, "parcels": 53},
    "Q1-Q6*": {"kind": "labels", "nodes": 59412, "parcels": 360},
    "task.func.gii": {"frames": 10, "nodes": 642, "excluded": 40, "tr": None},
    "*.L.midthickness*": {"kind": "surface", "vertices": 32492},
    "*.R.midthickness*": {"kind": "surface", "vertices": 32492},
    "ColumnMajorOrder.gii": {"vertices": 5124},
    "ascii_flat_data.gii": {"vertices": 10},
    "rh.aparc.annot.gii": {"kind": "labels", "nodes": 151533},
    "lh.Yeo2011.mgz": {"nodes": 163842, "parcels": 7},
    "bold_25mm.nii.gz": {"frames": 121, "tr": 2.5},
    "functional.nii": {"frames": 20, "tr": 2},
    "example_nifti2.nii.gz": {"frames": 2, "tr": 2},
    "*.HEAD": {"frames": 3, "tr": 3},
    "*.BRIK.gz": {"frames": 3, "tr": 3},
}


@pytest.mark.parametrize("pattern", FACTS)
def test_info(cli, pattern):
    assert FACTS[pattern].items() <= json.loads(cli("info", find(pattern), "--json").out).items()


@pytest.mark.parametrize(
    ("pattern", "words"),
    [("RSN*", "CIFTI-1"), ("*Myelin*", "only 2 frames"), ("example_nifti2*", "only 2 frames"), ("brain.nii.gz", "3D")],
)
def test_refused_for_the_right_reason(pattern, words):
    with pytest.raises(ggm.InputError, match=words):
        ggm.load(find(pattern))


@pytest.mark.parametrize("pattern", ["test.dtseries.nii", "*.ptseries.nii", "functional.nii", "*.HEAD"])
def test_values_equal_nibabels(pattern):
    recording, expected = ggm.load(find(pattern)), nib.load(find(pattern)).get_fdata()
    if expected.ndim == 4:
        expected = expected.reshape(-1, recording.frames, order="F")[recording.brain.layout.parts[0].sites].T
    np.testing.assert_allclose(recording.data, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        "test.dtseries.nii --atlas Q1-Q6* --surface *.R.midthickness* *.L.midthickness*",
        "*.ptseries.nii --atlas *VGD11b*",
        "bold_25mm.nii.gz --mask brain.nii.gz --confounds bold_moest.txt",
        "functional.nii --confounds spm_confounds.txt",
        "*.HEAD",
    ],
)
def test_the_whole_job(cli, tmp_path, arguments):
    words = [word if word.startswith("--") else find(word) for word in arguments.split()]
    cli("run", *words, "-o", tmp_path, "-k", 5, "--cutoff", 40, "--distance", "partial")
    assert json.loads((tmp_path / "report.json").read_text())["panels"][0]["scores"]["parcels"] == 5
    assert (tmp_path / "figure.png").exists()


def test_atlases_keep_their_names():
    glasser = read_atlas(find("Q1-Q6*"), ggm.load(find("test.dtseries.nii")).brain)[0]
    assert (glasser.count, glasser.names[0]) == (360, "R_V1_ROI")
    assert read_atlas(find("lh.Yeo2011.mgz"), ggm.load_sample().brain)[0].count == 7


@pytest.mark.parametrize(
    ("pattern", "shape"), [("*bold_confounds.tsv", (152, 7)), ("test-v21*", (30, 8)), ("*.par", (110, 6))]
)
def test_confounds(pattern, shape):
    table = read_confounds(find(pattern))
    assert table.values(table.choose(), shape[0]).shape == shape
