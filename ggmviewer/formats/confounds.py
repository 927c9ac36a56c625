"""Tables of confounds, and choosing their columns."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ggmviewer.errors import InputError
from ggmviewer.formats.delimited import is_header, number_in, read_numbers

_MOTION = tuple(f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz")
_EXPANSIONS = ("", "_derivative1", "_power2", "_derivative1_power2")
_BASIC = (*_MOTION, "white_matter", "csf")
DEFAULT_PRESET = "basic"
# What each preset is called in the window, and its columns by fMRIPrep's present names.
PRESETS = {
    "motion": ("Motion (6)", _MOTION),
    "basic": ("Motion, white matter and CSF", _BASIC),
    "global": ("Motion, white matter, CSF and global signal", (*_BASIC, "global_signal")),
    "motion24": ("Motion, derivatives and squares (24)", tuple(a + b for a in _MOTION for b in _EXPANSIONS)),
    "acompcor": ("Motion and six aCompCor components", (*_MOTION, *(f"a_comp_cor_0{n}" for n in range(6)))),
}


def _plain(name: str) -> str:
    """The same for fMRIPrep's old and new names: RotX and rot_x, X and trans_x."""
    plain = re.sub(r"[\s_-]", "", name.lower())
    return f"trans{plain}" if plain in ("x", "y", "z") else plain


@dataclass(frozen=True)
class ConfoundTable:
    """The columns of a table without a header are named 1, 2, 3 and so on."""

    path: Path
    names: list[str]
    rows: list[list[str]]

    def _find(self, name: str) -> list[int]:
        exact = [index for index, own in enumerate(self.names) if own == name]
        return exact or [index for index, own in enumerate(self.names) if _plain(own) == _plain(name)]

    @property
    def is_fmriprep(self) -> bool:
        return sum(bool(self._find(name)) for name in _MOTION) > len(_MOTION) // 2

    def preset(self, name: str) -> list[str]:
        """Those of a preset's columns that the table has."""
        return [self.names[found[0]] for column in PRESETS[name][1] if (found := self._find(column))]

    def choose(self, wanted: Sequence[str] = ()) -> list[str]:
        """The columns meant by some names and presets. With none: the default preset, or else all."""
        if not wanted:
            return self.preset(DEFAULT_PRESET) if self.is_fmriprep else [name for name in self.names if name]
        chosen = []
        for name in wanted:
            if found := self._find(name):
                chosen.append(self.names[found[0]])
            elif name in PRESETS and self.is_fmriprep:
                chosen += self.preset(name)
            else:
                close = difflib.get_close_matches(name, self.names, 5) or self.names[:8]
                raise InputError(
                    f"{self.path.name} has no column named {name!r}. Choose among its {len(self.names)} columns, "
                    f"such as {', '.join(close)}."
                )
        return list(dict.fromkeys(chosen))

    def values(self, names: Sequence[str], frames: int) -> np.ndarray:
        """frames × chosen columns."""
        if len(self.rows) != frames:
            raise InputError(
                f"{self.path.name} has {len(self.rows):,} rows, but its run has {frames:,} frames. "
                "Give the table of this run, with a row for every frame."
            )
        if len(names) > frames:
            raise InputError(
                f"{len(names):,} columns of {self.path.name} are chosen, but the run has only {frames:,} frames. "
                "Choose fewer columns."
            )
        return np.array([self._column(index) for name in names for index in self._find(name)]).T

    def _column(self, index: int) -> list[float]:
        cells = [row[index] if index < len(row) else "" for row in self.rows]
        values = []
        for number, cell in enumerate(cells, 1):
            value = number_in(cell)
            if value is None or math.isinf(value) or (math.isnan(value) and number > 1):
                raise InputError(
                    f"Column {self.names[index]!r} of {self.path.name} has {repr(cell) if cell else 'nothing'} in "
                    f"data row {number}, where a number is needed. Fill it in, or leave the column out."
                )
            values.append(value)
        # A derivative has no first value.
        return [values[1], *values[1:]] if len(values) > 1 and math.isnan(values[0]) else values


def read_confounds(path: Path) -> ConfoundTable:
    rows = read_numbers(path)
    names = rows.pop(0) if is_header(rows[0]) else [str(number + 1) for number in range(len(rows[0]))]
    for number, row in enumerate(rows, 1):
        if any(row[len(names) :]):
            raise InputError(
                f"Data row {number} of {path.name} has {len(row)} cells, but the table has {len(names)} columns. "
                "Mend the row, or save the table with tabs between the cells."
            )
    return ConfoundTable(path, names, rows)
