"""Maps: a measured value for each node, such as a task contrast, myelin or thickness."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.recording import FEWEST_FRAMES
from ggmviewer.errors import InputError
from ggmviewer.formats.atlas import looks_like_labels, open_with_partner, space_warnings
from ggmviewer.formats.files.names import stem_of, stem_without_side
from ggmviewer.formats.files.source import Source
from ggmviewer.formats.in_memory import Given, is_made_up, open_given
from ggmviewer.formats.opening import check_values
from ggmviewer.formats.resampling import match_sites


@dataclass(frozen=True, eq=False)
class NodeMap:
    values: np.ndarray  # NaN where there is none
    name: str
    notes: tuple[str, ...]


def is_map(source: Source) -> bool:
    """Whether a file holds measured values, and is neither labels nor long enough to be a recording."""
    if source.holds in ("labels", "scalars") or source.frames >= FEWEST_FRAMES:
        return source.holds == "scalars"
    values = np.nan_to_num(source.first_map(), posinf=0, neginf=0)
    keys = np.round(values)
    return bool((np.abs(values - keys) > 1e-2).any()) or not (source.table or looks_like_labels(source, keys))


def read_map(given: Given, brain: Brain, index: int = 0) -> NodeMap:
    """One map of a file or an image, on the brain's nodes. A node of a parcel series takes the mean of its sites."""
    notes: list[str] = []
    sources: Sequence[Source] = [check_values(each, "a map") for each in open_given(given, "map")]
    if len(sources) == 1:
        sources = open_with_partner(sources[0], brain.layout, notes)
    sources = [each for each in sources if each.side in brain.layout.surface_parts] or sources
    count, path, frames = brain.layout.count, sources[0].path, min(source.frames for source in sources)
    if sources[0].holds == "labels":
        raise InputError(f"{path.name} holds labels, and not measured values. Open it as an atlas.")
    if not isinstance(index, Integral) or isinstance(index, bool) or not 0 <= index < frames:
        raise InputError(f"The maps of {path.name} are numbered from 0 to {frames - 1}, but {index!r} was given.")
    sums, weights = np.zeros((2, count))
    for source in sources:
        values = source.map_at(int(index))
        match = match_sites(source, values, brain)
        known = np.abs(values[match.sites]) <= np.finfo(np.float32).max
        sums += np.bincount(match.nodes[known], values[match.sites[known]], count)
        weights += np.bincount(match.nodes[known], minlength=count)
        notes += [match.note] if match.note else []
    if not weights.any():
        raise InputError(f"{path.name} has no value at any of the recording's nodes. Check that they share one space.")
    if bare := np.count_nonzero(weights == 0):
        notes.append(f"{bare:,} of the recording's {count:,} nodes have no value in {path.name}.")
    if frames > 1:
        notes.append(f"{path.name} has {frames:,} maps. Number {index} is used, counting from 0.")
    name = "map" if is_made_up(path) else stem_without_side(path) if len(sources) > 1 else stem_of(path)
    laid = (sums / np.where(weights, weights, np.nan)).astype(np.float32)
    return NodeMap(laid, f"{name} {index}" if index else name, (*notes, *space_warnings(sources[0], brain)))
