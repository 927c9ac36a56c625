"""Where each node lies: on which vertex or voxel of which structure."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

# Structures go by their CIFTI names, without the prefix.
LEFT = "CORTEX_LEFT"
RIGHT = "CORTEX_RIGHT"
CORTICES = (LEFT, RIGHT)
VOLUME = "OTHER"
SIDES = {LEFT: "left", RIGHT: "right"}
# The structures that CIFTI and Workbench know, besides OTHER.
_PAIRED = "ACCUMBENS AMYGDALA CAUDATE CEREBELLAR_WHITE_MATTER CEREBELLUM CEREBRAL_WHITE_MATTER CORTEX "
_PAIRED += "DIENCEPHALON_VENTRAL HIPPOCAMPUS HIPPOCAMPUS_DENTATE PALLIDUM PUTAMEN THALAMUS"
STRUCTURES = (
    *(f"{name}_{side}" for name in _PAIRED.split() for side in ("LEFT", "RIGHT")),
    *("BRAIN_STEM", "CEREBELLUM"),
)


def side_of(structure: str) -> str | None:
    """The cortex on the same side as a structure."""
    return LEFT if structure.endswith("_LEFT") else RIGHT if structure.endswith("_RIGHT") else None


def structure_title(structure: str) -> str:
    """CORTEX_LEFT as "left cortex"."""
    if structure == VOLUME:
        return "volume"
    words = structure.lower().split("_")
    return " ".join([words[-1], *words[:-1]] if words[-1] in ("left", "right") else words)


@dataclass(frozen=True, eq=False)
class Grid:
    """A voxel grid. Voxels are numbered as files store them, with the first axis fastest."""

    shape: tuple[int, ...]
    affine: np.ndarray
    space: int = 2  # NIfTI's code for the space that the affine leads to
    space_name: str | None = None  # such as MNI152NLin2009cAsym or native, where that is known

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=object))

    @property
    def sides(self) -> np.ndarray:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    def ijk(self, voxels: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(voxels, self.shape, order="F"))

    def number(self, ijk: np.ndarray) -> np.ndarray:
        """The voxel at each index triple, or −1 outside the grid."""
        inside = ((ijk >= 0) & (ijk < self.shape)).all(axis=1)
        return np.where(inside, ijk @ np.cumprod([1, *self.shape[:2]]), -1)

    def to_world(self, ijk: np.ndarray) -> np.ndarray:
        return ijk @ self.affine[:3, :3].T + self.affine[:3, 3]

    def positions(self, voxels: np.ndarray) -> np.ndarray:
        return self.to_world(self.ijk(voxels))

    def locate(self, points: np.ndarray, within: float = 0.5) -> np.ndarray:
        """The voxel whose centre is `within` so many voxels of each point on every axis, or −1."""
        exact = (points - self.affine[:3, 3]) @ np.linalg.inv(self.affine[:3, :3]).T
        nearest = np.floor(exact + 0.5)
        close = (np.abs(exact - nearest) <= within).all(axis=1)
        return np.where(close, self.number(nearest.astype(np.int64)), -1)

    def voxels_from(self, other: "Grid", voxels: np.ndarray, within: float = 0.5) -> np.ndarray:
        """The voxel of this grid at each of some voxels of another, or −1. `within` is as in `locate`."""
        if self.shape == other.shape and np.array_equal(self.affine, other.affine):
            return voxels
        return self.locate(other.positions(voxels), within)

    def coincides(self, other: "Grid") -> bool:
        """Whether both list the same voxels in the same order."""
        corners = np.array(list(product(*[(0, size - 1) for size in self.shape])))
        apart = np.abs(self.to_world(corners) - other.to_world(corners)).max()
        return self.shape == other.shape and bool(apart <= 0.05 * self.sides.min())

    def describe(self) -> str:
        origin = ", ".join(f"{value:.4g}" for value in self.affine[:3, 3])
        sides = " × ".join(f"{side:.3g}" for side in self.sides)
        return f"{' × '.join(map(str, self.shape))} voxels of {sides} mm from ({origin})"


@dataclass(frozen=True, eq=False)
class Part:
    """The sites of one structure, with the node at each. Sites are vertices if it has a `mesh_size`."""

    structure: str
    sites: np.ndarray
    nodes: np.ndarray
    mesh_size: int | None = None
    mesh_space: str | None = None  # whose numbering the vertices follow: fsLR, fsaverage, onavg, fsnative

    def same_mesh(self, other: "Part") -> bool:
        spaces = {self.mesh_space, other.mesh_space} - {None}
        return self.mesh_size == other.mesh_size and len(spaces) < 2

    def describe_mesh(self) -> str:
        return f"{self.mesh_size:,} vertices" + (f" in {self.mesh_space}" if self.mesh_space else "")


@dataclass(frozen=True, eq=False)
class Layout:
    """The sites of all nodes. Each node has one, except in a parcel series, where it has many and a name."""

    parts: tuple[Part, ...]
    count: int
    grid: Grid | None = None
    parcel_names: tuple[str, ...] | None = None

    @classmethod
    def of_meshes(cls, sizes: dict[str, int]) -> "Layout":
        starts = np.cumsum([0, *sizes.values()])
        parts = [
            Part(structure, np.arange(size), start + np.arange(size), size)
            for (structure, size), start in zip(sizes.items(), starts, strict=False)
        ]
        return cls(tuple(parts), int(starts[-1]))

    @classmethod
    def of_voxels(cls, grid: Grid, voxels: np.ndarray) -> "Layout":
        return cls((Part(VOLUME, voxels, np.arange(len(voxels))),), len(voxels), grid)

    @property
    def surface_parts(self) -> dict[str, Part]:
        return {part.structure: part for part in self.parts if part.mesh_size}

    @property
    def voxel_parts(self) -> list[Part]:
        return [part for part in self.parts if not part.mesh_size]

    @property
    def structures(self) -> list[str]:
        return list(dict.fromkeys(part.structure for part in self.parts))

    @property
    def is_volume(self) -> bool:
        return self.structures == [VOLUME] and not self.surface_parts and self.parcel_names is None

    def on_meshes(self, spaces: dict[str, str | None]) -> "Layout":
        """The same nodes, with the mesh of some surface structures named."""
        parts = [
            replace(part, mesh_space=spaces.get(part.structure, part.mesh_space)) if part.mesh_size else part
            for part in self.parts
        ]
        return replace(self, parts=tuple(parts))

    def vertex_nodes(self, structure: str) -> np.ndarray:
        """The node at every vertex of a structure's mesh, or −1."""
        part = self.surface_parts[structure]
        nodes = np.full(part.mesh_size or 0, -1)
        nodes[part.sites] = part.nodes
        return nodes

    @cached_property
    def voxel_nodes(self) -> np.ndarray:
        """The node in every voxel of the grid, or −1. One more −1 at the end answers for voxel −1."""
        nodes = np.full((self.grid.size if self.grid else 0) + 1, -1, np.int32)
        for part in self.voxel_parts:
            nodes[part.sites] = part.nodes
        return nodes

    @cached_property
    def order(self) -> np.ndarray:
        """The nodes in anatomical order, which is HCP's. Working in it makes the file's order irrelevant."""
        if self.parcel_names is not None:
            return np.arange(self.count)
        ordered = []
        for part in sorted(self.parts, key=lambda part: (not part.mesh_size, part.structure)):
            if part.mesh_size or self.grid is None:
                ordered.append(part.nodes[np.argsort(part.sites)])
            else:
                ordered.append(part.nodes[np.lexsort(_anatomical_indices(self.grid, part.sites).T)])
        return np.concatenate(ordered)

    def select(self, keep: np.ndarray) -> "Layout":
        """The layout of the nodes where `keep` holds."""
        renumbered = np.cumsum(keep) - 1
        parts = [
            replace(part, sites=part.sites[keep[part.nodes]], nodes=renumbered[part.nodes[keep[part.nodes]]])
            for part in self.parts
            if keep[part.nodes].any()
        ]
        names = self.parcel_names and tuple(np.array(self.parcel_names, dtype=object)[keep])
        return Layout(tuple(parts), int(keep.sum()), self.grid, names)

    def shared_sites(self, other: "Layout", within: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
        """Our node and theirs at every site that both cover, joined on structure and vertex, or position."""
        ours, theirs = [np.empty(0, int)], [np.empty(0, int)]
        for part in self.parts:
            twin = other.surface_parts.get(part.structure)
            if part.mesh_size and twin and twin.same_mesh(part):
                matches = other.vertex_nodes(part.structure)[part.sites]
            elif not part.mesh_size and self.grid and other.grid:
                matches = other.voxel_nodes[other.grid.voxels_from(self.grid, part.sites, within)]
            else:
                continue
            ours.append(part.nodes[matches >= 0])
            theirs.append(matches[matches >= 0])
        return np.concatenate(ours), np.concatenate(theirs)

    def sites_of(self, node: int) -> tuple[Part, np.ndarray]:
        part = next((part for part in self.parts if node in part.nodes), self.parts[0])
        return part, part.sites[part.nodes == node]

    def describe_node(self, node: int) -> str:
        if self.parcel_names is not None:
            return self.parcel_names[node]
        part, sites = self.sites_of(node)
        if part.mesh_size or self.grid is None:
            return f"{structure_title(part.structure)}, vertex {sites[0]}"
        x, y, z = np.round(self.grid.positions(sites)[0]).astype(int)
        where = "" if part.structure == VOLUME else f"{structure_title(part.structure)}, "
        return f"{where}voxel at ({x}, {y}, {z}) mm"

    def describe(self) -> str:
        pieces = [
            f"{structure_title(name)} ({len(part.sites):,} of {part.describe_mesh()})"
            for name, part in self.surface_parts.items()
        ]
        if self.voxel_parts and self.grid:
            voxels = sum(len(part.sites) for part in self.voxel_parts)
            structures = "" if self.is_volume else f" in {len(self.voxel_parts)} structures"
            pieces.append(f"{voxels:,} voxels{structures} on a grid of {self.grid.describe()}")
        return ("" if self.parcel_names is None else f"{self.count:,} parcels over ") + ", ".join(pieces)


def is_singular(affine: np.ndarray) -> bool:
    return not np.isfinite(affine).all() or bool(np.linalg.matrix_rank(affine[:3, :3]) < 3)


def world_axes(grid: Grid) -> list[int]:
    """For x, y and z in turn, the grid axis that runs most nearly along it."""
    closeness = np.abs(grid.affine[:3, :3] / grid.sides)
    axes = [0, 0, 0]
    for _ in range(3):
        world, axis = np.unravel_index(closeness.argmax(), closeness.shape)
        axes[world] = int(axis)
        closeness[world, :] = closeness[:, axis] = -1
    return axes


def _anatomical_indices(grid: Grid, voxels: np.ndarray) -> np.ndarray:
    """Indices that grow to the left, forwards and upwards, however the grid is stored."""
    axes = world_axes(grid)
    return grid.ijk(voxels)[:, axes] * np.sign(grid.affine[[0, 1, 2], axes]) * [-1, 1, 1]
