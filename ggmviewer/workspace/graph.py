"""A panel's network, arranged for showing: the matrix ordered by network, and the strongest edges in space."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.analysis.network import NETWORK_KINDS
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.files.tables import Table
from ggmviewer.workspace.naming import NO_NETWORK, usual_colours

MOST_EDGES = 2000


@dataclass(frozen=True)
class Block:
    """The rows of one network."""

    name: str
    colour: tuple[int, ...]
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class ParcelGraph:
    """A panel's connectivity matrix, with all that is needed to draw it. Parcels are numbered from 0."""

    title: str
    kind: str
    names: tuple[str, ...]
    colours: np.ndarray
    matrix: np.ndarray
    order: np.ndarray  # the parcel in each row of the matrix as it is shown
    blocks: tuple[Block, ...]  # none where the networks are not known
    anchors: np.ndarray | None  # where each parcel is drawn, in millimetres
    edges: np.ndarray  # pairs of parcels, the strongest first
    limit: float  # the end of the colour scale
    shrinkage: str = ""  # in words

    @property
    def measure(self) -> str:
        return NETWORK_KINDS[self.kind]

    @property
    def ordered(self) -> np.ndarray:
        """The matrix in the order shown, with NaN on its uninformative diagonal."""
        ordered = self.matrix[np.ix_(self.order, self.order)]
        np.fill_diagonal(ordered, np.nan)
        return ordered

    def strongest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Pairs and their values, the weakest first, as they are drawn."""
        pairs = self.edges[:count][::-1]
        return pairs, self.matrix[pairs[:, 0], pairs[:, 1]]

    def degrees(self, count: int) -> np.ndarray:
        """How many of the strongest edges meet at each parcel."""
        return np.bincount(self.edges[:count].ravel(), minlength=len(self.names))


class _Rows(Sequence[Sequence[Any]]):
    """A matrix as a table's rows, made on demand: a thousand parcels have a million cells."""

    def __init__(self, names: Sequence[str], matrix: np.ndarray) -> None:
        self._names, self._matrix = names, matrix

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, index: Any) -> Any:
        return [self._names[index], *self._matrix[index].tolist()]


def network_table(names: Sequence[str], matrix: np.ndarray) -> Table:
    return Table(["parcel", *names], _Rows(names, matrix))


def parcel_graph(
    brain: Brain, title: str, labelling: Labelling, kind: str, matrix: np.ndarray, shrinkage: str = ""
) -> ParcelGraph:
    places, usual = anatomical_labels(brain).places(labelling), usual_colours(brain)
    ranks = [list(usual).index(place.network or NO_NETWORK) for place in places]
    order = sorted(range(len(places)), key=lambda index: (ranks[index], places[index].side or "~", index))
    blocks, start = [], 0
    for rank, members in groupby(order, key=ranks.__getitem__):
        name, stop = list(usual)[rank], start + len(list(members))
        blocks.append(Block(name, usual[name], start, stop))
        start = stop
    pairs = np.column_stack(np.triu_indices(len(matrix), 1))
    sizes = np.abs(matrix[pairs[:, 0], pairs[:, 1]])
    pairs, sizes = pairs[~np.isnan(sizes)], sizes[~np.isnan(sizes)]
    limit = (float(f"{np.percentile(sizes, 99):.2g}") if len(sizes) else 0) or 1.0
    return ParcelGraph(
        title,
        kind,
        labelling.names,
        labelling.colours,
        matrix,
        np.array(order),
        tuple(blocks) if any(place.network for place in places) else (),
        None if brain.missing_meshes else np.array([place.centre or (np.nan,) * 3 for place in places]),
        pairs[np.argsort(-sizes, kind="stable")[:MOST_EDGES]],
        limit,
        shrinkage,
    )
