"""report.html: one file, which loads nothing, to check a run or a study by."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ggmviewer import atomic
from ggmviewer.formats.files.tables import Table
from ggmviewer.version import __version__
from ggmviewer.workspace.comparison import compare
from ggmviewer.workspace.output import methods_text
from ggmviewer.workspace.output.reports import scores_table
from ggmviewer.workspace.workspace import Workspace

PAGE = "report.html"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1f23; background: #fff; max-width: 70rem; margin: auto;
  padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: 0 } h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #ccd }
p, li { max-width: 50rem } .faint { color: #566 } .figure { width: 100%; max-width: 54rem }
.table { overflow-x: auto; font-size: 13px } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: left; border-bottom: 1px solid #e4e6ea; overflow-wrap: normal }
th { vertical-align: bottom } td:first-child { white-space: nowrap } td img { display: block }
.number { text-align: right } .long { min-width: 18rem; overflow-wrap: anywhere }
.flagged { background: #fde3d0; font-weight: 600 } pre { white-space: pre-wrap; background: #f3f4f6; padding: .6rem }
"""


def picture(png: bytes, about: str, style: str = "") -> str:
    return f'<img class="{style}" alt="{escape(about)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def cell(value: Any, flagged: bool = False) -> str:
    if isinstance(value, str):
        text, style = escape(value), "long" if len(value) > 40 else ""
    elif value is None or value != value:
        text, style = "–", "number"
    else:
        text, style = f"{value:z.3f}" if isinstance(value, float) else f"{value:,}", "number"
    return f'<td class="{style}{" flagged" if flagged else ""}">{text}</td>'


def table_of(columns: Sequence[str], rows: Iterable[Iterable[str]], hints: dict[str, str] | None = None) -> str:
    """A table of cells that are HTML already."""
    head = "".join(f'<th title="{escape((hints or {}).get(name, name))}">{escape(name)}</th>' for name in columns)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f'<div class="table"><table><tr>{head}</tr>\n{body}</table></div>'


def _plain(table: Table) -> str:
    return table_of(table.columns, (map(cell, row) for row in table.rows), table.hints)


def _cleaning(workspace: Workspace) -> str:
    rows = []
    for run in workspace.panels.fits[0].cleaning:
        filters = {"high-pass": run.high_pass, "low-pass": run.low_pass}
        done = ["detrended"] if run.detrend else []
        done += [f"{name} {hertz:g} Hz" for name, hertz in filters.items() if hertz]
        done += [f"regressed out {', '.join(run.columns)}"] if run.columns else []
        numbers = (run.frames, run.dropped, len(run.scrubbed), run.degrees_of_freedom, run.mean_displacement)
        rows.append([run.name, *numbers, "; ".join(done) or "none"])
    columns = ("Run", "Frames", "Dropped", "Scrubbed", "Degrees of freedom", "Motion (mm)", "Filters and confounds")
    table = _plain(Table(columns, rows))
    if len(rows) > 8:
        return f"<details><summary>Each of the {len(rows):,} runs</summary>{table}</details>"
    return table if rows else "<p>The series were not cleaned.</p>"


def write_page(workspace: Workspace, results: Path, path: Path, command: str, subjects: str = "") -> None:
    """`results` holds report.json, and the figure if there is one. `subjects` is a cohort's section, as HTML."""
    report, figure = json.loads((results / "report.json").read_bytes()), results / "figure.png"
    notes = dict.fromkeys([*report["notes"], *(note for panel in workspace.panels for note in panel.notes)])
    items = (
        f'<li class="{"flagged" if note.startswith("Warning") else ""}">{escape(note)}</li>'
        for note in sorted(notes, key=lambda note: not note.startswith("Warning"))
    )
    comparison = compare(workspace.brain, workspace.panels)
    caveat = "The column Homogeneity is measured on the data that were fitted."
    caveat += "" if comparison.measures else " Add --validate for scores on held-out data."
    sections = {
        "Parcellations": picture(figure.read_bytes(), "The parcellations", "figure") if figure.is_file() else "",
        "Scores": f'{_plain(scores_table(workspace.panels, comparison))}<p class="faint">{caveat}</p>',
        "Notes": f"<ul>{''.join(items)}</ul>" if notes else "<p>There are none.</p>",
        "Subjects": subjects,
        "Cleaning": _cleaning(workspace),
        "Methods": "".join(
            f"<p>{escape(part)}</p>" for part in methods_text.methods(workspace, workspace.panels.fits).splitlines()
        ),
        "Command": f"<pre>{escape(command)}</pre>",
    }
    title = escape(workspace.name)
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>",
        f'<p class="faint">{report["frames"]:,} frames at {report["nodes"]:,} nodes · ggmviewer {__version__}</p>',
        *(f"<h2>{heading}</h2>\n{content}" for heading, content in sections.items() if content),
    ]
    atomic.write_bytes(path, "\n".join(lines).encode(errors="replace"))
