"""Head motion as each tool writes it: which columns, in which units, and the displacement that follows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MOTION = tuple(f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz")
_HEAD_RADIUS_MM = 50
_DEGREE = np.pi / 180
# No head turns so far in a coil. Radians beyond it are degrees or millimetres under a misleading name.
MOST_RADIANS = 0.5


@dataclass(frozen=True)
class Motion:
    """Where a table keeps the three translations, in mm, and then the three rotations."""

    columns: tuple[int, ...]
    radians: float | None  # in one unit of its rotations, if that is known
    source: str

    def displacement(self, values: np.ndarray) -> np.ndarray:
        """Framewise displacement in mm, from frames × those six columns. The first frame has none."""
        assert self.radians
        steps = np.abs(np.diff(values, axis=0))
        return np.append(np.nan, steps[:, :3].sum(axis=1) + _HEAD_RADIUS_MM * self.radians * steps[:, 3:].sum(axis=1))


@dataclass(frozen=True)
class Convention:
    tool: str
    description: str
    motion_order: tuple[int, ...]
    radians: float
    file_pattern: str  # of the name that only this tool gives the file
    width: int

    def motion(self, first: int = 0) -> Motion:
        source = f"motion parameters in {self.tool}'s order and units"
        return Motion(tuple(first + column for column in self.motion_order), self.radians, source)


# By the word that stands for each among the chosen columns.
CONVENTIONS = {
    "fsl": Convention("FSL", "rotations in radians, then translations", (3, 4, 5, 0, 1, 2), 1, r".*\.par", 6),
    "spm": Convention("SPM", "translations, then rotations in radians", (0, 1, 2, 3, 4, 5), 1, r"rp_.*\.txt", 6),
    "afni": Convention(
        "AFNI", "rotations in degrees, then translations", (4, 5, 3, 1, 2, 0), _DEGREE, r"dfile[._].*1D", 6
    ),
    "hcp": Convention(
        "HCP",
        "translations, then rotations in degrees",
        (0, 1, 2, 3, 4, 5),
        _DEGREE,
        r".*Movement_Regressors(_dt)?\.txt",
        12,
    ),
}


def convention_of(file_name: str, width: int) -> Convention | None:
    """The convention of a table without a header, if its name and width are those of just one tool's file."""
    fitting = [each for each in CONVENTIONS.values() if re.fullmatch(each.file_pattern, file_name)]
    return fitting[0] if len(fitting) == 1 and fitting[0].width == width else None


def plain(name: str) -> str:
    """A column's name in a form that fMRIPrep's old and new names share: RotX and rot_x, X and trans_x."""
    letters = re.sub(r"[\s_-]", "", name.lower())
    return f"trans{letters}" if letters in ("x", "y", "z") else letters


def named_motion(names: Sequence[str], in_comment: bool) -> Motion | None:
    """The motion columns by their names. `in_comment` says that the names stood on a comment line."""
    index = {plain(name): number for number, name in reversed(list(enumerate(names)))}
    translations = [f"trans_{axis}_mm" for axis in "xyz"]
    schemes: list[tuple[Sequence[str], float]] = [
        (MOTION, 1),
        (("dL", "dP", "dS", "pitch", "yaw", "roll"), _DEGREE),
        *(([*translations, *(f"rot_{axis}_{unit}" for axis in "xyz")], _DEGREE) for unit in ("degrees", "deg")),
        *(([*translations, *(f"rot_{axis}_{unit}" for axis in "xyz")], 1) for unit in ("radians", "rad")),
    ]
    for scheme, radians in schemes:
        if all(plain(name) in index for name in scheme):
            columns = tuple(index[plain(name)] for name in scheme)
            headings = [names[column] for column in sorted(columns)]
            source = "the named motion columns"
            # C-PAC has the names of early fMRIPrep, but AFNI's order and degrees.
            if headings == ["RotY", "RotX", "RotZ", "Y", "X", "Z"]:
                return Motion(columns, _DEGREE if in_comment else None, f"{source}, with C-PAC's degrees")
            return Motion(columns, None if in_comment and "RotX" in headings else radians, source)
    return None
