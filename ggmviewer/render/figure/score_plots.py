"""The chart of the held-out scores: a small plot for each score, with a row for each panel."""

import math
import textwrap

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ggmviewer.workspace.charts import chart_columns
from ggmviewer.workspace.comparison import SPREAD, Comparison

_NULL_GREY = "#b4b4b4"
_LONGEST_TITLE = 34


def draw(page: Figure, comparison: Comparison) -> None:
    page.set_layout_engine("none")
    draw_below(page, comparison, 0, mpl.rcParams["font.size"])


def draw_below(page: Figure, comparison: Comparison, top: float, font: float) -> None:
    """Fill the page from `top` downwards. Sizes are in points."""
    width, height = page.get_size_inches() * 72
    small, across = 0.85 * font, chart_columns(comparison, width, font)
    titles = [_shortened(title, _LONGEST_TITLE) for title, _ in comparison.panels.values()]
    left = min((2.2 + 0.5 * max(map(len, titles))) * font, 0.45 * width)
    caption = textwrap.fill(SPREAD, int(width / (0.42 * font)))
    foot = (caption.count("\n") + 1.4) * 0.9 * font
    step, tall = (width - left) / across, (height - top - foot) / math.ceil(len(comparison.measures) / across)
    for place, measure in enumerate(comparison.measures):
        row, column = divmod(place, across)
        bottom = height - top - (row + 1) * tall + 3.4 * font
        box = (left + column * step, bottom, step - 1.8 * font, max(tall - 4.2 * font, 1))
        axes = page.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height), facecolor="none")
        for line, (id, (_, colour)) in enumerate(comparison.panels.items()):
            axes.axhline(line, color=_NULL_GREY, lw=0.3, zorder=0)
            if entry := measure.entries.get(id):
                ends = [min(entry.draws), max(entry.draws)] if entry.draws else []
                axes.plot(ends, [line] * len(ends), color=_NULL_GREY, lw=0.6 * font, solid_capstyle="butt")
                axes.plot(ends, [line] * len(ends), "|", color=_NULL_GREY, ms=0.6 * font, mew=1.2)
                axes.plot(entry.value, line, "o", color=colour, ms=0.62 * font, mec="white", mew=0.4, clip_on=False)
        axes.set_yticks(range(len(titles)), titles if column == 0 else [""] * len(titles))
        axes.set_ylim(len(titles) - 0.4, -0.6)
        axes.margins(x=0.12)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axes.set_xlabel(_shortened(measure.heading, int(step / (0.48 * font))), size=small, labelpad=2)
        axes.tick_params(labelsize=small, length=2, pad=2)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
    page.text(0.5, 0.25 * font / height, caption, size=0.72 * font, ha="center", va="bottom", alpha=0.7)


def _shortened(text: str, most: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"
