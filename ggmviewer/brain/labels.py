"""A labelling of nodes, with a name and a colour for each label."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Labelling:
    """`labels` run from 1 to `count`, with 0 for none. Row i of `colours` and `names` is label i + 1."""

    labels: np.ndarray
    colours: np.ndarray  # uint8 RGB
    names: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.names)
