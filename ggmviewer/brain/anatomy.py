"""A brain: the nodes, and the surfaces and image that they are drawn on."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ggmviewer.brain.layout import Layout
from ggmviewer.brain.mesh import Cortex, vertex_areas

# A kernel is wide if it spans more nodes than this, and the brain holds fewer kernels than that.
_WIDE_IN_STEPS = 6
_KERNELS_ACROSS = 10


@dataclass(frozen=True, eq=False)
class Brain:
    layout: Layout
    cortices: dict[str, Cortex] = field(default_factory=dict)
    background: np.ndarray | None = None  # the mean image: one value for every voxel of the grid

    @property
    def missing_meshes(self) -> dict[str, int]:
        """The vertex count of each surface structure that has no mesh."""
        parts = self.layout.surface_parts
        return {name: part.mesh_size or 0 for name, part in parts.items() if name not in self.cortices}

    def describe_missing_meshes(self) -> str:
        """Such as "10,242 vertices in onavg"."""
        parts = self.layout.surface_parts
        return " and ".join(dict.fromkeys(parts[name].describe_mesh() for name in self.missing_meshes))

    def vertex_nodes(self, structure: str) -> np.ndarray:
        """The node shown at every vertex, or −1. A volume lends each vertex the voxel that it lies in."""
        if structure in self.layout.surface_parts or self.layout.grid is None:
            return self.layout.vertex_nodes(structure)
        cortex = self.cortices[structure]
        nodes = self.layout.voxel_nodes[self.layout.grid.locate(cortex.shapes["midthickness"])]
        # A template's medial wall, which has no depth, cuts through what is not cortex.
        return np.where(cortex.sulc == 0, -1, nodes) if cortex.template else nodes

    @cached_property
    def edges(self) -> np.ndarray:
        """Pairs of nodes that touch, over mesh edges and voxel faces."""
        layout = self.layout
        pairs = [np.empty((0, 2), np.int32)]
        pairs += [
            layout.vertex_nodes(name)[self.cortices[name].edges]
            for name in layout.surface_parts
            if name in self.cortices
        ]
        if layout.grid:
            voxels = np.flatnonzero(layout.voxel_nodes >= 0)
            ijk = layout.grid.ijk(voxels)
            for step in np.eye(3, dtype=int):
                pairs.append(layout.voxel_nodes[np.column_stack([voxels, layout.grid.number(ijk + step)])])
        joined = np.concatenate(pairs)
        return joined[(joined >= 0).all(axis=1) & (joined[:, 0] != joined[:, 1])]

    @cached_property
    def positions(self) -> np.ndarray:
        """Each node's centre in millimetres, or the origin where no mesh says."""
        sums, counts = np.zeros((self.layout.count, 3)), np.zeros(self.layout.count)
        for part in self.layout.parts:
            if not part.mesh_size and self.layout.grid:
                points = self.layout.grid.positions(part.sites)
            elif cortex := self.cortices.get(part.structure):
                points = cortex.shapes.get("midthickness", next(iter(cortex.shapes.values())))[part.sites]
            else:
                continue
            np.add.at(sums, part.nodes, points)
            np.add.at(counts, part.nodes, 1)
        return sums / np.maximum(counts, 1)[:, None]

    @cached_property
    def extents(self) -> dict[str, np.ndarray]:
        """Each node's area on the midthickness surface, and its volume, as far as the brain has either."""
        layout = self.layout
        extents: dict[str, np.ndarray] = {}
        for part in layout.parts:
            cortex = self.cortices.get(part.structure)
            if not part.mesh_size and layout.grid:
                name, sizes = "volume_mm3", np.full(len(part.sites), abs(np.linalg.det(layout.grid.affine[:3, :3])))
            elif cortex and "midthickness" in cortex.shapes:
                name, sizes = "area_mm2", vertex_areas(cortex.shapes["midthickness"], cortex.faces)[part.sites]
            else:
                continue
            np.add.at(extents.setdefault(name, np.zeros(layout.count)), part.nodes, sizes)
        return extents


def kernel_warning(brain: Brain, fwhm: float) -> str | None:
    """A warning if the kernel is wide for the brain, as a person's default is for a mouse."""
    layout = brain.layout
    if layout.parcel_names is not None or brain.missing_meshes or not layout.count:
        return None
    width = float(np.ptp(brain.positions, axis=0).max())
    steps = [float(layout.grid.sides.min())] if layout.grid and layout.voxel_parts else []
    for name in layout.surface_parts:
        cortex = brain.cortices[name]
        if (points := cortex.shapes.get("midthickness")) is not None:
            steps.append(float(np.sqrt(vertex_areas(points, cortex.faces).mean())))
    # Both must hold: a fine grid may cover a whole human brain, and a small mask may have coarse voxels.
    if not steps or fwhm <= _WIDE_IN_STEPS * max(steps) or fwhm <= width / _KERNELS_ACROSS:
        return None
    return (
        f"A smoothing of {fwhm:g} mm is wide for this brain, which is {width:.3g} mm across with nodes "
        f"{max(steps):.2g} mm apart. Try about {2.5 * max(steps):.1g} mm."
    )
