"""Laying out panels and their tiles at one scale, as large as the space allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple

from ggmviewer.render.scene.tiles import Tile

# Between tiles, as a share of the largest tile's longer side.
_TILE_GAP = 0.04


class Box(NamedTuple):
    """A rectangle on the page or the screen, where y runs downwards."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Margins:
    header: float
    footer: float
    gap: float  # between panels
    caption: float  # under a row of slices


@dataclass(frozen=True)
class Arrangement:
    scale: float  # page units per millimetre
    panels: list[Box]
    tiles: list[list[Box]]  # by panel. Each is the tile's own size at this scale
    cells: list[list[Box]]  # the same, grown until they fill the panel


def _rows(tiles: Sequence[Tile], most: int, printed: bool) -> list[list[int]]:
    """Tiles in rows of at most so many. A group breaks only into equal parts, and a printed row of slices never."""
    rows: list[list[int]] = []
    for _, members in groupby(range(len(tiles)), key=lambda index: tiles[index].group):
        group = list(members)
        step = max(size for size in range(1, most + 1) if len(group) % size == 0)
        planes = {tiles[index].plane for index in group} - {""}
        if (len(planes) > 1 and most > 1) or (len(planes) == 1 and printed):
            step = len(group)
        for start in range(0, len(group), step):
            if rows and len(rows[-1]) + step <= most:
                rows[-1] += group[start : start + step]
            else:
                rows.append(group[start : start + step])
    return rows


def arrange(
    tiles: Sequence[Tile],
    count: int,
    width: float,
    height: float,
    margins: Margins,
    style: str = "auto",
    fill: bool = True,
) -> Arrangement:
    """The layout of `count` panels. With `fill` they take all of the height; without, it only guides the choice."""
    gap = _TILE_GAP * max(max(tile.size) for tile in tiles)
    widths, heights = ([tile.size[axis] + gap for tile in tiles] for axis in (0, 1))

    def captions(row: list[int]) -> float:
        return margins.caption if any(tiles[index].caption for index in row) else 0

    def measure(across: int, rows: list[list[int]]) -> tuple[float, float]:
        """The scale that the width allows, and the one that the height allows."""
        down = math.ceil(count / across)
        room = (height + margins.gap) / down - margins.gap - margins.header - margins.footer - sum(map(captions, rows))
        by_width = ((width + margins.gap) / across - margins.gap) / max(sum(widths[i] for i in row) for row in rows)
        return max(by_width, 1e-3), max(room / sum(max(heights[i] for i in row) for row in rows), 1e-3)

    def merit(across: int, rows: list[list[int]]) -> float:
        by_width, by_height = measure(across, rows)
        # A page is drawn at its full width, so one that would grow too tall is marked down by as much.
        overflow = 1 if fill else max(by_width / by_height, 1)
        # Near a tie, panels side by side are the easier to compare.
        return min(by_width, by_height) / overflow * (1.08 if across == count else 1)

    acrosses = {"columns": [count], "rows": [1], "grid": [min(2, count)]}.get(style, range(count, 0, -1))
    mosts = [len(tiles)] if style == "rows" and not fill else range(1, len(tiles) + 1)
    options = [(across, _rows(tiles, most, not fill)) for across, most in product(acrosses, mosts)]
    across, rows = max(options, key=lambda option: merit(*option))
    scale = min(measure(across, rows)) if fill else measure(across, rows)[0]

    row_heights = [scale * max(heights[index] for index in row) + captions(row) for row in rows]
    frame = margins.header + margins.footer
    panel_width = (width + margins.gap) / across - margins.gap
    panel_height = (
        (height + margins.gap) / math.ceil(count / across) - margins.gap if fill else sum(row_heights) + frame
    )
    spare = max(panel_height - frame - sum(row_heights), 0) / len(rows)
    result = Arrangement(scale, [], [], [])
    for place in range(count):
        left, top = (place % across * (panel_width + margins.gap), place // across * (panel_height + margins.gap))
        boxes, cells, y = {}, {}, top + margins.header
        for row, row_height in zip(rows, row_heights, strict=True):
            x, room = left, row_height - captions(row) + spare
            slack = (panel_width - scale * sum(widths[index] for index in row)) / len(row)
            for index in row:
                cell = cells[index] = Box(x, y, scale * widths[index] + slack, room)
                tile_width, tile_height = (scale * side for side in tiles[index].size)
                boxes[index] = Box(
                    x + (cell.width - tile_width) / 2, y + (room - tile_height) / 2, tile_width, tile_height
                )
                if tiles[index].caption:
                    # Slices stand on one line, with their captions right beneath.
                    foot = y + room - spare / 2 - scale * gap / 2
                    boxes[index] = boxes[index]._replace(y=foot - tile_height)
                    cells[index] = Box(x, foot - tile_height - scale * gap / 2, cell.width, tile_height + scale * gap)
                x += cell.width
            y += row_height + spare
        result.panels.append(Box(left, top, panel_width, panel_height))
        result.tiles.append([boxes[index] for index in range(len(tiles))])
        result.cells.append([cells[index] for index in range(len(tiles))])
    return result
