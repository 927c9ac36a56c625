"""Colours by network: each parcel a shade of its network's usual colour."""

import numpy as np

from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.workspace.workspace import Workspace

NO_NETWORK = "No network"
_NO_NETWORK_COLOUR = (158, 140, 120)
# The darkest shade is so far towards black, and the lightest so far towards white.
_DARKEST, _LIGHTEST = 0.28, 0.42
_GOLDEN = (np.sqrt(5) - 1) / 2


def usual_colours(brain: Brain) -> dict[str, tuple[int, ...]]:
    """Each network's conventional colour, in the conventional order, and last the colour for no network."""
    networks = anatomical_labels(brain).networks
    named = dict(zip(networks.names, map(tuple, networks.colours.tolist()), strict=True)) if networks else {}
    return named | {NO_NETWORK: _NO_NETWORK_COLOUR}


def network_colours(brain: Brain, labelling: Labelling) -> np.ndarray:
    places, usual = anatomical_labels(brain).places(labelling), usual_colours(brain)
    colours, seen = np.zeros((labelling.count, 3)), dict.fromkeys(usual, 0)
    # From back to front on each side, in golden steps: so parcels that lie close differ in shade.
    positions = [(place.side or "", place.centre[1] if place.centre else 0) for place in places]
    for index in sorted(range(len(places)), key=positions.__getitem__):
        network = places[index].network or NO_NETWORK
        shade = (_DARKEST + _LIGHTEST) * ((0.4 + seen[network] * _GOLDEN) % 1) - _DARKEST
        seen[network] += 1
        base = np.array(usual[network])
        colours[index] = base + shade * (255 - base if shade > 0 else base)
    return np.rint(colours).astype(np.uint8)


def network_legend(workspace: Workspace) -> list[tuple[str, tuple[int, ...]]]:
    """The networks that the fits show."""
    anatomy = anatomical_labels(workspace.brain)
    places = [place for panel in workspace.panels.fits for place in anatomy.places(panel.labelling) if place.nodes]
    shown = {place.network or NO_NETWORK for place in places}
    return [(name, colour) for name, colour in usual_colours(workspace.brain).items() if name in shown]
