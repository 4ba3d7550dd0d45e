"""Tables of text under a header, from CSV or TSV as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uavmec_ros.files.numerals import AMBIGUOUS, decimal_marks, parse_number
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError

MAX_ROWS = 1_000_000
MAX_TITLE_LINES = 50
DELIMITERS = "\t;|,"
"""The comma is last because it loses ties: it also turns up inside numbers and names."""

_SAMPLE_ROWS = 500
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}


def plain(name: str) -> str:
    """A column's name with no case, spaces or punctuation, so that `Deadline (s)` matches `deadline_s`."""
    return re.sub(r"[\W_]", "", name.casefold())


def words(name: str) -> list[str]:
    """The words of a column's name: `kerbside` and `id` for `KerbsideID`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


@dataclass(frozen=True)
class Table:
    """Rows as wide as `header`. `source` says where the header is, and `locate` where a row is."""

    source: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    locate: Callable[[int], str]
    decimal_mark: str = "."

    def find(self, name: str) -> int | None:
        """The column called `name`, in any case and with any punctuation."""
        return self.only(name, lambda title: plain(title) == plain(name))

    def only(self, what: str, matches: Callable[[str], object]) -> int | None:
        """The column whose title `matches`, if any. Several are an error."""
        found = [column for column, title in enumerate(self.header) if matches(title)]
        if len(found) > 1:
            titles = " and ".join(f"'{self.header[column]}'" for column in found)
            cause = f"the columns {titles} could each be {what}; remove one, or choose with `columns`"
            raise InputError(cause, source=self.source)
        return found[0] if found else None

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def numbers(self, column: int) -> Floats:
        """The column's finite numbers, with NaN where a cell is blank."""
        cells = self.cells(column)
        if self.decimal_mark == "." or not any(map(AMBIGUOUS.fullmatch, (c for c in cells if "." in c))):
            with suppress(ValueError):  # a short cut for clean columns
                values = np.array([float(cell.replace(self.decimal_mark, ".")) for cell in cells])
                if np.isfinite(values).all():
                    return values
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = parse_number(cell, self.decimal_mark)
            except ValueError as error:
                raise self.error(str(error), row, column) from None
        return values

    def error(self, cause: str, row: int, column: int | None = None) -> InputError:
        return InputError(cause, () if column is None else (self.header[column],), self.locate(row))


def parse_table(text: str, source: str, is_title: Callable[[str], bool]) -> Table:
    """`is_title` knows the usual names of columns, which tell the header from any lines above it."""
    *top, _ = (text + "\n").split("\n", MAX_TITLE_LINES + 1)
    start, delimiter = _find_header(top, is_title)
    records = _records(text.split("\n", start)[-1], delimiter, source, start)
    header_line, header = next(records, (1, []))
    header = [title.strip() for title in header]
    while header and not header[-1]:
        header.pop()
    width = len(header)
    rows: list[list[str]] = []
    lines: list[int] = []
    for line, row in records:
        if row[0].startswith("#") and len(row) != width:
            continue
        if len(row) > width and "".join(row[width:]).strip():
            cause = f"has {len(row)} cells under {width} titles; quote any cell that holds {delimiter!r}"
            raise InputError(cause, source=f"{source}:{line}")
        if len(rows) == MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", source=source)
        rows.append(row if len(row) == width else (row + [""] * width)[:width])
        lines.append(line)
    if rows and plain(rows[-1][0]) in _TOTALS:
        raise InputError("is a row of totals, not data; remove it", source=f"{source}:{lines[-1]}")
    mark = _decimal_mark(rows[:_SAMPLE_ROWS], delimiter)
    return Table(f"{source}:{header_line}", header, rows, lambda row: f"{source}:{lines[row]}", mark)


def _find_header(lines: list[str], is_title: Callable[[str], bool]) -> tuple[int, str]:
    """The line and delimiter with the most known titles; failing that, the widest run of words."""
    best, found = (-1, False, False, 0), (0, ",")
    for delimiter in DELIMITERS:
        rows = [(index, _split(line, delimiter)) for index, line in enumerate(lines) if line.strip()]
        for (index, row), (_, below) in pairwise([*rows, (0, [])]):
            titles = [cell for cell in row if cell.strip()]
            wordy = bool(titles) and all(re.match(r"\W*[^\W\d]", title) for title in titles)
            rank = (sum(map(is_title, titles)), wordy, len(row) == len(below) > 1, len(titles))
            if rank > best:
                best, found = rank, (index, delimiter)
    return found


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:20_000]], delimiter=delimiter, skipinitialspace=True))


def _records(text: str, delimiter: str, source: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line on which it starts."""
    text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)  # padding after a closing quote
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip():
                yield line, row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"a quote is not closed properly ({error})", source=f"{source}:{line}") from None


def _decimal_mark(rows: Sequence[Sequence[str]], delimiter: str) -> str:
    marks = decimal_marks(cell.strip() for row in rows for cell in row)
    if marks:
        return "." if "." in marks else ","
    commas = delimiter == ";" and any(
        "," in cell and AMBIGUOUS.fullmatch(cell) for row in rows for cell in row
    )
    return "," if commas else "."
