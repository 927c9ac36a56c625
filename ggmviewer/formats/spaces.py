"""Which space a volume or a surface lies in, and which mesh its vertices follow.

What a file and its name declare comes first. Size and geometry decide only where they say nothing.
"""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import CORTICES, Grid, Part
from ggmviewer.brain.mesh import Cortex, vertex_areas
from ggmviewer.formats.files.names import entities
from ggmviewer.formats.templates import FSAVERAGES, SIZES, TEMPLATES, derivation, template_cortex

# NIfTI's codes.
SCANNER, ALIGNED, TALAIRACH, MNI, OTHER_TEMPLATE = range(1, 6)
NATIVE, FS_LR, FSAVERAGE, FSNATIVE = "native", "fsLR", "fsaverage", "fsnative"
MESH_SIZES = (642, 2562, 10242, 32492, 40962, 59292, 163842)
_DENSITIES = dict(zip(("1k", "3k", "10k", "32k", "41k", "59k", "164k"), MESH_SIZES, strict=True))

_NATIVE_NAMES = r"(?i)T[12]w?|anat|native|orig|scanner|individual|boldref|bold|func|run|session|acpc|fsnative"
_MNI_NAMES = r"(?i)(MNI|ICBM|IXI549|Colin27)(?!.*(infant|pediatric|monkey|macaque|mouse))"
_VOLUME_TEMPLATES = r"(?i)MNI|ICBM|IXI|OASIS|NKI|PNC|UNC|Talairach|TLRC"
# What the FreeSurfer, HCP and BIDS worlds call each mesh, with the more particular names first.
_MESH_NAMES = {
    FS_LR: r"fs_?LR|fsaverage_?LR|conte69",
    "fsaverageSym": r"fsaverage\d?_?sym",
    FSAVERAGE: r"fsaverage|fsavg|fsa[3-7](?![a-z0-9])",
    FSNATIVE: r"fsnative",
    "onavg": r"onavg",
    "civet": r"civet",
}
# Names of a registration or of a file's form, which leave the mesh open.
_NO_MESH = r"(?i)MSM.*|HCP.*|CIFTI|gr[ae]yordinates?|surf(ace)?|standard"
# The low corners of the boxes of FSL's, SPM's and TemplateFlow's MNI templates.
_MNI_CORNERS = np.array([[-90, -126, -72], [-78, -112, -70], [-78, -112, -50], [-96, -132, -78]])


def _declared(path: Path) -> str | None:
    named = entities(path)
    return named.get("space") or named.get("tpl")


def _known_mesh(text: str) -> str | None:
    return next((mesh for mesh, name in _MESH_NAMES.items() if re.search(rf"(?i)(?<![a-z])({name})", text)), None)


def mesh_in_name(path: Path) -> str | None:
    space = _declared(path)
    # Surface data may be named for the volume that it was sampled from.
    if space is None or re.fullmatch(f"{_NO_MESH}|{_NATIVE_NAMES[4:]}", space) or re.match(_VOLUME_TEMPLATES, space):
        return _known_mesh(path.name)
    return _known_mesh(space) or space


def mesh_by_size(size: int, data: Path | None = None) -> str | None:
    """The mesh that nearly all files of this size are on."""
    if size == 163842:
        # The finest fs_LR is as large as fsaverage, but each has its own formats.
        name = data.name.lower() if data else ""
        return FSAVERAGE if name.endswith((".mgh", ".mgz")) else FS_LR if "tseries.nii" in name else None
    return FSAVERAGE if size in FSAVERAGES else FS_LR if size in (32492, 59292) else None


def whole_mesh_size(path: Path, reached: int, listed: int) -> int:
    """The size of the mesh of a file that lists so many vertices, and reaches so far."""
    named = [size for size, name in FSAVERAGES.items() if name != FSAVERAGE and name in path.name]
    named += [size for name, size in _DENSITIES.items() if re.search(rf"(?<![0-9a-z]){name}(?![a-z])", path.name)]
    if named and named[0] >= reached:
        return named[0]
    standard = next((size for size in MESH_SIZES if size >= reached), reached)
    # A list without gaps is probably the whole mesh, and so is one that ends far short of a standard size.
    nearly = reached > (0.9 if listed < reached else 0.99) * standard
    return standard if nearly and mesh_in_name(path) != FSNATIVE else reached


