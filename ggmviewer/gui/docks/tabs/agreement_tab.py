"""The agreement between panels, beside each one's agreement with its next seed."""

from PySide6.QtWidgets import QHBoxLayout, QWidget

from ggmviewer.formats.files.tables import Table
from ggmviewer.gui.widgets.table_view import TableView


class AgreementTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.pairs, self.seeds = TableView("Agreement"), TableView("Agreement between seeds")
        self._across = QHBoxLayout(self)
        self._across.setContentsMargins(0, 0, 0, 0)
        self._across.addWidget(self.pairs)
        self._across.addWidget(self.seeds)
        self.setFocusProxy(self.pairs)

    @property
    def table(self) -> Table:
        """The agreement between panels and between seeds, as one table."""
        pairs = self.pairs.table
        seeds = [[name, "itself, next seed", *rest, None] for name, *rest in self.seeds.table.rows]
        return Table(pairs.columns, [*pairs.rows, *seeds], pairs.hints)

    def show_tables(self, pairs: Table, seeds: Table) -> None:
        for place, (view, table) in enumerate(((self.pairs, pairs), (self.seeds, seeds))):
            view.show_table(table)
            self._across.setStretch(place, view.view.horizontalHeader().length())
        self.seeds.setVisible(any(isinstance(row[1], float) for row in seeds.rows) or not pairs.rows)
