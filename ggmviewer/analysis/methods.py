"""The distances and the clustering methods, each declared once. Nothing here imports NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Distance:
    help: str
    matrix: str  # whose columns are clustered, as a methods paragraph names it
    colour: str  # in charts: Okabe and Ito's, which colour-blind readers tell apart


DISTANCES = {
    "raw": Distance(
        "Groups nodes whose series are alike: ordinary k-means on the standardised data.",
        "the standardised series",
        "#E69F00",
    ),
    "correlation": Distance(
        "Groups nodes whose correlation maps are alike. The largest networks dominate.",
        "the correlation matrix",
        "#CC79A7",
    ),
    "resolution": Distance(
        "Groups nodes by their columns of the resolution matrix. Every kept component counts the same.",
        "the resolution matrix",
        "#009E73",
    ),
    "partial": Distance(
        "Groups nodes whose partial correlations are alike: the links that remain when every other node is "
        "accounted for.",
        "the partial correlation matrix",
        "#0072B2",
    ),
}
REGULARISED = ("resolution", "partial")


@dataclass(frozen=True)
class Method:
    """A way of clustering. `Prepared` fits it with its function `_fit_<name>`."""

    title: str  # as it is written inside a sentence
    help: str
    colour: str
    marker: str  # Matplotlib's
    describe: Callable[[Any, str], str]  # a methods paragraph's words, from the settings and what was clustered
    # What a fit with these settings uses that the paper does not work out.
    additions: Callable[[Any], list[str]] = lambda _: []


def _describe_kmeans(settings: Any, columns: str) -> str:
    starts = f"the best of {settings.restarts} k-means++ starts" if settings.restarts > 1 else "one k-means++ start"
    return f"by k-means ({starts}, seed {settings.seed}) {columns}."


def _describe_fuzzy(settings: Any, columns: str) -> str:
    start = "Ward's parcels"
    if settings.prior:
        start = (
            f"{settings.prior.name}, to whose parcels a Gaussian prior on the distance along the brain "
            f"(σ = {settings.prior_mm:g} mm) held them"
        )
    return (
        f"by fuzzy clustering {columns}: mean-field updates of a Gaussian mixture under a Potts prior (contiguity "
        f"{settings.contiguity:g}), starting from {start}. Each node went to the parcel of its largest membership."
    )


_WARD = "the spatially constrained Ward"
METHODS = {
    "kmeans": Method(
        "k-means",
        "The paper's method. Parcels may lie in several pieces, and depend on the seed.",
        "#0072B2",
        "o",
        _describe_kmeans,
    ),
    "ward": Method(
        "Ward",
        "Merges neighbours into one tree. Parcels are contiguous, nested across K, and need no seed.",
        "#E69F00",
        "s",
        lambda _, columns: f"by Ward's agglomeration {columns}, in which only clusters that touch could merge.",
        lambda _: [_WARD],
    ),
    "fuzzy": Method(
        "fuzzy",
        "Refines Ward's parcels under a spatial prior. The most reproducible, and it needs no seed.",
        "#009E73",
        "^",
        _describe_fuzzy,
        lambda settings: ["the fuzzy form", "the atlas prior"] if settings.prior else [_WARD, "the fuzzy form"],
    ),
}
METHOD_TITLES = {name: each.title if name == "kmeans" else each.title.title() for name, each in METHODS.items()}


class Role(NamedTuple):
    """A distance and a method, which tell one panel that follows the controls from another."""

    distance: str
    method: str = "kmeans"

    @property
    def name(self) -> str:
        """The name in reports, and the stem of files."""
        return self.distance if self.method == "kmeans" else f"{self.distance}-{self.method}"

    @property
    def title(self) -> str:
        return self.distance.title() + ("" if self.method == "kmeans" else f", {METHODS[self.method].title}")


ROLES = tuple(Role(distance, method) for distance in DISTANCES for method in METHODS)
DEFAULT_ROLES = tuple(Role(distance) for distance in DISTANCES)
