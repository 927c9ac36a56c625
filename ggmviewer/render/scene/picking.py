"""Finding what lies under a point of a tile."""

from weakref import WeakKeyDictionary

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from ggmviewer.render.scene.actors import REACH
from ggmviewer.render.scene.bare_meshes import BareMesh
from ggmviewer.render.scene.tiles import Camera

_locators: WeakKeyDictionary[BareMesh, vtkStaticCellLocator] = WeakKeyDictionary()


def site_at(mesh: BareMesh, camera: Camera, right_mm: float, up_mm: float) -> int | None:
    """The nearest site to where the line of sight meets the mesh."""
    if not len(mesh.faces):
        return None
    if mesh not in _locators:
        locator = _locators[mesh] = vtkStaticCellLocator()
        locator.SetDataSet(pv.PolyData.from_regular_faces(mesh.points, mesh.faces, deep=True))
        locator.BuildLocator()
    through, towards = camera.moved(np.array([right_mm, up_mm])).focus, REACH / 2 * camera.axes[2]
    hit, face = [0.0] * 3, reference(0)
    ray = (through + towards, through - towards)
    if not _locators[mesh].IntersectWithLine(*ray, 1e-6, reference(0.0), hit, [0.0] * 3, reference(0), face):
        return None
    corners = mesh.faces[int(face)]
    return int(corners[np.linalg.norm(mesh.points[corners] - hit, axis=1).argmin()])
