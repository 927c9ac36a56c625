"""Checking that the parts of a workspace that was read fit together."""

import math
from dataclasses import asdict

import numpy as np

from ggmviewer.analysis.settings import ROLES
from ggmviewer.analysis.summary import summary_rows
from ggmviewer.formats.source import MOST_VERTICES, MOST_VOXELS
from ggmviewer.workspace.appearance import ARRANGEMENTS, BACKGROUNDS, SURFACES, VIEWS
from ggmviewer.workspace.palettes import PALETTES
from ggmviewer.workspace.workspace import Workspace


def check_workspace(workspace: Workspace) -> None:
    """Whatever would fail later, in the middle of drawing."""

    def within(values: np.ndarray, count: int) -> bool:
        return values.dtype.kind in "iu" and values.min(initial=0) >= 0 and values.max(initial=0) < count

    layout, display, figure = workspace.brain.layout, workspace.display, workspace.figure
    voxels = layout.grid.size if layout.grid else 0
    summary_rows(workspace.summary)
    numbers = (*display.pose.turn, *display.pose.shift, display.pose.zoom, display.shading, display.opacity)
    priors = [workspace.settings.prior, *(panel.settings.prior for panel in workspace.panels.fits)]
    sound = {
        "its nodes": voxels <= MOST_VOXELS
        and all(
            within(part.nodes, layout.count) and within(part.sites, min(part.mesh_size or 0, MOST_VERTICES) or voxels)
            for part in layout.parts
        ),
        "its surfaces": all(within(cortex.faces, cortex.size) for cortex in workspace.brain.cortices.values()),
        "its labels": all(
            own.labels.shape == (layout.count,)
            and within(own.labels, own.count + 1)
            and own.colours.shape == (own.count, 3)
            and len(own.keys) == own.count
            for own in [panel.labelling for panel in workspace.panels] + [prior.labelling for prior in priors if prior]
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
