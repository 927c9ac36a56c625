"""Turning the view to a region."""

from dataclasses import replace

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.render.scene.bare_meshes import cortex_mesh
from ggmviewer.render.scene.tiles import tiles_of
from ggmviewer.workspace.appearance import STANDARD_VIEWS, VIEWS, Display, Pose

# One view will do if so much of the region faces it.
_ENOUGH_SEEN = 0.7
# The region fills this share of its tile, so that its surroundings say where it is.
_FILLED = 0.5
_MOST_ZOOM = 3


def facing(brain: Brain, display: Display, inside: np.ndarray) -> Display:
    """The display that shows these nodes best: slices through them, or the side of the cortex that they lie on."""
    layout = brain.layout
    voxels = np.flatnonzero(np.append(inside, False)[layout.voxel_nodes])
    if layout.grid and len(voxels):
        points = layout.grid.positions(voxels)
        middle = voxels[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
        display = replace(display, slices=True, cursor=int(middle))
    if not (layout.surface_parts and display.cortex) or brain.missing_meshes or display.surface == "flat":
        return display
    meshes = {side: cortex_mesh(brain, side, display.surface) for side in brain.cortices}
    sites = {side: np.append(inside, False)[mesh.nodes] for side, mesh in meshes.items()}
    side = max(sites, key=lambda side: sites[side].sum())
    if not sites[side].any():
        return display
    points, normals = meshes[side].points[sites[side]], meshes[side].normals[sites[side]]
    tiles = tiles_of({side: meshes[side]}, VIEWS, None)
    seen = [np.mean(normals @ tile.home.axes[2] > 0.2) for tile in tiles]
    # Readers know the lateral and medial views best, so they win a near tie.
    best = int(
        np.argmax([share + 0.15 * (tile.view in STANDARD_VIEWS) for share, tile in zip(seen, tiles, strict=True)])
    )
    if seen[best] < _ENOUGH_SEEN:
        return replace(display, views=STANDARD_VIEWS, pose=Pose())
    tile, projected = tiles[best], tiles[best].home.project(points)
    zoom = float(np.min(_FILLED * np.array(tile.size) / np.maximum(np.ptp(projected, axis=0), 1)))
    # A slight zoom would only crop the hemisphere.
    pose = Pose()
    if zoom > 1.5:
        right, up = -(projected.min(axis=0) + projected.max(axis=0)) / 2
        pose = tile.shifted(Pose(zoom=min(zoom, _MOST_ZOOM)), float(right), float(up))
    return replace(display, views=(tile.view,), pose=pose)
