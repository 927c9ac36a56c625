"""Images that are already loaded, by nibabel or nilearn. They are read like files, and never changed."""

import os
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.arrayproxy import ArrayProxy
from nibabel.spatialimages import SpatialImage

from ggmviewer import memory
from ggmviewer.brain.layout import LEFT, RIGHT
from ggmviewer.errors import InputError
from ggmviewer.formats import cifti, gifti, images
from ggmviewer.formats.files.sniff import reading
from ggmviewer.formats.files.source import Source, Surface
from ggmviewer.formats.files.stored import HeldArray, StoredArray
from ggmviewer.formats.opening import check_surface, open_file, with_named_side
from ggmviewer.formats.spaces import is_template

# A path, a nibabel image, or nilearn's SurfaceImage or mesh.
Given = Any

# An image without a file gets a path beside which nothing can ever be found.
_NOWHERE = Path(os.devnull, "in", "memory")
_SIDES = {"left": LEFT, "right": RIGHT}


def is_image(given: object) -> bool:
    """Whether this is one image or mesh in memory, rather than a path or a list."""
    return isinstance(given, nib.filebasedimages.FileBasedImage) or is_surface_image(given) or _is_mesh(given)


def is_made_up(path: Path) -> bool:
    """Whether a recording's path stands for an image that has no file."""
    return path.parent == _NOWHERE


def is_surface_image(given: object) -> bool:
    return all(hasattr(getattr(given, name, None), "parts") for name in ("mesh", "data"))


def _is_mesh(given: Any) -> bool:
    parts = getattr(given, "parts", None)
    return all(hasattr(each, "faces") for each in (parts.values() if isinstance(parts, dict) else [given]))


def open_given(given: Given, name: str) -> list[Source | Surface]:
    """What a file or an image holds. Messages call it `name` if it has no file."""
    if isinstance(given, str | os.PathLike):
        return [open_file(Path(given))]
    if not is_image(given):
        raise InputError(
            f"The {name} is a {type(given).__name__}. Give a path, a nibabel image or a nilearn SurfaceImage."
        )
    filename = given.get_filename() if hasattr(given, "get_filename") else None
    path = Path(filename) if filename else _NOWHERE / name
    with reading(path, "image"):
        if is_surface_image(given):
            return [_surface_values(path, side, given.data.parts[word]) for word, side in _present(given.data)]
        if _is_mesh(given):
            return [*_meshes(given, path)]
        return [with_named_side(_nibabel(given, path))]


def attached_surfaces(given: Given, name: str) -> list[Surface]:
    """The mesh that a SurfaceImage carries, unless it is a bundled template, which has the midthickness too."""
    if not is_surface_image(given):
        return []
    with reading(_NOWHERE / name, "mesh"):
        surfaces = [check_surface(surface) for surface in _meshes(given.mesh, _NOWHERE / name)]
    return [each for each in surfaces if not is_template(each.points, each.faces, each.side or LEFT)]


def _present(whole: Any) -> list[tuple[str, str]]:
    return [(word, side) for word, side in _SIDES.items() if word in whole.parts]


def _meshes(mesh: Any, path: Path) -> list[Surface]:
    parts = [(mesh.parts[word], side) for word, side in _present(mesh)] if hasattr(mesh, "parts") else [(mesh, None)]
    return [
        Surface(
            path, "mesh", np.array(part.coordinates, np.float32), np.array(part.faces, np.int32), side, "anatomical"
        )
        for part, side in parts
    ]


def _surface_values(path: Path, side: str, values: Any) -> Source:
    held = HeldArray(path, np.asanyarray(values).reshape(len(values), -1), 1)
    return Source(path, "SurfaceImage", held.sites, held.frames, held.tiles, side=side)


def _nibabel(image: Any, path: Path) -> Source | Surface:
    if isinstance(image, nib.GiftiImage):
        return gifti.gifti_contents(path, image)
    if isinstance(image, nib.Cifti2Image):

        def matrix(nodes: int, frames: int, by_site: bool) -> HeldArray | StoredArray:
            return _streamed(image, nodes, frames, by_site) or HeldArray(path, _array(image, path, not by_site), 1)

        return cifti.cifti_source(path, image.header, list(image.shape), matrix)
    if not isinstance(image, SpatialImage):
        raise InputError(f"{path.name} is a {type(image).__name__}. Give a NIfTI, CIFTI, GIFTI or MGH image.")
    space, frames = images.space_and_frames(path, image.shape)
    values = _streamed(image, prod(space), frames) or HeldArray(path, _array(image, path).reshape(*space, frames), 3)
    source = images.image_source(path, image.header.copy(), space, values, image.affine)
    # Whoever makes an image around an array seldom sets its step, which then stays at 1 of no unit.
    unitless = isinstance(image.header, nib.Nifti1Header) and image.header.get_xyzt_units()[1] == "unknown"
    unset = is_made_up(path) and source.step == 1 and unitless
    return replace(source, step=0) if unset else source


def _streamed(image: Any, sites: int, frames: int, by_site: bool = False) -> StoredArray | None:
    """The image's values as they lie in its file, to be read piece by piece. None if they do not."""
    proxy = image.dataobj
    if type(proxy) is not ArrayProxy or not isinstance(proxy.file_like, str) or proxy.file_like.endswith(".zst"):
        return None
    scaling = float(proxy.slope), float(proxy.inter)
    return StoredArray(Path(proxy.file_like), proxy.offset, proxy.dtype, sites, frames, by_site, *scaling)


def _array(image: Any, path: Path, as_it_is: bool = True) -> np.ndarray:
    if nib.is_proxy(image.dataobj):
        memory.require(8 * prod(image.shape), f"Reading {path.name}")
    values = np.asanyarray(image.dataobj)
    return values if as_it_is else values.T
