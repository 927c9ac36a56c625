"""Putting a page together, and encoding it."""

import io
from importlib import import_module

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from ggmviewer.render.figure.lettering import Photographs, blank_page, bled, box_of, letter, place, style_of
from ggmviewer.render.figure.page import Plate
from ggmviewer.version import __version__
from ggmviewer.workspace.charts import Diagram

_SOFTWARE = f"ggmviewer {__version__}"
# Above this dpi, PDF and SVG round colours by up to 2 in 255. No eye sees it, and it keeps them under 10 MB.
_FINEST_FULL_COLOUR = 600
_TIFF_DESCRIPTION, _TIFF_SOFTWARE = 270, 305


def _page(plate: Plate) -> Figure:
    mpl.rcdefaults()
    mpl.rcParams.update(style_of(plate))
    return blank_page(plate)


def print_plate(plate: Plate, kind: str, photographs: Photographs) -> bytes:
    page = _page(plate)
    letter(page, plate)
    return _encode(page, plate, kind, photographs)


def print_diagram(diagram: Diagram, plate: Plate, kind: str, font_pt: float) -> bytes:
    page = _page(plate)
    mpl.rcParams["font.size"] = font_pt
    page.set_layout_engine("constrained")
    import_module(f"ggmviewer.render.figure.{diagram.painter}").draw(page, diagram.data)
    return _encode(page, plate, kind, [])


def _encode(page: Figure, plate: Plate, kind: str, photographs: Photographs) -> bytes:
    content, clear = io.BytesIO(), plate.background == "transparent"
    if kind in ("pdf", "svg"):
        for image, corner in photographs:
            pixels = np.array(bled(image))
            if plate.dpi > _FINEST_FULL_COLOUR:
                pixels[..., :3] = pixels[..., :3] & 0b11111100 | 0b10
            place(page, pixels, box_of(image, corner, plate.dpi))
        description_key, date_key = ("Subject", "CreationDate") if kind == "pdf" else ("Description", "Date")
        metadata = {description_key: plate.description, date_key: None, "Creator": _SOFTWARE}
        page.savefig(content, format=kind, facecolor="none" if clear else plate.background, metadata=metadata)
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
