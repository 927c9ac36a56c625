"""What a parcellation is made from. Each setting is declared here once, and everything else reads that.

Nothing here imports NumPy, so that `--help` answers at once.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ggmviewer.analysis.methods import DISTANCES, METHODS, REGULARISED, Role
from ggmviewer.analysis.options import Setting
from ggmviewer.wording import counted, listed, some_of

if TYPE_CHECKING:
    import numpy as np

    from ggmviewer.brain.labels import Labelling


AUTO = "auto"


@dataclass(frozen=True)
class Inputs:
    """The files of a recording. `hemisphere` is the side of the first file that does not say its own."""

    paths: tuple[Path, ...]
    surfaces: tuple[Path, ...] = ()
    mask: Path | None = None
    hemisphere: str | None = "left"
    # The workspaces of formats 1 and 2 were made with the whole head as the automatic mask, and with interpolated
    # frames. Their recordings are read that way still, so that they match their panels.
    format_2_rules: bool = False


@dataclass(frozen=True)
class Prior:
    """The parcels that fuzzy starts from, and stays near."""

    name: str
    source: str  # what --prior takes: a path or an atlas's name. Empty for a panel, which has no file
    labelling: Labelling = field(compare=False, repr=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        content = self.labelling.labels.astype("<i4").tobytes() + bytes(self.labelling.count)
        object.__setattr__(self, "digest", hashlib.sha256(content).hexdigest()[:16])


@dataclass(frozen=True)
class Region:
    """The nodes to which the analysis is limited: some parcels of an atlas or of a panel."""

    atlas: str  # its title
    source: str  # what --region takes first: a path or an atlas's name. Empty for a panel, which has no file
    names: tuple[str, ...]  # none stands for every labelled node
    nodes: np.ndarray = field(compare=False, repr=False)  # whether each node is inside
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", hashlib.sha256(self.nodes.tobytes()).hexdigest()[:16])

    @property
    def title(self) -> str:
        return listed(self.names) if 0 < len(self.names) < 3 else some_of(self.names, 2) or f"all of {self.atlas}"


def structures_phrase(structures: tuple[str, ...]) -> str:
    if len(structures) > 2:
        return f"{len(structures)} structures"
    words = " and ".join(structures).lower().replace("_", " ")
    return re.sub(r"^([a-z]+) (left|right)$", r"\2 \1", words) or "whole brain"


def _declare(default: Any, *option: Any, **more: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(*option, **more)})


_threshold = partial(_declare, None, low_excluded=True, cleans=True, step=0.1)
_names = partial(_declare, (), several=True, cleans=True)


# fmt: off
@dataclass(frozen=True)
class Settings:
    distance: str = _declare("partial", "--distance", "Distance", str, "", choices=tuple(DISTANCES))
    k: int = _declare(
        100, "-k", "Parcels (K)", int, "How many parcels to divide the brain into.",
        low=1, step=10, phrase="K = {}", sweep="25, 50, 100, 200")
    fwhm: float = _declare(
        5.0, "--fwhm", "Smoothing", float,
        "Full width at half maximum of the Gaussian kernel, along the cortex and within each subcortical "
        "structure. More gives larger, more contiguous parcels; 0 gives none.",
        "mm", high=50, phrase="{:g} mm", sweep="0, 2, 4, 6, 8, 10")
    cutoff: float = _declare(
        30.0, "--cutoff", "Cutoff", float,
        "The share of singular values that resolution and partial keep, by count. The rest is taken as noise.",
        "%", high=100, low_excluded=True, step=5, phrase="cutoff {:g}%", sweep="5, 10, 20, 30, 40",
        applies=lambda settings: settings.distance in REGULARISED and settings.ridge is None)
    ridge: float | str | None = _declare(
        None, "--ridge", "Ridge", float,
        "Weights each component by s²/(s² + λ) in place of the cutoff. With auto, λ is the usable nodes over K.",
        low_excluded=True, words=(AUTO,), advanced=True, sentence="Regularisation was by ridge, with λ = {:g}.",
        phrase=lambda ridge: "automatic ridge" if ridge == AUTO else f"ridge {ridge:g}",
        applies=lambda settings: settings.distance in REGULARISED)
    form: str = _declare(
        "symmetric", "--form", "Form", str,
        "How partial correlation is scaled: symmetric by the diagonal of the resolution matrix, asymmetric "
        "by each node's residual.",
        choices=("symmetric", "asymmetric"), phrase="{}", sentence="Partial correlation took the {} form.",
        advanced=True, applies=lambda settings: settings.distance == "partial")
    seed: int = _declare(
        0, "--seed", "Seed", int, "Chooses the random start. The same seed gives the same parcels.",
        phrase="seed {}", method="kmeans", advanced=True)
    restarts: int = _declare(
        1, "--restarts", "Restarts", int, "Runs k-means from so many starts and keeps the tightest result.",
        low=1, phrase=partial(counted, noun="start"), method="kmeans", advanced=True)
    structures: tuple[str, ...] = _names(
        "--structures", "Structures", str, "Cluster only these: cortex, left, thalamus, cortex_left, subcortex, ...",
        phrase=structures_phrase)
    confounds: tuple[Path, ...] = _names("--confounds", "Confounds", Path, "A table for each run, to regress out.")
    confound_columns: tuple[str, ...] = _names(
        "--confound-columns", "Columns", str,
        "Its columns, patterns such as 'motion_outlier*', the presets motion, basic, global, motion24, acompcor, or "
        "none. Add fsl, spm, afni or hcp to say whose motion table it is.",
        phrase=lambda names: f"{len(names)} confounds" if len(names) > 3 else " ".join(["confounds", *names]))
    detrend: bool = _declare(
        False, "--detrend", "Detrend", bool, "Remove a linear trend from each run.",
        cleans=True, phrase="detrended", off="not detrended")
    drop_frames: int = _declare(
        0, "--drop-frames", "Drop first", int, "Leaves out the first frames of each run, before the signal settles.",
        "frames", cleans=True, phrase="{} frames dropped")
    method: str = _declare("kmeans", "--method", "Method", str, "", choices=tuple(METHODS))
    contiguity: float = _declare(
        1.5, "--contiguity", "Contiguity", float,
        "How strongly fuzzy draws a node to its neighbours' parcel. More gives fewer pieces and a more reproducible "
        "map; less fits the data more closely.",
        high=1000, step=0.5, phrase="contiguity {:g}", method="fuzzy", sweep="0.25, 0.5, 1, 2, 4")
    prior: Prior | None = _declare(
        None, "--prior", "Prior", Prior, "An atlas to reshape to the data. It implies fuzzy, and sets K.",
        phrase="prior {.name}", off="no prior", method="fuzzy")
    prior_mm: float = _declare(
        8.0, "--prior-mm", "Reach", float,
        "How far a parcel may easily move from its place in the prior: the standard deviation, along the brain.",
        "mm", high=1000, low_excluded=True, phrase="reach {:g} mm", method="fuzzy",
        applies=lambda settings: settings.prior is not None)
    high_pass: float | None = _threshold(
        "--high-pass", "High-pass", float, "Removes slower changes.",
        "Hz", step=0.005, phrase="high-pass {:g} Hz", off="no high-pass")
    low_pass: float | None = _threshold(
        "--low-pass", "Low-pass", float, "Removes faster changes.",
        "Hz", step=0.01, phrase="low-pass {:g} Hz", off="no low-pass")
    scrub: float | None = _threshold(
        "--scrub", "Scrub motion", float,
        "Leaves out the frames whose framewise displacement is above this. It needs a table of confounds.",
        "mm", phrase="scrubbed at {:g} mm", off="motion not scrubbed")
    scrub_dvars: float | None = _threshold(
        "--scrub-dvars", "Scrub DVARS", float, "Leaves out the frames whose DVARS is above so many times its median.",
        "×", phrase="scrubbed at {:g} × DVARS", off="DVARS not scrubbed")
    tr: float | None = _threshold(
        "--tr", "Set the TR", float, "The time between frames, in place of the file's.",
        "s", phrase="TR {:g} s", off="the file's TR")
    connected: bool = _declare(
        False, "--connected", "One piece each", bool,
        "Finishes fuzzy so that each parcel is one connected piece. It is wrong for scattered networks.",
        method="fuzzy", phrase="one piece each", off="stray pieces allowed",
        sentence="Each fuzzy parcel then kept its largest piece (under a prior, as many as it has there), and the "
        "other nodes joined the adjacent parcel with the nearest centre.")
    region: Region | None = _declare(
        None, "--region", "Region", Region,
        "Clusters only the parcels of an atlas whose names match, on both sides unless a name says which. With no "
        "name, all that the atlas labels.",
        cleans=True, phrase="only {.title}", off="no region")
    # fmt: on

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            if getattr(self, name) is not None or DEFAULTS[name] is not None:
                object.__setattr__(self, name, setting.checked(name, getattr(self, name)))

    @property
    def role(self) -> Role:
        return Role(self.distance, self.method)

    def for_role(self, role: Role) -> Settings:
        """These settings under another distance and method. A prior sets K, where the method heeds it."""
        prior = self.prior if role.method == SETTINGS["prior"].method else None
        k = prior.labelling.count if prior else self.k
        return replace(self, distance=role.distance, method=role.method, prior=prior, k=k)

    def uses(self, name: str) -> bool:
        """Whether a setting has any effect on the labels."""
        return SETTINGS[name].method in ("", self.method) and SETTINGS[name].applies(self)

    def with_ridge_for(self, nodes: int) -> Settings:
        """These settings with a number for an automatic ridge: what one parcel of identical series adds to s²."""
        return replace(self, ridge=nodes / self.k) if self.ridge == AUTO else self

    def reset(self, names: Iterable[str]) -> Settings:
        """A copy with these settings at their defaults."""
        return replace(self, **{name: DEFAULTS[name] for name in names})

    @property
    def key(self) -> Settings:
        """A value that is equal for all settings that give the same labels."""
        return self.reset(name for name in SETTINGS if not self.uses(name))

    @property
    def cleaning(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in CLEANING)

    def record(self) -> dict[str, Any]:
        """The settings as report.json and the metadata of figures hold them."""
        prior = self.prior and (self.prior.source or self.prior.name)
        region = self.region and {"atlas": self.region.source or self.region.atlas, "names": self.region.names}
        record = vars(self) | {"confounds": [str(path) for path in self.confounds], "prior": prior, "region": region}
        return record if self.ridge is None else record | {"cutoff": None}

    def phrases(self) -> dict[str, str]:
        """A few words for each setting that has an effect."""
        phrases = {
            name: setting.in_words(getattr(self, name))
            for name, setting in SETTINGS.items()
            if setting.phrase and self.uses(name) and (setting.off or getattr(self, name) is not None)
        }
        if not self.confounds:
            phrases["confound_columns"] = "no confounds"
        # A ridge stands in the cutoff's place, so the two are compared.
        return {"cutoff" if name == "ridge" else name: text for name, text in phrases.items()}


SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(Settings)}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(Settings)}
# Those that are given as plain values, and hold for all panels of one Run.
OPTIONS = {name: each for name, each in SETTINGS.items() if name not in (*Role._fields, "prior", "region")}
CLEANING = tuple(name for name, each in SETTINGS.items() if each.cleans)
FILTERS = tuple(name for name in OPTIONS if name in CLEANING and DEFAULTS[name] is None)
SWEPT = tuple(name for name, each in SETTINGS.items() if each.sweep)

# What one click sets. Smoothing, K and the cleaning stay as they are.
SETTING_PRESETS: dict[str, dict[str, Any]] = {
    "paper": {"method": "kmeans", "ridge": None, "cutoff": DEFAULTS["cutoff"]},
    "recommended": {"method": "fuzzy", "ridge": AUTO},
}


def conflicts(given: Collection[str], methods: Collection[str], spell: Callable[[str], str]) -> list[str]:
    """What is wrong with giving these settings together. `spell` writes a setting's name as the user gives it."""
    problems = []
    if "cutoff" in given and "ridge" in given:
        problems.append(f"Ridge replaces the cutoff. Give {spell('cutoff')} or {spell('ridge')}, not both.")
    if "prior_mm" in given and "prior" not in given:
        problems.append(f"{spell('prior_mm')} is the reach of a prior. Give one with {spell('prior')}.")
    for name in given:
        # Every copied command has a seed, so those of the default method are let pass.
        if (method := SETTINGS[name].method) not in ("", DEFAULTS["method"], *methods):
            problems.append(f"Only {method} heeds {spell(name)}. Add {spell('method')} {method}, or leave it out.")
    return problems


def differences(settings: Settings, others: Iterable[Settings]) -> list[str]:
    """The phrases of `settings` on which some other settings disagree."""
    theirs = [other.phrases() for other in others]
    return [text for name, text in settings.phrases().items() if any(p.get(name, text) != text for p in theirs)]
