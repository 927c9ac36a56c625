"""Planning a figure: what goes where on the page, in points."""

import json
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import ascii_lowercase

import numpy as np

from ggmviewer import memory
from ggmviewer.errors import InputError
from ggmviewer.render.scene.arrangement import Box, Margins, arrange
from ggmviewer.render.scene.builder import Scene, SceneBuilder, lines_note
from ggmviewer.render.scene.colourmap import ColourBar
from ggmviewer.render.scene.drawables import Drawable
from ggmviewer.render.scene.tiles import Camera, Tile
from ggmviewer.version import __version__
from ggmviewer.workspace.appearance import FIGURE_FORMATS, Pose
from ggmviewer.workspace.charts import chart_height
from ggmviewer.workspace.comparison import Comparison, compare
from ggmviewer.workspace.naming import network_legend
from ggmviewer.workspace.panel_kinds import FitPanel, MapPanel
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.workspace import Workspace

POINTS_PER_MM = 72 / 25.4
_EDGE = 1.0
_MOST_PIXELS = 400_000_000
# Automatic arrangements aim for a page no taller than this share of its width.
_TALLEST = 0.95
# A letter's width, as a share of the size of the text: a little over that of the widest font used.
_LETTER_WIDTH = 0.58


@dataclass(frozen=True)
class Shot:
    drawables: list[Drawable]
    camera: Camera
    box: Box
    scale: float  # points per millimetre


@dataclass(frozen=True)
class Words:
    text: str
    x: float
    y: float  # of the baseline, from the top
    size: float
    align: str = "center"
    bold: bool = False
    faint: bool = False
    room: float = math.inf  # it is set smaller, or cut, to fit this width


@dataclass(frozen=True)
class Plate:
    width: float
    height: float
    dpi: int
    background: str
    description: str
    shots: list[Shot] = field(default_factory=list)
    words: list[Words] = field(default_factory=list)
    bars: list[tuple[Box, ColourBar, float]] = field(default_factory=list)  # with the size of their text
    swatches: list[tuple[Box, tuple[int, ...] | None]] = field(default_factory=list)  # None is the text's colour
    chart: tuple[Comparison, float, float] | None = None  # with its top, and the size of its text


def figure_format(path: Path) -> str:
    if path.suffix.lower() not in FIGURE_FORMATS:
        raise InputError(f"{path.name} does not say what kind of figure to write. End it in .png, .pdf, .svg or .tiff.")
    return path.suffix.lower()[1:].replace("tiff", "tif")


def _cropped(tile: Tile, scene: Scene, pose: Pose) -> Tile:
    """The tile as the pose shows it, cropped close. Its new home is that view."""
    if tile.group == "slices":
        return _cropped_slice(tile, scene)
    camera = tile.camera(pose)
    seen = camera.project(scene.meshes[tile.mesh].used_points)
    low, high = seen.min(axis=0), seen.max(axis=0)
    if pose.zoom > 1:
        window = np.array(tile.size) / pose.zoom / 2
        low, high = (np.minimum(np.maximum(low, -window), window - 1), np.maximum(np.minimum(high, window), 1 - window))
    width, height = (high - low) * tile.zoom(pose)
    return replace(tile, home=camera.moved((low + high) / 2), size=(float(width), float(height)))


def _cropped_slice(tile: Tile, scene: Scene) -> Tile:
    """A slice's tile, cropped close. The slices of a row keep one height, so that they stay aligned."""
    seen = tile.home.project(scene.meshes[tile.mesh].used_points)
    if not len(seen):
        return tile
    row = np.concatenate([mesh.used_points for mesh in scene.meshes.values() if mesh.plane == tile.plane])
    levels = tile.home.project(row)[:, 1]
    low, high = np.array([seen[:, 0].min(), levels.min()]) - 1, np.array([seen[:, 0].max(), levels.max()]) + 1
    # A small slice still has room for its caption.
    width = max(high[0] - low[0], 0.6 * tile.size[0])
    return replace(tile, home=tile.home.moved((low + high) / 2), size=(float(width), float(high[1] - low[1])))


