"""Reading CIFTI-2: a NIfTI-2 matrix, with the meaning of its rows and columns as XML in extension 32."""

import re
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.cifti2 import Cifti2Extension

from ggmviewer import work
from ggmviewer.brain.layout import Grid, Layout, Part, is_singular, structure_title
from ggmviewer.errors import InputError
from ggmviewer.formats.files.shell import shell_line
from ggmviewer.formats.files.sniff import open_stream
from ggmviewer.formats.files.source import MOST_FRAMES, MOST_VERTICES, MOST_VOXELS, LabelTable, Source, check_size
from ggmviewer.formats.files.stored import HeldArray, StoredArray
from ggmviewer.formats.images import nifti_array
from ggmviewer.formats.spaces import ALIGNED, MNI

EXTENSION = 32
_MOST_XML = 500_000_000
PREFIX = "CIFTI_STRUCTURE_"
DENSE, PARCELS = "CIFTI_INDEX_TYPE_BRAIN_MODELS", "CIFTI_INDEX_TYPE_PARCELS"
_HOLDS = {
    "CIFTI_INDEX_TYPE_SERIES": ("series", "tseries"),
    "CIFTI_INDEX_TYPE_SCALARS": ("scalars", "scalar"),
    "CIFTI_INDEX_TYPE_LABELS": ("labels", "label"),
}
# The templates of HCP's subcortex.
_MNI_GRIDS = {(91, 109, 91), (113, 136, 113), (182, 218, 182)}


def extension_of(path: Path, header: Any, wanted: int = EXTENSION) -> bytes | None:
    """The content of a NIfTI header's extension: by default CIFTI's, whatever the intent code says."""
    position = int(header["sizeof_hdr"]) + 4
    with open_stream(path) as stream:
        stream.seek(position - 4)
        if stream.read(4)[:1] in (b"", b"\0"):
            return None
        while position + 16 <= header["vox_offset"]:
            if len(start := stream.read(8)) < 8:
                raise EOFError
            size, code = struct.unpack(f"{header.endianness}ii", start)
            if size < 8:
                break
            if code == wanted:
                check_size(path, size, _MOST_XML, "bytes of CIFTI header")
                if len(xml := stream.read(size - 8)) < size - 8:
                    raise EOFError
                return xml.rstrip(b"\0")
            position = stream.seek(position + size)
    return None


def open_cifti(path: Path, header: Any, xml: bytes) -> Source:
    if re.search(rb"<CIFTI[^>]*Version\s*=\s*[\"']1", xml[:2000]):
        line = shell_line(["wb_command", "-file-convert", "-cifti-version-convert", str(path), "2", f"v2.{path.name}"])
        raise InputError(f"{path.name} is a CIFTI-1 file, and ggmviewer reads CIFTI-2. Convert it:\n  {line}")
    cifti_header = Cifti2Extension.from_bytes(xml).get_object()
    work.checkpoint()
    sizes = [int(size) for size in header["dim"][5 : int(header["dim"][0]) + 1]]
    return cifti_source(path, cifti_header, sizes, partial(nifti_array, path, header))


def cifti_source(
    path: Path, header: Any, sizes: list[int], matrix: Callable[[int, int, bool], HeldArray | StoredArray]
) -> Source:
    """The source that a CIFTI header describes. `matrix` takes the nodes, the frames and whether frames lead."""
    maps = [header.matrix.get_index_map(dimension) for dimension in range(len(sizes))]
    spatial = [axis for axis, each in enumerate(maps) if each.indices_map_to_data_type in (DENSE, PARCELS)]
    if len(maps) != 2 or len(spatial) != 1:
        raise InputError(
            f"{path.name} is a CIFTI connectivity matrix or other table, without a series for each node. "
            "Give the dtseries or ptseries that it was made from."
        )
    space, other = maps[spatial[0]], maps[1 - spatial[0]]
    nodes, frames = sizes[spatial[0]], sizes[1 - spatial[0]]
    check_size(path, nodes, MOST_VOXELS, "nodes")
    check_size(path, frames, MOST_FRAMES, "frames")
    stored = matrix(nodes, frames, spatial[0] == 1)
    dense = space.indices_map_to_data_type == DENSE
    layout = _dense_layout(path, space) if dense else _parcel_layout(path, space)
    _check_layout(path, layout, nodes)
    holds, ending = _HOLDS[other.indices_map_to_data_type]
    in_seconds = holds == "series" and str(other.series_unit).upper() == "SECOND"
    return Source(
        path,
        f"CIFTI-2 {'d' if dense else 'p'}{ending}",
        nodes,
        frames,
        stored.tiles,
        holds,
        layout,
        step=other.series_step * 10.0**other.series_exponent if in_seconds else 0,
        table=_label_table(other) if holds == "labels" else {},
    )


