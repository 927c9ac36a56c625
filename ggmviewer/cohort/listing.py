"""Reading a cohort from a table with the columns subject, file and, if wanted, confounds."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from ggmviewer.cohort.bids import parse_selection
from ggmviewer.cohort.runs import Cohort, RunFiles, paired
from ggmviewer.errors import InputError
from ggmviewer.formats.files.delimited import read_rows
from ggmviewer.wording import counted, some_of

_HEADINGS = {
    "subject": ("subject", "subjects", "subjectid", "sub", "participant", "participantid"),
    "file": ("file", "files", "filename", "path"),
    "confounds": ("confounds", "confound", "confoundsfile"),
}
_NO_TABLE = ("", "n/a", "na", "nan", "#n/a", "none", "null", "-")


def read_list(path: Path, terms: Sequence[str] = ()) -> Cohort:
    """The cohort that a table lists. `terms` may choose among its subjects, as --select does."""
    cohort, selection = _listed(path), parse_selection(terms)
    if selection.keys() - {"sub"}:
        raise InputError("With --list, --select chooses only subjects, as in sub=01,02. Edit the list for the rest.")
    if unknown := sorted(set(selection.get("sub", ())) - cohort.subjects.keys()):
        raise InputError(f"{path.name} has no subject {unknown[0]}. Choose among {some_of(cohort.subjects)}.")
    return cohort.only(selection["sub"]) if selection else cohort


def is_list(path: Path) -> bool:
    try:
        return any(map(_is_header, read_rows(path)[:20]))
    except InputError:
        return False


def _is_header(row: list[str]) -> bool:
    return {"subject", "file"} <= _columns(row).keys()


def _listed(path: Path) -> Cohort:
    rows = [[_tidy(cell) for cell in row] for row in read_rows(path)]
    start = next((index for index, row in enumerate(rows) if _is_header(row)), None)
    if start is None:
        raise InputError(
            f"{path.name} has no header with the columns subject and file: it begins with {', '.join(rows[0])[:80]!r}. "
            "Name those two columns, and confounds if there is one."
        )
    header, columns = rows[start], _columns(rows[start])
    tables: dict[str, dict[Path, Path | None]] = {}
    owners: dict[str, str] = {}
    notes, shared = [], []
    for number, row in enumerate(rows[start + 1 :], 1):
        where = f"Row {number} under the header of {path.name}"
        cells = {name: row[column] for name, column in columns.items() if column < len(row)}
        subject, file, table = (cells.get(name, "") for name in _HEADINGS)
        if row == header:
            continue
        if any(row[len(header) :]):
            raise InputError(f"{where} has more cells than the header. Put quotes around a path that has a separator.")
        if not file and not table and not re.fullmatch(r"[\w.+-]+", subject):
            notes.append(f"{where} names no file, and was skipped: {' '.join(row).strip()[:60]!r}.")
            continue
        if not (subject and file):
            raise InputError(f"{where} has no {'file' if subject else 'subject'}. Fill it in, or delete the row.")
        label, located = _label(subject, where), _locate(file, path)
        real = os.path.realpath(located)
        if (owner := owners.get(real)) == label:
            raise InputError(f"{where} gives {file} for sub-{label} a second time. List each run once.")
        if owner:
            shared.append(f"{file}, of sub-{owner} and sub-{label}")
        owners[real] = label
        tables.setdefault(label, {})[located] = None if table.lower() in _NO_TABLE else _locate(table, path)
    if not tables:
        raise InputError(f"{path.name} lists no files. Add a row for each run under its header.")
    folded = {label.casefold(): label for label in tables}
    if len(folded) < len(tables):
        twin = next(label for label in tables if folded[label.casefold()] != label)
        raise InputError(f"{path.name} has the subjects {twin} and {folded[twin.casefold()]}. Spell each in one way.")
    runs = [
        RunFiles(label, files, next(filter(None, (table_of[file] for file in files)), None))
        for label, table_of in tables.items()
        for files in paired(table_of)
    ]
    if shared:
        notes.append(f"Warning: {counted(len(shared), 'row')} repeat another subject's file, such as {shared[0]}.")
    if missing := sum(not os.path.exists(file) for run in runs for file in run.files):  # noqa: PTH110
        notes.append(f"{counted(missing, 'listed file')} cannot be found. Paths are taken from {path.parent}.")
    return Cohort(path, tuple(runs), tuple(notes))


def _tidy(cell: str) -> str:
    """A cell without what spreadsheets add: invisible marks, quotes, and the forms that keep 007 as text."""
    cell = re.sub("[\u200b-\u200f\u202a-\u202e\u2060]", "", cell).strip()
    quoted = re.fullmatch(r"""=?["“'‘](.*)["”'’]""", cell)
    return (quoted[1] if quoted else cell.removeprefix("'")).strip()


def _columns(row: list[str]) -> dict[str, int]:
    plain = [re.sub(r"[\W_]", "", cell.lower()) for cell in row]
    matches = {name: [plain.index(word) for word in words if word in plain] for name, words in _HEADINGS.items()}
    return {name: places[0] for name, places in matches.items() if places}


def _label(subject: str, where: str) -> str:
    """A subject's label. It names a folder, so it may hold nothing that could lead out of one."""
    label = unicodedata.normalize("NFC", re.sub(r"(?i)^sub-", "", subject))
    if not re.fullmatch(r"\w([\w .+-]{0,78}\w)?", label):
        raise InputError(f"{where} has the subject {subject!r}. Use letters and digits, with _ . + or - between them.")
    return label


def _locate(cell: str, table: Path) -> Path:
    """The path in a cell, allowing for another system's slashes and Unicode normalisation."""
    forward = cell.replace("\\", "/")
    spellings = (cell, *(unicodedata.normalize(form, forward) for form in ("NFC", "NFD")))
    paths = [table.parent / os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111 (it never raises)
    return next(filter(os.path.exists, paths), paths[1])
