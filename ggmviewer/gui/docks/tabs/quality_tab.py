"""The tab that shows whether a recording is fit to cluster, and what cleaning does to it."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from ggmviewer.analysis.quality import Probe, Quality
from ggmviewer.analysis.settings import Settings
from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.docks.tabs.quality_plot import QualityPlot
from ggmviewer.gui.docks.tabs.tab import Tab
from ggmviewer.gui.state.job_kinds import JobKind
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Label, form
from ggmviewer.workspace.charts import Diagram

_MEASURE = JobKind("quality", quiet=True)
_FACTS = {
    "Frames kept": "Those that are neither dropped nor scrubbed.",
    "Degrees of freedom": "The frames kept, less what the mean, the trend, the confounds and the filter take. No "
    "more components than this can be clustered.",
    "Mean displacement": "Framewise displacement, before scrubbing.",
}
_HINT = "Drag a dashed line to scrub the frames above it. Filters are under Region and cleaning."


class QualityTab(Tab):
    title = "Quality"
    lines = 19.0
    scrub_wanted = Signal(float)  # by displacement, which may first need a table or an answer

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__()
        self._session, self._jobs = session, jobs
        self._probe: Probe | None = None
        self._asked: tuple[object, ...] = ()
        self._quality: Quality | None = None
        self._table, self._settings = Table((), ()), Settings()
        self.plot = QualityPlot()
        self.plot.dragged.connect(self._show_facts)
        self.plot.chosen.connect(self._choose)
        self.facts, self._form = {name: Label(bold=True) for name in _FACTS}, form()
        for name, tip in _FACTS.items():
            self._form.addRow(name, self.facts[name])
            self._form.labelForField(self.facts[name]).setToolTip(theme.tooltip(tip))
        self.advice = Label(faint=True, wrap=True)
        self.advice.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.advice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        left = QWidget()
        left.setFixedWidth(30 * self.fontMetrics().horizontalAdvance("0"))
        column = QVBoxLayout(left)
        column.setContentsMargins(0, 2, 0, 0)
        column.addLayout(self._form)
        column.addWidget(self.advice, 1)
        across = QHBoxLayout(self)
        across.setContentsMargins(6, 4, 6, 2)
        across.addWidget(left)
        across.addWidget(self.plot, 1)
        session.watch(Change.RECORDING, self._forget)
        session.watch(Change.RECORDING | Change.SETTINGS, self._measure)

    @property
    def applies(self) -> bool:
        """The rows of a pooled cohort are not frames."""
        return self._session.workspace.cohort is None

    @property
    def table(self) -> Table:
        return self._table

    @property
    def diagram(self) -> Diagram | None:
        if not (quality := self._quality):
            return None
        height = 0.34 + 0.11 * (quality.displacement is not None) + 0.17 * (quality.after is not None)
        return Diagram(
            "quality", "quality_plots", quality, (height, 1.8 * height), {"settings": self._settings.record()}
        )

    def showEvent(self, event: QShowEvent) -> None:
        self._measure()

    def _forget(self) -> None:
        self._jobs.cancel(_MEASURE)
        self._probe, self._asked = None, ()
        self._show(None, Table((), ()), Settings())

    def _measure(self) -> None:
        recording, settings, known = self._session.recording, self._session.workspace.settings, self._probe
        asked = (settings.cleaning, settings.cutoff, settings.ridge)
        if not (recording and self.isVisible()) or asked == self._asked:
            return
        self._asked = asked

        def steps() -> Iterator[Step]:
            probe = known or Probe(recording)
            yield partial(setattr, self, "_probe", probe)
            quality = probe.quality(settings)
            yield partial(self._show, quality, quality.table(), settings)

        self._jobs.submit(_MEASURE, steps)

    def _show(self, quality: Quality | None, table: Table, settings: Settings) -> None:
        self._quality, self._table, self._settings = quality, table, settings
        self.plot.show_quality(quality, "Measuring…" if self._session.pipeline else "This needs the recording.")
        self._show_facts(quality)
        problems = "\n".join(quality.problems) if quality else ""
        self.advice.setText(problems or _HINT * bool(quality))
        self.advice.setToolTip(problems and theme.tooltip(problems))
        self.advice.set_warning(bool(problems))
        self.changed.emit()

    def _show_facts(self, quality: Quality | None) -> None:
        facts = quality.facts() if quality else {}
        for name, label in self.facts.items():
            label.setText(facts.get(name, ""))
            self._form.setRowVisible(label, name in facts)

    def _choose(self, name: str, threshold: float | None) -> None:
        before = self._session.workspace.settings
        if name == "scrub" and threshold and not before.confounds:
            self.scrub_wanted.emit(threshold)
        else:
            self._session.set_settings(**{name: threshold})
        if self._session.workspace.settings == before:
            self._show(self._quality, self._table, self._settings)