def _grid(path: Path, space: Any) -> Grid | None:
    if space.volume is None:
        return None
    shape = tuple(map(int, space.volume.volume_dimensions))
    transform = space.volume.transformation_matrix_voxel_indices_ijk_to_xyz
    affine = np.array(transform.matrix, float)
    affine[:3] *= 10.0 ** (transform.meter_exponent + 3)
    grid = Grid(shape, affine, MNI if shape in _MNI_GRIDS else ALIGNED)
    check_size(path, grid.size, MOST_VOXELS, "voxels")
    if is_singular(affine):
        raise ValueError("its volume has a singular affine")
    return grid


def _voxels(grid: Grid | None, indices: Any) -> np.ndarray:
    if grid is None:
        raise ValueError("it lists voxels, but no volume")
    return grid.number(np.array(list(indices), int).reshape(-1, 3))


def _dense_layout(path: Path, space: Any) -> Layout:
    grid, parts = _grid(path, space), []
    for model in space.brain_models:
        name = model.brain_structure.removeprefix(PREFIX)
        if model.model_type == "CIFTI_MODEL_TYPE_SURFACE":
            size = int(model.surface_number_of_vertices)
            # Without a list, a surface has all of its vertices.
            sites = np.array(list(model.vertex_indices or range(min(model.index_count, MOST_VERTICES))), int)
        else:
            size, sites = None, _voxels(grid, model.voxel_indices_ijk)
        if len(sites) != model.index_count:
            raise ValueError(f"the {structure_title(name)} lists {len(sites):,} of {model.index_count:,} nodes")
        parts.append(Part(name, sites, model.index_offset + np.arange(len(sites)), size))
    count = sum(len(part.sites) for part in parts)
    if not np.array_equal(np.sort(np.concatenate([part.nodes for part in parts])), np.arange(count)):
        raise ValueError("its structures overlap or leave gaps")
    return Layout(tuple(parts), count, grid)


def _parcel_layout(path: Path, space: Any) -> Layout:
    grid, parcels = _grid(path, space), list(space.parcels)
    sizes = {surface.brain_structure: int(surface.surface_number_of_vertices) for surface in space.surfaces}
    members: dict[str, list[tuple[int, np.ndarray]]] = {}
    for node, parcel in enumerate(parcels):
        for vertices in parcel.vertices:
            members.setdefault(vertices.brain_structure, []).append((node, np.array(list(vertices), int)))
        if parcel.voxel_indices_ijk:
            members.setdefault("OTHER", []).append((node, _voxels(grid, parcel.voxel_indices_ijk)))
    parts = [
        Part(
            name.removeprefix(PREFIX),
            np.concatenate([sites for _, sites in entries]),
            np.concatenate([np.full(len(sites), node) for node, sites in entries]),
            None if name == "OTHER" else sizes[name],
        )
        for name, entries in sorted(members.items())
    ]
    return Layout(tuple(parts), len(parcels), grid, tuple(str(parcel.name) for parcel in parcels))


def _check_layout(path: Path, layout: Layout, nodes: int) -> None:
    if layout.count != nodes:
        raise ValueError(f"its header describes {layout.count:,} nodes, and its matrix has {nodes:,}")
    for part in layout.parts:
        title = structure_title(part.structure)
        if part.mesh_size is not None:
            check_size(path, part.mesh_size, MOST_VERTICES, "vertices")
            if part.sites.max(initial=0) >= part.mesh_size:
                raise ValueError(
                    f"the {title} declares {part.mesh_size:,} vertices, but uses vertex {part.sites.max():,}"
                )
        if part.sites.min(initial=0) < 0:
            raise ValueError(f"the {title} has nodes outside its mesh or volume")
        if layout.parcel_names is None and len(np.unique(part.sites)) < len(part.sites):
            raise ValueError(f"the {title} lists a node twice")


def _label_table(labels: Any) -> LabelTable:
    table = next(iter(labels.named_maps)).label_table or {}
    return {
        int(key): (label.label or "", tuple(round(255 * value) for value in label.rgba[:3]))
        for key, label in table.items()
    }
