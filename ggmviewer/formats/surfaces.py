"""Finding the meshes for a recording: the user's, a bundled template, or some on this machine."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from platformdirs import user_cache_path

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import CORTICES, LEFT, Layout, Part, side_of, structure_title
from ggmviewer.brain.mesh import Cortex, cortex_from
from ggmviewer.brain.mesh_fit import fits_plainly, neighbour_correlation
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.formats import spaces
from ggmviewer.formats.files.names import entities, listing, side_in_name, structure_in_name
from ggmviewer.formats.files.source import Surface
from ggmviewer.formats.opening import open_surface, with_sides
from ggmviewer.formats.spaces import FS_LR, FSAVERAGE, FSNATIVE, mesh_in_name
from ggmviewer.formats.templates import FSAVERAGES, NESTED, TEMPLATES, derivation, template_cortex

_MOST_CANDIDATES = 12

# The less usual vertex order is taken if its neighbours correlate better by this much, which noise does not.
_CLEAR_LEAD = 0.05
_ANATOMICAL = "midthickness|graymid|white|smoothwm|pial"


def with_surfaces(recording: Recording, data: Path, given: Sequence[Path | Surface], notes: list[str]) -> Brain:
    """The brain with a mesh for each structure that one is found for, and with those meshes named."""
    brain, layout = recording.brain, recording.brain.layout
    surfaces = _matched(layout, [open_surface(each) if isinstance(each, Path) else each for each in given], notes)
    cortices, meshes = {}, {}
    for structure in dict.fromkeys([*CORTICES, *layout.surface_parts]):
        of_structure = [surface for surface in surfaces if surface.side == structure]
        if part := layout.surface_parts.get(structure):
            cortex, meshes[structure] = _for_mesh(recording, part, of_structure, data, notes)
        elif layout.is_volume:
            cortex = _for_volume(structure, layout, of_structure, bool(surfaces), notes)
        else:
            continue
        if cortex:
            cortices[structure] = cortex
    notes += [
        f"{surface.path.name} was not used: the recording has no {structure_title(surface.side or LEFT)}."
        for surface in surfaces
        if surface.side not in cortices
    ]
    return replace(brain, layout=layout.on_meshes(meshes), cortices=cortices)


def _matched(layout: Layout, surfaces: list[Surface], notes: list[str]) -> list[Surface]:
    """Each surface with the structure that it serves."""

    def match(surface: Surface) -> Surface:
        parts = layout.surface_parts
        if surface.side in parts or surface.side not in (None, *CORTICES):
            return surface
        # Many tools tag every surface as cortex, or only name its side.
        fitting = [
            name
            for name, part in parts.items()
            if (surface.side is None or side_of(name) == surface.side)
            and (part.mesh_size == len(surface.points) or len(parts) == 1 == len(surfaces))
        ]
        return replace(surface, side=fitting[0]) if len(fitting) == 1 else surface

    surfaces = [match(surface) for surface in with_sides([match(surface) for surface in surfaces], LEFT, notes)]
    if len({(surface.side, surface.shape) for surface in surfaces}) < len(surfaces):
        names = " and ".join(surface.path.name for surface in surfaces)
        raise InputError(f"{names} are of the same hemisphere. Give one left and one right surface.")
    return surfaces


def _for_mesh(
    recording: Recording, part: Part, surfaces: list[Surface], data: Path, notes: list[str]
) -> tuple[Cortex | None, str | None]:
    """A structure's surface, and the name of its mesh."""
    structure, size = part.structure, part.mesh_size or 0
    title = structure_title(structure).replace("cortex", "hemisphere")
    mesh = part.mesh_space
    for surface in surfaces:
        if len(surface.points) != size:
            raise InputError(
                f"{surface.path.name} has {len(surface.points):,} vertices, but the {title} of "
                f"{data.name} has {size:,}. Give the surface that the data was sampled on."
            )
        named = mesh_in_name(surface.path)
        if mesh and named and named != mesh:
            notes.append(f"Warning: {surface.path.name} is named as {named}, but the data as {mesh}.")
        mesh = mesh or named
    likely = mesh or (spaces.mesh_by_size(size, data) if structure in CORTICES else None)
    template = _template_for(recording, part, likely) if structure in CORTICES else None
    name = template and template.template
    if not any(surface.shape == "anatomical" for surface in surfaces):
        # A real surface is better than one that we derived. Those on this machine are in FreeSurfer's order.
        searched = not name or (derivation(name) and not name.endswith(NESTED))
        if searched and (nearby := _search(structure, size, mesh, data)):
            surfaces, mesh = [nearby, *surfaces], mesh or mesh_in_name(nearby.path)
            notes.append(f"The {title.removesuffix(' hemisphere')} surface was found at {nearby.path}.")
        elif name:
            basis = "the name and the mesh size" if mesh else "the mesh size"
            notes.append(f"The {name.removesuffix(NESTED)} template was chosen by {basis}.")
            notes += filter(None, [derivation(name)])
            likely = likely or FSAVERAGE
    cortex = _combine(surfaces, template, notes)
    if mesh is None and cortex and any(surface.shape == "anatomical" for surface in surfaces):
        return cortex, spaces.mesh_by_shape(cortex, structure)
    return cortex, mesh or likely


