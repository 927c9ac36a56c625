"""What any opened file looks like, whatever its format."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ggmviewer import memory
from ggmviewer.brain.layout import Grid, Layout
from ggmviewer.errors import InputError

MOST_FRAMES = 200_000
MOST_VERTICES = 5_000_000
MOST_VOXELS = 200_000_000

# A label's name and its colour, from 0 to 255, by key.
LabelTable = dict[int, tuple[str, tuple[int, ...] | None]]
# Sites, frames, and their values as sites × frames. A tile is valid only until the next is asked for.
Tile = tuple[slice, slice, np.ndarray]
# What atlases call the label that is no parcel, with any hemisphere's mark and any punctuation taken away.
_BACKGROUND = re.compile(
    r"(ctx|cortex)?(lh?|rh?|left|right)?"
    r"(unknown|unlabell?ed|unassigned|none|(background)?((freesurferdefined)?medialwall)?)"
    r"(lh?|rh?|left|right)?(roi|label)?"
)


def is_background(name: str) -> bool:
    """Whether a label's name says that it is the background or the medial wall."""
    match = _BACKGROUND.fullmatch(re.sub(r"[\W_]", "", name.lower()))
    return bool(match and (match[3] or "???" in name))


def check_size(path: Path, count: int, limit: int, unit: str) -> None:
    if not 0 < count <= limit:
        raise InputError(
            f"{path.name} claims {count:,} {unit}, and ggmviewer opens from 1 to {limit:,}. "
            "The header is probably damaged: download or write the file again."
        )


@dataclass(frozen=True, eq=False)
class Source:
    """Values on sites. With a `layout` it is CIFTI, with a `grid` a volume, and with neither one surface."""

    path: Path
    format: str
    sites: int
    frames: int
    tiles: Callable[[], Iterator[Tile]]
    holds: str = ""  # series, labels or scalars, where the file says
    layout: Layout | None = None
    grid: Grid | None = None
    side: str | None = None  # a cortex, or another surface structure
    step: float = 0  # between frames, in seconds if the header is to be believed
    table: LabelTable = field(default_factory=dict)
    listed: int = 0  # of the sites, if the file lists its vertices, and so leaves the size of its mesh open
    files: tuple[Path, ...] = ()  # if each frame has its own

    def cut(self, start: int, count: int) -> "Source":
        """So many sites from `start` on, with zeros where the file has none."""
        held = min(count, self.sites - start)

        def tiles() -> Iterator[Tile]:
            if held < count:
                yield slice(held, count), slice(0, self.frames), np.broadcast_to(0, (count - held, self.frames))
            for _, frames, tile in self.tiles():
                yield slice(0, held), frames, tile[start : start + held]

        return replace(self, sites=count, tiles=tiles)

    def at_vertices(self, vertices: np.ndarray) -> "Source":
        """Each row moved to the vertex that is listed for it, with zeros between."""
        size = int(vertices.max()) + 1
        check_size(self.path, size, MOST_VERTICES, "vertices")

        def tiles() -> Iterator[Tile]:
            for _, frames, tile in self.tiles():
                spread = np.zeros((size, tile.shape[1]), tile.dtype)
                spread[vertices] = tile
                yield slice(0, size), frames, spread

        return replace(self, sites=size, tiles=tiles, listed=len(vertices))

    def first_map(self) -> np.ndarray:
        return self.map_at(0)

    def map_at(self, index: int) -> np.ndarray:
        memory.require(8 * self.sites, f"Reading {self.path.name}")
        values = np.empty(self.sites)
        for sites, frames, tile in self.tiles():
            if frames.start > index:
                break
            if frames.stop > index:
                values[sites] = tile[:, index - frames.start]
        return values


@dataclass(frozen=True, eq=False)
class Surface:
    """A mesh, with its points in scanner millimetres. `shape` is anatomical, sphere or a key of Cortex.shapes."""

    path: Path
    format: str
    points: np.ndarray
    faces: np.ndarray
    side: str | None
    shape: str
