"""Laying a file's sites onto a recording's nodes: as they are, or from another grid or standard mesh."""

from dataclasses import dataclass, replace

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import CORTICES, LEFT, Layout, Part
from ggmviewer.errors import InputError
from ggmviewer.formats.files.source import Source
from ggmviewer.formats.spaces import FS_LR, FSAVERAGE, mesh_by_size, mesh_in_name, template_of
from ggmviewer.formats.templates import NESTED, TEMPLATES, nearest_vertices, template_cortex


@dataclass(frozen=True, eq=False)
class Match:
    """Pairs of a node and a site of the file. A node of a parcel series is in many."""

    nodes: np.ndarray
    sites: np.ndarray
    note: str = ""  # how the file was resampled, if it was


def match_sites(source: Source, values: np.ndarray, brain: Brain) -> Match:
    """Where each node finds its value. `values` tell the file's vertex order, where its size leaves that open."""
    layout = brain.layout
    if source.grid:
        match, theirs = _in_volume(source, brain), source.grid.describe()
    else:
        file_layout, note = _on_our_meshes(source, values, brain)
        match, theirs = Match(*layout.shared_sites(file_layout), note), file_layout.describe()
    if not len(match.nodes):
        raise InputError(
            f"{source.path.name} has no node in common with the recording: it has {theirs}, against "
            f"{layout.describe()}. Give a file on the recording's mesh, or in its space."
        )
    return match


def _in_volume(source: Source, brain: Brain) -> Match:
    assert source.grid is not None
    layout = brain.layout
    voxels = np.full(layout.count, -1)
    for part in layout.parts:
        if not part.mesh_size and layout.grid:
            voxels[part.nodes] = source.grid.voxels_from(layout.grid, part.sites)
        elif not brain.missing_meshes:
            voxels[part.nodes] = source.grid.locate(brain.positions[part.nodes])
    same = layout.grid and layout.voxel_parts and _same_voxel_size(source.grid.sides, layout.grid.sides)
    return Match(np.flatnonzero(voxels >= 0), voxels[voxels >= 0], "" if same else _other_grid(source))


def _same_voxel_size(first: np.ndarray, second: np.ndarray) -> bool:
    return np.allclose(np.sort(first), np.sort(second), rtol=0.01)


def _other_grid(source: Source) -> str:
    return f"{source.path.name} is on another grid, so it was resampled: each node takes the value at its centre."


def _on_our_meshes(source: Source, values: np.ndarray, brain: Brain) -> tuple[Layout, str]:
    """The file's layout, with each cortex on the recording's mesh where both are standard ones, and a note of that."""
    ours, mesh = brain.layout, mesh_in_name(source.path)
    theirs = source.layout or Layout.of_meshes({source.side or LEFT: source.sites})
    parts, note = [], ""
    for part in theirs.on_meshes(dict.fromkeys(theirs.surface_parts, mesh)).parts:
        twin = ours.surface_parts.get(part.structure) if part.mesh_size else None
        if twin and source.listed and source.sites <= (twin.mesh_size or 0):
            part = replace(part, mesh_size=twin.mesh_size)
        elif twin and (target := template_of(twin, brain)):
            origin = _template_of_file(part, theirs, values, is_cifti=source.layout is not None)
            if origin and origin != target:
                sites = theirs.vertex_nodes(part.structure)[nearest_vertices(origin, target, part.structure)]
                part = replace(twin, sites=np.flatnonzero(sites >= 0), nodes=sites[sites >= 0])
                titles = [name.replace(NESTED, " in nilearn's order") for name in (origin, target)]
                note = f"{source.path.name} was resampled from {titles[0]} to {titles[1]}, by the nearest vertex."
        parts.append(part)
    if theirs.voxel_parts and ours.voxel_parts and theirs.grid and ours.grid:
        note = note if _same_voxel_size(theirs.grid.sides, ours.grid.sides) else note or _other_grid(source)
    return replace(theirs, parts=tuple(parts)), note


def _template_of_file(part: Part, layout: Layout, values: np.ndarray, is_cifti: bool) -> str | None:
    size = part.mesh_size or 0
    mesh = part.mesh_space or mesh_by_size(size) or (FS_LR if is_cifti else FSAVERAGE)
    names = TEMPLATES.get((mesh, size), ()) if part.structure in CORTICES else ()
    if len(names) < 2:
        return next(iter(names), None)
    at_vertices = np.append(np.nan_to_num(values), 0)[layout.vertex_nodes(part.structure)]
    ranks = np.unique(at_vertices, return_inverse=True)[1]

    def roughness(name: str) -> float:
        first, second = ranks[template_cortex(name, part.structure).edges].T
        return float(np.sqrt(np.abs(first - second)).mean())

    return min(names, key=roughness)
