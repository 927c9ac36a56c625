"""The MNI template that slices are drawn over. make_resources.py calls this with nilearn's wheel."""

import gzip

import nibabel as nib
import numpy as np

SOURCE = "nilearn/datasets/data/mni_icbm152_t1_tal_nlin_sym_09a_converted.nii.gz"
# The source's values that become black and white, and the number of greys between them.
BLACK, WHITE, LEVELS = 40, 240, 63


def make_mni_template(wheel, resources):
    image = nib.Nifti1Image.from_bytes(gzip.decompress(wheel.read(SOURCE)))
    values = np.asarray(image.dataobj.get_unscaled()).astype(float)
    assert np.array_equal(values, values[::-1]), "only a symmetric template can be stored by half"
    levels = np.clip(np.rint((values - BLACK) / (WHITE - BLACK) * LEVELS), 1, LEVELS) * (values > 0)
    inside = np.argwhere(values > 0)
    low, high = inside.min(axis=0), inside.max(axis=0) + 1
    left = levels[low[0] : len(values) // 2 + 1, low[1] : high[1], low[2] : high[2]]
    affine = image.affine.copy()
    affine[:3, 3] += affine[:3, :3] @ low
    np.savez_compressed(resources / "templates" / "MNI152_T1.npz", left=(4 * left).astype(np.uint8), affine=affine)
