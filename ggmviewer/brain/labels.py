"""A labelling of nodes, with a name and a colour for each label."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Labelling:
    """A label for each node, from 1 to `count` or 0 for none. Row i of `colours` and `names` is label i + 1."""

    labels: np.ndarray
    colours: np.ndarray  # uint8 RGB
    names: tuple[str, ...]
    numbers: tuple[int, ...] | None = None  # an atlas's own number for each label, unless that is the label

    @property
    def count(self) -> int:
        return len(self.names)

    @property
    def keys(self) -> np.ndarray:
        """The number that files and tables give each label."""
        return np.arange(1, self.count + 1) if self.numbers is None else np.array(self.numbers, np.int64)

    @property
    def numbered(self) -> np.ndarray:
        """The key at each node, with 0 for none."""
        return np.append(0, self.keys)[self.labels]


def commonest(nodes: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Each node's value, or 0 if it has none. A node of a parcel series has many, and takes the commonest."""
    laid = np.zeros(count, values.dtype)
    if np.bincount(nodes).max(initial=0) > 1:
        pairs, counts = np.unique(np.column_stack([nodes, values]), axis=0, return_counts=True)
        pairs = pairs[np.argsort(counts, kind="stable")]
        nodes, values = pairs[:, 0].astype(int), pairs[:, 1]
    laid[nodes] = values
    return laid
