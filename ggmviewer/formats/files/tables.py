"""Tables that we write: as CSV, TSV or text for the clipboard."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ggmviewer import atomic


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    hints: dict[str, str] = field(default_factory=dict)  # how to read a column


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would take these for the start of a formula.
        return "'" + value if value.lstrip(" ")[:1] in tuple("=+-@\t\r") else value
    return "" if value is None or math.isnan(value) else value


def as_text(table: Table, delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in (table.columns, *table.rows))
    return text.getvalue()


def write(path: Path, table: Table, delimiter: str = ",") -> None:
    atomic.write_bytes(path, as_text(table, delimiter).encode(errors="replace"))
