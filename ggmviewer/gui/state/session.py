"""What the window shows, and the edits that can be made to it. Nothing here knows of Qt."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Flag, auto
from functools import partial
from pathlib import Path
from typing import Any

from ggmviewer.analysis.methods import METHODS, ROLES, Role
from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline
from ggmviewer.analysis.settings import AUTO, SETTING_PRESETS, Inputs, Prior, Settings
from ggmviewer.analysis.spectrum import SpectrumSummary
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import Layout
from ggmviewer.brain.recording import Recording
from ggmviewer.formats.builtin_atlases import fits
from ggmviewer.workspace.appearance import Pose
from ggmviewer.workspace.panel_kinds import (
    FitPanel,
    Panel,
    Parcellation,
)
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.steps import prior_of, with_prior
from ggmviewer.workspace.workspace import Workspace


class Change(Flag):
    RECORDING = auto()
    FILE = auto()
    SETTINGS = auto()
    SPECTRUM = auto()
    PANELS = auto()
    PENDING = auto()
    FOCUS = auto()
    DISPLAY = auto()
    POSE = auto()
    SELECTION = auto()
    MAPS = auto()
    SWEEP = auto()
    FIGURE = auto()
    OFFERS = auto()
    DRAFTS = auto()


EVERYTHING = ~Change(0)


@dataclass(frozen=True)
class Offer:
    """A banner above the brains: what it says, the text of its button, and what that does."""

    text: str
    button: str
    act: Callable[[], object] = field(compare=False)


class Session:
    def __init__(self) -> None:
        # Until something is opened, an empty workspace holds the settings.
        self.workspace = Workspace(Inputs(()), Brain(Layout((), 0)), {}, "")
        self.pipeline: Pipeline | None = None  # None while a workspace's recording is not at hand
        self.missing = ""  # why it is not
        self.path: Path | None = None
        self.saved: tuple[Any, ...] = ()  # the unsaved_edits in that file
        self.spectrum: SpectrumSummary | None = None
        self.pending: tuple[Role, ...] = ()  # what a run has yet to deliver
        self.drafts: dict[Role, FitPanel] = {}  # of those, the pictures so far
        self.enlarged: int | None = None
        self.auto_run = True
        self.offers: dict[str, Offer] = {}
        self.ridge_held = False  # an automatic ridge keeps its number, since K was dragged along one tree
        self._focus: int | None = None
        self._watchers: list[tuple[Change, Callable[[], object]]] = []
        self._listeners: list[Callable[[str], object]] = []

    def watch(self, changes: Change, callback: Callable[[], object]) -> Callable[[], None]:
        """Returns what ends the watching."""
        self._watchers.append(watcher := (changes, callback))

        def unwatch() -> None:
            self._watchers = [other for other in self._watchers if other is not watcher]

        return unwatch

    def announce(self, changes: Change) -> None:
        for wanted, callback in self._watchers:
            if wanted & changes:
                callback()

    def listen(self, callback: Callable[[str], object]) -> None:
        self._listeners.append(callback)

    def tell(self, text: str) -> None:
        """Say something that needs no answer."""
        for callback in self._listeners:
            callback(text)

    def offer(self, key: str, offer: Offer) -> None:
        """It stays until it is withdrawn or dismissed, or another recording is opened."""
        self.offers[key] = offer
        self.announce(Change.OFFERS)

    def withdraw(self, key: str) -> None:
        if self.offers.pop(key, None):
            self.announce(Change.OFFERS)

    @property
    def is_open(self) -> bool:
        return bool(self.workspace.inputs.paths)

    @property
    def recording(self) -> Recording | None:
        """The series as they were read. There are none of a pool, or while the files are not at hand."""
        return self.pipeline.recording if isinstance(self.pipeline, RecordingPipeline) else None

    @property
    def would_lose_work(self) -> bool:
        return self.workspace.unsaved_edits() not in ((), self.saved)

    @property
    def focus(self) -> Panel | None:
        """The panel that the inspector, the table of parcels and the Panel menu are about."""
        panels = self.workspace.panels
        partials = (panel for method in METHODS if (panel := panels.live(Role("partial", method))))
        return panels.get(self._focus) or next(partials, None) or next(iter(panels), None)

    def open(self, workspace: Workspace, pipeline: Pipeline | None, path: Path | None = None) -> None:
        self.workspace, self.pipeline, self.path = workspace, pipeline, path
        self.saved = workspace.unsaved_edits()
        self.missing, self.pending, self.offers, self.drafts = "", (), {}, {}
        self.spectrum = self.enlarged = self._focus = None
        self.ridge_held = False
        self.tell("")
        self.announce(EVERYTHING)

    def close(self) -> None:
        """Let go of the data and of the widgets."""
        self._watchers.clear()
        self._listeners.clear()
        self.pipeline = None

    @property
    def asked(self) -> Settings:
        """The settings as the user chose them, without the number that an automatic ridge is held at."""
        return replace(self.workspace.settings, ridge=AUTO) if self.ridge_held else self.workspace.settings

    def set_settings(self, **changes: Any) -> None:
        settings, self.ridge_held = replace(self.asked, **changes), False
        self._take(self.pipeline.effective(settings) if self.pipeline else settings)

    def set_cut(self, k: int) -> None:
        """Set K and keep Ward's tree, which an automatic ridge would change."""
        settings = self.workspace.settings
        trees = (panel for panel in self.workspace.panels.fits if panel.merge_heights is not None and not panel.pinned)
        if settings.ridge == AUTO and (shown := next((panel for panel in trees if panel.auto_ridge), None)):
            settings, self.ridge_held = replace(settings, ridge=shown.settings.ridge), True
        self._take(replace(settings, k=k))

    def _take(self, settings: Settings) -> None:
        if settings != self.workspace.settings:
            self.workspace.settings = settings
            self.announce(Change.SETTINGS)

    @property
    def preset(self) -> str | None:
        """The name of the preset that is in force, if one is."""
        workspace = self.workspace
        for name, values in SETTING_PRESETS.items():
            if workspace.methods == (values["method"],) and replace(workspace.settings, **values) == replace(
                workspace.settings, method=values["method"]
            ):
                return name
        return None

    def use_preset(self, name: str) -> None:
        self.workspace.settings, self.ridge_held = replace(self.workspace.settings, **SETTING_PRESETS[name]), False
        self.set_method(SETTING_PRESETS[name]["method"])

    def reset_settings(self) -> None:
        self.workspace.settings = self.pipeline.effective(Settings()) if self.pipeline else Settings()
        self.use_preset("paper")

    def set_distance(self, distance: str, wanted: bool) -> None:
        """For each method in use."""
        workspace = self.workspace
        shown = [
            panel for role, panel in workspace.panels.holders(workspace.roles).items() if role.distance == distance
        ]
        self._set_roles({Role(distance, method): wanted for method in workspace.methods})
        for panel in () if wanted else shown:
            self.edit_panels(partial(workspace.panels.close, panel))
        self.announce(Change.SETTINGS)

    def set_method(self, method: str) -> None:
        """For each distance in use."""
        self.workspace.settings, self.ridge_held = replace(self.asked, method=method), False
        self._show_roles({Role(role.distance, method) for role in self.workspace.roles})

    def set_focus_method(self, method: str) -> None:
        """For the focused panel alone. A pinned one stays, and the other method comes beside it."""
        if panel := self.focused_fit:
            others = {role for role in self.workspace.roles if panel.pinned or role != panel.settings.role}
            self._show_roles(others | {Role(panel.settings.distance, method)})

    def compare_methods(self) -> None:
        roles, panel = self.workspace.roles, self.focused_fit
        distance = panel.settings.distance if panel else roles[-1].distance if roles else "partial"
        self._show_roles({Role(distance, method) for method in METHODS})

    def set_prior(self, prior: Prior | None) -> None:
        """Fuzzy alone takes a prior, so it becomes the method unless it is among them."""
        self.workspace.settings = with_prior(self.workspace.settings, prior)
        if prior and "fuzzy" not in self.workspace.methods:
            self.set_method("fuzzy")
        else:
            self.announce(Change.SETTINGS)

    def use_focus_as_prior(self) -> None:
        """A fit is pinned, or its own reshaping would replace it."""
        if isinstance(panel := self.focus, Parcellation) and not self.is_unfinished(panel):
            if isinstance(panel, FitPanel) and not panel.pinned:
                self.toggle_pin()
            self.set_prior(prior_of(panel))

    def _show_roles(self, roles: set[Role]) -> None:
        self._set_roles({role: role in roles for role in ROLES})
        self.enlarged = None
        self.announce(Change.SETTINGS | Change.FOCUS)

    def _set_roles(self, changes: dict[Role, bool]) -> None:
        before = self.workspace.roles
        self.workspace.roles = tuple(role for role in ROLES if changes.get(role, role in before))

    def edit_panels(self, edit: Callable[[], object]) -> None:
        """A role's tick goes when its panel is closed, and comes back with it."""
        panels, ticked = self.workspace.panels, self.workspace.roles
        holders, before = panels.holders(ticked), {role for role in ROLES if panels.live(role)}
        edit()
        closed = {role: False for role, panel in holders.items() if not panels.get(panel.id)}
        self._set_roles(closed | {role: True for role in ROLES if panels.live(role) and role not in before})
        self.pending = tuple(role for role in self.pending if role in self.workspace.roles)
        if not panels.get(self.enlarged):
            self.enlarged = None
        self.announce(Change.PANELS | (Change.SETTINGS if ticked != self.workspace.roles else Change(0)))

    def show_draft(self, draft: FitPanel) -> None:
        self.drafts[draft.settings.role] = draft
        self.announce(Change.DRAFTS)

    def drop_drafts(self) -> None:
        if self.drafts:
            self.drafts = {}
            self.announce(Change.DRAFTS)

    def to_draw(self) -> Workspace:
        """A snapshot, with each draft in the place that its fit will take."""
        snapshot = self.workspace.snapshot()
        for role, draft in self.drafts.items():
            if role in self.pending:
                snapshot.panels.put(replace(draft), snapshot.roles)
        return snapshot

    def is_unfinished(self, panel: Panel | None) -> bool:
        """Whether a draft is drawn in this panel's place."""
        holders = self.workspace.panels.holders(self.workspace.roles)
        return panel is not None and any(holders.get(role) is panel for role in self.drafts)

    def slots(self, drawn: Panels) -> list[Panel | Role]:
        """The panels that are drawn, with the roles that are on their way in the places that they will take."""
        workspace = self.workspace
        arrived = [panel.settings.role for panel in workspace.panels.fits if not (panel.pinned or drawn.get(panel.id))]
        held = drawn.holders(workspace.roles)
        slots: list[Panel | Role] = list(drawn)
        coming = [role for role in workspace.roles if role in (*arrived, *self.pending) and role not in held]
        for role in reversed(coming):
            slots.insert(drawn.place_for(role, workspace.roles), role)
        return slots

    def edit_focus(self, edit: Callable[[Panel], object]) -> None:
        if panel := self.focus:
            self.edit_panels(lambda: edit(panel))

    @property
    def focused_fit(self) -> FitPanel | None:
        return self.focus if isinstance(self.focus, FitPanel) else None

    @property
    def listed(self) -> Parcellation | None:
        """The panel whose parcels the tabs are about."""
        return (
            self.focus
            if isinstance(self.focus, Parcellation)
            else next(iter(self.workspace.panels.parcellations), None)
        )

    @property
    def can_colour_by_network(self) -> bool:
        return self.is_open and fits("desikan", self.workspace.brain)

    def toggle_pin(self) -> None:
        if (panel := self.focused_fit) and not self.is_unfinished(panel):
            self.edit_panels(lambda: self.workspace.panels.pin(panel, not panel.pinned))

    def close_focus(self) -> None:
        self.edit_focus(self.workspace.panels.close)

    def add_panel(self, panel: Panel) -> None:
        self.enlarged = None
        self.edit_panels(lambda: self.workspace.panels.add(panel))

    def show_difference(self, a: int, b: int) -> None:
        panels = self.workspace.panels
        first, second = panels.get(a), panels.get(b)
        if shown := next((panel for panel in panels.differences if set(panel.between) == {a, b}), None):
            self.set_focus(shown.id)
        elif first and second:
            self.add_panel(panels.difference(first, second))

    def set_focus(self, id: int) -> None:
        if id != self._focus and self.workspace.panels.get(id):
            self._focus = id
            self.enlarged = None if self.enlarged is None else id
            self.announce(Change.FOCUS)

    def step_focus(self, steps: int) -> None:
        panels = list(self.workspace.panels)
        if self.focus:
            self.set_focus(panels[(panels.index(self.focus) + steps) % len(panels)].id)

    def toggle_enlarged(self) -> None:
        self.enlarged = self.focus.id if self.focus and self.enlarged is None else None
        self.announce(Change.FOCUS)

    def set_display(self, **changes: Any) -> None:
        self.workspace.display = replace(self.workspace.display, **changes)
        self.announce(Change.DISPLAY)

    def toggle_display(self, name: str) -> None:
        display = self.workspace.display
        changes: dict[str, Any] = {name: not getattr(display, name)}
        after = replace(display, **changes)
        if not (after.voxels or after.slices or (after.cortex and self.workspace.brain.cortices)):
            # Something has to stay in view.
            spare = "cortex" if name != "cortex" and self.workspace.brain.cortices else "voxels"
            changes["slices" if spare == name else spare] = True
        self.set_display(**changes)
        if name == "connectivity" and after.connectivity and self.workspace.node is None:
            self.tell("Click a node to see its connectivity.")

    def set_pose(self, pose: Pose) -> None:
        self.workspace.display = replace(self.workspace.display, pose=pose)
        self.announce(Change.POSE)

    def select(self, node: int | None, voxel: int | None = None) -> None:
        """The slices move to `voxel`, or else to the node if it is one."""
        workspace = self.workspace
        if node is not None and voxel is None:
            part, sites = workspace.brain.layout.sites_of(node)
            voxel = None if part.mesh_size or not len(sites) else int(sites[len(sites) // 2])
        if voxel is not None:
            workspace.display = replace(workspace.display, cursor=voxel)
        workspace.node = node
        self.announce(Change.SELECTION)
