"""Rendering shots off screen, at any size, with smooth and fringe-free edges."""

import re

import numpy as np
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderWindow

from ggmviewer.render.figure.page import Shot
from ggmviewer.render.scene.actors import DrawableActor, aim, new_renderer

# A larger shot is rendered in pieces, which any OpenGL can hold.
_LARGEST_PIECE = 2048
_MARGIN_PIXELS = 2


class OffscreenRenderer:
    def __init__(self) -> None:
        self._window = vtkRenderWindow()
        self._window.SetOffScreenRendering(True)
        self._window.SetAlphaBitPlanes(True)
        self._window.SetMultiSamples(0)
        self._renderer = new_renderer()
        self._renderer.SetBackground(0, 0, 0)
        self._renderer.SetBackgroundAlpha(0)
        self._window.AddRenderer(self._renderer)
        self._window.Render()
        match = re.search(r"OpenGL renderer string:\s*(.+)", self._window.ReportCapabilities() or "")
        if not match:
            raise RuntimeError("no OpenGL context")
        self.renderer_name = match[1]

    def photograph(self, shot: Shot, dpi: int) -> tuple[Image.Image, tuple[int, int]]:
        """The shot in RGBA, and the pixel of the page at its upper left corner."""
        per_point, box = dpi / 72, shot.box
        left, top = (max(int(edge * per_point) - _MARGIN_PIXELS, 0) for edge in (box.x, box.y))
        right, bottom = (int(edge * per_point) + 1 + _MARGIN_PIXELS for edge in (box.x + box.width, box.y + box.height))
        per_mm, samples = shot.scale * per_point, 3 if dpi <= 400 else 2
        centre = np.array([box.x + box.width / 2, box.y + box.height / 2]) * per_point
        self._renderer.RemoveAllViewProps()
        actors = [DrawableActor(drawable) for drawable in shot.drawables]
        for each in actors:
            self._renderer.AddActor(each.actor)
        # With a black, clear background the colours are premultiplied, and so they average correctly.
        image, step = Image.new("RGBa", (right - left, bottom - top)), _LARGEST_PIECE // samples
        for y in range(top, bottom, step):
            for x in range(left, right, step):
                size = np.array([min(step, right - x), min(step, bottom - y)])
                offset = (np.array([x, y]) + size / 2 - centre) * (1, -1) / per_mm
                aim(self._renderer, shot.camera.moved(offset), size[1] / per_mm)
                image.paste(self._render(*(size * samples).tolist()).reduce(samples), (x - left, y - top))
        return image.convert("RGBA"), (left, top)

    def _render(self, width: int, height: int) -> Image.Image:
        self._window.SetSize(width, height)
        self._window.Render()
        pixels = vtkUnsignedCharArray()
        self._window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return Image.frombytes("RGBa", (width, height), vtk_to_numpy(pixels).reshape(height, -1)[::-1].tobytes())
