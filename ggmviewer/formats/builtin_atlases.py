"""The atlases that ship with the app, and the spaces that they fit. resources/NOTICE says how each was made."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling, commonest
from ggmviewer.brain.layout import CORTICES, VOLUME, Grid, Part, structure_title
from ggmviewer.errors import InputError
from ggmviewer.formats.spaces import FS_LR, FSAVERAGE, is_mni, template_of, voxel_space
from ggmviewer.formats.templates import NESTED, in_full_fsaverage, resource, template_cortex

# A voxel this near to the template's midthickness is taken to be cortex.
_CORTEX_REACH_MM = 6


@dataclass(frozen=True)
class BuiltIn:
    title: str
    citation: str
    published_on: str | None  # the one mesh where our copy is the published one, vertex for vertex
    taken_from: str
    has_volume: bool = False


_YEO = "Yeo et al. (2011), Journal of Neurophysiology 106, 1125-1165"
_SCHAEFER = "Schaefer et al. (2018), Cerebral Cortex 28, 3095-3114"
_DESIKAN = "Desikan et al. (2006), NeuroImage 31, 968-980"
ATLASES = {
    **{f"yeo{n}": BuiltIn(f"Yeo {n} networks", _YEO, None, "fs_LR 32k") for n in (7, 17)},
    **{f"schaefer{n}": BuiltIn(f"Schaefer {n}", _SCHAEFER, "fs_LR 32k", "fs_LR 32k") for n in (100, 200, 400)},
    "desikan": BuiltIn("Desikan-Killiany", _DESIKAN, "fsaverage5", "fsaverage5", has_volume=True),
}


def builtin_name(atlas: Path | str) -> str | None:
    """The built-in atlas that is meant, unless a file has that name."""
    name = str(atlas).lower()
    return name if name in ATLASES and not os.path.isfile(atlas) else None  # noqa: PTH113 (this never raises)


def fits(name: str, brain: Brain) -> bool:
    if parts := _cortex_parts(brain):
        return all(_mesh_of(part, brain) for part in parts)
    return ATLASES[name].has_volume and bool(brain.layout.voxel_parts) and is_mni(voxel_space(brain))


def read_builtin(name: str, brain: Brain) -> tuple[Labelling, tuple[str, ...]]:
    atlas, stored, layout = ATLASES[name], _stored(name), brain.layout
    if not fits(name, brain):
        also = ", and volumes in MNI space" if atlas.has_volume else ""
        raise InputError(
            f"The built-in atlas {name} does not fit this recording, which is {_describe_space(brain)}. It fits the "
            f"fs_LR 32k and fsaverage meshes{also}. Give an atlas file in the recording's space."
        )
    if parts := _cortex_parts(brain):
        keys = _laid({part: _at_vertices(name, part, brain) for part in parts}, layout.count)
        meshes = dict.fromkeys(_mesh_of(part, brain) or "" for part in parts)
        notes = [_origin(atlas, mesh) for mesh in meshes if mesh != atlas.published_on]
    else:
        keys = _laid({part: _at_voxels(name, _centres(part, brain)) for part in layout.voxel_parts}, layout.count)
        notes = [f"{atlas.title}: resampled from a 1 mm volume in MNI space, by the nearest voxel."]
    if not keys.any():
        raise InputError(f"The built-in atlas {name} labels none of the recording's nodes. Give another atlas.")
    if name.startswith("schaefer"):
        notes.append("The parcels have their published numbers. Their names come from the overlap with Yeo 7.")
    if bare := np.count_nonzero(keys == 0):
        notes.append(f"{bare:,} of the recording's {len(keys):,} nodes have no label in {atlas.title}.")
    present = np.unique(keys[keys > 0])
    labels = np.searchsorted(present, keys, side="right").astype(np.int32)
    numbers = None if present[-1] == len(present) else tuple(present.tolist())
    names = tuple(stored["names"][present - 1].tolist())
    return Labelling(labels, stored["colours"][present - 1], names, numbers), tuple(notes)


def _origin(atlas: BuiltIn, mesh: str) -> str:
    if mesh == atlas.taken_from:
        return f"{atlas.title}: this is the HCP's copy, resampled to {mesh}, so borders may differ from other copies."
    return f"{atlas.title}: resampled from {atlas.taken_from} to {mesh}, so borders may differ from the published ones."


def naming_atlases(brain: Brain) -> tuple[Labelling | None, Labelling | None]:
    """Regions without their side, and Yeo's seven networks: for naming parcels, and not for scoring.

    A voxel beside the cortex borrows the labels of the nearest vertex. Each labelling has all of its names,
    whether or not a node bears them.
    """
    desikan, yeo = _stored("desikan"), _stored("yeo7")
    names = list(dict.fromkeys(desikan["regions"].tolist()))
    colours = [desikan["colours"][desikan["regions"].tolist().index(name)] for name in names]
    region_of = np.array([0, *(names.index(name) + 1 for name in desikan["regions"])])
    regions: dict[Part, np.ndarray] = {}
    networks: dict[Part, np.ndarray] = {}
    for part in brain.layout.parts:
        if part.structure not in (*CORTICES, VOLUME):
            continue
        if part.mesh_size and _mesh_of(part, brain):
            regions[part] = region_of[_at_vertices("desikan", part, brain)]
            networks[part] = _at_vertices("yeo7", part, brain)
        elif not part.mesh_size and is_mni(voxel_space(brain)):
            keys, networks[part] = _naming_voxels(_centres(part, brain))
            regions[part] = region_of[keys]
    if not regions and not (brain.layout.voxel_parts and is_mni(voxel_space(brain))):
        return None, None
    for part in brain.layout.parts:
        if part.structure not in (*CORTICES, VOLUME):
            name = structure_title(part.structure).removeprefix("left ").removeprefix("right ")
            if name not in names:
                names.append(name)
                colours.append(np.full(3, 128, np.uint8))
            regions[part] = np.full(len(part.sites), names.index(name) + 1)
    count = brain.layout.count
    return (
        Labelling(_laid(regions, count), np.array(colours), tuple(names)),
        Labelling(_laid(networks, count), yeo["colours"], tuple(yeo["names"].tolist())),
    )


def _naming_voxels(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    desikan, yeo = _stored("desikan"), _stored("yeo7")
    keys = _at_voxels("desikan", points)
    keys = np.where(keys > 0, keys, _at_voxels("desikan", points, "deep"))
    cortex = np.flatnonzero((desikan[FS_LR].ravel() > 0) & (yeo[FS_LR].ravel() > 0))
    vertices = np.vstack([template_cortex("fs_LR_32k", side).shapes["midthickness"] for side in CORTICES])
    distances, nearest = KDTree(vertices[cortex]).query(points, distance_upper_bound=_CORTEX_REACH_MM)
    near = np.isfinite(distances) & (keys <= desikan[FS_LR].max())
    nearest = cortex[np.where(near, nearest, 0)]
    borrowed = np.where(near & (keys == 0), desikan[FS_LR].ravel()[nearest], keys)
    return borrowed, np.where(near, yeo[FS_LR].ravel()[nearest], 0)


def space_name(brain: Brain) -> str | None:
    """The space that `brain.positions` lie in: "MNI152", "MNI305", "native", or whatever the files declare."""
    names = {voxel_space(brain)} if brain.layout.voxel_parts else set()
    names |= {
        brain.cortices[name].space_name if name in brain.cortices else None for name in brain.layout.surface_parts
    }
    if len(names) > 1:
        return "MNI152" if all(name and name.startswith("MNI152") for name in names) else None
    return next(iter(names), None)


@cache
def _stored(name: str) -> dict[str, np.ndarray]:
    with np.load(resource("atlases", f"{name}.npz")) as stored:
        arrays = dict(stored)
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


def _cortex_parts(brain: Brain) -> list[Part]:
    return [part for name, part in brain.layout.surface_parts.items() if name in CORTICES]


def _mesh_of(part: Part, brain: Brain) -> str | None:
    """The title of a cortex's mesh, if the atlases come on it."""
    name = template_of(part, brain)
    return name and name.removesuffix(NESTED).replace("_32k", " 32k")


