"""A glass brain: a projection of its outer surface, darkest where that is seen edge on."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from ggmviewer import work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.mesh import face_normals

# For each view, the axes of space that run right and up, and the marks at its two sides.
_VIEWS = (((0, -1, 0), (0, 0, 1), ("A", "P")), ((1, 0, 0), (0, 0, 1), ("L", "R")), ((1, 0, 0), (0, 1, 0), ("L", "R")))
_PIXELS = 420  # along the brain's longest side
_SAMPLES = 600_000


@dataclass(frozen=True, eq=False)
class GlassView:
    axes: np.ndarray  # 2 × 3: right and up
    extent: tuple[float, float, float, float]  # left, right, bottom and top, in millimetres
    ink: np.ndarray  # from 0 to 1, with the top row first
    marks: tuple[str, str]

    @property
    def size(self) -> tuple[float, float]:
        return self.extent[1] - self.extent[0], self.extent[3] - self.extent[2]


_made: WeakKeyDictionary[Brain, tuple[GlassView, ...]] = WeakKeyDictionary()


def glass_views(brain: Brain) -> tuple[GlassView, ...]:
    """The glass brain from the left, from behind and from above. Empty where the nodes have no positions."""
    if brain not in _made:
        samples = [] if brain.missing_meshes else [*_surface_samples(brain), *_voxel_samples(brain)]
        _made[brain] = _views(*map(np.concatenate, zip(*samples, strict=True))) if samples else ()
    return _made[brain]


def _surface_samples(brain: Brain) -> list[tuple[np.ndarray, np.ndarray]]:
    """Points on each surface, and the area that each stands for."""
    samples = []
    for cortex in (brain.cortices[name] for name in brain.layout.surface_parts):
        points = cortex.shapes.get("midthickness", next(iter(cortex.shapes.values())))
        steps = max(1, round(np.sqrt(_SAMPLES / len(cortex.faces))))
        shares = np.array([(a, b, steps - 1 - a - b) for a in range(steps) for b in range(steps - a)]) + 1 / 3
        areas = np.linalg.norm(face_normals(points, cortex.faces), axis=1) / 2 / len(shares)
        samples.append((((shares / steps) @ points[cortex.faces]).reshape(-1, 3), np.repeat(areas, len(shares))))
    return samples


def _voxel_samples(brain: Brain) -> list[tuple[np.ndarray, np.ndarray]]:
    grid = brain.layout.grid
    if grid is None or not brain.layout.voxel_parts:
        return []
    ijk = grid.ijk(np.flatnonzero(brain.layout.voxel_nodes >= 0))
    low = ijk.min(axis=0) - 3
    inside = np.zeros(ijk.max(axis=0) - low + 4, np.float32)
    inside[tuple((ijk - low).T)] = 1
    zoom = int(np.clip(170 // max(inside.shape), 1, 8))
    fine = ndimage.zoom(ndimage.gaussian_filter(inside, 0.9), zoom, order=1, grid_mode=True, mode="nearest")
    shell = np.exp(-(((fine - min(0.5, 0.7 * fine.max())) / 0.12) ** 2))
    cells = np.argwhere(shell > 0.02)
    # Jittered, or their lattice would show as stripes.
    jittered = np.repeat(cells, 4, axis=0) + np.random.default_rng(0).random((4 * len(cells), 3))
    areas = np.repeat(shell[tuple(cells.T)], 4) * (grid.sides.mean() / zoom) ** 2 / zoom / 2
    return [(grid.to_world(jittered / zoom - 0.5 + low), areas)]


def _views(points: np.ndarray, areas: np.ndarray) -> tuple[GlassView, ...]:
    step, views = float(np.ptp(points, axis=0).max()) / _PIXELS, []
    for right, up, marks in _VIEWS:
        work.checkpoint()
        seen = points @ np.array([right, up], float).T
        low = seen.min(axis=0) - 10 * step
        cells = ((seen - low) / step).astype(int)
        width, height = cells.max(axis=0) + 11
        layers = np.bincount(cells[:, 1] * width + cells[:, 0], areas, width * height).reshape(height, width)
        layers = ndimage.gaussian_filter(layers / step**2, 1.8)
        inside = ndimage.gaussian_filter(ndimage.binary_fill_holes(layers > 0.5).astype(float), 1.0)
        folds = np.clip(layers / np.percentile(layers[layers > 0], 99.5), 0, 1) ** 1.5
        ink = inside * (0.04 + 0.26 * folds) + 0.45 * np.clip(4 * inside * (1 - inside), 0, 1) ** 2
        extent = (low[0], low[0] + width * step, low[1], low[1] + height * step)
        views.append(GlassView(np.array([right, up], float), extent, np.clip(ink[::-1], 0, 1).astype("f4"), marks))
    return tuple(views)


def edge_looks(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """RGBA from 0 to 255 by each edge's sign, and its strength from 0 to 1 among those that are drawn."""
    sizes = np.abs(values)
    strength = (sizes - sizes.min(initial=1)) / max(np.ptp(sizes) if len(sizes) else 0, 1e-9)
    colours = np.where(values[:, None] > 0, (212, 64, 48), (42, 112, 184))
    return np.column_stack([colours, 170 + 80 * strength]).astype(int), strength
