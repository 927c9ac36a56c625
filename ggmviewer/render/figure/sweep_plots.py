"""A sweep's charts, side by side on a wide page and stacked on a narrow one."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ggmviewer.workspace.charts import Chart


def draw(page: Figure, charts: Sequence[Chart]) -> None:
    font_pt, wide = mpl.rcParams["font.size"], page.get_figwidth() > page.get_figheight()
    grid = (1, len(charts)) if wide else (len(charts), 1)
    for letter, chart, axes in zip("abc", charts, page.subplots(*grid, squeeze=False).ravel(), strict=False):
        for curve in chart.curves:
            dashes, look = "--" if curve.dashed else "-", {"color": curve.colour, "marker": curve.marker}
            axes.plot(chart.x, curve.y, dashes, label=curve.name, ms=2.8, lw=1.1, clip_on=False, **look)
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label, facecolor="none")
        axes.set_ylim(*((0, 100) if "%" in chart.y_label else (0, None) if "pieces" in chart.y_label else (None, None)))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if len(charts) > 1:
            axes.set_title(letter, loc="left", weight="bold", size=1.15 * font_pt)
    # Beneath the plots, where it can cover no line.
    lines = {line.get_label(): line for axes in page.axes for line in axes.lines}
    columns = min(len(lines), 6) if wide else 2
    style: dict[str, Any] = {"ncols": columns, "fontsize": 0.85 * font_pt, "handlelength": 2.4, "columnspacing": 1.2}
    page.legend(handles=list(lines.values()), loc="outside lower center", **style)
