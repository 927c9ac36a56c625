"""Choosing a region by the names of an atlas's parcels."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

import numpy as np

from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.errors import InputError

_SIDES = dict.fromkeys(("l", "lh", "left"), -1) | dict.fromkeys(("r", "rh", "right"), 1)
# FreeSurfer and the HCP put these around every name.
_FILLERS = ("ctx", "roi")


def side_and_words(name: str) -> tuple[int, list[str]]:
    """The side that a name gives, as −1, 1 or 0 for none, and its other words in lower case."""
    words = re.findall(r"(?:[^\W_]|\*)+", name.lower())
    side = next((_SIDES[word] for word in words if word in _SIDES), 0)
    return side, [word for word in words if word not in _SIDES and word not in _FILLERS]


def _matching(labelling: Labelling, name: str) -> list[int]:
    """The labels with this very name, or else this name on either side, or all of its words, or this number."""
    wanted = side_and_words(name)[1]
    words = [side_and_words(each)[1] for each in labelling.names]
    tests = (
        [each == name for each in labelling.names],
        [fnmatchcase("".join(each), "".join(wanted)) for each in words],
        [str(key) == name for key in labelling.keys],
        [bool(wanted) and set(wanted) <= set(each) for each in words],
    )
    return next(((np.flatnonzero(passed) + 1).tolist() for passed in tests if any(passed)), [])


def nodes_named(brain: Brain, labelling: Labelling, names: Sequence[str], atlas: str) -> np.ndarray:
    """Whether each node lies in a parcel that one of the names matches. With no name, in any parcel."""
    if not names:
        return labelling.labels > 0
    # A parcel whose name gives no side, such as a network, is divided by where its nodes lie.
    sides = np.array([0, *(side_and_words(name)[0] for name in labelling.names)])[labelling.labels]
    sides = np.where(sides, sides, anatomical_labels(brain).sides)
    chosen = np.zeros(len(labelling.labels), bool)
    for name in names:
        inside = np.isin(labelling.labels, _matching(labelling, name))
        if side := side_and_words(name)[0]:
            inside &= sides == side
        if not inside.any():
            raise InputError(
                f"No parcel of {atlas} in this recording is named {name!r}. "
                f"The nearest names are: {', '.join(_nearest(labelling.names, name))}."
            )
        chosen |= inside
    return chosen


def _nearest(names: Sequence[str], name: str) -> list[str]:
    by_words: dict[str, list[str]] = {}
    for each in names:
        by_words.setdefault("".join(side_and_words(each)[1]), []).append(each)
    wanted = "".join(side_and_words(name)[1])
    close = [words for words in by_words if wanted in words] + get_close_matches(wanted, by_words, 3, cutoff=0)
    return [each for words in dict.fromkeys(close) for each in by_words[words]][:6]
