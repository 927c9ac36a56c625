"""Keeping the scene and the connectivity maps in step with the session."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module

import numpy as np

from ggmviewer.analysis.pipeline import matrix_of
from ggmviewer.analysis.settings import Settings
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.render.scene.builder import Scene, SceneBuilder
from ggmviewer.workspace.inspection import membership_map
from ggmviewer.workspace.workspace import Workspace

_LATE_PARTS_OF_VTK = ("vtkmodules.vtkInteractionWidgets", "vtkmodules.vtkViewsContext2D")


def load_vtk() -> tuple[()]:
    """It takes longer than all else at start-up, so it is done on a worker while the window is up.

    pyvistaqt is left to the GUI thread: PySide can crash if another thread creates Qt classes while events run.
    """
    # PyVista would import the last two when the view is made.
    for name in ("ggmviewer.render.scene.picking", "pyvista.plotting", *_LATE_PARTS_OF_VTK):
        import_module(name)
    return ()


class Scenes:
    """`show` gets each scene with the snapshot that it was built from."""

    def __init__(self, session: Session, jobs: Jobs, show: Callable[[Scene, Workspace], None]) -> None:
        self._session, self._jobs, self._show = session, jobs, show
        self._builder = SceneBuilder()
        self._workspace: Workspace | None = None
        # The seed and the matrices, by panel, of the maps that were last asked for and of those shown.
        self._asked: tuple[int | None, dict[int, Settings]] = (None, {})
        self._painted: dict[int, Settings] = {}
        # While they are shown: each map, with the labels that it belongs to, by panel id and label.
        self._memberships: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] | None = None
        session.watch(Change.RECORDING | Change.PANELS | Change.DISPLAY | Change.SELECTION, self._follow)
        session.watch(Change.MAPS | Change.DRAFTS, self._build)

    def _wanted(self) -> dict[int, Settings]:
        workspace, node = self._session.workspace, self._session.workspace.node
        if node is None or not workspace.display.connectivity:
            return {}
        seeded = (panel for panel in workspace.panels.fits if panel.labels[node])
        return {panel.id: matrix_of(panel.settings) for panel in seeded}

    def _follow(self) -> None:
        session, workspace = self._session, self._session.workspace
        if workspace.display.memberships:
            self._paint_memberships()
            return
        if self._memberships is not None and workspace is self._workspace:
            workspace.maps = {}
        self._memberships, wanted = None, self._wanted()
        if workspace is not self._workspace:
            # A saved workspace brings its maps along.
            self._workspace, self._painted = workspace, wanted
            self._asked = (workspace.node, wanted if workspace.maps else {})
        before, self._asked = self._asked, (workspace.node, wanted if session.pipeline else self._asked[1])
        moved = before[0] != workspace.node
        workspace.maps = {
            id: values
            for id, values in workspace.maps.items()
            if id in wanted and self._painted.get(id) == wanted[id] and (session.pipeline or not moved)
        }
        if not wanted:
            self._jobs.cancel(job_kinds.MAPS)
        elif session.pipeline and self._asked != before:
            self._find_maps(wanted)
            if moved:
                # The seed's dot moves together with its maps.
                return
        self._build()

    def _paint_memberships(self) -> None:
        """They are a column of what the panel holds, so they need neither a job nor the recording."""
        workspace, node, before = self._session.workspace, self._session.workspace.node, self._memberships or {}
        self._jobs.cancel(job_kinds.MAPS)
        self._workspace, self._asked, self._painted, self._memberships = workspace, (None, {}), {}, {}
        for panel in workspace.panels.fits if node is not None else ():
            key = (panel.id, int(panel.labels[node]))
            if key in before and before[key][0] is panel.labels:
                self._memberships[key] = before[key]
            elif (values := membership_map(panel, key[1])) is not None:
                self._memberships[key] = panel.labels, values
        workspace.maps = {id: values for (id, _), (_, values) in self._memberships.items()}
        self._build()

    def _find_maps(self, wanted: dict[int, Settings]) -> None:
        session, workspace = self._session, self._session.workspace
        pipeline, node = session.pipeline, workspace.node
        assert pipeline and node is not None

        def paint(maps: dict[int, np.ndarray]) -> None:
            workspace.maps, self._painted = maps, wanted
            session.announce(Change.MAPS)

        def steps() -> Iterator[Step]:
            column = cache(lambda settings: pipeline.connectivity(settings, node))
            yield partial(paint, {id: column(settings) for id, settings in wanted.items()})

        def give_up(error: Exception) -> None:
            paint({})
            self._jobs.failed.emit(error)

        self._jobs.submit(job_kinds.MAPS, steps, give_up)

    def _build(self) -> None:
        snapshot = self._session.to_draw()

        def steps() -> Iterator[Step]:
            load_vtk()
            yield partial(self._show, self._builder.build(snapshot), snapshot)

        self._jobs.submit(job_kinds.SCENE, steps)
