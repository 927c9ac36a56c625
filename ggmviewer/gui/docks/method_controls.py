"""The choice of method, and the settings that appear with it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QFormLayout, QWidget

from ggmviewer.analysis.methods import METHOD_TITLES, METHODS
from ggmviewer.analysis.settings import OPTIONS
from ggmviewer.gui.docks.merge_plot import MergePlot
from ggmviewer.gui.docks.setting_boxes import SettingBoxes
from ggmviewer.gui.state.analyses import Analyses
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Choice, Label, button, check_box, row


class MethodControls:
    """Adds its rows to `layout`."""

    def __init__(
        self,
        session: Session,
        analyses: Analyses,
        boxes: SettingBoxes,
        layout: QFormLayout,
        perform: Callable[[str], None],
    ) -> None:
        self._session, self._boxes, self._layout = session, boxes, layout
        tip = "\n".join(f"{METHOD_TITLES[name]}: {method.help}" for name, method in METHODS.items())
        self.method = Choice(METHOD_TITLES, session.set_method, tip).narrow(5)
        self.method.setPlaceholderText("Several")
        self.method.setAccessibleName("Method")
        tip = "Show the methods side by side, for the selected panel's distance (T)"
        self.compare = button(f"All {len(METHODS)}", partial(perform, "methods"), tip)
        self.compare.setFixedWidth(self.compare.fontMetrics().horizontalAdvance("All 3") + 18)
        layout.addRow("Method", row(self.method, self.compare, stretch=self.method))

        self.merges = MergePlot()
        self.merges.dragged.connect(lambda k: analyses.recut(int(k)))
        self.merges.chosen.connect(lambda k: analyses.recut(int(k), last=True))
        layout.addRow(self.merges)
        self._merges_caption = Label("Cost of the next merge, by K.", faint=True)
        layout.addRow(self._merges_caption)
        boxes.add_row(layout, "contiguity")
        self.connected = check_box(
            OPTIONS["connected"].label, lambda wanted: session.set_settings(connected=wanted), OPTIONS["connected"].help
        )
        layout.addRow(self.connected)
        self.prior = button("", partial(perform, "prior"))
        self.prior.setMinimumWidth(40)
        layout.addRow("Prior", self.prior)
        boxes.add_row(layout, "prior_mm")
        session.watch(Change.RECORDING | Change.SETTINGS, self._show)
        session.watch(Change.RECORDING | Change.SETTINGS | Change.PANELS | Change.FOCUS, self._show_merges)

    def _show(self) -> None:
        workspace, boxes = self._session.workspace, self._boxes
        methods, prior = workspace.methods, workspace.settings.prior
        self.method.show_value(methods[0] if len(methods) == 1 else None)
        name = self.prior.fontMetrics().elidedText(prior.name, theme.ELIDED, 100) if prior else "None"
        self.prior.setText(theme.menu_text(name) + ("…" if not name.endswith("…") else ""))
        tip = "An atlas or a panel to reshape to this recording. It keeps its numbers, names and colours, and sets K."
        self.prior.setToolTip(theme.tooltip(f"{prior.name}\n{tip}" if prior else tip))
        self.connected.setChecked(workspace.settings.connected)
        fuzzy = "fuzzy" in methods
        shown: dict[QWidget, bool] = dict.fromkeys((self.merges, self._merges_caption), "ward" in methods)
        shown |= dict.fromkeys((boxes["contiguity"], self.connected, self.prior), fuzzy)
        for widget, visible in (shown | {boxes["prior_mm"]: fuzzy and prior is not None}).items():
            self._layout.setRowVisible(widget, visible)
        boxes["k"].setEnabled(prior is None or methods != ("fuzzy",))
        for name, box in boxes.items():
            if OPTIONS[name].method:
                box.setEnabled(OPTIONS[name].method in methods)

    def _show_merges(self) -> None:
        session, workspace = self._session, self._session.workspace
        trees = [panel for panel in workspace.panels.fits if panel.merge_heights is not None and not panel.pinned]
        panel = next((panel for panel in trees if panel is session.focus), trees[-1] if trees else None)
        self.merges.show_heights(panel.merge_heights if panel else None, workspace.settings.k)