def _template_for(recording: Recording, part: Part, mesh: str | None) -> Cortex | None:
    """The template of a mesh. Where that leaves the vertex order open, the one whose neighbours are most alike."""
    templates = [
        template_cortex(name, part.structure) for name in TEMPLATES.get((mesh or FSAVERAGE, part.mesh_size or 0), ())
    ]
    if not templates or (mesh and len(templates) == 1) or recording.brain.layout.parcel_names is not None:
        return next(iter(templates), None) if mesh else None
    (near, far), *others = (neighbour_correlation(recording, part, template) for template in templates)
    if mesh is None:
        return templates[0] if fits_plainly(near, far) else None
    return templates[1] if others[0][0] > near + _CLEAR_LEAD else templates[0]


def _for_volume(side: str, layout: Layout, surfaces: list[Surface], any_given: bool, notes: list[str]) -> Cortex | None:
    if surfaces and not any(surface.shape == "anatomical" for surface in surfaces):
        raise InputError(
            f"{surfaces[0].path.name} does not follow the anatomy, so it cannot be laid into a volume. "
            "Give the midthickness surfaces."
        )
    if any_given or not (layout.grid and spaces.is_mni(layout.grid.space_name)):
        return _combine(surfaces, None, notes)
    notes.append("The volume is in MNI space, so its labels are also shown on the fs_LR_32k template.")
    return template_cortex("fs_LR_32k", side)


def _combine(surfaces: list[Surface], template: Cortex | None, notes: list[str]) -> Cortex | None:
    """The cortex of these surfaces. An anatomical one replaces the template, and any other only its shape."""
    cortex = template
    for surface in sorted(surfaces, key=lambda surface: surface.shape != "anatomical"):
        if surface.shape == "anatomical":
            cortex = cortex_from(surface.points, surface.faces, template)
            cortex = replace(cortex, space_name=spaces.surface_space(cortex, surface.side or LEFT, surface.path))
            continue
        notes.append(f"{surface.path.name} is not anatomical ({surface.shape}), so it serves for display only.")
        cortex = cortex or Cortex(surface.faces, {})
        shapes = {**cortex.shapes, "inflated" if surface.shape == "sphere" else surface.shape: surface.points}
        flat_faces = surface.faces if surface.shape == "flat" else cortex.flat_faces
        cortex = replace(cortex, shapes=shapes, flat_faces=flat_faces, template=None)
    return cortex


def _folders(size: int, mesh: str | None, data: Path) -> Iterator[Path]:
    beside, named = data.absolute().parent, entities(data)
    yield from (beside, beside.parent / "anat", beside.parent.parent / "anat", beside.parent / "surf")
    if mesh in (None, FSAVERAGE, FSNATIVE):
        subject = (mesh != FSNATIVE and FSAVERAGES.get(size)) or f"sub-{named.get('sub')}"
        if subjects := os.environ.get("SUBJECTS_DIR"):
            yield Path(subjects, subject, "surf")
        if home := os.environ.get("FREESURFER_HOME"):
            yield Path(home, "subjects", subject, "surf")
    template = mesh or (FSAVERAGE if size in FSAVERAGES else FS_LR if size == 59292 else None)
    if template:
        home = os.environ.get("TEMPLATEFLOW_HOME")
        # Older versions of TemplateFlow keep to ~/.cache on every system.
        for cache in [Path(home)] if home else [user_cache_path("templateflow"), Path.home() / ".cache/templateflow"]:
            yield cache / f"tpl-{template}" / (f"cohort-{named['cohort']}" if "cohort" in named else "")


def surface_files_near(data: Path) -> list[Path]:
    """Every file that the search for a run's surfaces could find, whatever its mesh."""
    meshes = (None, FSNATIVE, mesh_in_name(data))
    folders = dict.fromkeys(
        folder for size in spaces.MESH_SIZES for mesh in meshes for folder in _folders(size, mesh, data)
    )
    return [path for folder in folders for path in listing(folder) if re.search(_ANATOMICAL, path.name.lower())]


def _search(structure: str, size: int, mesh: str | None, data: Path) -> Surface | None:
    """A midthickness surface of this mesh, or else the mean of white and pial, or else one of those."""
    named = entities(data)

    def belongs(path: Path) -> bool:
        theirs = entities(path)
        agree = all(theirs.get(key, named[key]) == named[key] for key in ("sub", "label") if key in named)
        declared = mesh_in_name(path)
        other = structure_in_name(path)
        right = other == structure if other else side_in_name(path) == side_of(structure)
        return agree and right and (None in (mesh, declared) or declared == mesh)

    for folder in _folders(size, mesh, data):
        names = [path for path in listing(folder) if belongs(path)]
        # The data's own session comes first, and then the surfaces that name their mesh.
        names.sort(key=lambda path: (entities(path).get("ses") != named.get("ses"), mesh_in_name(path) != mesh))
        if midthickness := _first_of_size(names, "midthickness|graymid", structure, size):
            return midthickness
        white, pial = (_first_of_size(names, word, structure, size) for word in ("white|smoothwm", "pial"))
        if white and pial:
            return replace(white, points=(white.points + pial.points) / 2)
        if white or pial:
            return white or pial
    return None


def _first_of_size(paths: list[Path], word: str, structure: str, size: int) -> Surface | None:
    for path in [path for path in paths if re.search(word, path.name.lower())][:_MOST_CANDIDATES]:
        with suppress(InputError):
            surface = open_surface(path)
            if len(surface.points) == size and surface.shape == "anatomical":
                return replace(surface, side=structure)
    return None
