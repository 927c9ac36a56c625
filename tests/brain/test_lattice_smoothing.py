import numpy as np
import pytest

import ggmviewer as ggm
import makers
from ggmviewer.brain.lattice_smoothing import quickly_smoothed_rows
from ggmviewer.brain.smoothing import smoothed_rows

OBLIQUE = np.array([[2.0, 0.4, 0, 3], [-0.3, 2.5, 0.2, 0], [0, 0.5, -3.5, 1], [0, 0, 0, 1]])


@pytest.mark.parametrize("affine", [makers.AFFINE, OBLIQUE])
@pytest.mark.parametrize("fwhm", [0, 1, 5, 8, 20])
def test_the_stencil_is_the_kernel_of_the_dense_blocks(tmp_path, affine, fwhm):
    data, mask = makers.head(frames=12)
    mask[:, 7, 6] = True
    data[10, 6, 5], data[11, 6, 5] = np.nan, 7
    recording = ggm.load(
        makers.nifti(tmp_path / "run.nii", data, affine), mask=makers.nifti(tmp_path / "m.nii", mask, affine)
    )
    assert recording.excluded == 2
    np.testing.assert_allclose(quickly_smoothed_rows(recording, fwhm), smoothed_rows(recording, fwhm), rtol=1e-5)
