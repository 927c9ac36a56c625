"""Finding the meshes for a recording: the user's, a bundled template, or some on this machine."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ggmviewer.brain.layout import CORTICES, LEFT, SIDES, Layout
from ggmviewer.brain.mesh import Cortex, cortex_from
from ggmviewer.errors import InputError
from ggmviewer.formats.images import MNI
from ggmviewer.formats.names import entities, side_in_name
from ggmviewer.formats.opening import open_surface, with_sides
from ggmviewer.formats.source import Surface
from ggmviewer.formats.templates import TEMPLATES, template_cortex

_FSAVERAGES = {642: "fsaverage3", 2562: "fsaverage4", 40962: "fsaverage6", 163842: "fsaverage"}
_MOST_CANDIDATES = 12


def find_cortices(layout: Layout, data: Path, given: Sequence[Path], notes: list[str]) -> dict[str, Cortex]:
    surfaces = [open_surface(path) for path in given]
    if len(surfaces) == 1 == len(layout.surface_parts) and surfaces[0].side is None:
        surfaces = [replace(surfaces[0], side=next(iter(layout.surface_parts)))]
    surfaces = with_sides(surfaces, LEFT, notes)
    if len({(surface.side, surface.shape) for surface in surfaces}) < len(surfaces):
        names = " and ".join(surface.path.name for surface in surfaces)
        raise InputError(f"{names} are of the same hemisphere. Give one left and one right surface.")
    cortices = {}
    for side in CORTICES:
        own = [surface for surface in surfaces if surface.side == side]
        if side in layout.surface_parts:
            cortex = _for_mesh(side, layout.surface_parts[side].mesh_size or 0, own, data, notes)
        elif layout.is_volume:
            cortex = _for_volume(side, layout, own, data, bool(surfaces), notes)
        else:
            continue
        if cortex:
            cortices[side] = cortex
    return cortices


def _for_mesh(side: str, size: int, own: list[Surface], data: Path, notes: list[str]) -> Cortex | None:
    for surface in own:
        if len(surface.points) != size:
            raise InputError(
                f"{surface.path.name} has {len(surface.points):,} vertices, but the {SIDES[side]} hemisphere of "
                f"{data.name} has {size:,}. Give the surface that the data was sampled on."
            )
    cortex = template_cortex(TEMPLATES[size], side) if size in TEMPLATES else None
    if not any(surface.shape == "anatomical" for surface in own):
        if cortex:
            notes.append(f"The {cortex.template} template was chosen by the mesh size.")
        elif found := _search(side, size, data):
            own = [found, *own]
            notes.append(f"The {SIDES[side]} surface was found at {found.path}.")
    return _combine(own, cortex, notes)


def _for_volume(
    side: str, layout: Layout, own: list[Surface], data: Path, any_given: bool, notes: list[str]
) -> Cortex | None:
    if own and not any(surface.shape == "anatomical" for surface in own):
        raise InputError(
            f"{own[0].path.name} does not follow the anatomy, so it cannot be laid into a volume. "
            "Give the midthickness surfaces."
        )
    if any_given or not _in_mni_space(layout, data):
        return _combine(own, None, notes)
    notes.append("The volume is in MNI space, so its labels are also shown on the fs_LR_32k template.")
    return template_cortex("fs_LR_32k", side)


def _in_mni_space(layout: Layout, data: Path) -> bool:
    grid = layout.grid
    assert grid is not None
    if space := entities(data).get("space"):
        return space.startswith("MNI") and not re.search("Infant|Pediatric", space)
    # SPM and FSL often say just "aligned", but keep to their templates' boxes.
    low = np.sort(grid.to_world(np.array([[0, 0, 0], np.subtract(grid.shape, 1)])), axis=0)[0]
    boxes = np.array([[-90, -126, -72], [-78, -112, -70], [-78, -112, -50], [-96, -132, -78]])
    return grid.space == MNI or bool((np.abs(boxes - low).max(axis=1) < 0.6).any())


def _combine(own: list[Surface], template: Cortex | None, notes: list[str]) -> Cortex | None:
    """An anatomical surface replaces the template. Any other replaces only its own shape, on display."""
    cortex = template
    for surface in sorted(own, key=lambda surface: surface.shape != "anatomical"):
        if surface.shape == "anatomical":
            cortex = cortex_from(surface.points, surface.faces, template)
            continue
        notes.append(f"{surface.path.name} is not anatomical ({surface.shape}), so it serves for display only.")
        cortex = cortex or Cortex(surface.faces, {})
        shapes = {**cortex.shapes, "inflated" if surface.shape == "sphere" else surface.shape: surface.points}
        flat_faces = surface.faces if surface.shape == "flat" else cortex.flat_faces
        cortex = replace(cortex, shapes=shapes, flat_faces=flat_faces, template=None)
    return cortex


def _folders(size: int, data: Path) -> Iterator[Path]:
    beside = data.absolute().parent
    yield from (beside, beside.parent / "anat", beside.parent.parent / "anat", beside.parent / "surf")
    subject = _FSAVERAGES.get(size) or f"sub-{entities(data).get('sub')}"
    if subjects := os.environ.get("SUBJECTS_DIR"):
        yield Path(subjects, subject, "surf")
    if home := os.environ.get("FREESURFER_HOME"):
        yield Path(home, "subjects", subject, "surf")
    if size in _FSAVERAGES or size == 59292:
        cache = Path(os.environ.get("TEMPLATEFLOW_HOME") or Path.home() / ".cache" / "templateflow")
        yield cache / ("tpl-fsLR" if size == 59292 or re.search("fs_?LR", data.name) else "tpl-fsaverage")


def _search(side: str, size: int, data: Path) -> Surface | None:
    """A midthickness surface of this size, or else the mean of white and pial, or else one of those."""
    subject = entities(data).get("sub")
    for folder in _folders(size, data):
        names = []
        with suppress(OSError):
            names = [path for path in sorted(folder.iterdir()) if side_in_name(path) == side]
        names = [path for path in names if subject is None or entities(path).get("sub", subject) == subject]
        if found := _first_of_size(names, "midthickness|graymid", size):
            return found
        white, pial = _first_of_size(names, "white|smoothwm", size), _first_of_size(names, "pial", size)
        if white and pial:
            return replace(white, points=(white.points + pial.points) / 2)
        if white or pial:
            return white or pial
    return None


def _first_of_size(paths: list[Path], word: str, size: int) -> Surface | None:
    for path in [path for path in paths if re.search(word, path.name)][:_MOST_CANDIDATES]:
        with suppress(InputError):
            surface = open_surface(path)
            if len(surface.points) == size and surface.shape == "anatomical":
                return surface
    return None
