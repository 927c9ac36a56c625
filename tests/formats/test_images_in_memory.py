import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2
from nilearn.datasets import load_fsaverage
from nilearn.surface import InMemoryMesh, PolyMesh, SurfaceImage

import ggmviewer as ggm
import makers
from ggmviewer.analysis.summary import describe_recording, summary_rows
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import LEFT
from ggmviewer.formats.images import label_image, write_label_volume
from ggmviewer.formats.recordings import read_recording
from makers import AFFINE, VERTICES, nifti


def frozen(array):
    array = np.array(array)
    array.flags.writeable = False
    return array


def assert_same(recording, expected):
    assert recording.fingerprint == expected.fingerprint
    assert recording.brain.layout.describe() == expected.brain.layout.describe()
    np.testing.assert_allclose(recording.brain.positions, expected.brain.positions, atol=1e-4)
    assert dict(summary_rows(describe_recording(recording)))["Frames"] == str(expected.frames)


@pytest.mark.parametrize("kind", [nib.Nifti1Image, nib.Nifti2Image, nib.MGHImage, nib.AnalyzeImage])
@pytest.mark.parametrize("order", "CF")
def test_a_volume_and_its_mask(tmp_path, kind, order):
    data, mask = makers.head()
    mask[:8] = False
    expected = ggm.load(nifti(tmp_path / "a.nii", data), mask=nifti(tmp_path / "m.nii", mask))
    image = kind(frozen(np.asarray(data, order=order)), AFFINE)
    before = image.header.binaryblock
    recording = read_recording([image], mask=nib.Nifti1Image(mask.astype(np.uint8), AFFINE))
    assert_same(recording, expected)
    assert image.header.binaryblock == before
    assert not np.shares_memory(recording.data, image.dataobj)


def test_a_step_that_nobody_set_is_no_tr():
    image = nib.Nifti1Image(makers.head()[0], AFFINE)
    assert read_recording([image]).tr is None
    image.header.set_xyzt_units("mm", "sec")
    assert read_recording([image]).tr == 1


def test_a_loaded_image_is_its_file_and_stays_unloaded(tmp_path, dtseries):
    scaled = makers.patch_header(nifti(tmp_path / "s.nii", makers.head()[0].astype(np.int16)), scl_slope=0.5)
    for path in (makers.bids_volume(tmp_path), scaled, dtseries):
        image, expected = nib.load(path), ggm.load(path)
        recording = read_recording([image])
        assert_same(recording, expected)
        assert (recording.tr, recording.notes, image.in_memory) == (expected.tr, expected.notes, False)


def test_frames_in_a_list(tmp_path):
    data = makers.head(frames=12)[0]
    images = [nib.Nifti1Image(data[..., frame], AFFINE) for frame in range(12)]
    assert_same(read_recording(images), ggm.load(nifti(tmp_path / "a.nii", data)))


def test_cifti_either_way_round(dtseries):
    data, axis = makers.grayordinates()
    series = cifti2.SeriesAxis(0, 0.8, len(data))
    for image in (nib.Cifti2Image(frozen(data), (series, axis)), nib.Cifti2Image(data.T, (axis, series))):
        assert_same(read_recording([image]), ggm.load(dtseries))


def test_gifti_values_and_surfaces(tmp_path):
    points, faces = makers.ball(300)
    paths = (
        makers.func_gii(tmp_path / "a.gii", makers.planted(points), "CortexRight"),
        makers.surf_gii(tmp_path / "s.gii", points, faces),
    )
    values, surface = (nib.GiftiImage.from_bytes(path.read_bytes()) for path in paths)
    assert_same(read_recording([values], [surface]), ggm.load(*paths))


@pytest.mark.parametrize("shape", ["pial", "white_matter", "inflated", "sphere", "flat"])
def test_a_surface_image_on_any_shape_of_fsaverage5_gets_the_template(tmp_path, shape):
    data = makers.surface_data()[:5]
    image = SurfaceImage(load_fsaverage()[shape], {"right": frozen(data.T[VERTICES:]), "left": data.T[:VERTICES]})
    assert_same(read_recording([image]), ggm.load(makers.gifti_pair(tmp_path, data)))


def test_a_surface_image_brings_its_own_mesh_and_can_be_a_mask():
    points, faces = makers.ball(300)
    mesh, data = (
        PolyMesh(left=InMemoryMesh(points, faces), right=InMemoryMesh(points + 70, faces)),
        makers.planted(points),
    )
    inside = np.arange(300) % 3 == 0
    image = SurfaceImage(mesh, {"left": data.T, "right": -data.T})
    recording = read_recording([image], mask=SurfaceImage(mesh, {"left": inside, "right": ~inside}))
    np.testing.assert_array_equal(recording.data, np.hstack([data[:, inside], -data[:, ~inside]]))
    np.testing.assert_allclose(recording.brain.positions, np.vstack([points[inside], points[~inside] + 70]), atol=1e-4)
    larger = read_recording([image, image], [PolyMesh(left=InMemoryMesh(2 * points, faces))])
    np.testing.assert_allclose(larger.brain.cortices[LEFT].shapes["midthickness"], 2 * points, atol=1e-4)
    assert larger.runs == (40, 40)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.zeros((4, 5)), "ndarray. Give a path"),
        (nib.Nifti1Image(np.zeros((3, 4, 5), np.float32), AFFINE), "single 3D image"),
        (nib.Nifti1Image(np.zeros((3, 4, 5, 6), np.complex64), AFFINE), "complex"),
        (nib.GiftiImage(), "do not form a series"),
    ],
)
def test_what_is_no_recording(given, words):
    with pytest.raises(ggm.InputError, match=words):
        read_recording([given])


def test_nilearn_is_not_imported():
    code = "import sys, ggmviewer.formats.recordings; sys.exit('nilearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_label_image_is_the_file_with_the_atlass_numbers(tmp_path):
    layout = ggm.load(makers.bids_volume(tmp_path)).brain.layout
    labels = np.arange(layout.count) % 3
    labelling = Labelling(labels, np.zeros((2, 3), np.uint8), ("a", "b"), (17, 70_000))
    write_label_volume(tmp_path / "a.nii", layout, labelling)
    image = label_image(layout, labelling)
    assert image.to_bytes() == (tmp_path / "a.nii").read_bytes()
    np.testing.assert_array_equal(image.get_fdata().T[makers.head()[1].T], np.array([0, 17, 70_000])[labels])
    assert "70000\tb" in (tmp_path / "a.tsv").read_text()
