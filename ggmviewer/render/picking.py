"""Finding what lies under a point of a tile."""

from weakref import WeakKeyDictionary

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from ggmviewer.render.actors import REACH
from ggmviewer.render.sheets import Sheet
from ggmviewer.render.tiles import Camera

_locators: WeakKeyDictionary[Sheet, vtkStaticCellLocator] = WeakKeyDictionary()


def site_at(sheet: Sheet, camera: Camera, right_mm: float, up_mm: float) -> int | None:
    """The nearest site to where the line of sight meets the sheet."""
    if sheet not in _locators:
        locator = _locators[sheet] = vtkStaticCellLocator()
        locator.SetDataSet(pv.PolyData.from_regular_faces(sheet.points, sheet.faces, deep=True))
        locator.BuildLocator()
    through, towards = camera.moved(np.array([right_mm, up_mm])).focus, REACH / 2 * camera.axes[2]
    hit, face = [0.0] * 3, reference(0)
    ray = (through + towards, through - towards)
    if not _locators[sheet].IntersectWithLine(*ray, 1e-6, reference(0.0), hit, [0.0] * 3, reference(0), face):
        return None
    if sheet.per_face:
        return int(face)
    corners = sheet.faces[int(face)]
    return int(corners[np.linalg.norm(sheet.points[corners] - hit, axis=1).argmin()])
