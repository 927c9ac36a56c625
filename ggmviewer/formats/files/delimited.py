"""Text tables as people save them: in any encoding, with any separator and decimal mark."""

import csv
import math
import re
from collections import Counter
from itertools import takewhile
from pathlib import Path

from ggmviewer.errors import InputError
from ggmviewer.formats.files.sniff import first_bytes, open_stream, reading

MOST_BYTES = 200_000_000
_MISSING = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
# A comment, a spreadsheet's hint at the separator, or nothing. A spreadsheet's errors begin with # too.
_NO_ROW = re.compile(r'(?i)\s*"?(#(?!n/a|[a-z/0]+[!?])|sep=.|$)')
# Thousands are told from decimals only where both marks appear.
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,'\xa0\u202f])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")


def number_in(cell: str) -> float | None:
    """The cell's number, NaN if it says that it is missing, and None if it is anything else."""
    cell = cell.replace("−", "-").removeprefix("'")
    if cell.lower() in _MISSING:
        return math.nan
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    return float(cell.replace(",", ".").lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None


def _lines(path: Path) -> list[str]:
    if first_bytes(path).startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is a spreadsheet workbook. Save the sheet as CSV or TSV.")
    with reading(path, "table"), open_stream(path) as stream:
        content = stream.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise InputError(f"{path.name} is over {MOST_BYTES // 10**6} MB, too large for a table. Give a table.")
        text = _decode(content).rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text table. Give a TSV, CSV or plain text file.")
    return re.split(r"\r\n|\r|\n", text)


def leading_comments(path: Path) -> list[str]:
    """The comment lines before the first row, without their `#`."""
    lines = takewhile(_NO_ROW.match, _lines(path))
    return [line.partition("#")[2].strip() for line in lines if "#" in line]


def read_rows(path: Path) -> list[list[str]]:
    """The file's rows of cells, without comments and empty rows."""
    lines = [line for line in _lines(path) if not _NO_ROW.match(line)]
    with reading(path, "table"):
        rows = [[cell.strip() for cell in row] for row in _split(lines)]
    rows = [row for row in rows if any(row)]
    if not rows:
        raise InputError(f"{path.name} has no rows. Give a table with a row for each frame.")
    return rows


def read_numbers(path: Path) -> list[list[str]]:
    """The rows of a table of numbers, without its titles, footers and empty columns at the sides."""
    rows = read_rows(path)
    filled = Counter(sum(map(bool, row)) for row in rows).most_common(1)[0][0]
    while len(rows) > 1 and _is_title(rows[0], rows[1], filled):
        del rows[0]
    if len(rows) > 2 and is_header(rows[0]) and _is_all_words(rows[1]):
        # A second heading, such as the units.
        del rows[1]
    while len(rows) > 1 and filled > 1 and sum(map(bool, rows[-1])) == 1 and is_header(rows[-1]):
        del rows[-1]
    used = [index for row in rows for index, cell in enumerate(row) if cell]
    return [row[min(used) : max(used) + 1] for row in rows]


def is_header(row: list[str]) -> bool:
    """Whether a row is mostly words. One slip among numbers does not make it so."""
    return 2 * sum(number_in(cell) is None for cell in row) > sum(map(bool, row))


def _is_title(row: list[str], following: list[str], filled: int) -> bool:
    cells = sum(map(bool, row))
    if filled > 1 and cells == filled and _is_all_words(row):
        return False
    return any(number_in(cell) is None for cell in row) and (is_header(following) or (filled > 1 and cells == 1))


def _is_all_words(row: list[str]) -> bool:
    """Words, and no number. Cells may be missing."""
    numbers = [number_in(cell) for cell in row]
    return None in numbers and all(number is None or math.isnan(number) for number in numbers)


def _decode(content: bytes) -> str:
    if content[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        return content.decode("utf-32")
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16")
    for zeros, encoding in ((content[1:40:2], "utf-16-le"), (content[:40:2], "utf-16-be")):
        if zeros and not any(zeros):
            return content.decode(encoding, "replace")
    try:
        return content.decode().replace("\ufeff", "")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _split(lines: list[str]) -> list[list[str]]:
    last = lines[-20:]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in last) > len(last)

    if not mostly(r"\d +[-+.\d]"):
        for delimiter in "\t;|,":
            # "0,25" alone on every line is one column with decimal commas.
            one_column = delimiter == "," and mostly(r"^\s*[-+]?\d+,\d{2,}([eE][-+]?\d+)?\s*$")
            if mostly(re.escape(delimiter)) and not one_column:
                return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    return [[cell.strip('"') for cell in line.split()] for line in lines]
