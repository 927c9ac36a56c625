"""The colours that parcels are drawn from, and how alike two of them look."""

from functools import cache

import numpy as np

PALETTES = {"vivid": "Vivid", "colour_blind": "Colour-blind safe", "network": "By network"}

_SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
# Complete protanopia and deuteranopia in linear RGB (Machado, Oliveira and Fernandes 2009).
DICHROMATS = (
    np.array([[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]]),
    np.array([[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]]),
)
_POOL = 600


def lab(colours: np.ndarray, vision: np.ndarray | None = None) -> np.ndarray:
    """CIELAB of 8-bit sRGB, as seen with ordinary vision or by one of the DICHROMATS."""
    rgb = colours / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    if vision is not None:
        linear = np.clip(linear @ vision.T, 0, 1)
    xyz = linear @ _SRGB_TO_XYZ.T / _SRGB_TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@cache
def pool(palette: str) -> tuple[np.ndarray, np.ndarray]:
    """The palette's colours, and the perceived distance between each two."""
    levels = np.arange(15, 256, 10)
    colours = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3).astype(np.uint8)
    seen = lab(colours)
    lightness, chroma = seen[:, 0], np.hypot(seen[:, 1], seen[:, 2])
    # Nothing grey, which means "no data", and nothing so dark or bright that shading would hide it.
    allowed = (lightness > 46) & (lightness < 92) & (chroma > 24) & (chroma < 68)
    visions = [None, *DICHROMATS] if palette == "colour_blind" else [None]
    if palette == "colour_blind":
        allowed = (lightness > 34) & (lightness < 93) & (chroma < 80)
        allowed &= np.all([np.hypot(*lab(colours, vision)[:, 1:].T) > 18 for vision in visions], axis=0)
    colours, seen = colours[allowed], seen[allowed]
    chosen, gaps = [], np.full(len(colours), np.inf)
    for _ in range(_POOL):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.square(seen - seen[chosen[-1]]).sum(axis=1))
    views = [lab(colours[chosen], vision) for vision in visions]
    return colours[chosen], np.min([np.linalg.norm(view[:, None] - view, axis=2) for view in views], axis=0)
