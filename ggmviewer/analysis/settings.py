"""What a parcellation is made from. One table serves the checks, the commands and the controls.

Nothing here imports NumPy, so that `--help` answers at once.
"""

import hashlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ggmviewer.errors import InputError

if TYPE_CHECKING:
    from ggmviewer.brain.labels import Labelling

DISTANCES = {
    "raw": "Groups nodes whose series are alike: ordinary k-means on the standardised data.",
    "correlation": "Groups nodes whose correlation maps are alike. The largest networks dominate.",
    "resolution": "Groups nodes by their columns of the resolution matrix. Every kept component counts the same.",
    "partial": "Groups nodes whose partial correlations are alike: the links that remain when every other "
    "node is accounted for.",
}
REGULARISED = ("resolution", "partial")
METHODS = {
    "kmeans": "The paper's method. Parcels may lie in several pieces, and depend on the seed.",
    "ward": "Merges neighbours into one tree. Parcels are contiguous, nested across K, and need no seed.",
    "fuzzy": "Refines Ward's parcels under a spatial prior. The most reproducible, and it needs no seed.",
}
METHOD_TITLES = {"kmeans": "k-means", "ward": "Ward", "fuzzy": "Fuzzy"}
SWEPT = ("fwhm", "k", "cutoff", "contiguity")
# The settings that only one method heeds.
_METHOD_OF = dict.fromkeys(("seed", "restarts"), "kmeans") | dict.fromkeys(("contiguity", "prior", "prior_mm"), "fuzzy")
# These are None while they are switched off.
FILTERS = ("high_pass", "low_pass", "scrub", "scrub_dvars", "tr")


class Role(NamedTuple):
    """What tells one panel that follows the controls from another."""

    distance: str
    method: str = "kmeans"

    @property
    def name(self) -> str:
        """In reports, and as the stem of files."""
        return self.distance if self.method == "kmeans" else f"{self.distance}-{self.method}"

    @property
    def title(self) -> str:
        return self.distance.title() + {"kmeans": "", "ward": ", Ward", "fuzzy": ", fuzzy"}[self.method]


