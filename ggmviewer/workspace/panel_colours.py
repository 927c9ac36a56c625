"""Which colours a fit's parcels take: their prior's, their earlier cut's, or their matches' in other panels."""

from collections.abc import Sequence

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.workspace.colouring import colour, inherited
from ggmviewer.workspace.naming import network_colours
from ggmviewer.workspace.panel_kinds import FitPanel

# No palette has it, so it asks for a colour.
_UNSET = 0


def colours_of(fits: Sequence[FitPanel], brain: Brain, palette: str, afresh: bool) -> list[np.ndarray]:
    """The colours of the parcels of all fits, chosen together."""
    if palette == "network":
        return [network_colours(brain, panel.labelling) for panel in fits]
    free = [panel for panel in fits if not panel.settings.prior]
    earlier = [None if afresh else panel.labelling.colours for panel in free]
    tables = iter(colour([panel.labels for panel in free], earlier, brain.edges, palette, polish=True) if free else ())
    return [prior.labelling.colours if (prior := panel.settings.prior) else next(tables) for panel in fits]


def colours_beside(
    new: FitPanel, beside: Sequence[FitPanel], brain: Brain, palette: str, other_cut: FitPanel | None
) -> np.ndarray:
    """The colours of one new fit's parcels, leaving those of the other fits as they are."""
    if palette == "network":
        return network_colours(brain, new.labelling)
    if new.settings.prior:
        return new.settings.prior.labelling.colours
    others = [panel for panel in beside if not panel.settings.prior and panel is not other_cut]
    labels, earlier = [panel.labels for panel in others], [panel.labelling.colours for panel in others]
    if other_cut is None:
        return colour([*labels, new.labels], [*earlier, None], brain.edges, palette, polish=False)[-1]
    source = inherited(other_cut.labels, new.labels)
    kept = np.where(source[:, None] >= 0, other_cut.labelling.colours[source], _UNSET).astype(np.uint8)
    if others and (source < 0).any():
        # A part that splits off takes its match's colour, unless this panel already shows that.
        matched = colour([*labels, new.labels], [*earlier, None], brain.edges, palette, polish=False)[-1]
        shown = {bytes(rgb) for rgb in kept}
        usable = (source < 0) & np.array([bytes(rgb) not in shown for rgb in matched])
        kept[usable] = matched[usable]
    return colour([new.labels], [kept], brain.edges, palette, polish=False)[0]
