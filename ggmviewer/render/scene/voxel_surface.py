"""The outside of the voxels as a smooth surface: of a volume, or of each subcortical structure."""

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ggmviewer import work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import Grid
from ggmviewer.brain.mesh import edges_of, face_normals, graph_of, vertex_normals
from ggmviewer.render.scene.bare_meshes import NO_DATA_GREY, BareMesh
from ggmviewer.render.scene.sampling import Sampler

_POINTS_ACROSS = 90
# In voxels: of the blur that rounds the steps away, and of the vote for each point's label.
_ROUNDING, _VOTE_SIGMA = 0.9, 0.7
_VOTERS = 8
_PAD = 3


def voxel_mesh(brain: Brain) -> BareMesh:
    layout, grid = brain.layout, brain.layout.grid
    assert grid is not None
    span = (np.ptp(grid.ijk(np.flatnonzero(layout.voxel_nodes >= 0)), axis=0) + 1) * grid.sides
    zoom = np.clip(np.rint(grid.sides / (span.max() / _POINTS_ACROSS)), 1, 3 if layout.is_volume else 1)
    structures: dict[str, list[np.ndarray]] = {}
    for part in layout.voxel_parts:
        structures.setdefault(part.structure, []).append(part.sites)
    pieces, count = [], 0
    for sites in structures.values():
        work.checkpoint()
        voxels = np.concatenate(sites)
        indices, faces = _outside(grid.ijk(voxels), zoom)
        nearest, weights = _voters(grid, voxels, indices)
        pieces.append((grid.to_world(indices), faces + count, layout.voxel_nodes[nearest], weights))
        count += len(indices)
    points, faces, around, weights = map(np.concatenate, zip(*pieces, strict=True))
    faces = faces if np.linalg.det(grid.affine) > 0 else faces[:, ::-1]
    normals, grey = vertex_normals(points, faces).astype(np.float32), np.full(count, NO_DATA_GREY)
    sampler = Sampler(around, weights)
    return BareMesh(points.astype(np.float32), faces, around[:, 0], np.zeros(count), grey, normals, sampler=sampler)


def _outside(ijk: np.ndarray, zoom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points in voxel indices, and triangles that face outwards."""
    origin = ijk.min(axis=0) - _PAD
    mask = np.zeros(ijk.max(axis=0) - origin + _PAD + 1, bool)
    mask[tuple((ijk - origin).T)] = True
    mask = ndimage.binary_fill_holes(mask)
    field = ndimage.gaussian_filter(mask.astype(np.float32), _ROUNDING)
    # What is thin or lone would be blurred away.
    field[mask & ~ndimage.maximum_filter(field > 0.5, 3)] = 1
    shape = tuple((np.subtract(field.shape, 1) * zoom).astype(int) + 1)
    if zoom.max() > 1:
        field = ndimage.affine_transform(field, 1 / zoom, output_shape=shape, order=1)
    points, faces = _contour(field)
    graph = graph_of(edges_of(faces)[0], len(points))
    averaging = sparse.diags_array(1 / np.maximum(graph.sum(axis=1), 1)) @ graph
    for step in (0.6, -0.6) * 12:
        points += step * (averaging @ points - points)
    outwards = np.vdot(face_normals(points, faces), points[faces[:, 0]]) > 0
    return points / zoom + origin, faces if outwards else faces[:, ::-1]


def _contour(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Imported here, since a run without voxels need not wait for VTK. These parts use no OpenGL.
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    image, edges = vtkImageData(), vtkFlyingEdges3D()
    image.SetDimensions(*field.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(field.ravel(order="F"), deep=True))
    edges.SetInputData(image)
    edges.SetValue(0, 0.47)
    edges.ComputeNormalsOff()
    edges.Update()
    surface = edges.GetOutput()
    faces = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3).astype(np.int64)
    return vtk_to_numpy(surface.GetPoints().GetData()).astype(float), faces


def _voters(grid: Grid, voxels: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The voxels nearest to each point, nearest first, and their weights."""
    # In the grid's order, so that ties do not depend on the file's.
    voxels = np.sort(voxels)
    distances, nearest = KDTree(grid.ijk(voxels)).query(indices, range(1, min(_VOTERS, len(voxels)) + 1))
    weights = np.exp((np.square(distances[:, :1]) - np.square(distances)) / (2 * _VOTE_SIGMA**2)).astype(np.float32)
    short = ((0, 0), (0, _VOTERS - nearest.shape[1]))
    return voxels[np.pad(nearest, short, "edge")], np.pad(weights, short)
