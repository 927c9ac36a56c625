"""Saying where each parcel is: its side, its main region and network, and its centre."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ggmviewer.analysis.matching import overlaps
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import CORTICES, VOLUME, structure_title
from ggmviewer.cache import Cache
from ggmviewer.formats.builtin_atlases import naming_atlases, space_name
from ggmviewer.formats.spaces import is_mni
from ggmviewer.method.graph import pieces_of, ranks_by_size

# A parcel is of one side if that holds this share of it.
_ONE_SIDED = 0.8
# A parcel that lies mostly outside an atlas, as one of white matter does, takes no name from its fringe.
_LEAST_COVERED = 1 / 3


@dataclass(frozen=True)
class Place:
    """Whatever is not known is None."""

    nodes: int
    side: str | None = None  # L, R, or LR for both
    region: str | None = None
    region_share: float | None = None
    network: str | None = None
    network_share: float | None = None
    centre: tuple[float, ...] | None = None  # of its largest piece, in millimetres

    @property
    def description(self) -> str:
        """As in "L precuneus 61% · Default 88%"."""
        side = {"LR": "Bilateral"}.get(self.side or "", self.side)
        region = " ".join(filter(None, [side, self.region and f"{self.region} {self.region_share:.0%}"]))
        return " · ".join(filter(None, [region, self.network and f"{self.network} {self.network_share:.0%}"]))


class AnatomicalLabels:
    """The names at every node of one brain. It remembers the places of the last few labellings."""

    def __init__(self, brain: Brain) -> None:
        self.space = space_name(brain)
        regions, self.networks = naming_atlases(brain)
        self._regions = regions or _structures(brain)
        self._positions = None if brain.missing_meshes else brain.positions
        self._edges = brain.edges
        self.sides = _sides(brain, self.space)
        self._places: Cache[tuple[int, int], tuple[np.ndarray, list[Place]]] = Cache(32)

    def places(self, labelling: Labelling) -> list[Place]:
        # The labels are kept with their places, so that their id cannot be reused.
        key = (id(labelling.labels), labelling.count)
        return self._places.get(key, lambda: (labelling.labels, self._find(labelling.labels, labelling.count)))[1]

    def known_places(self, labelling: Labelling) -> list[Place] | None:
        cached = self._places.peek((id(labelling.labels), labelling.count))
        return cached[1] if cached else None

    def coordinates(self, point: tuple[float, ...]) -> str:
        numbers = ", ".join(str(round(value)) for value in point).replace("-", "−")
        return f"{self.space or 'Unknown space'} ({numbers})"

    def _find(self, labels: np.ndarray, count: int) -> list[Place]:
        def sums(weights: np.ndarray | None) -> np.ndarray:
            return np.bincount(labels, weights, count + 1)[1:]

        sizes, left, right = sums(None), sums(self.sides < 0), sums(self.sides > 0)
        regions, networks = (_main_areas(labels, sizes, atlas) for atlas in (self._regions, self.networks))
        centres = None
        if self._positions is not None:
            piece, label_of = pieces_of(self._edges, labels)
            main = (ranks_by_size(piece, label_of) == 0)[piece]
            centres = np.column_stack([sums(axis * main) for axis in self._positions.T])
            centres /= np.maximum(sums(main), 1)[:, None]
        return [
            Place(
                int(size),
                _side(left[index], right[index], size),
                *regions[index],
                *networks[index],
                tuple(centres[index].tolist()) if size and centres is not None else None,
            )
            for index, size in enumerate(sizes)
        ]


_by_brain: WeakKeyDictionary[Brain, AnatomicalLabels] = WeakKeyDictionary()


def anatomical_labels(brain: Brain) -> AnatomicalLabels:
    if brain not in _by_brain:
        _by_brain[brain] = AnatomicalLabels(brain)
    return _by_brain[brain]


def known_place(brain: Brain, labelling: Labelling, label: int) -> Place | None:
    """A parcel's place if it is already computed, so that the GUI thread never waits."""
    places = _by_brain[brain].known_places(labelling) if label and brain in _by_brain else None
    return places[label - 1] if places else None


def _side(left: float, right: float, size: int) -> str | None:
    if not size or left + right < size / 2:
        return None
    return "L" if left >= _ONE_SIDED * (left + right) else "R" if right >= _ONE_SIDED * (left + right) else "LR"


def _sides(brain: Brain, space: str | None) -> np.ndarray:
    """−1 on the left, 1 on the right, and 0 where nothing says. In native space, x = 0 need not be the midline."""
    sides = np.zeros(brain.layout.count)
    for part in brain.layout.parts:
        if part.structure.endswith(("_LEFT", "_RIGHT")):
            np.add.at(sides, part.nodes, -1 if part.structure.endswith("_LEFT") else 1)
        elif part.structure == VOLUME and not part.mesh_size and is_mni(space):
            sides[part.nodes] = brain.positions[part.nodes, 0]
    return np.sign(sides)


def _structures(brain: Brain) -> Labelling | None:
    """CIFTI names what is not cortex, in any space."""
    labels = np.zeros(brain.layout.count, np.int32)
    names: dict[str, None] = {}
    for part in (part for part in brain.layout.parts if part.structure not in (*CORTICES, VOLUME)):
        name = structure_title(part.structure).removeprefix("left ").removeprefix("right ")
        names[name] = None
        labels[part.nodes] = list(names).index(name) + 1
    return Labelling(labels, np.zeros((len(names), 3), np.uint8), tuple(names)) if names else None


def _main_areas(
    labels: np.ndarray, sizes: np.ndarray, atlas: Labelling | None
) -> list[tuple[str | None, float | None]]:
    if atlas is None:
        return [(None, None)] * len(sizes)
    shared = overlaps(labels, atlas.labels)
    shared.resize((len(sizes), atlas.count))
    shares = shared.toarray() / np.maximum(sizes, 1)[:, None]
    return [
        (atlas.names[row.argmax()], float(row.max())) if row.sum() >= _LEAST_COVERED else (None, None) for row in shares
    ]
