"""The figure of a workspace as a Matplotlib Figure, for a script or a notebook."""

import io
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from ggmviewer.render.figure import lettering
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.render.figure.page import plan_figure
from ggmviewer.workspace.workspace import Workspace

_SCREEN_DPI = 140
_PLACED_BY_HAND: dict[Any, Any] = {"figure.autolayout": False, "figure.constrained_layout.use": False}


class BrainFigure(Figure):
    """A Figure that saves with editable text at its brains' resolution, and shows in a notebook without pyplot."""

    print_dpi = 300

    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("dpi", self.print_dpi)
        with mpl.rc_context(lettering.SAVING | _PLACED_BY_HAND):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=self.dpi)
        return content.getvalue()


def figure_of(workspace: Workspace) -> Figure:
    """The workspace's figure. A subprocess draws the brains, so missing OpenGL is a GraphicsError, not a crash."""
    with DrawingProcess() as drawing:
        drawing.warm_up()
        plate = plan_figure(workspace)
        photographs = drawing.photographs(plate)
    # The font goes by its name, since "sans-serif" would be looked up in the caller's settings when it is drawn.
    with mpl.style.context(["default", lettering.style_of(plate), {"font.family": lettering.installed_font()}]):
        page = lettering.blank_page(plate, BrainFigure)
        page.set_facecolor("none" if plate.background == "transparent" else plate.background)
        for image, corner in photographs:
            box = lettering.box_of(image, corner, plate.dpi)
            lettering.place(page, np.array(lettering.bled(image)), box, "antialiased")
        lettering.letter(page, plate)
    page.set(dpi=_SCREEN_DPI)
    vars(page)["print_dpi"] = plate.dpi
    return page
