import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2

import ggmviewer as ggm
import makers
from benchmarks.planted import planted_recording, write_dtseries
from ggmviewer.brain.layout import CORTICES


@pytest.mark.parametrize("fwhm", [2, 5, 8])
@pytest.mark.parametrize("mesh", ["fs_LR", "fsaverage5"])
def test_white_noise_matches_workbench_in_every_structure(wb, tmp_path, mesh, fwhm):
    if mesh == "fs_LR":
        recording = planted_recording(frames=3)
        axis = nib.load(write_dtseries(tmp_path / "layout.dtseries.nii", recording)).header.get_axis(1)
        cortices = [recording.brain.cortices[side] for side in CORTICES]
    else:
        axis, cortices = makers.grayordinates()[1], [makers.cortex(side) for side in (0, 1)]
    noise = np.random.default_rng(0).standard_normal((6, len(axis)), np.float32)
    path, smoothed = makers.cifti(tmp_path / "a.dtseries.nii", noise, axis), tmp_path / "b.dtseries.nii"
    left, right = (
        makers.surf_gii(tmp_path / f"{tag}.surf.gii", cortex.shapes["midthickness"], cortex.faces, tag)
        for tag, cortex in zip(makers.TAGS, cortices, strict=True)
    )
    wb(
        "-cifti-smoothing",
        path,
        fwhm,
        fwhm,
        "COLUMN",
        smoothed,
        "-fwhm",
        "-left-surface",
        left,
        "-right-surface",
        right,
    )
    theirs, ours = nib.load(smoothed).get_fdata(), ggm.smooth(ggm.load(path), fwhm).data
    for name, nodes, _ in axis.iter_structures():
        assert np.corrcoef(theirs[:, nodes].ravel(), ours[:, nodes].ravel())[0, 1] > 0.999, name


def test_the_kernel_is_in_millimetres_on_unequal_oblique_voxels(tmp_path):
    data = np.zeros((31, 21, 15, 3), np.float32) + np.arange(3, dtype=np.float32)
    data[15, 10, 7, 0] = 1000
    turn = nib.affines.from_matvec(nib.eulerangles.euler2mat(0.3, 0.1, 0.2))
    path = makers.nifti(tmp_path / "a.nii", data, turn @ np.diag([1, 2, 3, 1]))
    recording = ggm.load(path, mask=makers.nifti(tmp_path / "m.nii", data[..., 1], turn @ np.diag([1, 2, 3, 1])))
    spread = ggm.smooth(recording, 6).data[0].reshape(31, 21, 15, order="F")
    assert spread[18, 10, 7] / spread[15, 10, 7] == pytest.approx(0.5, abs=0.01)
    assert spread[15, 10, 8] / spread[15, 10, 7] == pytest.approx(0.5, abs=0.01)


def test_nothing_leaks_between_structures_or_from_unusable_nodes(tmp_path):
    axis = makers.surface_axis(0) + makers.thalami()
    data = np.outer([1, 2, 4], np.unique(axis.name, return_inverse=True)[1] + 1).astype(np.float32)
    data[:, 10], data[1, 20], data[:, -1] = 5000, np.nan, np.inf
    recording = ggm.load(makers.cifti(tmp_path / "a.nii", data, axis, cifti2.SeriesAxis(0, 1, 3)))
    np.testing.assert_array_equal(np.flatnonzero(~recording.usable), [10, 20, len(axis) - 1])
    np.testing.assert_allclose(ggm.smooth(recording, 8).data, data, rtol=1e-5)
    np.testing.assert_array_equal(recording.data, data)
