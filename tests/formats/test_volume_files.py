import bz2

import nibabel as nib
import numpy as np
import pytest

import ggmviewer as ggm
import makers
from ggmviewer.brain.layout import LEFT
from makers import AFFINE, nifti


def saved(kind, name):
    def write(folder, data):
        nib.save(kind(data, AFFINE), folder / name)
        return folder / name

    return write


def scaled(folder, data):
    return makers.patch_header(nifti(folder / "a.nii", (2 * data - 200).astype(np.int16)), scl_slope=0.5, scl_inter=100)


def reoriented(folder, data):
    nib.save(nib.Nifti1Image(data, AFFINE).as_reoriented([[2, -1], [0, 1], [1, -1]]), folder / "a.nii")
    return folder / "a.nii"


def big_endian(folder, data):
    nib.save(nib.Nifti1Image(data, AFFINE, nib.Nifti1Header(endianness=">")), folder / "a.nii")
    return folder / "a.nii"


def afni(folder, data):
    return makers.afni(folder / "a+orig.HEAD", data)


def old_afni(folder, data):
    absent = {"IJK_TO_DICOM_REAL": None, "BYTEORDER_STRING": None}
    path = makers.afni(folder / "a+orig.HEAD", data, ORIENT_SPECIFIC=[0, 2, 4], ORIGIN=[-20.0, 34.0, -6.0], **absent)
    path.with_suffix(".BRIK.bz2").write_bytes(bz2.compress(path.with_suffix(".BRIK").read_bytes()))
    path.with_suffix(".BRIK").unlink()
    return path


def mgh_with_intent(version):
    def write(folder, data):
        (folder / "a.mgh").write_bytes(version.to_bytes(4) + nib.MGHImage(data, AFFINE).to_bytes()[4:])
        return folder / "a.mgh"

    return write


def only_a_qform(folder, data):
    return makers.patch_header(nifti(folder / "a.nii", data), qform_code=1, srow_x=0, srow_y=0, srow_z=0)


FORMS = [
    saved(nib.Nifti2Image, "a.nii.gz"),
    saved(nib.Nifti1Pair, "a.img"),
    saved(nib.MGHImage, "a.mgz"),
    scaled,
    reoriented,
    big_endian,
    afni,
]


@pytest.mark.parametrize("form", FORMS)
def test_one_volume_gives_the_same_parcels_in_every_form(cli, form, tmp_path):
    data, mask = makers.head()
    found, options = [], ("--mask", nifti(tmp_path / "m.nii", mask), "-k", 9, "--distance", "partial", "--no-figure")
    for index, path in enumerate([nifti(tmp_path / "plain.nii", data), form(tmp_path, data)]):
        cli("run", path, "-o", tmp_path / str(index), *options)
        found.append(nib.as_closest_canonical(nib.load(tmp_path / str(index) / "partial.nii.gz")))
    np.testing.assert_array_equal(*(image.dataobj for image in found))
    np.testing.assert_allclose(*(image.affine for image in found), atol=1e-4)
    np.testing.assert_array_equal(found[0].get_fdata()[::-1] > 0, mask)


def test_one_slice_goes_through_the_whole_job(cli, tmp_path):
    cli("run", nifti(tmp_path / "a.nii", makers.head()[0][:, :, 6:7]), "-o", tmp_path, "-k", 3)
    assert nib.load(tmp_path / "raw.nii.gz").shape == (21, 14, 1)
    assert (tmp_path / "figure.png").exists()


def test_without_a_mask_one_is_found_or_made_and_it_is_said(tmp_path):
    data, mask = makers.head()
    for path, words in (
        (makers.bids_volume(tmp_path), "brain_mask.nii.gz"),
        (nifti(tmp_path / "a.nii", data), "automatic"),
    ):
        recording = ggm.load(path)
        np.testing.assert_array_equal(recording.data, data.T[:, mask.T])
        assert words in recording.notes[0]


def test_masks_on_the_same_voxels_are_accepted_and_others_refused(tmp_path):
    data, mask = makers.head()
    mask[:8] = False
    path, flipped = nifti(tmp_path / "a.nii", data), AFFINE.copy()
    flipped[0] = [2, 0, 0, -20]
    for values, affine in ((mask[..., None], AFFINE), (mask, AFFINE + np.diag([1e-4, 0, 0, 0])), (mask[::-1], flipped)):
        np.testing.assert_array_equal(
            ggm.load(path, mask=nifti(tmp_path / "m.nii", values, affine)).data, data.T[:, mask.T]
        )
    with pytest.raises(ggm.InputError, match=r"another grid.*11 × 14 × 12.*21 × 14 × 12"):
        ggm.load(path, mask=nifti(tmp_path / "m.nii", mask[::2]))
    with pytest.raises(ggm.InputError, match="is empty"):
        ggm.load(path, mask=nifti(tmp_path / "m.nii", mask & False))


def test_in_mni_space_each_vertex_shows_the_voxel_that_it_lies_in(tmp_path):
    affine = np.array([[8.0, 0, 0, -88], [0, 8, 0, -124], [0, 0, 8, -72], [0, 0, 0, 1]])
    data = np.random.default_rng(0).standard_normal((23, 27, 23, 4), np.float32)
    assert not ggm.load(nifti(tmp_path / "sub-1_space-T1w_bold.nii", data, affine)).brain.cortices
    recording = ggm.load(nifti(tmp_path / "sub-1_space-MNI152NLin6Asym_bold.nii", data, affine))
    points = recording.brain.cortices[LEFT].shapes["midthickness"]
    ijk = np.floor(nib.affines.apply_affine(np.linalg.inv(affine), points) + 0.5).astype(int)
    nodes = recording.brain.vertex_nodes(LEFT)
    assert np.count_nonzero(nodes >= 0) == 29696
    np.testing.assert_array_equal(recording.data[0, nodes[nodes >= 0]], data[..., 0][tuple(ijk[nodes >= 0].T)])


@pytest.mark.parametrize("form", [old_afni, only_a_qform, *map(mgh_with_intent, (257, 1281, 0xFFFF01))])
def test_rarer_headers_that_their_own_tools_open(form, tmp_path):
    data, mask = makers.head()
    recording = ggm.load(form(tmp_path, data))
    np.testing.assert_array_equal(recording.data, data.T[:, mask.T])
    np.testing.assert_allclose(recording.brain.layout.grid.affine, AFFINE, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "full", "above", "words"),
    [("m", 1, 0.5, "above 0.5"), ("GM_probseg", 255, 0.5, "above 127.5"), ("brain", 255, 0, "not 0")],
)
def test_a_probability_map_as_the_mask(tmp_path, name, full, above, words):
    data, mask = makers.head()
    shares = np.random.default_rng(0).uniform(size=mask.shape).astype(np.float32) * mask
    recording = ggm.load(nifti(tmp_path / "a.nii", data), mask=nifti(tmp_path / f"{name}.nii", full * shares))
    np.testing.assert_array_equal(recording.data, data.T[:, above < shares.T])
    assert words in recording.notes[0]
