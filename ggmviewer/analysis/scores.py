"""How good one parcellation is: its parcels' sizes, pieces and homogeneity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.recording import Recording
from ggmviewer.method.graph import pieces_of
from ggmviewer.method.series import Series


@dataclass(frozen=True)
class Score:
    """A score's heading and hint in tables, and how it is summed up from the parcels' values if it is."""

    heading: str
    hint: str
    of: Callable[["Scores"], Any] = lambda _: None


@dataclass(frozen=True, eq=False)
class Scores:
    """One entry per parcel. Homogeneity is NaN for a single node, and pieces are NaN without a mesh."""

    sizes: np.ndarray
    pieces: np.ndarray
    homogeneity: np.ndarray

    @property
    def used_sizes(self) -> np.ndarray:
        return self.sizes[self.sizes > 0] if self.sizes.any() else np.zeros(1)

    def summary(self) -> dict[str, Any]:
        return {key: score.of(self) for key, score in SCORES.items()}


# By their keys in report.json.
SCORES = {
    "homogeneity": Score(
        "Homogeneity",
        "Mean correlation within parcels, on the unsmoothed series. Higher is tighter, and it rises with K whatever "
        "the method.",
        lambda scores: weighted_mean(scores.homogeneity, scores.sizes),
    ),
    "pieces": Score(
        "Pieces",
        "Connected pieces over all parcels. As many as there are parcels means that each is contiguous.",
        lambda scores: None if np.isnan(scores.pieces).any() else int(scores.pieces.sum()),
    ),
    "parcels": Score("Parcels", "Those that hold a usable node.", lambda scores: int(np.count_nonzero(scores.sizes))),
    "size_min": Score(
        "Smallest",
        "Nodes in the smallest parcel. A handful suggests that a parcel went to outliers.",
        lambda scores: int(scores.used_sizes.min()),
    ),
    "size_median": Score("Median", "Nodes in the median parcel.", lambda scores: float(np.median(scores.used_sizes))),
    "size_max": Score(
        "Largest",
        "Nodes in the largest parcel. Far above the median, one parcel has taken the weak signals.",
        lambda scores: int(scores.used_sizes.max()),
    ),
}


def weighted_mean(values: np.ndarray, sizes: np.ndarray) -> float | None:
    known = ~np.isnan(values)
    return float(np.average(values[known], weights=sizes[known])) if known.any() else None


def mean_of_known(values: np.ndarray) -> np.ndarray:
    """The mean down the rows, which is NaN only where all of them are."""
    known = np.count_nonzero(~np.isnan(values), axis=0)
    return np.nansum(values, axis=0) / np.where(known, known, np.nan)


def score(recording: Recording, labels: np.ndarray, count: int) -> Scores:
    """`recording` is the unsmoothed one. Its unusable nodes do not count."""
    labels = np.where(recording.usable, labels, 0)
    sizes = np.bincount(labels, minlength=count + 1)[1:]
    return Scores(sizes, pieces(recording.brain, labels, count), homogeneity(recording, labels, count))


def pieces(brain: Brain, labels: np.ndarray, count: int) -> np.ndarray:
    if brain.missing_meshes:
        return np.full(count, np.nan)
    return np.bincount(pieces_of(brain.edges, labels)[1], minlength=count + 1)[1:].astype(float)


def parcel_sums(
    recording: Recording, labels: np.ndarray, count: int, standardised: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The summed series of each parcel's usable nodes, and how many those are."""
    nodes = np.flatnonzero(recording.usable & (labels > 0))
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    series = Series(recording.data, nodes)

    def part(block: slice) -> tuple[np.ndarray, np.ndarray]:
        rows = series.rows(block) if standardised else recording.data.T[nodes[block]].astype(float)
        present, starts = np.unique(labels[nodes[block]], return_index=True)
        members = (np.ones(len(rows), rows.dtype), np.arange(len(rows)), np.append(starts, len(rows)))
        return present - 1, sparse.csr_array(members) @ rows

    sums = np.zeros((count, recording.frames))
    for present, partial in work.in_parallel(part, work.blocks(len(nodes), 512), report=False):
        sums[present] += partial
    return sums, np.bincount(labels[nodes], minlength=count + 1)[1:]


@dataclass(frozen=True, eq=False)
class ParcelSeries:
    """The mean series of the parcels that hold a usable node."""

    present: np.ndarray  # their labels
    values: np.ndarray  # frames × those parcels
    labels: np.ndarray  # at each node that went into a mean, else 0
    cleaning: tuple[RunCleaning, ...] = ()  # which says what frames these are

    def filled(self, labels: np.ndarray) -> np.ndarray:
        """The series of these labels, with NaN for one that is not present."""
        columns = np.where(np.isin(labels, self.present), np.searchsorted(self.present, labels), -1)
        return np.column_stack([self.values, np.full(len(self.values), np.nan)])[:, columns]


def parcel_series(recording: Recording, labels: np.ndarray, count: int) -> ParcelSeries:
    sums, sizes = parcel_sums(recording, labels, count, standardised=False)
    rows = np.flatnonzero(sizes)
    return ParcelSeries(
        rows + 1, (sums[rows] / sizes[rows, None]).T, np.where(recording.usable, labels, 0), recording.cleaning
    )


def homogeneity(recording: Recording, labels: np.ndarray, count: int) -> np.ndarray:
    """The mean correlation between distinct nodes. All of a parcel's correlations add up to ‖Σ series‖²."""
    sums, sizes = parcel_sums(recording, labels, count, standardised=True)
    return (np.vecdot(sums, sums) - sizes) / np.where(sizes > 1, sizes * (sizes - 1), np.nan)
