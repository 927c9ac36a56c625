"""Colouring several parcellations at once: matching parcels alike, and neighbours apart.

Matching parcels share a slot, and slots get the colours.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ggmviewer import work
from ggmviewer.analysis.matching import best_pairs, overlaps
from ggmviewer.workspace.palettes import pool

# Neighbours much further apart than this, in CIELAB, are simply different.
_CLEAR = 13
_REUSE_COST = 1.0
# A colour that is on screen changes only for so great a gain.
_WORTH_A_CHANGE = 1.0
_ROUNDS = 4


def colour(
    labellings: Sequence[np.ndarray],
    earlier: Sequence[np.ndarray | None],
    edges: np.ndarray,
    palette: str,
    polish: bool,
) -> list[np.ndarray]:
    """Colours for each labelling's parcels. `earlier` colours stay, unless `polish` finds a clash."""
    slots = _slots(labellings)
    count = max(int(parcel_slots.max()) for parcel_slots in slots) + 1
    colours, distances = pool(palette)
    chosen = np.full(count, -1)
    index_of = {bytes(rgb): index for index, rgb in enumerate(colours)}
    for parcel_slots, kept in reversed(list(zip(slots, earlier, strict=True))):
        if kept is not None:
            chosen[parcel_slots] = [index_of.get(bytes(rgb), -1) for rgb in kept]
    contact = _contact(labellings, slots, edges, count)
    clash = np.exp(-distances / _CLEAR) * 10
    fresh = chosen < 0
    uses = np.bincount(chosen[~fresh], minlength=len(colours))
    # The spare last row answers for neighbours that have no colour yet.
    clash = np.vstack([clash, np.zeros(len(colours))])
    busiest_first = np.argsort(-contact.sum(axis=1), kind="stable")
    for _ in range(_ROUNDS):
        for slot in busiest_first if polish else busiest_first[fresh[busiest_first]]:
            work.checkpoint()
            row, now = slice(contact.indptr[slot], contact.indptr[slot + 1]), chosen[slot]
            uses[now] -= now >= 0
            costs = contact.data[row] @ clash[chosen[contact.indices[row]]]
            # A little of every other colour's clash spreads the palette evenly.
            costs += _REUSE_COST * 10 * uses + (uses @ clash[:-1]) / count
            if fresh[slot] or costs[now] - costs.min() > _WORTH_A_CHANGE:
                chosen[slot] = costs.argmin()
            uses[chosen[slot]] += 1
    return [colours[chosen[parcel_slots]] for parcel_slots in slots]


def inherited(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The earlier parcel (from 0) whose colour each later one takes, or −1, for two cuts of one tree.

    A parcel that splits lives on in its largest part, and parcels that merge take the colour of the largest.
    """
    shared = overlaps(after, before).tocoo()
    source, taken = np.full(after.max(), -1), set()
    for place in np.argsort(-shared.data, kind="stable"):
        new, old = shared.row[place], shared.col[place]
        if source[new] < 0 and old not in taken:
            source[new] = old
            taken.add(old)
    return source


def _slots(labellings: Sequence[np.ndarray]) -> list[np.ndarray]:
    slots: list[np.ndarray] = []
    count = 0
    for labels in labellings:
        work.checkpoint()
        parcel_slots = np.full(labels.max(), -1)
        likeness = sparse.csr_array((len(parcel_slots), max(count, 1)))
        for other, theirs in zip(labellings, slots, strict=False):
            shared = overlaps(labels, other).tocoo()
            dice = 2 * shared.data / (np.bincount(labels)[shared.row + 1] + np.bincount(other)[shared.col + 1])
            # Squared, so that one close match outweighs several loose ones.
            likeness += sparse.csr_array((np.ceil(1e4 * dice**2), (shared.row, theirs[shared.col])), likeness.shape)
        rows, columns = best_pairs(likeness)
        parcel_slots[rows] = columns
        single = np.flatnonzero(parcel_slots < 0)
        parcel_slots[single] = count + np.arange(len(single))
        count += len(single)
        slots.append(parcel_slots)
    return slots


def _contact(
    labellings: Sequence[np.ndarray], slots: list[np.ndarray], edges: np.ndarray, count: int
) -> sparse.csr_array:
    """The weight, from 0 to 1, of each pair of slots: how much it matters that their colours differ."""
    contact = sparse.csr_array((count, count))
    for labels, parcel_slots in zip(labellings, slots, strict=True):
        ends = labels[edges]
        ends = parcel_slots[ends[(ends[:, 0] != ends[:, 1]) & (ends[:, 0] > 0) & (ends[:, 1] > 0)] - 1]
        border = sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (count, count))
        border = border + border.T
        if border.nnz:
            border.data = np.sqrt(np.minimum(border.data / np.percentile(border.data, 90), 1))
        contact = contact.maximum(border)
    return contact.tocsr()
