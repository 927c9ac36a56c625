"""Drawables and cameras as VTK objects."""

import numpy as np
import pyvista as pv
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401 (registers the OpenGL classes)
from vtkmodules.vtkRenderingCore import vtkActor, vtkLight, vtkPolyDataMapper, vtkRenderer

from ggmviewer.render.scene.drawables import MARK, Drawable
from ggmviewer.render.scene.tiles import Camera

# Further than any brain is deep, in millimetres.
REACH = 1000
_DEPTH_UNITS_PER_MM = 65000 / REACH
_FULL_WIDTH_SCALE = 1.4


class DrawableActor:
    """Shows one drawable after another, and sends the graphics card only what differs."""

    def __init__(self, drawable: Drawable) -> None:
        self.actor = vtkActor()
        self._mapper = vtkPolyDataMapper()
        self._mapper.SetColorModeToDirectScalars()
        self._mapper.SetScalarModeToUsePointData()
        self.actor.SetMapper(self._mapper)
        look = self.actor.GetProperty()
        look.SetAmbient(0.55)
        look.SetDiffuse(0.45)
        self._drawable = drawable
        self._set_shape(drawable)

    def show(self, drawable: Drawable) -> None:
        if drawable is self._drawable:
            return
        if drawable.points is self._drawable.points:
            self._mesh.point_data["colours"][:] = drawable.colours
        else:
            self._set_shape(drawable)
        self._drawable = drawable

    def fit_lines(self, pixels_per_mm: float, pixel_ratio: float) -> None:
        """Scale the width of bold lines with the brain, which they would otherwise cover when it is small."""
        width = self._drawable.pixels * min(max(pixels_per_mm / _FULL_WIDTH_SCALE, 0.6), 1) * pixel_ratio
        self.actor.GetProperty().SetLineWidth(max(width, 1) if self._drawable.pixels > 1 else 1)

    def _set_shape(self, drawable: Drawable) -> None:
        self._mesh = pv.PolyData()
        self._mesh.points = drawable.points
        cells = pv.CellArray.from_regular_cells(drawable.cells, deep=True)
        (self._mesh.SetLines if drawable.cells.shape[1] == 2 else self._mesh.SetPolys)(cells)
        self._mesh.point_data.set_scalars(drawable.colours.copy(), "colours")
        if drawable.normals is not None:
            self._mesh.point_data.active_normals = drawable.normals.astype(np.float32)
        self._mapper.SetInputData(self._mesh)
        self.actor.GetProperty().SetLighting(drawable.normals is not None)
        self.actor.GetProperty().SetBackfaceCulling(drawable.closed)
        # A line lies flat on the screen, so half of it would sink into a slope.
        nearer = -_DEPTH_UNITS_PER_MM * (1 + drawable.lift / 2)
        self._mapper.SetResolveCoincidentTopologyToPolygonOffset()
        self._mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, nearer)
        self._mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(0, nearer if drawable.lift >= MARK else 0)


def new_renderer() -> vtkRenderer:
    renderer = vtkRenderer()
    light = vtkLight()
    light.SetLightTypeToHeadlight()
    renderer.AddLight(light)
    renderer.GetActiveCamera().ParallelProjectionOn()
    return renderer


def aim(renderer: vtkRenderer, camera: Camera, height_mm: float) -> None:
    vtk_camera = renderer.GetActiveCamera()
    vtk_camera.SetFocalPoint(*camera.focus)
    vtk_camera.SetPosition(*(camera.focus + REACH * camera.axes[2]))
    vtk_camera.SetViewUp(*camera.axes[1])
    vtk_camera.SetParallelScale(height_mm / 2)
    vtk_camera.SetClippingRange(REACH / 2, 1.5 * REACH)