def _matching_template(cortex: Cortex, side: str) -> Cortex | None:
    """The bundled template whose neighbours are neighbours on this surface too."""
    names = [name for name, size in SIZES.items() if size == cortex.size and side in CORTICES]
    for template in (template_cortex(name, side) for name in names):
        points = template.shapes["midthickness"]
        spacing = np.sqrt(vertex_areas(points, template.faces).sum() / cortex.size)
        lengths = np.linalg.norm(points[cortex.edges[:, 0]] - points[cortex.edges[:, 1]], axis=1)
        if np.percentile(lengths, 99) < 4 * spacing:
            return template
    return None


def mesh_by_shape(cortex: Cortex, side: str) -> str | None:
    template = _matching_template(cortex, side)
    return None if template is None else FS_LR if template.template == "fs_LR_32k" else FSAVERAGE


def template_of(part: Part, brain: Brain) -> str | None:
    """The bundled template whose vertices are those of a part of the cortex, in the same order."""
    cortex, size = brain.cortices.get(part.structure), part.mesh_size or 0
    if part.structure not in CORTICES or not size:
        return None
    if cortex and cortex.template:
        return cortex.template
    names = TEMPLATES.get((part.mesh_space or ("" if cortex else mesh_by_size(size)) or "", size), ())
    if len(names) > 1 and cortex and (matching := _matching_template(cortex, part.structure)):
        return matching.template
    return next(iter(names), None)


def _lies_on(points: np.ndarray, template: Cortex) -> bool:
    # A template's white and pial surfaces are this near to its midthickness, and no person's are.
    return bool(np.linalg.norm(points - template.shapes["midthickness"], axis=1).mean() < 1.6)


def is_template(points: np.ndarray, faces: np.ndarray, side: str) -> bool:
    """Whether a surface is a bundled template, or that mesh in a shape which is nobody's anatomy."""
    if (template := _matching_template(Cortex(faces, {"midthickness": points}), side)) is None:
        return False
    # A real surface is better than one that we derived.
    if _lies_on(points, template) and not derivation(template.template):
        return True
    # A folded cortex has about twice the area of its hull.
    return bool(vertex_areas(points, faces).sum() < 1.2 * ConvexHull(points, False, "QJ").area)


def is_mni(space: str | None) -> bool:
    return bool(space and re.match(_MNI_NAMES, space))


def _volume_space_in_name(path: Path) -> str | None:
    space = _declared(path)
    if space and re.fullmatch(_NATIVE_NAMES, space):
        return NATIVE
    return None if space is None or _known_mesh(space) or re.fullmatch(_NO_MESH, space) else space


def volume_space(grid: Grid, path: Path | None = None) -> str | None:
    if declared := (path and _volume_space_in_name(path)) or grid.space_name:
        return declared
    if grid.space in (MNI, TALAIRACH):
        return "MNI152" if grid.space == MNI else "Talairach"
    # No template is tilted.
    tilted = bool((np.abs(grid.affine[:3, :3] / grid.sides).max(axis=0) < 0.9999).any())
    # SPM, FSL and ANTs often say just "aligned" or "scanner", but keep to their templates' boxes.
    low = grid.to_world(np.array([[0, 0, 0], np.subtract(grid.shape, 1)])).min(axis=0)
    if not tilted and (np.abs(_MNI_CORNERS - low).max(axis=1) < 0.6).any():
        return "MNI152"
    return NATIVE if tilted and grid.space == SCANNER else None


def voxel_space(brain: Brain) -> str | None:
    grid = brain.layout.grid
    if grid and not grid.space_name and brain.layout.is_volume and any(c.template for c in brain.cortices.values()):
        # An older workspace shows only by its template that the volume's name said MNI.
        return "MNI152"
    return volume_space(grid) if grid else None


def surface_space(cortex: Cortex, side: str, path: Path) -> str | None:
    """The space of the coordinates of someone's own anatomical surface."""
    if (template := _matching_template(cortex, side)) and _lies_on(cortex.shapes["midthickness"], template):
        return template.space_name
    if declared := _volume_space_in_name(path):
        return declared
    folders = path.absolute().parent.parts[-2:]
    if "MNINonLinear" in folders:
        return "MNI152"
    # In BIDS, a surface is in its subject's space unless it says otherwise.
    in_bids = {"sub", "hemi"} <= entities(path).keys()
    in_freesurfer = folders[-1:] == ("surf",) and cortex.size not in FSAVERAGES
    return NATIVE if in_bids or in_freesurfer or "T1w" in folders else None
