"""A table of text, whatever file it came from."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from uavmec_ros.files.tables.numerals import AMBIGUOUS, parse_number
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError

MAX_ROWS = 1_000_000
SAMPLE_ROWS = 500
"""What a column holds is judged by this many of its cells."""

Faults = Mapping[int, str]
"""What is wrong with some of the rows, by their index."""


@dataclass(frozen=True)
class Table:
    """Columns of cells, with no padding, under a header.

    Attributes:
        name: The file's.
        source: Where the header is.
        locate: Gives the place of a row, such as `walks.csv:12`.
        faults: The rows that could not be cut into cells, or have no point.
        headed: Whether the file has a header. If not, the titles are the columns' numbers.
        geometry: For a GIS file, the name of its coordinate system. The first two columns are then the
            longitude and the latitude of its points, on WGS 84.
        named_points: Whether a `name` is what the format has for a point's id, as in KML and GPX.
        passed_over: What else the file held, in words.
    """

    name: str
    source: str
    header: Sequence[str]
    columns: Sequence[Sequence[str]]
    locate: Callable[[int], str]
    decimal_mark: str = "."
    faults: Faults = field(default_factory=dict)
    headed: bool = True
    geometry: str | None = None
    named_points: bool = False
    passed_over: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def sample(self, column: int) -> list[str]:
        """Cells that are not blank, from all through the column."""
        cells = self.columns[column]
        return list(filter(None, cells[:: len(cells) // SAMPLE_ROWS + 1]))

    def numbers(self, column: int) -> tuple[Floats, Faults]:
        """The column's finite numbers, with NaN where a cell is blank or at fault."""
        cells = self.columns[column]
        if self.decimal_mark == "." or not any(map(AMBIGUOUS.fullmatch, (c for c in cells if "." in c))):
            with suppress(ValueError):  # a short cut for clean columns
                values = np.array([float(cell.replace(self.decimal_mark, ".")) for cell in cells])
                if np.isfinite(values).all():
                    return values, {}
        values, faults = np.full(len(cells), np.nan), {}
        for row, cell in enumerate(cells):
            try:
                values[row] = parse_number(cell, self.decimal_mark)
            except ValueError as error:
                faults[row] = str(error)
        return values, faults

    def error(self, cause: str) -> InputError:
        """One that is about the whole table, or its header."""
        return InputError(cause, source=self.source)


def check_length(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", source=name)


def plain(name: str) -> str:
    """A column's name with no case, spaces or punctuation, so that `Deadline (s)` matches `deadline_s`."""
    return re.sub(r"[\W_]", "", name.casefold())


def words(name: str) -> list[str]:
    """The words of a column's name: `kerbside` and `id` for `KerbsideID`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
