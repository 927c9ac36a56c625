"""What a tab under the brains has in common with the others, where it is more than a table."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ggmviewer.formats.files.tables import Table
from ggmviewer.workspace.charts import Diagram


class Tab(QWidget):
    """It gets Copy, Save CSV and Export plots from the dock. Costly work waits for its `showEvent`."""

    changed = Signal()  # its table, its diagram, or whether it applies
    title = ""
    lines = 16.0  # the height that it asks for, in lines of text

    @property
    def applies(self) -> bool:
        """A tab that does not is hidden."""
        return True

    @property
    def table(self) -> Table:
        return Table((), ())

    @property
    def diagram(self) -> Diagram | None:
        """What Export plots draws. It is asked for often, so it must be cheap."""
        return None
