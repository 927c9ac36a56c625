"""Writing CIFTI-2. The index maps are built directly: nibabel's axes take seconds over a brain of HCP's size."""

from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel import cifti2

from ggmviewer import atomic, work
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Layout
from ggmviewer.formats.cifti import DENSE, EXTENSION, PARCELS, PREFIX

_MILLIMETRES = -3


def _index_map(layout: Layout, kind: str) -> Any:
    index_map = cifti2.Cifti2MatrixIndicesMap([1], kind)
    if layout.grid and layout.voxel_parts:
        transform = cifti2.Cifti2TransformationMatrixVoxelIndicesIJKtoXYZ(_MILLIMETRES, layout.grid.affine)
        index_map.volume = cifti2.Cifti2Volume(layout.grid.shape, transform)
    return index_map


def _voxels(layout: Layout, sites: np.ndarray) -> Any:
    assert layout.grid is not None
    return cifti2.Cifti2VoxelIndicesIJK(layout.grid.ijk(sites).tolist())


def _content(values: np.ndarray, maps: list[Any], intent: str) -> bytes:
    matrix = cifti2.Cifti2Matrix()
    matrix.extend(maps)
    image = nib.Nifti2Image(values.astype(np.float32).reshape(1, 1, 1, 1, *values.shape), None)
    image.header.set_intent(intent, name=intent)
    image.header.extensions.append(nib.nifti1.Nifti1Extension(EXTENSION, cifti2.Cifti2Header(matrix, "2").to_xml()))
    return image.to_bytes()


def write_dense(path: Path, layout: Layout, values: np.ndarray, rows: Any, intent: str) -> None:
    atomic.write_bytes(path, _dense(layout, values, rows, intent))


def _dense(layout: Layout, values: np.ndarray, rows: Any, intent: str) -> bytes:
    """A dense file's bytes, from `values` as rows × nodes. A parcel's value goes to each of its members."""
    columns, offset = _index_map(layout, DENSE), 0
    for part in layout.parts:
        kind = f"CIFTI_MODEL_TYPE_{'SURFACE' if part.mesh_size else 'VOXELS'}"
        model = cifti2.Cifti2BrainModel(offset, len(part.sites), kind, PREFIX + part.structure, part.mesh_size)
        if part.mesh_size:
            model.vertex_indices = cifti2.Cifti2VertexIndices(part.sites.tolist())
        else:
            model.voxel_indices_ijk = _voxels(layout, part.sites)
        columns.append(model)
        offset += len(part.sites)
    nodes = np.concatenate([part.nodes for part in layout.parts])
    return _content(values[:, nodes], [rows.to_mapping(0), columns], intent)


def write_dlabel(path: Path, layout: Layout, labelling: Labelling, name: str) -> None:
    atomic.write_bytes(path, dlabel_content(layout, labelling, name))


def dlabel_content(layout: Layout, labelling: Labelling, name: str) -> bytes:
    table: dict[int, Any] = {0: ("???", (1.0, 1.0, 1.0, 0.0))}
    for key, label, colour in zip(labelling.keys.tolist(), labelling.names, labelling.colours / 255, strict=True):
        table[key] = (label, (*map(float, colour), 1.0))
    return _dense(layout, labelling.numbered[None], cifti2.LabelAxis([name], [table]), "ConnDenseLabel")


def write_dscalar(path: Path, layout: Layout, values: np.ndarray, name: str) -> None:
    write_dense(path, layout, values[None], cifti2.ScalarAxis([name]), "ConnDenseScalar")


def write_ptseries(
    path: Path, layout: Layout, labels: np.ndarray, names: dict[int, str], series: np.ndarray, tr: float | None
) -> None:
    """Write a parcel series, from `series` as frames × the labels in `names`."""
    maps = [cifti2.SeriesAxis(0, tr or 1, len(series)).to_mapping(0), _parcels(layout, labels, names)]
    atomic.write_bytes(path, _content(series, maps, "ConnParcelSries"))


def write_pconn(path: Path, layout: Layout, labels: np.ndarray, names: dict[int, str], matrix: np.ndarray) -> None:
    """Write a square connectivity matrix, over the labels in `names`."""
    parcels = _parcels(layout, labels, names)
    parcels.applies_to_matrix_dimension = [0, 1]
    atomic.write_bytes(path, _content(matrix, [parcels], "ConnParcels"))


def _parcels(layout: Layout, labels: np.ndarray, names: dict[int, str]) -> Any:
    columns = _index_map(layout, PARCELS)
    columns.extend(cifti2.Cifti2Surface(PREFIX + name, part.mesh_size) for name, part in layout.surface_parts.items())
    for label, name in names.items():
        work.checkpoint()
        members = {part: sites for part in layout.parts if len(sites := part.sites[labels[part.nodes] == label])}
        voxels = [sites for part, sites in members.items() if not part.mesh_size]
        vertices = [
            cifti2.Cifti2Vertices(PREFIX + part.structure, sites.tolist())
            for part, sites in members.items()
            if part.mesh_size
        ]
        columns.append(cifti2.Cifti2Parcel(name, _voxels(layout, np.concatenate(voxels)) if voxels else None, vertices))
    return columns
