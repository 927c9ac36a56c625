"""The row of panels that the user arranges."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ggmviewer.analysis.matching import disagreement
from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.settings import differences
from ggmviewer.brain.labels import Labelling
from ggmviewer.workspace.panel_kinds import AtlasPanel, DifferencePanel, FitPanel, MapPanel, Panel, Parcellation

_DIFFERENCE_COLOURS = np.array([[176, 210, 238], [203, 45, 62]], np.uint8)
_MOST_UNDOS = 50


@dataclass(frozen=True)
class _Edit:
    name: str
    do: Callable[[], None]
    undo: Callable[[], None]


class Panels:
    """The user's edits can be undone. A run's results are not edits."""

    def __init__(self, panels: Iterable[Panel] = (), last_id: int = 0) -> None:
        self._panels = list(panels)
        self.last_id = last_id  # no id is given twice, since the view may still refer to a closed panel
        self._closed: dict[int, Panel] = {}
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []

    def __iter__(self) -> Iterator[Panel]:
        return iter(self._panels)

    def __len__(self) -> int:
        return len(self._panels)

    def copy(self) -> "Panels":
        """A snapshot, for work on another thread."""
        return Panels([replace(panel) for panel in self._panels], self.last_id)

    def get(self, id: int | None) -> Panel | None:
        return next((panel for panel in self._panels if panel.id == id), None)

    @property
    def panels(self) -> tuple[Panel, ...]:
        return tuple(self._panels)

    @property
    def fits(self) -> list[FitPanel]:
        return [panel for panel in self._panels if isinstance(panel, FitPanel)]

    @property
    def atlases(self) -> list[AtlasPanel]:
        return [panel for panel in self._panels if isinstance(panel, AtlasPanel)]

    @property
    def parcellations(self) -> list[Parcellation]:
        return [panel for panel in self._panels if isinstance(panel, Parcellation)]

    @property
    def map_panels(self) -> list[MapPanel]:
        return [panel for panel in self._panels if isinstance(panel, MapPanel)]

    def over(self, panel: MapPanel) -> Parcellation | None:
        """The parcellation that lies over a map, unless it has been closed."""
        return source if isinstance(source := self.get(panel.over), Parcellation) else None

    @property
    def differences(self) -> list[DifferencePanel]:
        return [panel for panel in self._panels if isinstance(panel, DifferencePanel)]

    def live(self, role: Role) -> FitPanel | None:
        """The panel that follows the controls for a distance and method."""
        return next((panel for panel in self.fits if not panel.pinned and panel.settings.role == role), None)

    def holders(self, roles: Sequence[Role]) -> dict[Role, FitPanel]:
        """The panel that each role's next result replaces: its own, or one of its distance that is no longer wanted."""
        holders = {role: panel for role in roles if (panel := self.live(role))}
        for panel in (panel for panel in self.fits if not panel.pinned and panel.settings.role not in roles):
            vacant = [role for role in roles if role not in holders and role.distance == panel.settings.distance]
            holders |= dict.fromkeys(vacant[:1], panel)
        return holders

    def subtitle(self, panel: Panel) -> str:
        """The settings in which a panel differs from the others."""
        if isinstance(panel, DifferencePanel):
            same, different = np.bincount(panel.labels, minlength=3)[1:]
            return f"{different / max(same + different, 1):.0%} differ"
        if isinstance(panel, MapPanel) and (source := self.over(panel)):
            return f"{'Parcel means' if panel.as_means else 'Borders'} of {self.full_title(source)}"
        others = [other.settings for other in self.fits]
        return ", ".join(differences(panel.settings, others)) if isinstance(panel, FitPanel) else ""

    def heading(self, panel: Panel) -> tuple[str, str]:
        """The two lines over a panel. A difference's long name goes in the smaller, and its colour is explained."""
        if isinstance(panel, DifferencePanel) and not panel.given_name:
            return f"Red: {self.subtitle(panel)}", panel.name
        return panel.title, self.subtitle(panel)

    def full_title(self, panel: Panel) -> str:
        subtitle = self.subtitle(panel)
        return f"{panel.title} ({subtitle})" if subtitle else panel.title

    def put(self, new: FitPanel, roles: Sequence[Role]) -> None:
        """Show the result for one of `roles`, and drop the panels that follow the controls for none of them."""
        holders = self.holders(roles)
        unwanted = [panel for panel in self.fits if not panel.pinned and panel not in holders.values()]
        self._panels = [panel for panel in self._panels if panel not in unwanted]
        if old := holders.get(new.settings.role):
            self.substitute(old, new)
            return
        self.last_id += 1
        new.id = self.last_id
        self._panels.insert(self.place_for(new.settings.role, roles), new)

    def substitute(self, old: Panel, new: Panel) -> None:
        """Put another result in a panel, which keeps its id, its place and the name that the user gave it."""
        self._panels[self._panels.index(old)] = replace(new, id=old.id, given_name=old.given_name)
        self.refresh_differences(old.id)

    def place_for(self, role: Role, roles: Sequence[Role]) -> int:
        """Where a new panel goes, so that results keep the order of `roles` whichever arrives first."""
        holders = self.holders(roles)
        later = roles[roles.index(role) + 1 :] if role in roles else ()
        return min((self._panels.index(holders[each]) for each in later if each in holders), default=len(self))

    def update(self, result_id: int, **changes: Any) -> None:
        """Change the panels that still show this result."""
        self._panels = [replace(panel, **changes) if panel.result_id == result_id else panel for panel in self._panels]

    def difference(self, a: Panel, b: Panel) -> DifferencePanel:
        labelling = Labelling(
            disagreement(a.labels, b.labels), _DIFFERENCE_COLOURS, ("Same parcel", "Different parcel")
        )
        pair = Panels([a, b])
        name = f"{pair.full_title(a)} vs {pair.full_title(b)}"
        return DifferencePanel(labelling=labelling, name=name, between=(a.id, b.id))

    def refresh_differences(self, changed: int | None = None) -> None:
        for panel in self.differences:
            sources = [source for id in panel.between if (source := self.get(id))]
            if len(sources) == 2 and changed in (None, *panel.between):
                fresh = self.difference(*sources)
                panel.labelling, panel.name = fresh.labelling, fresh.name

    def add(self, panel: Panel) -> None:
        self.last_id += 1
        panel.id = self.last_id
        self._closed[panel.id] = panel
        self._move(f"add {panel.title}", panel.id, None, len(self))

    def close(self, panel: Panel) -> None:
        self._move(f"close {panel.title}", panel.id, self._index(panel.id), None)

    def move(self, panel: Panel, steps: int) -> None:
        place = self._index(panel.id)
        if (target := min(max(place + steps, 0), len(self) - 1)) != place:
            self._move(f"move {panel.title}", panel.id, place, target)

    def _index(self, id: int) -> int:
        return [panel.id for panel in self._panels].index(id)

    def _move(self, name: str, id: int, source: int | None, target: int | None) -> None:
        self._edit(name, lambda: self._place(id, target), lambda: self._place(id, source))

    def rename(self, panel: Panel, name: str) -> None:
        self._change(f"rename {panel.title}", panel, "given_name", "" if name == panel.name else name)

    def pin(self, panel: FitPanel, pinned: bool) -> None:
        self._change(f"{'pin' if pinned else 'unpin'} {panel.title}", panel, "pinned", pinned)

    def lay_over(self, panel: MapPanel, source: int | None) -> None:
        self._change(f"change the borders on {panel.title}", panel, "over", source)

    def show_means(self, panel: MapPanel, wanted: bool) -> None:
        self._change(f"change what {panel.title} shows", panel, "as_means", wanted)

    def _change(self, name: str, panel: Panel, attribute: str, value: object) -> None:
        def set_to(new: object) -> None:
            # A run may have dropped the panel since.
            setattr(self.get(panel.id) or panel, attribute, new)
            self.refresh_differences(panel.id)

        before = getattr(panel, attribute)
        if value != before:
            self._edit(name, lambda: set_to(value), lambda: set_to(before))

    def _place(self, id: int, place: int | None) -> None:
        returning = self.get(id) is None
        if returning and id not in self._closed:  # a run has dropped it since
            return
        panel = self._closed.pop(id) if returning else self._panels.pop(self._index(id))
        if place is None:
            self._closed[id] = panel
            return
        # A run may have filled its role since it was closed, so it comes back pinned.
        if returning and isinstance(panel, FitPanel) and self.live(panel.settings.role):
            panel.pinned = True
        self._panels.insert(place, panel)
        if returning:
            self.refresh_differences()

    def _edit(self, name: str, do: Callable[[], None], undo: Callable[[], None]) -> None:
        do()
        self._done = [*self._done[1 - _MOST_UNDOS :], _Edit(name, do, undo)]
        self._undone.clear()

    @property
    def undo_name(self) -> str | None:
        return self._done[-1].name if self._done else None

    @property
    def redo_name(self) -> str | None:
        return self._undone[-1].name if self._undone else None

    def undo(self) -> None:
        if self._done:
            self._undone.append(self._done.pop())
            self._undone[-1].undo()

    def redo(self) -> None:
        if self._undone:
            self._done.append(self._undone.pop())
            self._done[-1].do()
