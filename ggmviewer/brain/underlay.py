"""An anatomical image, to be shown beneath slices."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage


@dataclass(frozen=True, eq=False)
class Underlay:
    name: str
    greys: np.ndarray = field(repr=False)  # uint8, by voxel indices
    affine: np.ndarray = field(repr=False)

    @property
    def is_sound(self) -> bool:
        shaped = self.greys.dtype == np.uint8 and self.greys.size > 0 and self.affine.shape == (4, 4)
        return bool(shaped and np.isfinite(self.affine).all() and np.linalg.matrix_rank(self.affine[:3, :3]) == 3)

    def at(self, points: np.ndarray) -> np.ndarray:
        """From 0 to 1 at points in millimetres, and 0 outside the image."""
        indices = np.linalg.inv(self.affine[:3, :3]) @ (points - self.affine[:3, 3]).T
        # Its outermost voxels reach half a voxel beyond their centres.
        last = np.array(self.greys.shape)[:, None] - 1
        inside = ((indices >= -0.5) & (indices <= last + 0.5)).all(axis=0)
        return ndimage.map_coordinates(self.greys, indices, np.float32, order=1, mode="nearest") * inside / 255


def as_greys(values: np.ndarray, in_brain: np.ndarray) -> np.ndarray:
    """An image as bytes, with the contrast that suits `in_brain`, a sample of its values."""
    low, high = np.percentile(in_brain, [1, 99.5])
    low = max(low - 0.25 * (high - low), min(low, 0))
    scaled = (np.nan_to_num(values, nan=low, posinf=high, neginf=low) - low) / max(high - low, 1e-30)
    return np.rint(255 * np.clip(scaled, 0, 1)).astype(np.uint8)
