"""Where a table starts among its first rows, and whether it has a header."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from uavmec_ros.files.tables.titles import Vocabulary

MAX_TITLE_LINES = 50

_NUMERAL = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")


class Start(NamedTuple):
    """The index of the header or, if there is none, of the first row. The best ranked is right."""

    rank: tuple[int, bool, bool, int]
    row: int
    headed: bool


def find_start(rows: Sequence[Sequence[str]], vocabulary: Vocabulary, named: Collection[str]) -> Start:
    """The row with the most known titles; failing that, the widest run of words; failing that, the data.

    Args:
        rows: The first rows of the file, blank ones too.
        vocabulary: Knows the usual titles.
        named: The titles or numbers that the user gave.
    """
    filled = [
        (index, [cell.strip() for cell in row]) for index, row in enumerate(rows) if "".join(row).strip()
    ]
    best, header = Start((-1, False, False, 0), 0, True), list[str]()
    for (index, row), (_, below) in pairwise([*filled, (0, [])]):
        titles = [cell for cell in row if cell]
        wordy = all(re.match(r"\W*[^\W\d]", title) for title in titles)
        rank = (vocabulary.count(titles), wordy, len(row) == len(below) > 1, len(titles))
        if rank > best.rank:
            best, header = Start(rank, index, True), row
    if best.rank[0] >= 2 or not filled:
        return best
    data = _run_of_data([row for _, row in filled])
    if data is None:
        return best
    index, first = filled[data]
    numbered = first == list(map(str, range(len(first)))) and all(title in first for title in named)
    if numbered:  # as pandas heads columns that have no titles
        return Start((0, True, True, len(first)), index, True)
    if best.row < index and not any(_numerals(header)) and _width(header) >= _width(first):
        return best
    if data > 0 and _width(above := filled[data - 1][1]) == _width(first) > 2 * sum(_numerals(above)):
        return Start((best.rank[0], False, True, len(above)), filled[data - 1][0], True)
    return Start((0, True, True, _width(first)), index, False)


def _run_of_data(rows: list[list[str]]) -> int | None:
    """The first row that is as wide as most, with numbers where they have them; None if they have few."""
    shapes = [(_width(row), _numerals(row)[: _width(row)]) for row in rows]
    usual = max(reversed(shapes), key=shapes.count)
    if sum(usual[1]) < 2 and not any("POINT" in cell for cell in rows[-1]):
        return None
    first = shapes.index(usual)
    while (
        first > 0
        and shapes[first - 1][0] == usual[0]
        and 2 * sum(shapes[first - 1][1]) >= max(sum(usual[1]), 2)
    ):
        first -= 1  # a row with a blank or a misprint is data too
    return first


def _numerals(row: Sequence[str]) -> list[bool]:
    return [bool(_NUMERAL.fullmatch(cell)) for cell in row]


def _width(row: Sequence[str]) -> int:
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)
