"""What ships with the app: template surfaces and the sample run."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ggmviewer.brain.layout import SIDES
from ggmviewer.brain.mesh import Cortex, inflated

FSAVERAGES = {642: "fsaverage3", 2562: "fsaverage4", 10242: "fsaverage5", 40962: "fsaverage6", 163842: "fsaverage"}
# FreeSurfer's two coarsest meshes have vertex orders of their own. nilearn's copies begin as fsaverage5 does.
NESTED = "_nested"
# By mesh and size: the templates, the likelier first.
TEMPLATES = {("fsLR", 32492): ("fs_LR_32k",)} | {
    ("fsaverage", size): (name, name + NESTED) if size < 10242 else (name,) for size, name in FSAVERAGES.items()
}
SIZES = {name: size for (_, size), names in TEMPLATES.items() for name in names}
_STORED = {"fs_LR_32k": "MNI152", "fsaverage5": "MNI305"}  # with their spaces


@cache
def resource(*names: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    # A wheel carries the folder inside the package, and a checkout beside it.
    folder = package / "resources" if (package / "resources").is_dir() else package.parent / "resources"
    return folder.joinpath(*names)


def sample_paths() -> tuple[Path, ...]:
    return resource("sample", "lh.sample.nii.gz"), resource("sample", "rh.sample.nii.gz")


@cache
def template_cortex(name: str, structure: str) -> Cortex:
    if name not in _STORED:
        return replace(_coarser(name, structure) if SIZES[name] < 10242 else _finer(name, structure), template=name)
    with np.load(resource("templates", f"{name}.{SIDES[structure]}.npz")) as stored:
        shapes = dict(stored)
    faces, flat_faces, sulc = shapes.pop("faces"), shapes.pop("flat_faces"), shapes.pop("sulc")
    if "very_inflated" not in shapes:
        shapes["very_inflated"] = inflated(shapes["inflated"], faces, "very_inflated")
    return Cortex(faces, shapes, sulc, flat_faces, name, _STORED[name])


def derivation(name: str | None) -> str:
    """How a template was made from fsaverage5, or an empty string for one that is stored as it was published."""
    if name is None or name in _STORED:
        return ""
    title = name.removesuffix(NESTED)
    if SIZES[name] > 10242:
        return f"The {title} template was derived from fsaverage5, by adding the midpoints of its edges."
    order = "the order of nilearn's copy" if name.endswith(NESTED) else "FreeSurfer's order"
    return f"The {title} template was derived from fsaverage5, by taking {SIZES[name]:,} of its vertices in {order}."


@cache
def _meshes() -> dict[str, np.ndarray]:
    with np.load(resource("templates", "meshes.npz")) as stored:
        return dict(stored)


def in_full_fsaverage(name: str) -> np.ndarray:
    """For each vertex of an fsaverage template, the vertex of the full mesh that it is."""
    size = SIZES[name]
    return np.arange(size) if size >= 10242 or name.endswith(NESTED) else _meshes()[f"vertices_{size}"]


def _coarser(name: str, structure: str) -> Cortex:
    whole, kept, size = template_cortex("fsaverage5", structure), in_full_fsaverage(name), SIZES[name]
    faces = _meshes()[f"faces_{size}"]
    faces = _meshes()[f"vertices_{size}"][faces] if name.endswith(NESTED) else faces
    assert whole.sulc is not None and whole.flat_faces is not None
    shapes = {shape: points[kept] for shape, points in whole.shapes.items()}
    # A triangle that spans a cut of the flat map is far longer there than the others.
    longest = np.linalg.norm(shapes["flat"][faces] - shapes["flat"][np.roll(faces, 1, axis=1)], axis=2).max(axis=1)
    is_flat = np.isin(kept[faces], whole.flat_faces).all(axis=1) & (longest < 2.5 * np.median(longest))
    return Cortex(faces, shapes, whole.sulc[kept], faces[is_flat], space_name=whole.space_name)


def _with_midpoints(values: np.ndarray, coarse: Cortex, size: int) -> np.ndarray:
    return np.concatenate([values, values[coarse.edges[_meshes()[f"halved_{size}"]]].mean(axis=1)])


def _half_of(name: str) -> str:
    return FSAVERAGES[(SIZES[name] + 6) // 4]


def _finer(name: str, structure: str) -> Cortex:
    coarse, size = template_cortex(_half_of(name), structure), SIZES[name]
    assert coarse.sulc is not None and coarse.flat_faces is not None
    midpoint_of = coarse.size + np.argsort(_meshes()[f"halved_{size}"])
    keys = coarse.edges[:, 0] * coarse.size + coarse.edges[:, 1]

    def quartered(faces: np.ndarray) -> np.ndarray:
        corners, following = faces.astype(np.int64), np.roll(faces, -1, axis=1)
        wanted = np.minimum(corners, following) * coarse.size + np.maximum(corners, following)
        (a, b, c), (ab, bc, ca) = corners.T, midpoint_of[np.searchsorted(keys, wanted)].T
        return np.column_stack([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca]).reshape(-1, 3).astype(np.int32)

    shapes = {shape: _with_midpoints(points, coarse, size) for shape, points in coarse.shapes.items()}
    sulc = _with_midpoints(coarse.sulc, coarse, size)
    return Cortex(quartered(coarse.faces), shapes, sulc, quartered(coarse.flat_faces), space_name=coarse.space_name)


def _on_shared_sphere(name: str, structure: str) -> np.ndarray:
    """A template's vertices on the fs_LR sphere, to which the HCP has registered fsaverage."""
    if name in _STORED:
        return _meshes()[f"{name}_{SIDES[structure]}"]
    if SIZES[name] < 10242:
        return _on_shared_sphere("fsaverage5", structure)[in_full_fsaverage(name)]
    half = _half_of(name)
    return _with_midpoints(_on_shared_sphere(half, structure), template_cortex(half, structure), SIZES[name])


@cache
def nearest_vertices(source: str, target: str, structure: str) -> np.ndarray:
    """For each vertex of the template `target`, the nearest one of `source`."""
    return KDTree(_on_shared_sphere(source, structure)).query(_on_shared_sphere(target, structure))[1]
