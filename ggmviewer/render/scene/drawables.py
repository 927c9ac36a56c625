"""Drawables: coloured geometry as plain arrays, which can be made on any thread and sent to any process."""

from dataclasses import dataclass, replace

import numpy as np

# The lift from which a drawable is a mark, and shows over every line.
MARK = 10


@dataclass(frozen=True, eq=False)
class Drawable:
    points: np.ndarray
    cells: np.ndarray  # triangles, or pairs of points for lines
    colours: np.ndarray  # uint8 RGB at each point
    normals: np.ndarray | None = None  # without them it is not lit
    closed: bool = False  # so that the far side need not be drawn
    lift: int = 0  # of the drawables in one place, the highest shows
    pixels: float = 1  # the width of lines


def _plain(points: np.ndarray, cells: np.ndarray, colour: tuple[int, ...], lift: int) -> Drawable:
    flat = points.reshape(-1, 3).astype(np.float32)
    return Drawable(flat, cells, np.tile(np.array(colour, np.uint8), (len(flat), 1)), lift=lift)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def stroke(ends: np.ndarray, normals: np.ndarray, width: float | None, colour: tuple[int, ...], lift: int) -> Drawable:
    """Segments as ribbons that lie on the surface, `width` millimetres wide. With None, as hairlines."""
    ends = ends + normals * (0.06 * lift + 0.25 * (width or 0))
    if width is None:
        return _plain(ends, np.arange(2 * len(ends)).reshape(-1, 2), colour, lift)
    along = _unit(ends[:, 1] - ends[:, 0])[:, None] * [[-1], [1]]
    across = _unit(np.cross(normals, along[:, 1:])) * width / 2
    # A pointed cap at each end fills the gap at a bend.
    points = np.concatenate([ends + across, ends - across, ends + along * width / 2], axis=1)
    cells = 6 * np.arange(len(ends))[:, None] + [0, 2, 1, 1, 2, 3, 4, 2, 0, 5, 1, 3]
    return _plain(points, cells.reshape(-1, 3), colour, lift)


def bold_line(ends: np.ndarray, normals: np.ndarray, pixels: float, colour: tuple[int, ...], lift: int) -> Drawable:
    """Segments that keep their width on screen, however small the brain is drawn."""
    return replace(stroke(ends, normals, None, colour, lift), pixels=pixels)


def disc(centre: np.ndarray, normal: np.ndarray, radius: float, colour: tuple[int, ...], lift: int) -> Drawable:
    first = _unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)[:, None]
    rim = radius * (np.cos(angles) * first + np.sin(angles) * np.cross(normal, first))
    fan = np.column_stack([np.zeros(22, int), np.arange(1, 23), np.arange(2, 24)])
    return _plain(centre + rim + normal * (0.5 + 0.1 * lift), fan, colour, lift)
