"""Checking that the parts of a workspace that was read fit together."""

import math
from dataclasses import asdict

import numpy as np

from ggmviewer.analysis.methods import ROLES
from ggmviewer.analysis.options import SHRINKAGE
from ggmviewer.analysis.summary import summary_rows
from ggmviewer.brain.layout import Grid, Layout, Part
from ggmviewer.brain.mesh import Cortex
from ggmviewer.formats.files.source import MOST_VERTICES, MOST_VOXELS
from ggmviewer.workspace.appearance import ARRANGEMENTS, BACKGROUNDS, SURFACES, VIEWS
from ggmviewer.workspace.palettes import PALETTES
from ggmviewer.workspace.workspace import Workspace


def _within(values: np.ndarray, count: int) -> bool:
    # NumPy will not index or count with unsigned 64-bit integers.
    return bool(np.can_cast(values.dtype, np.int64) and values.min(initial=0) >= 0 and values.max(initial=0) < count)


def _is_sound_grid(grid: Grid) -> bool:
    shaped = len(grid.shape) == 3 and min(grid.shape) > 0 and grid.size <= MOST_VOXELS and grid.affine.shape == (4, 4)
    return bool(shaped and np.isfinite(grid.affine).all() and np.linalg.matrix_rank(grid.affine[:3, :3]) == 3)


def _is_sound_layout(layout: Layout) -> bool:
    if not layout.parts or (layout.grid and not _is_sound_grid(layout.grid)):
        return False
    for part in layout.parts:
        sites = part.mesh_size or (layout.grid.size if layout.grid else 0)
        if len(part.sites) != len(part.nodes) or not 0 <= (part.mesh_size or 0) <= MOST_VERTICES:
            return False
        if not (_within(part.nodes, layout.count) and _within(part.sites, sites)):
            return False
    if layout.parcel_names is not None:
        return len(layout.parcel_names) == layout.count
    nodes = np.concatenate([part.nodes for part in layout.parts])
    return len(np.unique(nodes)) == len(nodes) == layout.count


def _is_sound_cortex(cortex: Cortex, part: Part | None) -> bool:
    """`part` is None where the cortex only shows a volume."""
    if not cortex.shapes or (cortex.size != part.mesh_size if part else "midthickness" not in cortex.shapes):
        return False
    triangles = [faces for faces in (cortex.faces, cortex.flat_faces) if faces is not None]
    return (
        all(points.shape == (cortex.size, 3) and np.isfinite(points).all() for points in cortex.shapes.values())
        and all(faces.shape[1] == 3 and _within(faces, cortex.size) for faces in triangles)
        and (cortex.sulc is None or len(cortex.sulc) == cortex.size)
    )


def check_workspace(workspace: Workspace) -> None:
    """Whatever would fail later, in the middle of drawing."""
    brain, layout, display, figure = workspace.brain, workspace.brain.layout, workspace.display, workspace.figure
    voxels = layout.grid.size if layout.grid else 0
    summary_rows(workspace.summary)
    numbers = (*display.pose.turn, *display.pose.shift, display.pose.zoom, display.shading, display.opacity)
    SHRINKAGE.checked("shrinkage", workspace.shrinkage)
    settings = [workspace.settings, *(panel.settings for panel in workspace.panels.fits)]
    priors = [each.prior for each in settings]
    sound = {
        "its files": bool(workspace.inputs.paths),
        "its nodes": _is_sound_layout(layout) and (brain.background is None or len(brain.background) == voxels),
        "its surfaces": all(
            _is_sound_cortex(cortex, layout.surface_parts.get(name)) and (name in layout.surface_parts or layout.grid)
            for name, cortex in brain.cortices.items()
        ),
        "its labels": all(
            labelling.labels.shape == (layout.count,)
            and _within(labelling.labels, labelling.count + 1)
            and labelling.colours.shape == (labelling.count, 3)
            and len(labelling.keys) == labelling.count
            for labelling in [panel.labelling for panel in workspace.panels]
            + [prior.labelling for prior in priors if prior]
        )
        and all(
            panel.memberships is None or panel.memberships.shape == (layout.count, panel.labelling.count)
            for panel in workspace.panels.fits
        )
        and all(
            len(each) == panel.labelling.count
            for panel in workspace.panels.parcellations
            if panel.scores
            for each in asdict(panel.scores).values()
        )
        and all(values.shape == (layout.count,) for values in workspace.maps.values()),
        "its maps": all(panel.values.shape == (layout.count,) for panel in workspace.panels.map_panels),
        "its other run": all(
            second.shape == (layout.count,) and _within(second, panel.labelling.count + 1)
            for panel in workspace.panels.parcellations
            if panel.retest and (second := panel.retest.second) is not None
        ),
        "its region": all(each.region.nodes.shape == (layout.count,) for each in settings if each.region),
        "its view": display.surface in SURFACES
        and display.palette in PALETTES
        and display.is_sound
        and {*display.views, *(figure.views or ())} <= set(VIEWS)
        and (len(numbers) == 8 and all(map(math.isfinite, numbers)) and display.pose.zoom > 0)
        and (display.cursor is None or 0 <= display.cursor < voxels)
        and (workspace.node is None or 0 <= workspace.node < layout.count),
        "its options": figure.arrangement in ARRANGEMENTS
        and figure.background in BACKGROUNDS
        and set(workspace.roles) <= set(ROLES),
    }
    for what, good in sound.items():
        if not good:
            raise ValueError(f"something in {what} is out of range")