def plan_figure(workspace: Workspace, builder: SceneBuilder | None = None) -> Plate:
    options, builder = workspace.figure, builder or SceneBuilder()
    panels = Panels([panel for panel in workspace.panels if panel.id not in options.hidden])
    if not len(panels):
        raise InputError("There is no panel to put in the figure. Run the clustering, and choose at least one.")
    display = replace(workspace.display, borders=options.border_pt > 0)
    if options.views is not None:
        display = replace(display, views=options.views, pose=Pose())
    seeded = any(panel.id in workspace.maps for panel in panels)
    mapped = seeded or bool(panels.map_panels)
    # A selection belongs in a figure only as the seed of its maps.
    shown = replace(workspace, panels=panels, display=display, node=workspace.node if seeded else None)
    stage = builder.stage(workspace.brain, display)
    if not stage.tiles:
        raise InputError(
            "There is no surface to draw the labels on. Give one with --surface, or File ▸ Choose surfaces."
        )
    tiles = [_cropped(tile, stage, display.pose) for tile in stage.tiles]

    font, small = options.font_pt, options.font_pt * 0.8
    # A map may lie under the borders of a panel that is left out.
    headings = [(workspace.panels if isinstance(panel, MapPanel) else panels).heading(panel) for panel in panels]
    subtitles = options.titles and any(subtitle for _, subtitle in headings)
    header = (1.35 * font if options.titles or options.letters else 0) + (1.15 * font if subtitles else 0)
    margins = Margins(header, 3.4 * font if mapped else 0, 0.9 * font, 1.2 * small if options.marks else 0)
    width = options.width_mm * POINTS_PER_MM
    layout = arrange(tiles, len(panels), width - 2 * _EDGE, _TALLEST * width, margins, options.arrangement, fill=False)
    foot = max(box.y + box.height for box in layout.panels) + _EDGE
    key_words, swatches = _key(_key_entries(workspace, shown), width, foot, small)
    height = (key_words[-1].y + 0.3 * small if key_words else foot) + _EDGE
    chart = None
    if options.chart and (comparison := compare(workspace.brain, panels)).measures:
        chart = comparison, height + 0.9 * font, font
        if options.letters:
            key_words.append(Words(_letter(len(panels)), _EDGE, height + 1.85 * font, font * 1.15, "left", bold=True))
        height = chart[1] + chart_height(comparison, width, font)
    _check_size(width, height, options.dpi)

    scene = builder.build(replace(shown, panels=workspace.panels), 1 / layout.scale / display.pose.zoom, options.hidden)
    description = _description(shown, scene)
    plate = Plate(
        width, height, options.dpi, options.background, description, words=key_words, swatches=swatches, chart=chart
    )
    for place, (panel, frame, boxes) in enumerate(zip(panels, layout.panels, layout.tiles, strict=True)):
        frame, picture = _inset(frame), scene.pictures[panel.id]
        middle, baseline = frame.x + frame.width / 2, frame.y + 0.95 * font
        if options.letters and (len(panels) > 1 or chart):
            plate.words.append(Words(_letter(place), frame.x, baseline, font * 1.15, "left", bold=True))
        if options.titles:
            title, subtitle = headings[place]
            room = frame.width - 2.4 * font if options.letters else frame.width
            plate.words.append(Words(title, middle, baseline, font, room=room))
            plate.words.append(Words(subtitle, middle, baseline + 1.15 * font, small, faint=True, room=frame.width))
        for tile, box in zip(tiles, map(_inset, boxes), strict=True):
            drawables = list(picture.drawables[tile.mesh].values())
            plate.shots.append(Shot(drawables, tile.home, box, layout.scale * tile.zoom(display.pose)))
            plate.words.extend(_marks(tile, box, small) if options.marks else ())
        if picture.bar:
            length = min(0.6 * frame.width, 16 * font)
            bar_box = Box(middle - length / 2, frame.y + frame.height - 3 * font, length, 0.6 * font)
            plate.bars.append((bar_box, picture.bar, small))
    return plate


def _letter(place: int) -> str:
    return ascii_lowercase[place % 26] * (place // 26 + 1)


def _key_entries(workspace: Workspace, shown: Workspace) -> list[tuple[str, tuple[int, ...] | None]]:
    """What the colours and the overlaid lines stand for. A line has no colour."""
    lines = lines_note(workspace)
    coloured = shown.display.palette == "network" and any(panel.id not in shown.maps for panel in shown.panels.fits)
    legend = network_legend(shown) if coloured else []
    return [*legend, (lines, None)] if lines else [*legend]


def _key(
    entries: list[tuple[str, tuple[int, ...] | None]], width: float, top: float, size: float
) -> tuple[list[Words], list[tuple[Box, tuple[int, ...] | None]]]:
    """The text and swatches of the legend, in centred lines of nearly equal length beneath the panels."""
    lengths = np.array([min((2.8 + _LETTER_WIDTH * len(text)) * size, width - 2 * _EDGE) for text, _ in entries])
    splits = (np.array_split(np.arange(len(entries)), count) for count in range(1, len(entries) + 1))
    lines = next((split for split in splits if max(lengths[line].sum() for line in split) < width), [])
    words, swatches = [], []
    for number, line in enumerate(lines):
        x, y = (width - lengths[line].sum() + size) / 2, top + (1.8 + 1.4 * number) * size
        for index in line:
            text, colour = entries[index]
            wide, tall = (0.8 * size, 0.8 * size) if colour else (1.1 * size, 0.1 * size)
            swatches.append((Box(x + 1.1 * size - wide, y - 0.35 * size - tall / 2, wide, tall), colour))
            words.append(Words(text, x + 1.45 * size, y, size, "left", room=lengths[index] - 2 * size))
            x += lengths[index]
    return words, swatches


def _inset(box: Box) -> Box:
    return box._replace(x=box.x + _EDGE, y=box.y + _EDGE)


def _marks(tile: Tile, box: Box, size: float) -> list[Words]:
    """A tile's text: L and R in the empty corners over a brain, and the caption under a slice."""
    below = box.y + box.height + 1.05 * size
    y, room = (below, box.width - 2 * size) if tile.marks_below else (box.y + 0.75 * size, box.width)
    return [
        Words(tile.marks[0], box.x, y, size, "left", faint=True),
        Words(tile.marks[1], box.x + box.width, y, size, "right", faint=True),
        Words(tile.caption, box.x + box.width / 2, below, size, faint=True, room=room),
    ]


def _check_size(width: float, height: float, dpi: int) -> None:
    across, down = round(width / 72 * dpi), round(height / 72 * dpi)
    if across * down > _MOST_PIXELS or down >= 1 << 16:
        raise InputError(
            f"This figure would be {across:,} × {down:,} pixels, which is too many. Lower the dpi or the width."
        )
    memory.require(16 * across * down, f"A figure of {across:,} × {down:,} pixels")


def _description(workspace: Workspace, scene: Scene) -> str:
    panels = [
        {"title": panel.title, "settings": panel.settings.record() if isinstance(panel, FitPanel) else None}
        for panel in workspace.panels
    ]
    seed = {} if workspace.node is None else {"seed_node": workspace.node}
    anatomy = {"anatomy": scene.slicer.underlay.name} if scene.slicer and scene.slicer.underlay.name else {}
    about = {"ggmviewer": __version__, "inputs": workspace.summary["files"], "panels": panels}
    return json.dumps(about | seed | anatomy)
