"""The selected node: its series, and its parcel in each panel."""

from functools import partial

import numpy as np
from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import (
    QFrame,
    QListWidget,
    QListWidgetItem,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from ggmviewer.errors import InputError
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Label, heading
from ggmviewer.gui.widgets.plots import Line, Plot
from ggmviewer.workspace.inspection import Inspection, ParcelFacts, inspect
from ggmviewer.workspace.panel_kinds import FitPanel

_SWATCH_AND_MARGINS = 25
_HINT = (
    "Click the brain to select a node in every panel.\n\nDrag to turn, Shift-drag to move, scroll to zoom. "
    "Double-click enlarges a panel.\n\nWith Connectivity on, a click paints that node's map."
)


def swatch(colour: tuple[int, ...] | None) -> QIcon:
    pixmap = QPixmap(12, 12)
    pixmap.fill(QColor(*colour) if colour else theme.rule())
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


class _Wrapping(QStyledItemDelegate):
    """Qt measures an item as if it had no icon, and then cuts off its last line."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        width = self._view.viewport().width() - 2 * self._view.spacing()
        room = QRect(0, 0, width - _SWATCH_AND_MARGINS, 0)
        return QSize(
            width, self._view.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, index.data()).height() + 2
        )


class Inspector(QWidget):
    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__()
        self._session, self._jobs = session, jobs
        self.shown: Inspection | None = None
        self.hint, self.place = Label(_HINT, faint=True, wrap=True), Label(bold=True, wrap=True)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.plot, self.likeness = Plot(), Label(faint=True, wrap=True)
        self.plot.setFixedHeight(9 * self.fontMetrics().height())
        self.plot.setToolTip(theme.tooltip("The cleaned, unsmoothed series, in standard deviations."))
        self.parcels = QListWidget()
        self.parcels.setAccessibleName("The node's parcel in each panel")
        self.parcels.setFrameShape(QFrame.Shape.NoFrame)
        self.parcels.setSpacing(2)
        self.parcels.setWordWrap(True)
        self.parcels.setItemDelegate(_Wrapping(self.parcels))
        self.parcels.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.parcels.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.parcels.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.parcels.currentRowChanged.connect(self._choose)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 10, 8, 4)
        column.addWidget(heading("Inspector"))
        for widget in (self.hint, self.place, self.plot, self.likeness, self.parcels):
            column.addWidget(widget, widget in (self.hint, self.parcels))
        self.setMinimumWidth(29 * self.fontMetrics().horizontalAdvance("0"))
        self._show(None)
        session.watch(Change.RECORDING | Change.PANELS | Change.SELECTION | Change.FOCUS, self._follow)
        session.watch(Change.SETTINGS, self._follow_cleaning)

    def _follow_cleaning(self) -> None:
        """A fit has a cleaning of its own. For any other panel, the series is cleaned as the controls say."""
        if not isinstance(self._session.focus, FitPanel):
            self._follow()

    def _follow(self) -> None:
        session, workspace = self._session, self._session.workspace.snapshot()
        node, pipeline, focus = workspace.node, session.pipeline, session.focus.id if session.focus else None
        if node is None:
            self._jobs.cancel(job_kinds.INSPECT)
            self._show(None)
            return

        def look() -> Inspection:
            try:
                return inspect(workspace, pipeline, node, focus)
            except InputError:
                # The run says what is wrong with the cleaning. The parcels can still be described.
                return inspect(workspace, None, node, focus)

        self._jobs.submit(job_kinds.INSPECT, lambda: [partial(self._show, look())])

    def _show(self, inspection: Inspection | None) -> None:
        self.shown = inspection
        self.hint.setVisible(inspection is None)
        for widget in (self.place, self.plot, self.likeness, self.parcels):
            widget.setVisible(inspection is not None)
        if inspection is None:
            return
        self.place.setText(inspection.place[:1].upper() + inspection.place[1:])
        self._show_series(inspection)
        focus = self._session.focus
        self.parcels.blockSignals(True)
        self.parcels.clear()
        for facts in inspection.parcels:
            self.parcels.addItem(item := _item(facts))
            if focus and facts.panel == focus.id:
                self.parcels.setCurrentItem(item)
        self.parcels.blockSignals(False)

    def _show_series(self, inspection: Inspection) -> None:
        tr, frames, lines, pipeline = inspection.tr, inspection.frames, [], self._session.pipeline
        for series, colour, name in ((inspection.series, "#9aa1ab", "node"), (inspection.mean, None, "parcel mean")):
            if series is not None and frames is not None:
                with_gaps = np.full(frames[-1] + 1, np.nan)
                with_gaps[frames] = series
                lines.append(Line(np.arange(len(with_gaps)) * (tr or 1), with_gaps, colour, name, thin=True))
        missing = "No data at this node." if pipeline else "The recording is not at hand."
        if self._session.workspace.cohort:
            missing = "A pool has no series."
        self.plot.show_lines(lines, "seconds" if tr else "frame", message=missing)
        likeness = inspection.correlation
        self.likeness.setText("" if likeness is None else f"r = {likeness:.2f} with its parcel's mean")

    def _choose(self, place: int) -> None:
        if self.shown and place >= 0:
            self._session.set_focus(self.shown.parcels[place].panel)


def _item(facts: ParcelFacts) -> QListWidgetItem:
    text = "\n".join(
        [f"{facts.title}: {facts.name}", *(line.replace(" · ", "\n") for line in facts.where), *facts.details]
    )
    item = QListWidgetItem(swatch(facts.colour), text)
    item.setToolTip(theme.tooltip(text))
    return item
