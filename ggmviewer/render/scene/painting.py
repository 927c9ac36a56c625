"""The layers of a picture: the colours of parcels or of a map, borders, and the selection."""

import numpy as np

from ggmviewer.render.scene.bare_meshes import BareMesh
from ggmviewer.render.scene.colourmap import ColourBar
from ggmviewer.render.scene.cutting import Cut
from ggmviewer.render.scene.drawables import MARK, Drawable, bold_line, disc, stroke

_BORDER, _DARK, _LIGHT = (38, 38, 42), (0, 0, 0), (255, 255, 255)
_OVERLAY_PIXELS = 1.6


def parcel_fill(
    mesh: BareMesh, pieces: Cut, labels: np.ndarray, colours: np.ndarray, shading: float, opacity: float
) -> Drawable:
    at_sites = np.append(labels, 0)[pieces.nodes]
    table = np.concatenate([np.zeros((1, 3), np.uint8), colours])
    return _fill(mesh, pieces, table.take(at_sites, axis=0), at_sites > 0, shading, opacity)


def map_fill(
    mesh: BareMesh, pieces: Cut, regions: np.ndarray, values: np.ndarray, bar: ColourBar, shading: float, opacity: float
) -> Drawable:
    at_sites = mesh.sampler.blend(values, regions, pieces.nodes) if mesh.sampler else values[pieces.nodes]
    return _fill(mesh, pieces, bar.colours(at_sites), np.append(regions, 0)[pieces.nodes] > 0, shading / 2, opacity)


def _fill(
    mesh: BareMesh, pieces: Cut, colours: np.ndarray, painted: np.ndarray, shading: float, opacity: float
) -> Drawable:
    """The coloured surface. Shading only darkens a colour, so that a parcel keeps its hue."""
    cover = np.float32(opacity) * painted
    of_colour, of_grey = cover, 255 * mesh.grey * (1 - cover)
    if mesh.plane:
        # The image is anatomy enough where it is bare, and it shows through the colours as their shading.
        of_colour = cover * (1 - min(2 * shading, 0.85) * mesh.depth)
    else:
        # What shows through a thin overlay is the anatomy, so it is shaded more.
        light = 1 - min(0.6 * shading * (2 - opacity), 0.8) * mesh.depth
        of_colour, of_grey = of_colour * light, of_grey * light
    rgb = colours * of_colour.astype(np.float32)[:, None] + (of_grey + 0.5).astype(np.float32)[:, None]
    at_points = rgb.astype(np.uint8).take(pieces.sites, axis=0)
    return Drawable(pieces.points, pieces.triangles, at_points, None if mesh.planar else pieces.normals, mesh.closed)


def _segments(mesh: BareMesh, pieces: Cut, borders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the borders' segments, and the normals there. An open sheet has them on both faces."""
    ends, normals = pieces.points[borders], pieces.normals[borders]
    if mesh.closed or mesh.planar:
        return ends, normals
    return np.concatenate([ends, ends]), np.concatenate([normals, -normals])


def borders(mesh: BareMesh, pieces: Cut, width: float | None) -> Drawable:
    return stroke(*_segments(mesh, pieces, pieces.borders), width, _BORDER, 1)


def overlay(mesh: BareMesh, pieces: Cut, width: float | None) -> Drawable:
    """Another panel's borders."""
    segments = _segments(mesh, pieces, pieces.borders)
    return bold_line(*segments, _OVERLAY_PIXELS, _DARK, 1) if width is None else stroke(*segments, width, _DARK, 1)


def selection(mesh: BareMesh, pieces: Cut, label: int, node: int, printed: bool) -> dict[str, Drawable]:
    """A white outline edged in black, which shows on any colour, and a dot on the node."""
    ends, normals = _segments(mesh, pieces, pieces.borders[(pieces.sides == label).any(axis=1) & (label > 0)])
    line, widths = (stroke, (2.0, 1.0)) if printed else (bold_line, (4, 2))
    layers = {"halo": line(ends, normals, widths[0], _DARK, 2), "outline": line(ends, normals, widths[1], _LIGHT, 9)}
    sites = np.flatnonzero(mesh.nodes == node)
    if len(sites):
        middle = mesh.points[sites].mean(axis=0)
        point = sites[np.linalg.norm(mesh.points[sites] - middle, axis=1).argmin()]
        centre, normal = middle if mesh.planar else mesh.points[point], mesh.normals[point]
        layers |= {"ring": disc(centre, normal, 2.8, _LIGHT, MARK), "dot": disc(centre, normal, 1.8, _DARK, MARK + 1)}
    return layers
