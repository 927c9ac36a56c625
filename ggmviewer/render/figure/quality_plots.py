"""A recording's displacement, DVARS and carpets, stacked over one axis of frames."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ggmviewer.analysis.quality import CARPET_RANGE, Quality, stretches

_LINE, _SCRUBBED, _DROPPED = "#0072B2", "#D55E00", "#56B4E9"


def draw(page: Figure, quality: Quality) -> None:
    font_pt = mpl.rcParams["font.size"]
    traces = [("DVARS\n(× median)", quality.dvars, quality.scrub_dvars)]
    if quality.displacement is not None:
        traces.insert(0, ("FD\n(mm)", quality.displacement, quality.scrub))
    carpets = [("As read", quality.before), *([] if quality.after is None else [("Cleaned", quality.after)])]
    heights = [1] * len(traces) + [1.7] * len(carpets)
    strips = list(page.subplots(len(heights), sharex=True, height_ratios=heights))
    for axes, (label, values, threshold) in zip(strips, traces, strict=False):
        _mark(axes, quality, 0.35)
        axes.plot(values, color=_LINE, lw=0.6)
        if threshold:
            axes.axhline(threshold, color=mpl.rcParams["text.color"], lw=0.6, ls="--")
        axes.set(ylabel=label, facecolor="none")
        axes.set_ylim(0 if values is quality.displacement else None)
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    below = strips[len(traces) :]
    images = [_carpet(axes, quality, *carpet) for axes, carpet in zip(below, carpets, strict=True)]
    if quality.after is not None:
        _mark(below[-1], quality, 1)
    bar = page.colorbar(images[0], ax=below, label="Signal (z)", ticks=[-2, 0, 2], aspect=12 * len(below), pad=0.015)
    bar.outline.set_linewidth(0.4)
    _frames_axis(strips, quality)
    page.align_ylabels(strips)

    facts = [f"{name}: {value}" for name, value in quality.facts().items()]
    wide = page.get_figwidth() > 5
    strips[0].set_title(("     " if wide else "\n").join(facts), loc="left", size=font_pt)
    marks = (("Scrubbed", _SCRUBBED, quality.scrubbed), ("Dropped", _DROPPED, quality.dropped))
    if handles := [Patch(color=colour, lw=0, label=name) for name, colour, marked in marks if marked.any()]:
        page.legend(handles=handles, loc="outside lower center", ncols=2, fontsize=0.85 * font_pt, borderpad=0)


def _mark(axes: Axes, quality: Quality, alpha: float) -> None:
    for marked, colour in ((quality.dropped, _DROPPED), (quality.scrubbed, _SCRUBBED)):
        spans = [(start - 0.5, end - start) for start, end in stretches(marked)]
        # The edge keeps a single frame of a long run in sight.
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=alpha, lw=0.15)


def _carpet(axes: Axes, quality: Quality, label: str, carpet: np.ndarray) -> AxesImage:
    image = axes.imshow(carpet, "gray", aspect="auto", vmin=-CARPET_RANGE, vmax=CARPET_RANGE, interpolation="nearest")
    edges = np.cumsum([0, *(rows for _, rows in quality.regions)]) - 0.5
    named = {edge + rows / 2: name for edge, (name, rows) in zip(edges, quality.regions, strict=False) if name}
    axes.set_yticks(list(named), list(named.values()), size=0.85 * mpl.rcParams["font.size"])
    axes.tick_params(axis="y", length=0)
    for edge in edges[1:-1]:
        axes.axhline(edge, color="white", lw=0.6)
    axes.set_ylabel(label)
    axes.spines[:].set_visible(False)
    return image


def _frames_axis(strips: list[Axes], quality: Quality) -> None:
    """Label the axis of frames. Each run counts from 0, as in its file."""
    several, starts = len(quality.runs) > 1, np.cumsum([0, *quality.runs[:-1]])
    labels: dict[float, str] = {}
    for start, frames in zip(starts, quality.runs, strict=True):
        locator = MaxNLocator(max(1, round(7 * frames / quality.frames)), integer=True, steps=[1, 2, 5, 10])
        last = 0.85 * frames if several else frames
        labels |= {start + frame: f"{frame:.0f}" for frame in locator.tick_values(0, frames) if 0 <= frame < last}
    for axes in strips:
        for start in starts[1:]:
            axes.axvline(start - 0.5, color=mpl.rcParams["text.color"], lw=0.8)
    strips[-1].set_xticks(list(labels), list(labels.values()))
    strips[-1].set(xlim=(-0.5, quality.frames - 0.5), xlabel="Frame of each run" if several else "Frame")
