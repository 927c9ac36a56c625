"""Choosing a part of the brain by name."""

import re
from collections.abc import Sequence

import numpy as np

from ggmviewer.brain.layout import Layout, Part
from ggmviewer.errors import InputError


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", name.lower().replace("brainstem", "brain stem"))) - {"cifti", "structure"}


def parts_named(layout: Layout, name: str) -> list[Part]:
    """The parts whose names have all of these words: "thalamus", "left", "cortex_left". Or "subcortex"."""
    wanted = _words(name)
    parts = layout.voxel_parts if "subcortex" in wanted else layout.parts
    return [part for part in parts if wanted and wanted - {"subcortex"} <= _words(part.structure)]


def common_choices(layout: Layout) -> list[tuple[str, ...]]:
    """The whole brain, then the larger and smaller parts that are worth offering, each once."""
    paired = (re.sub("_(left|right)$", "", name.lower()) for name in layout.structures)
    choices: dict[frozenset[Part], tuple[str, ...]] = {frozenset(layout.parts): ()}
    for name in ("cortex", "cortex_left", "cortex_right", "left", "right", "subcortex", *paired):
        if parts := parts_named(layout, name):
            choices.setdefault(frozenset(parts), (name,))
    return list(choices.values())


def nodes_in(layout: Layout, names: Sequence[str]) -> np.ndarray:
    chosen = np.zeros(layout.count, bool)
    for name in names:
        if not (parts := parts_named(layout, name)):
            known = ", ".join(structure.lower() for structure in layout.structures)
            remedy = "Limit a volume with a mask." if layout.is_volume else f"It has: {known}."
            raise InputError(f"The recording has no structure named {name!r}. {remedy}")
        for part in parts:
            chosen[part.nodes] = True
    return chosen
