"""Panels: each one parcellation with what made it, and the row of them that the user arranges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ggmviewer.analysis.matching import Agreement, disagreement
from ggmviewer.analysis.scores import Scores
from ggmviewer.analysis.settings import Settings, differences
from ggmviewer.analysis.validation import Validation
from ggmviewer.brain.labels import Labelling

_DIFFERENCE_COLOURS = np.array([[176, 210, 238], [203, 45, 62]], np.uint8)
_MOST_UNDOS = 50


@dataclass(frozen=True)
class Outcome:
    rank: int
    iterations: int
    converged: bool
    objective: float
    seconds: float


@dataclass(eq=False)
class Panel:
    """A fit has `settings`, a difference has the ids that it lies `between`, and an atlas has neither."""

    labelling: Labelling
    name: str
    settings: Settings | None = None
    outcome: Outcome | None = None
    scores: Scores | None = None
    notes: tuple[str, ...] = ()
    between: tuple[int, ...] = ()
    seeds: Agreement | None = None  # with the same fit from the next seed
    validation: Validation | None = None
    given_name: str = ""
    pinned: bool = False
    id: int = 0  # a panel that follows the controls keeps its id from run to run

    @property
    def labels(self) -> np.ndarray:
        return self.labelling.labels

    @property
    def title(self) -> str:
        return self.given_name or self.name

    @property
    def follows_controls(self) -> bool:
        return self.settings is not None and not self.pinned

    @property
    def is_atlas(self) -> bool:
        return self.settings is None and not self.between


@dataclass(frozen=True)
class _Edit:
    name: str
    do: Callable[[], None]
    undo: Callable[[], None]


class Panels:
    """The user's edits can be undone. A run's results are not edits."""

    def __init__(self, panels: list[Panel] | None = None) -> None:
        self._panels = panels or []
        self._last_id = max((id for panel in self._panels for id in (panel.id, *panel.between)), default=0)
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []

    def __iter__(self) -> Iterator[Panel]:
        return iter(self._panels)

    def __len__(self) -> int:
        return len(self._panels)

    def copy(self) -> "Panels":
        """A snapshot, for work on another thread."""
        return Panels([replace(panel) for panel in self._panels])

    def get(self, id: int | None) -> Panel | None:
        return next((panel for panel in self._panels if panel.id == id), None)

    @property
    def fits(self) -> list[Panel]:
        return [panel for panel in self._panels if panel.settings]

    @property
    def parcellations(self) -> list[Panel]:
        return [panel for panel in self._panels if not panel.between]

    def live(self, distance: str) -> Panel | None:
        following = (panel for panel in self._panels if panel.follows_controls)
        return next((panel for panel in following if panel.settings and panel.settings.distance == distance), None)

    def subtitle(self, panel: Panel) -> str:
        """The settings in which a panel differs from the others."""
        if panel.between:
            same, different = np.bincount(panel.labels, minlength=3)[1:]
            return f"{different / max(same + different, 1):.0%} differ"
        others = [other.settings for other in self._panels if other.settings]
        return ", ".join(differences(panel.settings, others)) if panel.settings else ""

    def heading(self, panel: Panel) -> tuple[str, str]:
        """The two lines over a panel. A difference's long name goes in the smaller, and its colour is explained."""
        if panel.between and not panel.given_name:
            return f"Red: {self.subtitle(panel)}", panel.name
        return panel.title, self.subtitle(panel)

    def full_title(self, panel: Panel) -> str:
        subtitle = self.subtitle(panel)
        return f"{panel.title} ({subtitle})" if subtitle else panel.title

    def put(self, new: Panel) -> None:
        """Show a result, in place of the panel that follows the controls for its distance."""
        old = self.live(new.settings.distance) if new.settings and not new.pinned else None
        if old is None:
            self._last_id += 1
            new.id = self._last_id
            self._panels.append(new)
            return
        # Changed in place, because the undo history refers to it.
        vars(old).update(vars(replace(new, id=old.id, given_name=old.given_name)))
        self.refresh_differences(old.id)

    def recolour(self, colours: dict[int, Labelling]) -> None:
        """Take new colours by id, for the panels that still have those labels."""
        for panel in self._panels:
            if panel.id in colours and colours[panel.id].labels is panel.labels:
                panel.labelling = colours[panel.id]

    def keep_distances(self, distances: tuple[str, ...]) -> None:
        """Drop the panels that follow the controls, but are not the one for any of these distances."""
        wanted = [self.live(distance) for distance in distances]
        self._panels = [panel for panel in self._panels if panel in wanted or not panel.follows_controls]

    def difference(self, a: Panel, b: Panel) -> Panel:
        labelling = Labelling(
            disagreement(a.labels, b.labels), _DIFFERENCE_COLOURS, ("Same parcel", "Different parcel")
        )
        pair = Panels([a, b])
        return Panel(labelling, f"{pair.full_title(a)} vs {pair.full_title(b)}", between=(a.id, b.id))

    def refresh_differences(self, changed: int | None = None) -> None:
        for panel in self._panels:
            sources = [source for id in panel.between if (source := self.get(id))]
            if len(sources) == 2 and changed in (None, *panel.between):
                fresh = self.difference(*sources)
                panel.labelling, panel.name = fresh.labelling, fresh.name

    def add(self, panel: Panel) -> None:
        self._last_id += 1
        panel.id, place = self._last_id, len(self)
        self._edit(f"add {panel.title}", lambda: self._place(panel, place), lambda: self._place(panel, None))

    def close(self, panel: Panel) -> None:
        place = self._panels.index(panel)
        self._edit(f"close {panel.title}", lambda: self._place(panel, None), lambda: self._place(panel, place))

    def move(self, panel: Panel, steps: int) -> None:
        place = self._panels.index(panel)
        if (target := min(max(place + steps, 0), len(self) - 1)) != place:
            self._edit(f"move {panel.title}", lambda: self._place(panel, target), lambda: self._place(panel, place))

    def rename(self, panel: Panel, name: str) -> None:
        self._change(f"rename {panel.title}", panel, "given_name", "" if name == panel.name else name)

    def pin(self, panel: Panel, pinned: bool) -> None:
        self._change(f"{'pin' if pinned else 'unpin'} {panel.title}", panel, "pinned", pinned)

    def _change(self, name: str, panel: Panel, attribute: str, value: object) -> None:
        def set_to(new: object) -> None:
            setattr(panel, attribute, new)
            self.refresh_differences(panel.id)

        before = getattr(panel, attribute)
        if value != before:
            self._edit(name, lambda: set_to(value), lambda: set_to(before))

    def _place(self, panel: Panel, place: int | None) -> None:
        returning = panel not in self._panels
        self._panels = [other for other in self._panels if other is not panel]
        if place is None:
            return
        # A run may have filled its role since it was closed, so it comes back pinned.
        if returning and panel.settings and self.live(panel.settings.distance):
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
