"""What a parcellation is made from. One table serves the checks, the commands and the controls.

Nothing here imports NumPy, so that `--help` answers at once.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from ggmviewer.errors import InputError

DISTANCES = {
    "raw": "Groups nodes whose series are alike: ordinary k-means on the standardised data.",
    "correlation": "Groups nodes whose correlation maps are alike. The largest networks dominate.",
    "resolution": "Groups nodes by their columns of the resolution matrix. Every kept component counts the same.",
    "partial": "Groups nodes whose partial correlations are alike: the links that remain when every other "
    "node is accounted for.",
}
REGULARISED = ("resolution", "partial")
SWEPT = ("fwhm", "k", "cutoff")


class Role(NamedTuple):
    """What tells one panel that follows the controls from another."""

    distance: str
    method: str = "kmeans"

    @property
    def name(self) -> str:
        """In reports, and as the stem of files."""
        return self.distance

    @property
    def title(self) -> str:
        return self.distance.title()


ROLES = DEFAULT_ROLES = tuple(Role(distance) for distance in DISTANCES)


@dataclass(frozen=True)
class Option:
    flag: str
    label: str
    kind: type
    help: str
    unit: str = ""
    low: float = 0
    high: float = math.inf
    low_excluded: bool = False
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        number = "a whole number" if self.kind is int else "a number"
        low = f"above {self.low:g}" if self.low_excluded else f"of at least {self.low:g}"
        return f"{number} {low}" + (f" and at most {self.high:g}" if self.high < math.inf else "")

    def checked(self, name: str, value: Any) -> Any:
        if self.choices:
            good = isinstance(value, str) and value in self.choices
        else:
            good = isinstance(value, Integral if self.kind is int else Real) and not isinstance(value, bool)
            good = good and self.low <= value <= self.high and value < math.inf
            good = good and not (self.low_excluded and value == self.low)
        if not good:
            raise InputError(f"{name} must be {self.allowed}, but {value!r} was given.")
        return self.kind(value)


OPTIONS = {
    "k": Option("-k", "Parcels (K)", int, "How many parcels to divide the brain into.", low=1),
    "fwhm": Option(
        "--fwhm",
        "Smoothing",
        float,
        "Full width at half maximum of the Gaussian kernel, along the cortex and within each subcortical "
        "structure. More gives larger, more contiguous parcels; 0 gives none.",
        "mm",
        high=50,
    ),
    "cutoff": Option(
        "--cutoff",
        "Cutoff",
        float,
        "The share of singular values that resolution and partial keep, by count. The rest is taken as noise.",
        "%",
        high=100,
        low_excluded=True,
    ),
    "ridge": Option(
        "--ridge",
        "Ridge",
        float,
        "Shrink each component by s²/(s² + λ) instead of cutting off. Each series has unit length, so the "
        "mean s² is nodes/frames.",
        low_excluded=True,
    ),
    "form": Option(
        "--form",
        "Form",
        str,
        "How partial correlation is scaled: symmetric by the diagonal of the resolution matrix, asymmetric "
        "by each node's residual.",
        choices=("symmetric", "asymmetric"),
    ),
    "seed": Option("--seed", "Seed", int, "Chooses the random start. The same seed gives the same parcels."),
    "restarts": Option(
        "--restarts", "Restarts", int, "Runs k-means from so many starts and keeps the tightest result.", low=1
    ),
    "drop_frames": Option(
        "--drop-frames",
        "Drop first",
        int,
        "Leaves out the first frames of each run, before the signal settles.",
        "frames",
    ),
}
_DISTANCE = Option("--distance", "Distance", str, "", choices=tuple(DISTANCES))


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


@dataclass(frozen=True)
class Inputs:
    """The files of a recording. `hemisphere` is the side of the first file that does not say its own."""

    paths: tuple[Path, ...]
    surfaces: tuple[Path, ...] = ()
    mask: Path | None = None
    hemisphere: str | None = "left"


@dataclass(frozen=True)
class Settings:
    distance: str = "partial"
    k: int = 100
    fwhm: float = 5.0
    cutoff: float = 30.0
    ridge: float | None = None
    form: str = "symmetric"
    seed: int = 0
    restarts: int = 1
    structures: tuple[str, ...] = ()
    confounds: tuple[Path, ...] = ()
    confound_columns: tuple[str, ...] = ()
    detrend: bool = False
    drop_frames: int = 0

    def __post_init__(self) -> None:
        for name, option in (*OPTIONS.items(), ("distance", _DISTANCE)):
            if name != "ridge" or self.ridge is not None:
                object.__setattr__(self, name, option.checked(name, getattr(self, name)))

    @property
    def role(self) -> Role:
        return Role(self.distance)

    def for_role(self, role: Role) -> "Settings":
        return replace(self, distance=role.distance)

    def uses(self, name: str) -> bool:
        """Whether a setting has any effect on the labels."""
        if name in ("cutoff", "ridge"):
            return self.distance in REGULARISED and (name == "ridge" or self.ridge is None)
        return name != "form" or self.distance == "partial"

    @property
    def key(self) -> "Settings":
        """Equal for all settings that give the same labels."""
        unused: dict[str, Any] = {each.name: each.default for each in fields(self) if not self.uses(each.name)}
        return replace(self, **unused)

    @property
    def cleaning(self) -> tuple[Any, ...]:
        return self.structures, self.confounds, self.confound_columns, self.detrend, self.drop_frames

    def phrases(self) -> dict[str, str]:
        """A few words for each setting that has an effect."""
        columns = f"{len(self.confound_columns)} " if len(self.confound_columns) > 1 else ""
        phrases = {
            "k": f"K = {self.k}",
            "fwhm": f"{self.fwhm:g} mm",
            "cutoff": f"cutoff {self.cutoff:g}%" if self.ridge is None else f"ridge {self.ridge:g}",
            "form": self.form,
            "seed": f"seed {self.seed}",
            "restarts": f"{self.restarts} start{'s' * (self.restarts > 1)}",
            "structures": structures_phrase(self.structures),
            "confounds": f"{columns}confounds" if self.confounds else "no confounds",
            "detrend": "detrended" if self.detrend else "not detrended",
            "drop_frames": f"{self.drop_frames} frames dropped",
        }
        return {name: text for name, text in phrases.items() if self.uses("ridge" if name == "cutoff" else name)}


def structures_phrase(structures: tuple[str, ...]) -> str:
    if len(structures) > 2:
        return f"{len(structures)} structures"
    words = " and ".join(structures).lower().replace("_", " ")
    return re.sub(r"^([a-z]+) (left|right)$", r"\2 \1", words) or "whole brain"


def differences(settings: Settings, others: Iterable[Settings]) -> list[str]:
    """The phrases of `settings` on which some other settings disagree."""
    theirs = [other.phrases() for other in others]
    return [text for name, text in settings.phrases().items() if any(p.get(name, text) != text for p in theirs)]
