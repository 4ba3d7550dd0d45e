"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

BLANKS = frozenset({"", "na", "n/a", "#n/a", "null", "none"})

_TIDY = str.maketrans({"−": "-", "’": "'", "°": None})
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '_])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""The one mark of `1,234` may set off decimals or thousands."""


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell is sure to use for decimals."""
    sure = (cell for cell in cells if _PLAIN.fullmatch(cell) and not AMBIGUOUS.fullmatch(cell))
    return {mark for cell in sure for mark in ".," if mark in cell}


def parse_number(cell: str, decimal_mark: str) -> float:
    """A finite number, or NaN for a blank; else a ValueError. `decimal_mark` settles `1,234` and `1.234`."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TIDY).strip()
    if _PLAIN.fullmatch(text):
        if decimal_mark not in text and AMBIGUOUS.fullmatch(text):
            raise ValueError(f"'{cell}' may have decimals or thousands; write it with no thousands separator")
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    elif text.lower() in BLANKS:
        return math.nan
    else:
        raise ValueError(f"expected a number, got {cell[:40]!r}")
    if math.isinf(value := float(text.replace(",", "."))):
        raise ValueError(f"expected a finite number, got {cell[:40]!r}")
    return value
