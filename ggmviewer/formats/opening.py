"""Opening a file of any format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ggmviewer.brain.layout import LEFT, RIGHT, SIDES
from ggmviewer.brain.mesh import is_flat
from ggmviewer.errors import InputError
from ggmviewer.formats import cifti, freesurfer, gifti, images, label_extension
from ggmviewer.formats.files.names import side_in_name, structure_in_name
from ggmviewer.formats.files.sniff import header_file, identify, reading
from ggmviewer.formats.files.source import Source, Surface

OneSided = TypeVar("OneSided", Source, Surface)


class WhichSide(InputError):
    """Nothing says which hemisphere a file is, and the caller wanted to be asked."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"Nothing in {path.name} or its name says which hemisphere it is.")


def without_data_halves(given: Sequence[Any]) -> list[Any]:
    """The inputs, without the data file of any hdr/img or HEAD/BRIK pair whose header is given too."""
    paths = {each for each in given if isinstance(each, Path)}
    halves = {path for path in paths if (header := header_file(path)) != path and header in paths}
    return [each for each in given if not (isinstance(each, Path) and each in halves)]


def open_file(path: Path) -> Source | Surface:
    path = header_file(path)
    kind = identify(path)
    if kind in ("text", "zip"):
        what = "a text file" if kind == "text" else "a workspace or another zip archive"
        raise InputError(
            f"{path.name} is {what}, not an image. Give a CIFTI, GIFTI, NIfTI, MGH or AFNI file"
            + ("; a table of confounds goes with --confounds, or Analyse ▸ Confounds." if kind == "text" else ".")
        )
    opened: Source | Surface
    with reading(path, {"gifti": "GIFTI file", "nifti2": "CIFTI or NIfTI-2 file"}.get(kind, "file")):
        if kind.startswith("nifti"):
            header = images.nifti_header(path, kind)
            xml = cifti.extension_of(path, header)
            opened = cifti.open_cifti(path, header, xml) if xml else images.open_nifti(path, header)
            if not xml and opened.frames == 1 and (names := cifti.extension_of(path, header, label_extension.CODE)):
                opened = replace(opened, table=label_extension.read_table(names))
        else:
            opened = _READERS[kind](path)
    return with_named_side(opened)


def with_named_side(opened: Source | Surface) -> Source | Surface:
    """The file with the structure that its name gives, unless it has declared one."""
    path = opened.path
    if isinstance(opened, Source) and (opened.layout or opened.grid):
        return opened
    return replace(opened, side=opened.side or structure_in_name(path) or side_in_name(path))


_READERS = {
    "gifti": gifti.open_gifti,
    "mgh": images.open_mgh,
    "afni": images.open_afni,
    "freesurfer": freesurfer.open_surface,
    "annot": freesurfer.open_annot,
    "label": freesurfer.open_label,
    "curv": freesurfer.open_curv,
}


def open_values(path: Path, role: str) -> Source:
    return check_values(open_file(path), role)


def check_values(opened: Source | Surface, role: str) -> Source:
    path = opened.path
    if isinstance(opened, Surface):
        raise InputError(
            f"{path.name} is a surface, with no values on it, and {role} is needed here. "
            "Surfaces go with --surface, or File ▸ Choose surfaces."
        )
    return opened


def open_surface(path: Path) -> Surface:
    return check_surface(open_file(path))


def check_surface(opened: Source | Surface) -> Surface:
    path = opened.path
    if not isinstance(opened, Surface):
        raise InputError(f"{path.name} is {opened.format}, not a surface. Give a .surf.gii or FreeSurfer surface.")
    points, faces = opened.points, opened.faces
    shaped = points.shape[1:] == faces.shape[1:] == (3,) and faces.size
    if not (shaped and np.isfinite(points).all() and 0 <= faces.min() <= faces.max() < len(points)):
        raise InputError(
            f"{path.name} is not a sound mesh: its triangles do not fit its {len(points):,} points, or some "
            "points are not finite. Give another surface."
        )
    if opened.shape == "anatomical":
        name = path.name.lower()
        named = next((shape for shape in ("very_inflated", "inflated", "sphere") if shape in name), None)
        return replace(opened, shape="flat" if is_flat(points, faces) else named or "anatomical")
    return opened


def with_sides(files: Sequence[OneSided], first: str | None, notes: list[str]) -> list[OneSided]:
    """Give every file a hemisphere. Two by two, a file without one is the opposite of its neighbour."""
    sided = []
    for index, file in enumerate(files):
        if file.side is None:
            neighbour = files[index ^ 1].side if index ^ 1 < len(files) else None
            neighbour = neighbour if neighbour in SIDES else None
            if neighbour is None and first is None:
                raise WhichSide(file.path)
            left = neighbour == RIGHT if neighbour else (first == LEFT) == (index % 2 == 0)
            file = replace(file, side=LEFT if left else RIGHT)
            notes.append(
                f"Nothing says which hemisphere {file.path.name} is. It was taken as the {SIDES[file.side or LEFT]}."
            )
        sided.append(file)
    return sided
