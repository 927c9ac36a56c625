"""Setting a figure's text with Matplotlib, and encoding the page."""

import io
from importlib import import_module
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image, PngImagePlugin

from ggmviewer.render.figure.offscreen import OffscreenRenderer, bled
from ggmviewer.render.figure.page import Plate, Words
from ggmviewer.render.scene import colourmap
from ggmviewer.render.scene.arrangement import Box
from ggmviewer.version import __version__
from ggmviewer.workspace.charts import Diagram

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    # Text stays text: editable in PDF and SVG, and never read as mathematics.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "image.composite_image": False,
    "svg.hashsalt": "ggmviewer",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
}
_SOFTWARE = f"ggmviewer {__version__}"
_SMALLEST_FIT = 0.7
# Above this dpi, PDF and SVG round colours by up to 2 in 255. No eye sees it, and it keeps them under 10 MB.
_FINEST_FULL_COLOUR = 600
_TIFF_DESCRIPTION, _TIFF_SOFTWARE = 270, 305


def _page(plate: Plate) -> Figure:
    mpl.rcdefaults()
    ink = "white" if plate.background == "black" else "black"
    mpl.rcParams.update(_STYLE)
    for name in ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"):
        mpl.rcParams[name] = ink
    # Whole pixels, so that the brains land on them exactly.
    inches = [(round(side / 72 * plate.dpi) + 1e-6) / plate.dpi for side in (plate.width, plate.height)]
    page = Figure((inches[0], inches[1]), plate.dpi, facecolor="none")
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


def _place(page: Figure, pixels: np.ndarray, box: Box) -> None:
    axes = page.add_axes(_fraction(page, box))
    axes.imshow(pixels, interpolation="none", aspect="auto")
    axes.set_axis_off()


def print_plate(plate: Plate, kind: str, offscreen: OffscreenRenderer) -> bytes:
    page, lines = _page(plate), list(plate.words)
    for box, bar, size in plate.bars:
        _place(page, colourmap.COLOURS[None], box)
        x, y, width, height = _fraction(page, box)
        page.add_artist(Rectangle((x, y), width, height, fill=False, linewidth=0.4, edgecolor="#777777"))
        below = box.y + box.height + 1.1 * size
        ticks = enumerate(colourmap.tick_labels(bar.limit))
        lines += [
            Words(tick, box.x + place * box.width / 2, below, size, room=0.6 * box.width) for place, tick in ticks
        ]
        lines.append(
            Words(bar.label, box.x + box.width / 2, below + 1.2 * size, size, faint=True, room=1.6 * box.width)
        )
    for words in lines:
        if words.text:
            _write(page, words, plate)
    return _encode(page, plate, kind, [offscreen.photograph(shot, plate.dpi) for shot in plate.shots])


def print_diagram(diagram: Diagram, plate: Plate, kind: str, font_pt: float) -> bytes:
    page = _page(plate)
    mpl.rcParams["font.size"] = font_pt
    page.set_layout_engine("constrained")
    import_module(f"ggmviewer.render.figure.{diagram.painter}").draw(page, diagram.data)
    return _encode(page, plate, kind, [])


def _encode(page: Figure, plate: Plate, kind: str, photographs: list[tuple[Image.Image, tuple[int, int]]]) -> bytes:
    content, clear = io.BytesIO(), plate.background == "transparent"
    if kind in ("pdf", "svg"):
        for image, corner in photographs:
            pixels = np.array(bled(image))
            if plate.dpi > _FINEST_FULL_COLOUR:
                pixels[..., :3] = pixels[..., :3] & 0b11111100 | 0b10
            _place(page, pixels, Box(*(count * 72 / plate.dpi for count in (*corner, *image.size))))
        keys = (
            {"Subject": plate.description, "CreationDate": None}
            if kind == "pdf"
            else {"Description": plate.description, "Date": None}
        )
        page.savefig(
            content,
            format=kind,
            facecolor="none" if clear else plate.background,
            metadata=keys | {"Creator": _SOFTWARE},
        )
        return content.getvalue()
    page.canvas.draw()
    text = Image.fromarray(np.asarray(page.canvas.buffer_rgba()))  # type: ignore[attr-defined]
    sheet = Image.new("RGBA", text.size, (255, 255, 255, 0) if clear else plate.background)
    for image, corner in (*photographs, (text, (0, 0))):
        sheet.alpha_composite(image, corner)
    sheet = bled(sheet) if clear else sheet.convert("RGB")
    if kind == "png":
        notes = PngImagePlugin.PngInfo()
        notes.add_text("Description", plate.description)
        notes.add_text("Software", _SOFTWARE)
        sheet.save(content, "PNG", dpi=(plate.dpi, plate.dpi), pnginfo=notes)
    else:
        tags = {_TIFF_DESCRIPTION: plate.description, _TIFF_SOFTWARE: _SOFTWARE}
        sheet.save(content, "TIFF", dpi=(plate.dpi, plate.dpi), compression="tiff_lzw", tiffinfo=tags)
    return content.getvalue()
