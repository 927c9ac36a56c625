"""The graph between the parcels of the focused panel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QSlider, QWidget

from ggmviewer.analysis.network import NETWORK_KINDS, Shrinkage, shrinkage_words
from ggmviewer.analysis.options import SHRINKAGE
from ggmviewer.errors import InputError
from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.docks.tabs.network_views import GlassBrainView, MatrixView, matrix_pixels
from ggmviewer.gui.docks.tabs.tab import Tab
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import Choice, Label, form
from ggmviewer.render.scene.glass import GlassView, glass_views
from ggmviewer.workspace.charts import Diagram
from ggmviewer.workspace.graph import ParcelGraph, network_table, parcel_graph
from ggmviewer.workspace.inspection import central_node
from ggmviewer.workspace.panel_kinds import Parcellation

_SHOWN = {"both": "Matrix and brain", "matrix": "Matrix", "brain": "Brain"}
# Height over width, on a wide page and on a narrow one.
_SHAPES = {"both": (0.47, 1.85), "matrix": (0.95, 0.95), "brain": (0.43, 0.95)}
_FIRST_EDGES = 100

_SHRINKAGES: dict[Shrinkage, str] = {"cv": "Cross-validation", "ledoit-wolf": "Ledoit-Wolf"}


class NetworkTab(Tab):
    title = "Network"
    lines = 20.0

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__()
        self._session, self._jobs = session, jobs
        self._panel: Parcellation | None = None  # as it was when its graph was asked for
        self._cleaning: tuple[object, ...] = ()  # and how its data were cleaned: an atlas's follow the controls
        self._views: Sequence[GlassView] = ()
        self._edges_wanted = _FIRST_EDGES
        self.graph: ParcelGraph | None = None
        self.panel = Choice({}, session.set_focus, "Whose parcels are joined").narrow()
        tip = "Partial correlation keeps only the links that no other parcel accounts for."
        self.kind = Choice(NETWORK_KINDS, lambda _: self._follow(afresh=True), tip).narrow()
        self.shrinkage = Choice({}, self._choose_shrinkage, SHRINKAGE.help).narrow()
        self.share = Label(faint=True)
        self.shown = Choice(_SHOWN, lambda _: self._arrange(), "What is shown, and what Export plots draws").narrow()
        self.edges, self.count = QSlider(Qt.Orientation.Horizontal), Label(faint=True)
        self.edges.setAccessibleName("How many edges")
        self.edges.setPageStep(50)
        self.edges.valueChanged.connect(self._choose_edges)
        self.state = Label(faint=True, wrap=True)
        self.matrix, self.brain = MatrixView(), GlassBrainView()
        left, layout = QWidget(), form()
        self._form = layout
        fields = self.panel, self.kind, self.shrinkage, self.share, self.shown, self.edges
        for text, field in zip(("Panel", "Links", "Shrink", "", "Show", "Edges"), fields, strict=True):
            layout.addRow(text, field)
        layout.addRow("", self.count)
        layout.addRow(self.state)
        left.setLayout(layout)
        left.setFixedWidth(27 * self.fontMetrics().horizontalAdvance("0"))
        across = QHBoxLayout(self)
        across.setContentsMargins(6, 4, 6, 2)
        across.addWidget(left)
        for view, stretch in ((self.matrix, 4), (self.brain, 5)):
            across.addWidget(view, stretch)
            view.chosen.connect(self._select)
            view.hovered.connect(self.state.setText)
        self.setFocusProxy(self.kind)
        session.watch(Change.RECORDING, partial(self._follow, afresh=True))
        session.watch(Change.PANELS | Change.FOCUS | Change.SETTINGS, self._follow)
        session.watch(Change.SELECTION, self._follow_selection)

    @property
    def table(self) -> Table:
        return network_table(self.graph.names, self.graph.matrix) if self.graph else super().table

    @property
    def diagram(self) -> Diagram | None:
        if self.graph is None:
            return None
        shown = self.shown.key if self._views else "matrix"
        data = (self.graph, self._views if shown != "matrix" else (), self.edges.value(), shown != "brain")
        about = {
            "panel": self.graph.title,
            "kind": self.graph.kind,
            "edges": self.edges.value(),
            "shrinkage": self.graph.shrinkage,
        }
        return Diagram("network", "network_plots", data, _SHAPES[shown], about)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _choose_shrinkage(self, shrinkage: Shrinkage) -> None:
        self._session.workspace.shrinkage = shrinkage
        self._follow(afresh=True)

    def _follow(self, afresh: bool = False) -> None:
        session, workspace, before = self._session, self._session.workspace, self._panel
        panels, panel, pipeline = workspace.panels, session.listed, session.pipeline
        self.panel.set_items({each.id: panels.full_title(each) for each in panels.parcellations})
        self.panel.show_value(panel and panel.id)
        settings, shrinkage = workspace.settings_of(panel), workspace.shrinkage
        self.shrinkage.set_items({shrinkage: "As given"} | _SHRINKAGES if shrinkage not in _SHRINKAGES else _SHRINKAGES)
        self.shrinkage.show_value(shrinkage)
        for field in (self.shrinkage, self.share):
            self._form.setRowVisible(field, self.kind.key == "partial")
        afresh, self._cleaning = afresh or settings.cleaning != self._cleaning, settings.cleaning
        if not afresh and before and panel and before.labelling is panel.labelling:
            return
        self._jobs.cancel(job_kinds.NETWORK)
        if afresh or not (before and panel and before.labels is panel.labels):
            self._show(None, (), None, "The recording is not at hand." if panel and not pipeline else "")
        self._panel = None
        if not (panel and pipeline and self.isVisible()):
            return
        self._panel, kind, brain = replace(panel), self.kind.key, workspace.brain
        title, labelling = panels.full_title(panel), panel.labelling

        def job() -> Iterator[Step]:
            try:
                network = pipeline.network(settings, labelling.labels, labelling.count, kind, shrinkage)
            except InputError as error:
                yield partial(self._show, None, (), None, str(error))
                return
            words = "" if network.share is None else shrinkage_words(shrinkage, network.share)
            graph = parcel_graph(brain, title, labelling, kind, network.matrix, words)
            yield partial(self._show, graph, glass_views(brain), matrix_pixels(graph), "Click to select a parcel.")

        self._jobs.submit(job_kinds.NETWORK, job)

    def _show(
        self, graph: ParcelGraph | None, views: Sequence[GlassView], pixels: np.ndarray | None, state: str
    ) -> None:
        self.graph, self._views = graph, views
        self.matrix.show_graph(graph, pixels)
        self.brain.show_graph(graph, views)
        self.state.setText(state)
        self.share.setText(graph.shrinkage.partition(",")[0].capitalize() if graph else "")
        self.edges.blockSignals(True)
        self.edges.setRange(0, len(graph.edges) if graph else 0)
        self.edges.setValue(self._edges_wanted)
        self.edges.blockSignals(False)
        self._arrange()
        self._follow_selection()

    def _choose_edges(self, count: int) -> None:
        self._edges_wanted = count
        self._arrange()

    def _arrange(self) -> None:
        self.matrix.setVisible(self.shown.key != "brain")
        self.brain.setVisible(self.shown.key != "matrix")
        self.edges.setEnabled(self.shown.key != "matrix")
        self.brain.show_edges(self.edges.value())
        self.count.setText(f"The {self.edges.value():,} strongest" if self.graph else "")
        self.changed.emit()

    def _follow_selection(self) -> None:
        node = self._session.workspace.node
        label = int(self._panel.labels[node]) if self.graph and self._panel and node is not None else 0
        for view in (self.matrix, self.brain):
            view.select(label - 1 if label else None)

    def _select(self, parcel: int) -> None:
        if self._panel:
            self._session.select(central_node(self._session.workspace.brain, self._panel, parcel + 1))
