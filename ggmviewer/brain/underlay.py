"""An anatomical image to be shown beneath slices, and the outline of the brain that it is cut to."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import ndimage

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import is_singular, world_axes

# Between voxels larger than this, straight interpolation would show as diamonds.
_COARSE_MM = 1.5
_PLAIN_GREY = 184
# The head is brighter than this share of the median node.
_BRIGHT_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Underlay:
    name: str
    greys: np.ndarray = field(repr=False)  # uint8, by voxel indices. 0 is outside the brain
    affine: np.ndarray = field(repr=False)

    @property
    def is_sound(self) -> bool:
        shaped = self.greys.dtype == np.uint8 and self.greys.any() and self.affine.shape == (4, 4)
        return bool(shaped and not is_singular(self.affine))

    @property
    def side(self) -> float:
        """The longest side of a voxel, in millimetres."""
        return float(np.linalg.norm(self.affine[:3, :3], axis=0).max())

    @cached_property
    def corners(self) -> np.ndarray:
        """The corners of the box around the brain, in millimetres."""
        ends = [np.flatnonzero(self.greys.any(axis=others))[[0, -1]] for others in ((1, 2), (0, 2), (0, 1))]
        return np.reshape(np.meshgrid(*ends), (3, -1)).T @ self.affine[:3, :3].T + self.affine[:3, 3]

    @cached_property
    def _spline(self) -> np.ndarray:
        return ndimage.spline_filter(self.greys, output=np.float32, mode="mirror")

    def _indices(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.inv(self.affine[:3, :3]) @ (points - self.affine[:3, 3]).T

    def covers(self, points: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self.greys, self._indices(points), order=0, mode="grid-constant") > 0

    def at(self, points: np.ndarray) -> np.ndarray:
        """The grey, from 0 to 1, at points in millimetres."""
        image, order = (self._spline, 3) if self.side > _COARSE_MM else (self.greys, 1)
        greys = ndimage.map_coordinates(image, self._indices(points), np.float32, order, "nearest", prefilter=False)
        return np.clip(greys / 255, 0, 1)


def as_greys(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """An image as an underlay's bytes, with the contrast that suits what is `inside`."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    low, high = np.percentile(values[inside], [1, 99.5])
    scaled = (values - low) / max(high - low, 1e-30) if high > low else np.full(values.shape, _PLAIN_GREY / 255)
    return np.rint(1 + 249 * np.clip(scaled, 0, 1)).astype(np.uint8) * inside


def _volumes(brain: Brain) -> tuple[np.ndarray, np.ndarray | None]:
    """Where the nodes are, and the mean image unless it shows no anatomy."""
    layout = brain.layout
    assert layout.grid is not None
    nodes = (layout.voxel_nodes[:-1] >= 0).reshape(layout.grid.shape, order="F")
    if brain.background is None or not layout.is_volume:
        return nodes, None
    mean = np.nan_to_num(brain.background, posinf=0, neginf=0).reshape(nodes.shape, order="F")
    # Demeaned data leave noise around zero.
    return nodes, mean if np.percentile(mean[nodes], 25) > 0 else None


def brain_outline(brain: Brain) -> np.ndarray:
    """The voxels of the brain, as far as the recording tells: its nodes, or if they are a small part, its head."""
    nodes, mean = _volumes(brain)
    if not brain.layout.is_volume:
        return nodes
    # White matter is a hole in every axial slice of a mask of grey matter, though not in all three dimensions.
    in_plane = ndimage.generate_binary_structure(3, 1)
    assert brain.layout.grid is not None
    np.moveaxis(in_plane, world_axes(brain.layout.grid)[2], 0)[::2] = False
    outline = ndimage.binary_fill_holes(nodes, in_plane)
    if mean is not None:
        pieces, _ = ndimage.label(ndimage.binary_opening(mean > _BRIGHT_SHARE * np.median(mean[nodes])))
        head = np.isin(pieces, np.unique(pieces[nodes])) & (pieces > 0)
        if outline.sum() < 0.7 * head.sum():
            outline = ndimage.binary_fill_holes(outline | head, in_plane)
    return outline


def mean_underlay(brain: Brain) -> Underlay:
    """The mean image, or a plain grey where there is none to speak of."""
    assert brain.layout.grid is not None
    mean, outline = _volumes(brain)[1], brain_outline(brain)
    if mean is None:
        return Underlay("", outline * np.uint8(_PLAIN_GREY), brain.layout.grid.affine)
    # What was masked away is unknown, not black.
    greys = np.where(outline & (mean == 0), np.uint8(_PLAIN_GREY), as_greys(mean, outline))
    return Underlay("the mean image", greys, brain.layout.grid.affine)