ROLES = tuple(Role(distance, method) for distance in DISTANCES for method in METHODS)
DEFAULT_ROLES = tuple(Role(distance) for distance in DISTANCES)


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
    "contiguity": Option(
        "--contiguity",
        "Contiguity",
        float,
        "How strongly fuzzy draws a node to its neighbours' parcel. More gives fewer pieces and a more reproducible "
        "map; less fits the data more closely.",
        high=1000,
    ),
    "prior_mm": Option(
        "--prior-mm",
        "Reach",
        float,
        "How far a parcel may easily move from its place in the prior: the standard deviation, along the brain.",
        "mm",
        high=1000,
        low_excluded=True,
    ),
    "high_pass": Option("--high-pass", "High-pass", float, "Removes slower changes.", "Hz", low_excluded=True),
    "low_pass": Option("--low-pass", "Low-pass", float, "Removes faster changes.", "Hz", low_excluded=True),
    "scrub": Option(
        "--scrub",
        "Scrub motion",
        float,
        "Leaves out the frames whose framewise displacement is above this. It needs a table of confounds.",
        "mm",
        low_excluded=True,
    ),
    "scrub_dvars": Option(
        "--scrub-dvars",
        "Scrub DVARS",
        float,
        "Leaves out the frames whose DVARS is above so many times its median.",
        "×",
        low_excluded=True,
    ),
    "tr": Option("--tr", "TR", float, "The time between frames, in place of the file's.", "s", low_excluded=True),
}
_METHOD = Option("--method", "Method", str, "", choices=tuple(METHODS))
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
class Prior:
    """The parcels that fuzzy starts from, and stays near."""

    name: str
    source: str  # what --prior takes: a path or an atlas's name. Empty for a panel, which has no file
    labelling: "Labelling" = field(compare=False, repr=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        content = self.labelling.labels.astype("<i4").tobytes() + bytes(self.labelling.count)
        object.__setattr__(self, "digest", hashlib.sha256(content).hexdigest()[:16])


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
    method: str = "kmeans"
    contiguity: float = 1.5
    prior: Prior | None = None
    prior_mm: float = 8.0
    high_pass: float | None = None
    low_pass: float | None = None
    scrub: float | None = None
    scrub_dvars: float | None = None
    tr: float | None = None

    def __post_init__(self) -> None:
        for name, option in (*OPTIONS.items(), ("distance", _DISTANCE), ("method", _METHOD)):
            if getattr(self, name) is not None or name not in ("ridge", *FILTERS):
                object.__setattr__(self, name, option.checked(name, getattr(self, name)))

    @property
    def role(self) -> Role:
        return Role(self.distance, self.method)

    def for_role(self, role: Role) -> "Settings":
        """A prior sets K, and only fuzzy heeds it."""
        prior = self.prior if role.method == "fuzzy" else None
        k = prior.labelling.count if prior else self.k
        return replace(self, distance=role.distance, method=role.method, prior=prior, k=k)

    def uses(self, name: str) -> bool:
        """Whether a setting has any effect on the labels."""
        if name in ("cutoff", "ridge"):
            return self.distance in REGULARISED and (name == "ridge" or self.ridge is None)
        if name in _METHOD_OF:
            return self.method == _METHOD_OF[name] and (name != "prior_mm" or self.prior is not None)
        return name != "form" or self.distance == "partial"

    @property
    def key(self) -> "Settings":
        """Equal for all settings that give the same labels."""
        unused: dict[str, Any] = {each.name: each.default for each in fields(self) if not self.uses(each.name)}
        return replace(self, **unused)

    @property
    def cleaning(self) -> tuple[Any, ...]:
        filters = (getattr(self, name) for name in FILTERS)
        return self.structures, self.confounds, self.confound_columns, self.detrend, self.drop_frames, *filters

    def record(self) -> dict[str, Any]:
        """For report.json, and for the metadata of figures."""
        prior = self.prior and (self.prior.source or self.prior.name)
        record = vars(self) | {"confounds": [str(path) for path in self.confounds], "prior": prior}
        return record if self.ridge is None else record | {"cutoff": None}

    def phrases(self) -> dict[str, str]:
        """A few words for each setting that has an effect."""
        chosen = self.confound_columns
        confounds = f"{len(chosen)} confounds" if len(chosen) > 3 else " ".join(["confounds", *chosen])
        phrases = {
            "k": f"K = {self.k}",
            "fwhm": f"{self.fwhm:g} mm",
            "cutoff": f"cutoff {self.cutoff:g}%" if self.ridge is None else f"ridge {self.ridge:g}",
            "form": self.form,
            "seed": f"seed {self.seed}",
            "restarts": f"{self.restarts} start{'s' * (self.restarts > 1)}",
            "structures": structures_phrase(self.structures),
            "confounds": confounds if self.confounds else "no confounds",
            "detrend": "detrended" if self.detrend else "not detrended",
            "drop_frames": f"{self.drop_frames} frames dropped",
            "contiguity": f"contiguity {self.contiguity:g}",
            "prior": f"prior {self.prior.name}" if self.prior else "no prior",
            "prior_mm": f"reach {self.prior_mm:g} mm",
            "high_pass": f"high-pass {self.high_pass:g} Hz" if self.high_pass else "no high-pass",
            "low_pass": f"low-pass {self.low_pass:g} Hz" if self.low_pass else "no low-pass",
            "scrub": f"scrubbed at {self.scrub:g} mm" if self.scrub else "motion not scrubbed",
            "scrub_dvars": f"scrubbed at {self.scrub_dvars:g} × DVARS" if self.scrub_dvars else "DVARS not scrubbed",
            "tr": f"TR {self.tr:g} s" if self.tr else "the file's TR",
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
