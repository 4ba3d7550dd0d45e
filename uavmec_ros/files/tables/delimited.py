"""Tables from CSV, TSV or sheets, as people and programs save them."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

from uavmec_ros.files.tables.header import MAX_TITLE_LINES, Start, Top, filled_width
from uavmec_ros.files.tables.numerals import AMBIGUOUS, decimal_marks
from uavmec_ros.files.tables.table import SAMPLE_ROWS, Table, check_length, plain
from uavmec_ros.files.tables.titles import Vocabulary
from uavmec_ros.model.errors import InputError, counted

DELIMITERS = "\t;|,"
"""The comma is last because it loses ties: it also turns up inside numbers and names."""

Record = tuple[int, Sequence[str]]
"""A row that is not blank, after the number of its first line."""

_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}


def text_table(text: str, name: str, vocabulary: Vocabulary, named: Collection[str]) -> Table:
    """`named` are the titles or numbers of columns that the user gave."""
    *lines, _ = (text + "\n").split("\n", MAX_TITLE_LINES + 1)
    tops = {
        each: Top([_split(line[:20_000], each) for line in lines], vocabulary) for each in DELIMITERS + " "
    }
    delimiter = _delimiter(tops, by_number=any(map(str.isdecimal, named)))
    start = tops[delimiter].start(named)
    records = _records(text.split("\n", start.row)[-1], delimiter, name, start.row)
    return _table(records, name, start, delimiter)


def sheet_table(rows: Iterable[Record], name: str, vocabulary: Vocabulary, named: Collection[str]) -> Table:
    filled = [(line, row) for line, row in rows if any(row)]
    start = Top([row for _, row in filled[: MAX_TITLE_LINES + 1]], vocabulary).start(named)
    return _table(iter(filled[start.row :]), name, start, "")


def _delimiter(tops: dict[str, Top], by_number: bool) -> str:
    """The one that gives the best header or, with no known titles, the most numbers. Spaces come last."""
    best = max(DELIMITERS, key=lambda each: tops[each].rank)
    rank, spaced = tops[best].rank, tops[" "].rank
    if spaced.known > max(rank.known, 1) and spaced.aligned and not (rank.known > 1 and rank.aligned):
        return " "
    is_one_column = rank.wordy and spaced.width == 1 and not by_number  # of pairs, under a title
    if rank.known > 1 or (rank.wordy and rank.aligned and not by_number) or is_one_column:
        return best
    most_numeric = max(tops, key=lambda each: tops[each].numeric_share)
    return most_numeric if tops[most_numeric].numeric_share else best


def _table(records: Iterator[Record], name: str, start: Start, delimiter: str) -> Table:
    first_line, first = next(records, (1, []))
    width = filled_width(first) if start.headed else start.width
    rows: list[Sequence[str]] = []
    lines, faults = [], {}
    for line, row in records if start.headed else chain([(first_line, first)], records):
        if len(row) != width:
            if row[0].startswith("#"):
                continue
            if "".join(row[width:]).strip():
                advice = f"; quote any cell that holds {delimiter!r}" if delimiter else ""
                others = f"under {width} titles" if start.headed else f"where the others have {width}"
                faults[len(rows)] = f"has {len(row)} cells {others}{advice}"
            elif delimiter == " ":
                faults[len(rows)] = f"has {len(row)} cells of {width}, and spaces do not show which are blank"
            row = [*row, *[""] * width][:width]
        rows.append(row)
        lines.append(line)
        check_length(name, len(rows))
    if rows and plain(rows[-1][0]) in _TOTALS:
        faults[len(rows) - 1] = "is a row of totals, not data; remove it"
    return Table(
        name=name,
        source=f"{name}:{first_line}",
        header=[first[column].strip() if start.headed else str(column + 1) for column in range(width)],
        columns=[[row[column].strip() for row in rows] for column in range(width)],
        locate=lambda row: f"{name}:{lines[row]}",
        decimal_mark=_decimal_mark(rows[:SAMPLE_ROWS], delimiter),
        faults=faults,
        headed=start.headed,
        passed_over=[f"the first {counted(first_line - 1, 'line')}"] if first_line > 1 else [],
    )


def _split(line: str, delimiter: str) -> list[str]:
    line = _single_spaced(line) if delimiter == " " else line
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "), [])


def _single_spaced(text: str) -> str:
    """With one space between cells, none within a date and its time, and no `#` before the header."""
    text = re.sub("[ \t\xa0]+", " ", text)
    text = re.sub(r"(?m)^ | $", "", text)
    text = re.sub(r"\A[#%] ", "", text)
    return re.sub(r"(\d[-/.]\d\d?[-/.]\d+) (?=\d\d?:\d\d)", r"\1T", text)


def _records(text: str, delimiter: str, name: str, skipped: int) -> Iterator[Record]:
    padding_after_quote = f'" +(?=[{delimiter}\n]|$)'
    text = _single_spaced(text) if delimiter == " " else re.sub(padding_after_quote, '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True
    )
    line = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip() and not (
                delimiter == " " and row[0].startswith("#") and line > skipped + 1
            ):
                yield line, row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"a quote is not closed properly ({error})", source=f"{name}:{line}") from None


def _decimal_mark(rows: Sequence[Sequence[str]], delimiter: str) -> str:
    marks = decimal_marks(cell.strip() for row in rows for cell in row)
    if marks:
        return "." if "." in marks else ","
    commas = delimiter == ";" and any(
        "," in cell and AMBIGUOUS.fullmatch(cell) for row in rows for cell in row
    )
    return "," if commas else "."
