"""Tables of confounds, and choosing their columns."""

import difflib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.errors import InputError
from ggmviewer.formats.files.delimited import is_header, leading_comments, number_in, read_numbers
from ggmviewer.formats.motion import CONVENTIONS, MOST_RADIANS, MOTION, Motion, convention_of, named_motion, plain

_EXPANSIONS = ("", "_derivative1", "_power2", "_derivative1_power2")
_BASIC = (*MOTION, "white_matter", "csf")
DEFAULT_PRESET = "basic"
# What each preset is called in the window, and its columns by fMRIPrep's present names.
PRESETS = {
    "motion": ("Motion (6)", MOTION),
    "basic": ("Motion, white matter and CSF", _BASIC),
    "global": ("Motion, white matter, CSF and global signal", (*_BASIC, "global_signal")),
    "motion24": ("Motion, derivatives and squares (24)", tuple(a + b for a in MOTION for b in _EXPANSIONS)),
    "acompcor": ("Motion, six aCompCor components and cosines", (*MOTION, *(f"a_comp_cor_0{n}" for n in range(6)))),
}
# Among the chosen columns, this asks for none: the table then only gives the displacement.
NO_COLUMNS = "none"
_CPAC_NAMES = {
    "csf": "CerebrospinalFluidMean0",
    "white_matter": "WhiteMatterMean0",
    "global_signal": "GlobalSignalMean0",
}


