"""Small pictures of labels. They need no OpenGL, and are quick, so that every subject can have one."""

import io

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from ggmviewer.brain.anatomy import Brain

_HEIGHT = 72


class Thumbnails:
    """Each cortex from its side, or three slices of a volume. The node at each pixel is found once."""

    def __init__(self, brain: Brain) -> None:
        meshes = [name for name in brain.layout.surface_parts if name in brain.cortices]
        tiles = [_from_the_side(brain, name) for name in meshes]
        if not tiles and brain.layout.grid:
            tiles = [_slice(brain, across, up) for across, up in ((1, 2), (0, 2), (0, 1))]
        self._nodes = np.hstack(tiles) if tiles else np.full((1, 1), -1)

    def png(self, labels: np.ndarray, colours: np.ndarray) -> bytes:
        palette = np.vstack([[200, 200, 200], colours, [255, 255, 255]]).astype(np.uint8)
        pixels = palette[np.where(self._nodes >= 0, labels[self._nodes], -1)]
        stream = io.BytesIO()
        Image.fromarray(pixels).quantize(256, Image.Quantize.FASTOCTREE).save(stream, "PNG")
        return stream.getvalue()


def _pixels(points: np.ndarray) -> np.ndarray:
    """The position of each pixel of a picture around these points in a plane."""
    low, high = points.min(axis=0) - 2, points.max(axis=0) + 2
    width = np.clip(round(_HEIGHT * (high[0] - low[0]) / (high[1] - low[1])), 1, 2 * _HEIGHT)
    return np.stack(np.meshgrid(np.linspace(low[0], high[0], width), np.linspace(high[1], low[1], _HEIGHT)), axis=-1)


def _from_the_side(brain: Brain, structure: str) -> np.ndarray:
    shapes, side = brain.cortices[structure].shapes, 1 if "RIGHT" in structure else -1
    points = shapes.get("inflated", shapes["midthickness"]) * [side, side, 1]
    flat, depth = points[:, 1:], points[:, 0]
    around = KDTree(flat).query(flat, min(16, len(flat)))[1]
    facing = np.flatnonzero(depth >= depth[around].mean(axis=1))
    gaps, nearest = KDTree(flat[facing]).query(_pixels(flat))
    spacing = np.ptp(flat, axis=0).max() / min(len(facing) ** 0.5, _HEIGHT)
    return np.where(gaps < spacing, brain.vertex_nodes(structure)[facing[nearest]], -1)


def _slice(brain: Brain, across: int, up: int) -> np.ndarray:
    assert brain.layout.grid
    pixels = _pixels(brain.positions[:, [across, up]])
    # A little off the middle, which lies between the hemispheres.
    points = np.tile(np.percentile(brain.positions, 60, axis=0), (pixels.size // 2, 1))
    points[:, [across, up]] = pixels.reshape(-1, 2)
    return brain.layout.voxel_nodes[brain.layout.grid.locate(points)].reshape(pixels.shape[:2])
