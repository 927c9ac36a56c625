"""A cohort's section of report.html: a row for each subject, with those who need a look first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ggmviewer.cohort.participants import OK, Participant
from ggmviewer.workspace.output.web_page import cell, picture, table_of

_OUTLIER_Z = 3

_EXPLANATION = (
    "Subjects with a run left out come first, then outliers: those more than three robust standard deviations from "
    "the median, on the bad side. Coverage is the share of the group's nodes at which a subject has data. Homogeneity "
    "is that of the group's parcels in the subject's data, and agreement the share of nodes with the group's label."
)


@dataclass(frozen=True)
class Column:
    heading: str
    values: Mapping[str, float | None]  # by subject
    bad_side: int = -1

    def excess(self) -> dict[str, float]:
        """How far each subject lies on the bad side of the median, in robust standard deviations."""
        known = {label: value for label, value in self.values.items() if value is not None}
        if not known:
            return {}
        values = np.array(list(known.values()), float)
        middle = np.median(values)
        # Where most subjects are alike, a trifling difference is still no outlier.
        spread = max(1.4826 * np.median(np.abs(values - middle)), 0.02 * abs(middle), 1e-9)
        return dict(zip(known, self.bad_side * (values - middle) / spread, strict=True))


def subjects_section(
    rows: Sequence[Participant], measured: Sequence[Column], pictures: Mapping[str, bytes], pictured: str
) -> str:
    """`pictures` are by subject, and `pictured` is the title of the fit that they show."""
    columns = [
        Column("Motion (mm)", {row.label: row.mean_displacement for row in rows}, bad_side=1),
        Column("Frames kept", {row.label: row.frames_kept for row in rows if row.runs}),
        *measured,
    ]
    excess = [column.excess() for column in columns]

    def concern(row: Participant) -> tuple[bool, float]:
        worst = max(each.get(row.label, 0) for each in excess)
        return row.status == OK, -worst if worst > _OUTLIER_Z else 0

    def cells(row: Participant) -> list[str]:
        label = row.label
        if not row.runs:
            return [
                cell(f"sub-{label}"),
                f'<td class="flagged" colspan="{len(headings) - 1}">{escape(row.status)}</td>',
            ]
        shown = [f"<td>{picture(pictures[label], label) if label in pictures else ''}</td>"] if pictures else []
        numbers = [
            cell(column.values.get(label), each.get(label, 0) > _OUTLIER_Z)
            for column, each in zip(columns, excess, strict=True)
        ]
        return [cell(f"sub-{label}"), *shown, *numbers, cell(row.status, row.status != OK)]

    headings = ["Subject", *([pictured] if pictures else []), *(column.heading for column in columns), "Status"]
    return f'<p class="faint">{escape(_EXPLANATION)}</p>{table_of(headings, map(cells, sorted(rows, key=concern)))}'