@dataclass(frozen=True)
class ColumnSelection:
    columns: tuple[str, ...]
    computed: tuple[str, ...] = ()  # those of them that are derived from another column
    missing: tuple[str, ...] = ()  # what a preset or a pattern asked for in vain
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ConfoundTable:
    """One run's table of confounds. Without a header, its columns are named 1, 2, 3 and so on."""

    path: Path
    names: list[str]
    rows: list[list[str]]
    header: str = "row"  # or "comment", or "" for none
    convention: str | None = None  # as the user gave it
    masks: dict[str, str] = field(default_factory=dict)  # of each CompCor component, as the table's JSON gives it
    _parsed: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def _indices(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        exact: dict[str, list[int]] = {}
        alike: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            exact.setdefault(name, []).append(index)
            alike.setdefault(plain(name), []).append(index)
            if self.header == "comment":
                alike.setdefault(str(index + 1), []).append(index)
        return exact, alike

    def _find(self, name: str) -> list[int]:
        exact, alike = self._indices
        indices = exact.get(name) or alike.get(plain(name))
        return indices or (exact.get(_CPAC_NAMES[name], []) if name in _CPAC_NAMES else [])

    @property
    def is_fmriprep(self) -> bool:
        return self.header == "row" and sum(bool(self._find(name)) for name in MOTION) > len(MOTION) // 2

    @property
    def has_presets(self) -> bool:
        return self.is_fmriprep or self.motion is not None

    @property
    def _displacement_columns(self) -> list[int]:
        return self._find("framewise_displacement_filtered") or self._find("framewise_displacement") or self._find("fd")

    @property
    def may_hide_motion(self) -> bool:
        """Whether the displacement could be found if the user named the tool that wrote the table."""
        if self._displacement_columns or (self.motion and self.motion.radians):
            return False
        return len(self.names) >= len(MOTION) and (self.motion is not None or not self.is_fmriprep)

    def told(self, wanted: Sequence[str]) -> "ConfoundTable":
        """The table under the convention that is named among the chosen columns, if any is."""
        words = list(dict.fromkeys(word.lower() for word in wanted if self._is_convention(word)))
        if len(words) > 1:
            raise InputError(f"{self.path.name} cannot follow both {words[0]} and {words[1]}. Name one of them.")
        if words and len(self.names) < len(MOTION):
            raise InputError(
                f"{self.path.name} has {len(self.names)} columns, too few for {words[0]}'s six motion parameters. "
                "Give the table of motion parameters."
            )
        return replace(self, convention=words[0]) if words and words[0] != self.convention else self

    def _is_convention(self, word: str) -> bool:
        return word.lower() in CONVENTIONS and not self._find(word)

    @cached_property
    def motion(self) -> Motion | None:
        """The motion columns: by their names, else by the tool that the user named, else by the file's name."""
        named = named_motion(self.names, self.header == "comment")
        if self.convention and named:
            source = f"the named motion columns, in {CONVENTIONS[self.convention].tool}'s units"
            return named if named.radians else Motion(named.columns, CONVENTIONS[self.convention].radians, source)
        if self.convention:
            # A column of row numbers, as 3dvolreg's -dfile and pandas write it, is no parameter.
            counts = len(self.names) > len(MOTION) and bool((np.diff(self._numbers(0)) == 1).all())
            return CONVENTIONS[self.convention].motion(int(counts))
        if not self.header and (convention := convention_of(self.path.name, len(self.names))):
            rotations = np.array([self._numbers(index) for index in convention.motion_order[3:]])
            return None if (np.abs(rotations) * convention.radians > MOST_RADIANS).any() else convention.motion()
        return named

    def _column_name(self, name: str) -> str | None:
        """What a column is called here, or will be once it is computed."""
        if indices := self._find(name):
            return self.names[indices[0]]
        if name in MOTION and self.motion:
            return self.names[self.motion.columns[MOTION.index(name)]]
        if (parts := re.fullmatch(r"(.+)(_derivative1|_power2)", name)) and (base := self._column_name(parts[1])):
            return base + parts[2]
        return None

    def _matching(self, pattern: str) -> list[str]:
        first, *middle, last = (piece and plain(f"{piece}*")[:-1] for piece in pattern.split("*"))

        def matches(name: str) -> bool:
            rest = name[len(first) :]
            for piece in filter(None, middle):
                _, separator, rest = rest.partition(piece)
                if not separator:
                    return False
            return name.startswith(first) and rest.endswith(last)

        return [name for name in self.names if name and matches(plain(name))]

    def _cosines(self) -> list[str]:
        return [name for name in self.names if re.fullmatch(r"cosine\d+", plain(name))]

    def unsteady_frames(self, frames: int) -> tuple[int, ...]:
        """The first frames that fMRIPrep found not to have reached the steady state."""
        rows = self._for_run(frames)
        columns = [index for index, name in enumerate(self.names) if plain(name).startswith("nonsteadystate")]
        return tuple(sorted({int(frame) for index in columns for frame in np.flatnonzero(rows._numbers(index) == 1)}))

    def preset(self, word: str) -> tuple[str, ...]:
        """A preset's columns. Some versions of fMRIPrep number the components of CSF and of white matter first."""
        names = PRESETS[word][1]
        combined = [name for name in self.names if self.masks.get(name) == "combined"]
        if word != "acompcor" or not any(self.masks.get(name, "combined") != "combined" for name in names):
            return names
        components = len(names) - len(MOTION)
        lacking = [f"a_comp_cor of the combined mask, number {n + 1}" for n in range(len(combined), components)]
        return (*MOTION, *combined[:components], *lacking)

    def choice(self, wanted: Sequence[str] = ()) -> ColumnSelection:
        """What some names, presets and patterns mean here. With none: the default preset, or else all columns."""
        if (table := self.told(wanted)) is not self:
            return table.choice(wanted)
        wanted = [word for word in wanted if not self._is_convention(word)]
        if not wanted and not self.is_fmriprep:
            return ColumnSelection(tuple(dict.fromkeys(name for name in self.names if name)))
        chosen, missing = [], []
        for word in wanted or [DEFAULT_PRESET]:
            if column := self._column_name(word):
                chosen.append(column)
            elif word in PRESETS and self.has_presets:
                names = {name: self._column_name(name) for name in self.preset(word)}
                chosen += [column for column in names.values() if column]
                missing += [name for name, column in names.items() if not column]
                # The components were made after that filter, and are valid only beside it.
                chosen += self._cosines() if word == "acompcor" else []
            elif "*" in word:
                matching = self._matching(word)
                chosen += matching
                missing += [] if matching else [word]
            elif word != NO_COLUMNS:
                raise self._unknown(word)
        columns = tuple(dict.fromkeys(chosen))
        unfiltered = any("compcor" in plain(name) for name in columns) and not set(self._cosines()) <= set(columns)
        advice = "CompCor components are used without the cosines that they were made after. Add cosine*."
        computed = tuple(name for name in columns if not self._find(name))
        return ColumnSelection(columns, computed, tuple(dict.fromkeys(missing)), (advice,) if unfiltered else ())

    def choose(self, wanted: Sequence[str] = ()) -> list[str]:
        return list(self.choice(wanted).columns)

    def _unknown(self, name: str) -> InputError:
        if name in PRESETS and not self.header and len(self.names) >= len(MOTION):
            return self._which_motion(f"The preset {name!r}")
        close = difflib.get_close_matches(name, self.names, 5) or self.names[:8]
        return InputError(
            f"{self.path.name} has no column named {name!r}. Choose among its {len(self.names)} columns, "
            f"such as {', '.join(close)}."
        )

    def _which_motion(self, purpose: str) -> InputError:
        words = "; ".join(f"{word} ({each.description})" for word, each in CONVENTIONS.items())
        return InputError(
            f"{purpose} needs the motion parameters, and {self.path.name} does not say their order and units, which "
            f"differ between FSL, SPM, AFNI and HCP. Name the tool among the columns (--confound-columns): {words}. "
            f"Or give the table a header: {', '.join(MOTION)}, in mm and radians."
        )

    def values(self, names: Sequence[str], frames: int, kept: np.ndarray | None = None) -> np.ndarray:
        """The kept frames × the chosen columns. The other frames may lack their values."""
        rows = self._for_run(frames)
        if len(names) > frames:
            raise InputError(
                f"{len(names):,} columns of {self.path.name} are chosen, but the run has only {frames:,} frames. "
                "Choose fewer columns."
            )
        kept = np.arange(frames) if kept is None else kept
        columns = []
        for name in names:
            for values in rows._columns(name):
                # A derivative has no first value.
                values[0] = values[1] if frames > 1 and math.isnan(values[0]) else values[0]
                rows._require(name, values, kept)
                columns.append(values[kept])
        return np.reshape(columns, (len(columns), len(kept))).T

    def displacement(self, frames: int, needed: np.ndarray) -> tuple[np.ndarray, str]:
        """Framewise displacement in mm, and where it is from. NaN in the first frame, and maybe in those not needed."""
        rows = self._for_run(frames)
        if indices := self._displacement_columns:
            values, name = rows._numbers(indices[0]), self.names[indices[0]]
            rows._require(name, values, needed[needed > 0])
            return values, f"the column {name}"
        if not (motion := rows.motion) or not motion.radians:
            if rows.may_hide_motion:
                raise self._which_motion("Scrubbing by displacement")
            raise InputError(
                f"{self.path.name} has neither a column framewise_displacement nor six motion parameters. "
                "Give a table that has, or scrub by DVARS (--scrub-dvars)."
            )
        parameters = [rows._numbers(index) for index in motion.columns]
        for index, values in zip(motion.columns, parameters, strict=True):
            rows._require(self.names[index], values, needed)
        return motion.displacement(np.column_stack(parameters)), motion.source

    def _for_run(self, frames: int) -> "ConfoundTable":
        rows, extra = self.rows, len(self.rows) - frames
        # Dashes under the header read as missing values. Only the count tells them from a first frame without any.
        if extra > 0 and not any(re.search(r"\d", cell) for row in rows[:extra] for cell in row):
            return replace(self, rows=rows[extra:])
        if extra:
            raise InputError(
                f"{self.path.name} has {len(rows):,} rows, but its run has {frames:,} frames. "
                "Give the table of this run, with a row for every frame."
            )
        return self

    def _cell(self, row: int, index: int) -> str:
        return self.rows[row][index] if index < len(self.rows[row]) else ""

    def _numbers(self, index: int) -> np.ndarray:
        """A column's numbers, with NaN for a missing value and infinity for what is no number."""
        if index not in self._parsed:
            numbers = (number_in(self._cell(row, index)) for row in range(len(self.rows)))
            self._parsed[index] = np.array([math.inf if number is None else number for number in numbers])
        return self._parsed[index].copy()

    def _columns(self, name: str) -> list[np.ndarray]:
        if indices := self._find(name):
            return [self._numbers(index) for index in indices]
        base, _, operation = name.rpartition("_")
        if operation not in ("derivative1", "power2"):
            raise self._unknown(name)
        values = self._columns(base)[0]
        with np.errstate(invalid="ignore", over="ignore"):
            return [values**2 if operation == "power2" else np.append(np.nan, np.diff(values))]

    def _require(self, name: str, values: np.ndarray, needed: np.ndarray) -> None:
        if not (bad := needed[~np.isfinite(values[needed])]).size:
            return
        row = int(bad[0])
        while not (indices := self._find(name)):
            name = name.rpartition("_")[0]
        index = next((index for index in indices if not np.isfinite(self._numbers(index)[row])), indices[0])
        if row and np.isfinite(self._numbers(index)[row]):
            row -= 1  # a derivative, of which the earlier value is at fault
        cell = self._cell(row, index)
        raise InputError(
            f"Column {name!r} of {self.path.name} has {repr(cell) if cell else 'nothing'} in "
            f"data row {row + 1}, where a number is needed. Fill it in, or leave the column out."
        )


def _numbered(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def read_confounds(path: Path) -> ConfoundTable:
    rows = read_numbers(path)
    if is_header(rows[0]):
        names, header = rows.pop(0), "row"
    elif names := _names_in_comment(path, len(rows[0])):
        header = "comment"
    else:
        names, header = _numbered(len(rows[0])), ""
    for number, row in enumerate(rows, 1):
        if any(row[len(names) :]):
            raise InputError(
                f"Data row {number} of {path.name} has {len(row)} cells, but the table has {len(names)} columns. "
                "Mend the row, or save the table with tabs between the cells."
            )
    return ConfoundTable(path, names, rows, header, masks=_component_masks(path.with_suffix(".json")))


def _component_masks(sidecar: Path) -> dict[str, str]:
    try:
        described = json.loads(sidecar.read_bytes()).items()
        return {
            name: str(about["Mask"]).lower() for name, about in described if isinstance(about, dict) and "Mask" in about
        }
    except (OSError, ValueError, AttributeError, RecursionError):
        return {}


def _names_in_comment(path: Path, width: int) -> list[str]:
    """The last comment before the numbers, if it has a name for each column: C-PAC and numpy.savetxt write it so."""
    for line in leading_comments(path)[-1:]:
        for separator in ("\t", ",", ";", None):
            names = [name.strip().strip('"') for name in line.strip().split(separator)]
            if len(set(names)) == len(names) == width and all(number_in(name) is None for name in names):
                return names
    return []


def table_from(given: Any, name: str) -> ConfoundTable:
    """A table of an array, or of anything with named columns, such as a DataFrame."""
    if hasattr(given, "to_frame"):
        given = given.to_frame()
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        values = np.array(None)
    labels = values.dtype.names or getattr(given, "columns", None)
    if values.ndim not in (1, 2) or not values.size or not (labels is not None or values.dtype.kind in "biuf"):
        raise InputError(
            "confounds must be a path, an array of frames × columns or a DataFrame, or a list with one of these for "
            f"each run. This {type(given).__name__} has shape {values.shape} and type {values.dtype}."
        )
    cells = values.tolist() if values.dtype.names else values.reshape(len(values), -1).tolist()
    rows = [[str(int(cell) if isinstance(cell, bool) else cell).replace("<NA>", "") for cell in row] for row in cells]
    if labels is None:
        return ConfoundTable(Path(name), _numbered(len(rows[0])), rows, "")
    return ConfoundTable(Path(name), [str(label) for label in labels], rows)
