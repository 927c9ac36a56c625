"""A network's matrix, its strongest edges on a translucent brain, or both."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ggmviewer.render.scene import colourmap
from ggmviewer.render.scene.glass import GlassView, edge_looks
from ggmviewer.workspace.graph import ParcelGraph

_RAMP = ListedColormap(colourmap.COLOURS / 255).with_extremes(bad="#d9d9d9")


def draw(page: Figure, data: tuple[ParcelGraph, Sequence[GlassView], int, bool]) -> None:
    """Draw a network. `data` is the graph, its glass-brain views, how many edges, and whether to draw the matrix."""
    graph, views, count, with_matrix = data
    both, wide = with_matrix and bool(views), page.get_figwidth() > page.get_figheight()
    parts: Any = page.subfigures(*((1, 2) if wide else (2, 1)), facecolor="none") if both else [page, page]
    scale = ScalarMappable(Normalize(-graph.limit, graph.limit), _RAMP)
    if with_matrix:
        axes = parts[0].subplots()
        _matrix(axes, graph)
        _colour_bar(parts[0], axes.inset_axes((0.25, -0.075, 0.5, 0.028)), scale, graph.measure)
    if views:
        _brains(parts[1], graph, views, count, in_a_row=wide and not both)
    for letter, part in zip("ab" if both else "", parts, strict=False):
        part.suptitle(letter, x=0.005, ha="left", weight="bold", size=1.15 * mpl.rcParams["font.size"])


def _colour_bar(part: Any, axes: Axes, scale: ScalarMappable, label: str) -> None:
    limit = scale.get_clim()[1]
    bar = part.colorbar(scale, cax=axes, orientation="horizontal", ticks=[-limit, 0, limit])
    bar.set_label(label, size="small", labelpad=2)
    bar.set_ticklabels(colourmap.tick_labels(limit), size="small")
    bar.outline.set_linewidth(0.4)
    axes.tick_params(length=0, pad=2)


def _matrix(axes: Axes, graph: ParcelGraph) -> None:
    size = len(graph.order)
    axes.imshow(
        graph.ordered, cmap=_RAMP, vmin=-graph.limit, vmax=graph.limit, interpolation="none", extent=(0, size, size, 0)
    )
    strip = 0.022 * size
    for block in graph.blocks:
        look: dict[str, Any] = {"color": np.divide(block.colour, 255), "clip_on": False, "linewidth": 0}
        axes.add_patch(Rectangle((-1.3 * strip, block.start), strip, block.stop - block.start, **look))
        axes.add_patch(Rectangle((block.start, -1.3 * strip), block.stop - block.start, strip, **look))
        for rule in (axes.axhline, axes.axvline) if block.start else ():
            rule(block.start, color="#555555", linewidth=0.3)
    axes.set_xticks([])
    if graph.blocks:
        middles = _apart([(block.start + block.stop) / 2 for block in graph.blocks], 0.045 * size)
        axes.set_yticks(middles, [block.name for block in graph.blocks], size="small")
        axes.tick_params(length=0, pad=0.035 * axes.get_window_extent().height * 72 / axes.figure.dpi)
    elif size <= 20:
        axes.set_yticks(np.arange(size) + 0.5, [graph.names[parcel][:24] for parcel in graph.order], size="small")
        axes.tick_params(length=0)
    else:
        axes.set(yticks=[], ylabel=f"{size:,} parcels")
    axes.set(xlim=(0, size), ylim=(size, 0))
    axes.set_title(" ", pad=4, size="xx-small")
    axes.spines[:].set(visible=True, linewidth=0.4)


def _apart(places: list[float], gap: float) -> list[float]:
    """Positions moved at least `gap` apart, since the labels of small networks would overlap."""
    for index in range(len(places) - 2, -1, -1):
        places[index] = min(places[index], places[index + 1] - gap)
    return places


def _brains(part: Any, graph: ParcelGraph, views: Sequence[GlassView], count: int, in_a_row: bool) -> None:
    assert graph.anchors is not None
    axes, (pairs, values) = part.subplots(), graph.strongest(count)
    colours, strengths = edge_looks(values)
    side, back, top = (np.array(view.size) for view in views)
    # All in one plot, and so at one scale.
    corners = [(0, (top[1] - side[1]) / 2), (side[0], (top[1] - back[1]) / 2), (side[0] + back[0], 0)]
    if not in_a_row:
        corners = [(0, back[1]), ((side[0] - back[0]) / 2, 0), (side[0], (side[1] + back[1] - top[1]) / 2)]
    ink, text = to_rgb(mpl.rcParams["text.color"]), {"size": "small", "color": "#777777", "va": "top"}
    # The dots lie under the edges, and only those that an edge meets are more than specks.
    dots = np.where(graph.degrees(count) > 0, np.clip(700 / len(graph.order), 2, 9), 0.8)
    for view, (x, y) in zip(views, corners, strict=True):
        width, height = view.size
        picture = np.dstack([np.broadcast_to(ink, (*view.ink.shape, 3)), view.ink])
        axes.imshow(picture, extent=(x, x + width, y, y + height), interpolation="antialiased")
        at = graph.anchors @ view.axes.T + (x - view.extent[0], y - view.extent[2])
        axes.add_collection(
            LineCollection(
                list(at[pairs]), colors=colours / 255, linewidths=0.6 + 1.6 * strengths, capstyle="round", zorder=3
            )
        )
        axes.scatter(*at.T, s=dots, c="#555555", linewidths=0, zorder=2)
        axes.text(x + 0.09 * width, y + height, view.marks[0], **text)
        axes.text(x + 0.91 * width, y + height, view.marks[1], ha="right", **text)
    ends = np.array(corners) + [view.size for view in views]
    axes.set(xlim=(0, ends[:, 0].max()), ylim=(min(y for _, y in corners), ends[:, 1].max()), xticks=[], yticks=[])
    axes.set_facecolor("none")
    axes.spines[:].set_visible(False)
    signs = "red: positive, blue: negative" if (values < 0).any() else "all positive"
    caption = f"The {len(values):,} strongest {graph.measure.lower()}s ({signs})"
    caption += f"\nwith {graph.shrinkage}" if graph.shrinkage else ""
    axes.set_xlabel(caption, size="small")
