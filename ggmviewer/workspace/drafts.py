"""Pictures of fits that are still converging. They never enter a workspace, so nothing can score or save them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ggmviewer import work
from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.labels import Labelling
from ggmviewer.errors import InputError
from ggmviewer.workspace.panel_colours import colours_beside
from ggmviewer.workspace.panel_kinds import FitPanel, Outcome
from ggmviewer.workspace.workspace import Workspace

# A fit of fewer values than this ends before its draft would be drawn.
FEWEST_VALUES = 5_000_000
# Drawing takes the cores from the fit, so drafts are spaced out, and three times as far after the first fit.
SECONDS_APART = 1.2
_SLOWER_LATER = 3


class Drafts:
    """Gives `show` a draft of each fit as soon as it has a start, and further ones in the same colours."""

    def __init__(self, pipeline: Pipeline, workspace: Workspace, show: Callable[[FitPanel], None]) -> None:
        self._pipeline, self._workspace, self._show = pipeline, workspace, show
        self._latest: dict[Role, FitPanel] = {}
        self._due, self._seconds_apart = 0.0, SECONDS_APART

    def _is_slow(self, settings: Settings) -> bool:
        if settings.method == "ward" or settings.prior or self._pipeline.has_fit(settings):
            return False
        series = self._pipeline.prepared(settings).model.series
        return series.nodes * series.frames >= FEWEST_VALUES

    def begin(self, wanted: Sequence[Settings]) -> None:
        for settings in wanted:
            # The fit itself will say what is wrong, once those before it are shown.
            with suppress(InputError):
                settings = self._pipeline.resolved(settings)
                if self._is_slow(settings) and (start := self._pipeline.prepared(settings).start(settings)) is not None:
                    self._draw(settings, start)

    @contextmanager
    def following(self, settings: Settings) -> Iterator[None]:
        def look(settings: Settings, labels: np.ndarray) -> None:
            if settings.role not in self._latest or time.monotonic() >= self._due:
                self._draw(settings, labels)

        settings, self._due = self._pipeline.resolved(settings), time.monotonic() + self._seconds_apart
        with work.previewing(partial(look, settings) if self._is_slow(settings) else None):
            yield
        self._seconds_apart = _SLOWER_LATER * SECONDS_APART

    def colours(self, settings: Settings) -> np.ndarray | None:
        """Those of a fit's draft, if the finished fit numbers its parcels alike."""
        draft = self._latest.get(settings.role)
        is_alike = settings.restarts == 1 or not settings.uses("restarts")
        return draft.labelling.colours if draft and is_alike and self._workspace.display.palette != "network" else None

    def _draw(self, settings: Settings, from_zero: np.ndarray) -> None:
        workspace, labels = self._workspace, np.zeros(self._workspace.brain.layout.count, np.int32)
        labels[self._pipeline.prepared(settings).order] = from_zero + 1
        if draft := self._latest.get(settings.role):
            labelling = replace(draft.labelling, labels=labels)
        else:
            names = tuple(f"Parcel {label + 1}" for label in range(settings.k))
            labelling = Labelling(labels, np.empty((0, 3), np.uint8), names)
            draft = FitPanel(
                labelling=labelling,
                name=settings.role.title,
                settings=settings,
                outcome=Outcome(0, 0, False, 0, 0),
                unfinished=True,
            )
            beside = [*self._latest.values(), *(panel for panel in workspace.panels.fits if panel.pinned)]
            colours = colours_beside(draft, beside[:1], workspace.brain, workspace.display.palette, None)
            labelling = replace(labelling, colours=colours)
        self._latest[settings.role] = replace(draft, labelling=labelling)
        self._due = time.monotonic() + self._seconds_apart
        self._show(self._latest[settings.role])
