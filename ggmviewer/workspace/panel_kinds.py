"""The kinds of panel: a fit, an atlas, a subject's parcels, a map, and the difference of two others."""

from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from scipy import sparse

from ggmviewer.analysis.matching import Agreement
from ggmviewer.analysis.scores import Scores
from ggmviewer.analysis.settings import AUTO, Settings
from ggmviewer.analysis.validation import Validation
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.labels import Labelling


@dataclass(frozen=True)
class Outcome:
    rank: int
    iterations: int
    converged: bool
    objective: float
    seconds: float


@dataclass(eq=False, kw_only=True)
class Panel:
    labelling: Labelling
    name: str
    notes: tuple[str, ...] = ()
    given_name: str = ""
    id: int = 0  # a panel that follows the controls keeps its id from run to run
    # Names these labels, in every copy of the panel, so that what is computed from them finds it. It is not saved.
    result_id: int = field(default_factory=count().__next__)

    @property
    def labels(self) -> np.ndarray:
        return self.labelling.labels

    @property
    def title(self) -> str:
        return self.given_name or self.name


@dataclass(eq=False, kw_only=True)
class Parcellation(Panel):
    """A panel whose labels are parcels. A fit is shown before it has its scores."""

    scores: Scores | None = None
    validation: Validation | None = None  # on halves of the data
    retest: Validation | None = None  # on another run


@dataclass(eq=False, kw_only=True)
class FitPanel(Parcellation):
    """It follows the controls, unless it is pinned."""

    settings: Settings
    outcome: Outcome
    seeds: Agreement | None = None  # with the same fit from the next seed
    pinned: bool = False
    cleaning: tuple[RunCleaning, ...] = ()  # what was done to each run. A fit from a format-1 file has no record
    memberships: sparse.csr_array | None = None  # under fuzzy: nodes × parcels
    merge_heights: np.ndarray | None = None  # under Ward: of the last merges, the very last first
    auto_ridge: bool = False  # the number in `settings` was chosen from the data
    unfinished: bool = False  # a draft, which is only ever drawn

    @property
    def asked(self) -> Settings:
        """The settings as the controls had them."""
        return replace(self.settings, ridge=AUTO) if self.auto_ridge else self.settings


@dataclass(eq=False, kw_only=True)
class AtlasPanel(Parcellation):
    source: str = ""  # its path, or the name of a built-in one
    scored_under: tuple[object, ...] = ()  # the cleaning. It is not saved, so the next run scores it again


@dataclass(eq=False, kw_only=True)
class SubjectPanel(Parcellation):
    """One subject's version of a pool's parcels. Its scores are from that subject's data alone."""

    subject: str
    group: int | None  # the id of the fit that is its prior


@dataclass(eq=False, kw_only=True)
class DifferencePanel(Panel):
    """Label 1 is where the matched parcels agree, and 2 where they differ."""

    between: tuple[int, ...]  # the two panels' ids


@dataclass(eq=False, kw_only=True)
class MapPanel(Panel):
    """A value for each node, such as myelin. Its one label marks the nodes that have a value."""

    values: np.ndarray
    source: str = ""  # what --map takes to give it, if anything does
    over: int | None = None  # the id of the parcellation whose borders lie over it
    as_means: bool = False  # it shows the mean of each of those parcels

    @classmethod
    def of(cls, values: np.ndarray, name: str, notes: tuple[str, ...] = (), source: str = "") -> "MapPanel":
        labelling = Labelling((~np.isnan(values)).astype(np.int32), np.full((1, 3), 128, np.uint8), ("value",))
        return cls(labelling=labelling, name=name, notes=notes, values=values, source=source)
