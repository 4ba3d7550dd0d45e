"""Where a table starts among its first rows, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from uavmec_ros.files.tables.titles import Vocabulary

MAX_TITLE_LINES = 50

Row = Sequence[str]

_NUMERAL = re.compile(r"[-+−]?(\d+(\.\d*|,\d+)?|\.\d+)([eE][-+]?\d+)?")


class Rank(NamedTuple):
    """How much a row looks like a header. More is likelier, in this order."""

    known: int  # titles
    wordy: bool  # whether every cell starts with a letter
    aligned: bool  # whether it has several cells, and as many as the next row
    width: int


class Start(NamedTuple):
    """The index of the header or, if there is none, of the first row."""

    row: int
    width: int
    headed: bool


class Top:
    """The first rows of a file, as one delimiter cuts them.

    Attributes:
        rank: That of the row that is most like a header.
        numeric_share: Of the cells of a usual row; 0 unless they are enough for a position.
    """

    def __init__(self, rows: Sequence[Row], vocabulary: Vocabulary) -> None:
        self._rows = {i: [cell.strip() for cell in row] for i, row in enumerate(rows) if "".join(row).strip()}
        self.rank, self._likeliest = Rank(-1, False, False, 0), 0
        for (index, row), (_, below) in pairwise([*self._rows.items(), (0, [])]):
            titles = [cell for cell in row if cell]
            wordy = all(re.match(r"\W*[^\W\d]", title) for title in titles)
            rank = Rank(vocabulary.count(titles), wordy, len(row) == len(below) > 1, len(titles))
            if rank > self.rank:
                self.rank, self._likeliest = rank, index
        later_half = list(self._rows.values())[len(self._rows) // 2 :]
        shapes = Counter(map(_numerals, reversed(later_half)))
        self._usual = shapes.most_common(1)[0][0] if shapes else ()
        self.numeric_share = sum(self._usual) / len(self._usual) if sum(self._usual) >= 2 else 0.0

    def start(self, named: Collection[str]) -> Start:
        """At the row with the most known titles; failing that, at words above the data, or at the data.

        `named` are the titles or numbers that the user gave.
        """
        if self.rank.known >= 2 or not self.numeric_share:
            return self._at(self._likeliest)
        indices = list(self._rows)
        first = next(place for place, row in enumerate(self._rows.values()) if _numerals(row) == self._usual)
        while first > 0 and self._is_data(self._rows[indices[first - 1]]):
            first -= 1
        row = self._rows[indices[first]]
        if row == list(map(str, range(len(row)))) and all(title in row for title in named):
            return self._at(indices[first])  # as pandas heads columns that have no titles
        width = max(
            filled_width(self._rows[index])
            for index in indices[first:]
            if len(self._rows[index]) <= len(self._usual)
        )
        for index in (self._likeliest, indices[first - 1]):
            if index < indices[first] and self._is_header(self._rows[index], width):
                return self._at(index)
        return Start(indices[first], width, headed=False)

    def _at(self, index: int) -> Start:
        return Start(index, filled_width(self._rows.get(index, [])), headed=True)

    def _is_data(self, row: Row) -> bool:
        """So is a row with a blank or a misprint, as long as half of its numbers are where they should be."""
        agreeing = sum(own and usual for own, usual in zip(_numerals(row), self._usual, strict=False))
        titled = sum(usual and cell[:1].isalpha() for cell, usual in zip(row, self._usual, strict=False))
        return len(row) <= len(self._usual) and 2 * agreeing >= sum(self._usual) and titled < agreeing

    def _is_header(self, row: Row, width: int) -> bool:
        return filled_width(row) >= width and 2 * sum(_numerals(row)) < width


def _numerals(row: Row) -> tuple[bool, ...]:
    """A WKT point counts as its two numbers."""
    cells = (part for cell in row for part in (["0", "0"] if cell.startswith("POINT") else [cell]))
    return tuple(bool(_NUMERAL.fullmatch(cell)) for cell in cells)


def filled_width(row: Row) -> int:
    """The cells up to the last that is not blank."""
    return max((column + 1 for column, cell in enumerate(row) if cell.strip()), default=0)
