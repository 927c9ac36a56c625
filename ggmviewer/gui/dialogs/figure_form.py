"""The controls for a workspace's FigureOptions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from PySide6.QtWidgets import QWidget

from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets.basic import CheckList, Choice, check_box, form, number_box, row, show_number
from ggmviewer.workspace.appearance import ARRANGEMENTS, BACKGROUNDS, FIGURE_OPTIONS, VIEW_SETS, WIDTHS_MM
from ggmviewer.workspace.palettes import PALETTES

_TICKS = {"letters": "Letters", "titles": "Titles", "marks": "L and R"}


class FigureForm(QWidget):
    KINDS: ClassVar = {".pdf": "PDF", ".png": "PNG", ".svg": "SVG", ".tiff": "TIFF"}

    def __init__(self, session: Session, set_palette: Callable[[str], None], for_plots: bool) -> None:
        super().__init__()
        self._session = session
        workspace = session.workspace
        options, panels = workspace.figure, workspace.panels

        def choice(name: str, items: dict[Any, str]) -> Choice:
            made = Choice(items, partial(self._set, name))
            made.show_value(getattr(options, name))
            return made

        self.numbers = {name: number_box(option, partial(self._set, name)) for name, option in FIGURE_OPTIONS.items()}
        self.kind = Choice(self.KINDS, lambda _: None, "In PDF and SVG the text stays editable.")
        self.columns = Choice({mm: name for name, mm in WIDTHS_MM.items()}, partial(self._set, "width_mm"))
        self.columns.setPlaceholderText("Your own")
        self.background = choice("background", {name: name.title() for name in BACKGROUNDS})
        self.views = choice("views", {None: "As on screen", **VIEW_SETS})
        self.arrangement = choice("arrangement", ARRANGEMENTS)
        self.colours = Choice(
            {name: text for name, text in PALETTES.items() if name != "network" or session.can_colour_by_network},
            set_palette,
        )
        self.colours.show_value(workspace.display.palette)
        self.ticks = {name: check_box(text, partial(self._set, name)) for name, text in _TICKS.items()}
        for name, tick in self.ticks.items():
            tick.setChecked(getattr(options, name))
        self.chart = check_box("C&hart them below", partial(self._set, "chart"), "It needs a validation or a map.")
        self.chart.setEnabled(
            bool(panels.map_panels) or any(each.validation or each.retest for each in panels.parcellations)
        )
        self.chart.setChecked(options.chart and self.chart.isEnabled())
        self.panels = CheckList()
        ids = [panel.id for panel in panels]
        self.panels.set_items({panel.id: panels.full_title(panel) for panel in panels}, {*ids} - {*options.hidden})
        self.panels.itemChanged.connect(
            lambda: self._set("hidden", tuple(id for id in ids if id not in self.panels.ticked))
        )

        layout = form()
        layout.addRow("&Format", self.kind)
        layout.addRow("&Size", self.columns)
        layout.addRow("&Width", self.numbers["width_mm"])
        layout.addRow("&Resolution", self.numbers["dpi"])
        layout.addRow("&Background", self.background)
        layout.addRow("&Text", self.numbers["font_pt"])
        for_panels: dict[str, Any] = {
            "B&orders": self.numbers["border_pt"],
            "Co&lours": self.colours,
            "&Views": self.views,
            "&Arrangement": self.arrangement,
            "": row(*self.ticks.values()),
            "Scores": self.chart,
            "&Panels": self.panels,
        }
        for text, field in for_panels.items():
            if text:
                layout.addRow(text, field)
            else:
                layout.addRow(field)
        self.setLayout(layout)
        for place in range(layout.rowCount() - len(for_panels), layout.rowCount()):
            layout.setRowVisible(place, not for_plots)
        self.setFixedWidth(38 * self.fontMetrics().horizontalAdvance("0"))
        self._show_numbers()

    def commit(self) -> bool:
        """Take a number that is still being typed. Returns whether the focus is in such a box."""
        typing = [box for box in self.numbers.values() if box.hasFocus()]
        for box in typing:
            box.interpretText()
        return bool(typing)

    def _set(self, name: str, value: Any) -> None:
        workspace = self._session.workspace
        workspace.figure = replace(workspace.figure, **{name: value})
        self._show_numbers()
        self._session.announce(Change.FIGURE)

    def _show_numbers(self) -> None:
        options = self._session.workspace.figure
        for name, box in self.numbers.items():
            show_number(box, getattr(options, name))
        self.columns.show_value(options.width_mm)
