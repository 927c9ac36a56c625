"""The heights of Ward's last merges, with K as a line that can be dragged."""

import numpy as np

from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.drag_plot import DragPlot
from ggmviewer.gui.widgets.plots import Line

_TIP = (
    "What the next merge would cost at each K. A bend or a step marks a K at which the parcels are well apart. "
    "Drag the line to recut."
)
_SPANS = (20, 50, 200, 500, 1000, 2000)


class MergePlot(DragPlot):
    def __init__(self) -> None:
        super().__init__(decades=False)
        self.setFixedHeight(5 * self.fontMetrics().height())
        self.setAccessibleName("Merge heights")
        self.setToolTip(theme.tooltip(_TIP))
        self._span = 0

    def show_heights(self, heights: np.ndarray | None, k: int) -> None:
        """`heights[i]` is that of the merge from i + 2 parcels to one fewer."""
        if self.dragging:
            return
        lines = []
        if heights is not None and len(heights):
            # The axis stays while K does not come near its ends, so that the line is where it was dropped.
            if not self._span / 40 < k < 0.95 * self._span:
                self._span = next((span for span in _SPANS if span >= 1.5 * k), _SPANS[-1])
            shown = heights[: self._span - 1]
            # The last few merges dwarf the rest.
            tallest = np.where(np.arange(len(shown)) < len(shown) // 40, np.nan, shown)
            lines.append(Line(np.arange(2, len(shown) + 2), tallest))
        self.show_lines(lines, message="The merge heights appear here.")
        self.show_value(k if lines else None)

    def value_at(self, x: float) -> float:
        return round(x)
