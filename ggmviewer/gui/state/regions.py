"""Going into a region, and back to the whole brain."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ggmviewer.analysis.settings import Region
from ggmviewer.formats.builtin_atlases import fits
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Offer, Session
from ggmviewer.workspace import steps
from ggmviewer.workspace.appearance import STANDARD_VIEWS, Display, Pose
from ggmviewer.workspace.panel_kinds import FitPanel, Parcellation

# A region below this share of the brain gets fewer parcels, and at least so many.
_SMALL_SHARE, _FEWEST_PARCELS = 1 / 3, 4
_VIEW_FIELDS = ("views", "pose", "slices", "cursor")


class Regions:
    def __init__(self, session: Session, jobs: Jobs, analyses: Analyses) -> None:
        self._session, self._jobs, self._analyses = session, jobs, analyses
        self._whole: tuple[int, Display] | None = None  # K and the view, as they were for the whole brain
        self._announced: Region | None = None
        session.watch(Change.RECORDING, self._follow_recording)
        session.watch(Change.SETTINGS, self._announce)

    @property
    def has_grey_matter(self) -> bool:
        brain = self._session.workspace.brain
        return brain.layout.is_volume and fits("desikan", brain)

    @property
    def selected_parcel(self) -> tuple[Parcellation, str] | None:
        """The selected panel, and the name of its parcel at the selected node."""
        panel, node = self._session.focus, self._session.workspace.node
        if not isinstance(panel, Parcellation) or node is None or not panel.labels[node]:
            return None
        return panel, panel.labelling.names[panel.labels[node] - 1]

    def enter_selected_parcel(self) -> None:
        """A fit is pinned, or the parts of its parcel would replace it."""
        if selected := self.selected_parcel:
            panel, name = selected
            if isinstance(panel, FitPanel) and not panel.pinned:
                self._session.toggle_pin()
            self.enter(partial(replace, panel), [name])

    def enter_grey_matter(self) -> None:
        self.enter(partial(steps.unscored_atlas, Path("desikan"), self._session.workspace.brain), [])

    def enter(self, read_panel: Callable[[], Parcellation], names: Sequence[str]) -> None:
        brain, display = self._session.workspace.brain, self._session.workspace.display

        def job() -> Iterator[Step]:
            from ggmviewer.render.scene.framing import facing

            region = steps.region_of(brain, read_panel(), names)
            yield partial(self._show, region, facing(brain, display, region.nodes))

        self._jobs.submit(job_kinds.ATLAS, job)

    def _show(self, region: Region, display: Display) -> None:
        workspace = self._session.workspace
        self._whole = self._whole or (workspace.settings.k, workspace.display)
        k, share = self._whole[0], float(region.nodes.mean())
        if share < _SMALL_SHARE and not workspace.settings.prior:
            k = min(k, max(_FEWEST_PARCELS, round(k * share)), int(region.nodes.sum()))
        self._session.set_display(**{name: getattr(display, name) for name in _VIEW_FIELDS})
        self._analyses.run_with(region=region, k=k)

    def leave(self) -> None:
        workspace = self._session.workspace
        k, display = self._whole or (
            workspace.settings.k,
            replace(workspace.display, views=STANDARD_VIEWS, pose=Pose()),
        )
        self._whole = None
        self._session.set_display(**{name: getattr(display, name) for name in _VIEW_FIELDS})
        self._analyses.run_with(region=None, k=k)

    def _follow_recording(self) -> None:
        session = self._session
        self._whole = self._announced = None
        if self.has_grey_matter and session.pipeline and session.path is None:
            text = "This volume is in MNI space, so white matter and ventricles can be left out."
            session.offer("grey matter", Offer(text, "Grey matter only", self.enter_grey_matter))
        self._announce()

    def _announce(self) -> None:
        session, region = self._session, self._session.workspace.settings.region
        if region == self._announced or session.pipeline is None:
            return
        self._announced = region
        if region:
            session.withdraw("grey matter")
            text = f"The analysis is limited to {region.title}: {region.nodes.sum():,} nodes."
            session.offer("region", Offer(text, "Whole brain", self.leave))
        else:
            self._whole = None
            session.withdraw("region")
