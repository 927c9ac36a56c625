"""Choosing the anatomy that slices are drawn over, and how a new recording is first shown."""

from collections.abc import Sequence
from pathlib import Path

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.underlay import Underlay
from ggmviewer.errors import InputError
from ggmviewer.formats.underlays import fits_template, mni_template, read_underlay, t1_beside
from ggmviewer.workspace.appearance import ANATOMIES, Display


def anatomies_at_hand(brain: Brain, display: Display) -> list[str]:
    there = {"own": display.underlay is not None, "template": fits_template(brain), "mean": True}
    return [name for name in ANATOMIES if there[name]]


def anatomy_shown(brain: Brain, display: Display) -> str:
    at_hand = anatomies_at_hand(brain, display)
    return display.anatomy if display.anatomy in at_hand else at_hand[0]


def chosen_underlay(brain: Brain, display: Display) -> Underlay | None:
    """The anatomy under the slices, or None for the recording's mean image."""
    shown = anatomy_shown(brain, display)
    return mni_template() if shown == "template" else display.underlay if shown == "own" else None


def backdrop_sentence(brain: Brain, display: Display) -> str:
    """The methods paragraph's credit for the template, or an empty string if that is not shown."""
    if not (display.slices and anatomy_shown(brain, display) == "template"):
        return ""
    return "Slices are drawn over the ICBM 152 nonlinear symmetric template, 2009a (Fonov et al. 2011)."


def first_display(brain: Brain, paths: Sequence[Path]) -> tuple[Display, list[str]]:
    """How a new recording is first shown, and notes on any T1 beside it."""
    layout, underlay, notes = brain.layout, None, []
    if layout.is_volume and paths and (path := t1_beside(paths)):
        try:
            underlay = read_underlay(path, brain)
            notes.append(f"Slices are drawn over the T1 beside the data: {path.name}.")
        except InputError as error:
            notes.append(f"The T1 beside the data is not shown. {error}")
    deep = layout.is_volume and bool(brain.cortices) and not _reaches_the_cortex(brain)
    voxels = deep or (not brain.cortices and bool(layout.voxel_parts))
    shown = Display(
        cortex=not deep, voxels=voxels, slices=layout.is_volume, borders=layout.is_volume, underlay=underlay
    )
    return shown, notes


def _reaches_the_cortex(brain: Brain) -> bool:
    """Whether a volume's nodes reach the cortex. A thalamus does not, and the hemispheres would hide it."""
    return any((brain.vertex_nodes(side) >= 0).mean() > 0.01 for side in brain.cortices)