def _describe_space(brain: Brain) -> str:
    if parts := _cortex_parts(brain) or list(brain.layout.surface_parts.values()):
        part = next((part for part in parts if not _mesh_of(part, brain)), parts[0])
        if part.structure not in CORTICES:
            return f"of the {structure_title(part.structure)}"
        return f"on {f'the {part.mesh_space}' if part.mesh_space else 'an unknown'} mesh of {part.mesh_size:,} vertices"
    space = voxel_space(brain)
    return f"a volume in {space} space" if space else "a volume whose name and header do not say its space"


def _centres(part: Part, brain: Brain) -> np.ndarray:
    assert brain.layout.grid is not None
    return brain.layout.grid.positions(part.sites)


def _at_vertices(name: str, part: Part, brain: Brain) -> np.ndarray:
    template, side = template_of(part, brain), CORTICES.index(part.structure)
    if template is None or template == "fs_LR_32k":
        return _stored(name)[FS_LR][side, part.sites]
    return _stored(name)[FSAVERAGE][side, in_full_fsaverage(template)[part.sites]]


def _at_voxels(name: str, points: np.ndarray, volume: str = "volume") -> np.ndarray:
    keys = _stored(name)[volume]
    voxels = Grid(keys.shape, _stored(name)[f"{volume}_affine"]).locate(points)
    return np.where(voxels >= 0, keys.ravel(order="F")[voxels], 0)


def _laid(keys: dict[Part, np.ndarray], count: int) -> np.ndarray:
    """From a key at each site of some parts to a key at each node."""
    nodes = np.concatenate([np.empty(0, int), *(part.nodes for part in keys)])
    return commonest(nodes, np.concatenate([np.empty(0, int), *keys.values()]), count).astype(np.int32)
