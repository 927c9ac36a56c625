"""A figure's text, colour bars and keys, as Matplotlib artists. It loads no VTK."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.patches import Rectangle
from PIL import Image

from ggmviewer.render.figure import score_plots
from ggmviewer.render.figure.page import Plate, Words
from ggmviewer.render.scene.arrangement import Box

# Each in RGBA, with the pixel of the page at its upper left corner.
Photographs = list[tuple[Image.Image, tuple[int, int]]]

_FONTS = ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"]
# Text stays editable in PDF and SVG.
SAVING: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "text.hinting": "no_hinting",
    "image.composite_image": False,
    "svg.hashsalt": "ggmviewer",
}
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": _FONTS,
    # A name is never read as mathematics.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
}
_SMALLEST_FIT = 0.7


def style_of(plate: Plate) -> dict[Any, Any]:
    inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
    return SAVING | _STYLE | dict.fromkeys(inked, _ink(plate))


def _ink(plate: Plate) -> str:
    return "white" if plate.background == "black" else "black"


@cache
def installed_font() -> str:
    return next((name for name in _FONTS if name in get_font_names()), _FONTS[-1])


def blank_page(plate: Plate, kind: type[Figure] = Figure) -> Figure:
    # Whole pixels, so that the brains land on them exactly.
    inches = [(round(side / 72 * plate.dpi) + 1e-6) / plate.dpi for side in (plate.width, plate.height)]
    page = kind((inches[0], inches[1]), plate.dpi, facecolor="none")
    FigureCanvasAgg(page)
    return page


def _fraction(page: Figure, box: Box) -> tuple[float, float, float, float]:
    width, height = page.get_size_inches() * 72
    return box.x / width, 1 - (box.y + box.height) / height, box.width / width, box.height / height


def _write(page: Figure, words: Words, plate: Plate) -> None:
    x, y, *_ = _fraction(page, Box(words.x, words.y, 0, 0))
    content = "".join(letter if letter.isprintable() else " " for letter in words.text)
    text = page.text(x, y, content, size=words.size, ha=words.align, weight="bold" if words.bold else "normal")
    if words.faint:
        text.set_color("#bbbbbb" if plate.background == "black" else "#555555")

    def excess() -> float:
        return text.get_window_extent().width * 72 / plate.dpi / max(words.room, 1)

    text.set_fontsize(words.size * np.clip(0.99 / max(excess(), 1e-9), _SMALLEST_FIT, 1))
    while excess() > 1 and len(content) > 1:
        content = content[: min(len(content) - 1, int(len(content) / excess()))]
        text.set_text(content + "…")


def place(page: Figure, pixels: np.ndarray, box: Box, interpolation: str = "none") -> None:
    axes = page.add_axes(_fraction(page, box))
    axes.imshow(pixels, interpolation=interpolation, aspect="auto")
    axes.set_axis_off()


def box_of(image: Image.Image, corner: tuple[int, int], dpi: int) -> Box:
    return Box(*(count * 72 / dpi for count in (*corner, *image.size)))


def _rectangle(page: Figure, box: Box, **look: Any) -> None:
    x, y, width, height = _fraction(page, box)
    page.add_artist(Rectangle((x, y), width, height, **look))


def letter(page: Figure, plate: Plate) -> None:
    """Draw all of a plate but its brains."""
    lines = list(plate.words)
    if plate.chart:
        score_plots.draw_below(page, *plate.chart)
    for box, bar, size in plate.bars:
        place(page, bar.ramp()[None], box)
        _rectangle(page, box, fill=False, linewidth=0.4, edgecolor="#777777")
        below = box.y + box.height + 1.1 * size
        lines += [Words(tick, box.x + at * box.width, below, size, room=0.6 * box.width) for at, tick in bar.ticks()]
        middle = box.x + box.width / 2
        lines.append(Words(bar.caption, middle, below + 1.2 * size, size, faint=True, room=1.6 * box.width))
    for box, colour in plate.swatches:
        _rectangle(page, box, linewidth=0, facecolor=_ink(plate) if colour is None else np.divide(colour, 255))
    for words in lines:
        if words.text:
            _write(page, words, plate)


def bled(image: Image.Image) -> Image.Image:
    """The image with its colours bled into clear pixels, so that a viewer that interpolates draws no dark rim."""
    pixels = np.array(image)
    words = pixels.view("<u4")[..., 0]
    known = pixels[..., 3] > 0
    words[~known] = 0x00FFFFFF
    for _ in range(2):
        for target, source in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            for values, flags in ((words, known), (words.T, known.T)):
                fresh = flags[source] & ~flags[target]
                values[target][fresh] = values[source][fresh] & 0x00FFFFFF
                flags[target] |= fresh
    return Image.fromarray(pixels)
