"""Which rows of a table are kept, and what is wrong with the others."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavmec_ros.files.tables.table import Faults, Table
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.errors import InputError, counted

MOST_EXPLAINED = 20
MOST_LISTED = 200
"""Of the bad rows, so many get a line each, and so many more are given by their place alone."""

Cause = str | Callable[[int], str]
"""What is wrong with some rows, or a function that says so for one of them."""


class _Rejection(NamedTuple):
    rows: Ints
    cause: Cause
    title: str | None


class Rows:
    """Faults are gathered, so that `settle` reports them all at once. A row's first fault stands for it.

    Attributes:
        kept: The rows that are neither bad nor passed over.
        passed_over: What is left out, in words.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._rejections: list[_Rejection] = []
        self.kept: Mask = np.ones(len(table), bool)
        self.passed_over = list(table.passed_over)
        self.reject_each(table.faults)

    def reject(self, wrong: Mask, cause: Cause, title: str | None = None) -> None:
        """`title` is that of the column at fault."""
        if len(rows := np.flatnonzero(wrong & self.kept)):
            self._rejections.append(_Rejection(rows, cause, title))
            self.kept[rows] = False

    def reject_each(self, faults: Faults, title: str | None = None) -> None:
        wrong = np.zeros_like(self.kept)
        wrong[list(faults)] = True
        self.reject(wrong, faults.__getitem__, title)

    def pass_over(self, which: Mask, why: str) -> None:
        """Leave out rows that are not at fault. `why` follows the words "3 rows"."""
        if count := int(np.sum(which & self.kept)):
            self.passed_over.append(f"{counted(count, 'row')} {why}")
            self.kept &= ~which

    def numbers(self, column: int) -> Floats:
        """The column's values, with NaN for a blank. Any other cell rejects its row."""
        values, faults = self._table.numbers(column)
        self.reject_each(faults, self._table.header[column])
        return values

    def settle(self, skip_bad_rows: bool) -> None:
        """Raise an InputError that lists the bad rows or, if they may be skipped, log them."""
        table = self._table
        if not self._rejections:
            if not self.kept.any():
                raise InputError(f"has no rows but {' and '.join(self.passed_over)}", source=table.name)
            return
        bad = np.concatenate([each.rows for each in self._rejections])
        owner = np.repeat(np.arange(len(self._rejections)), [len(each.rows) for each in self._rejections])
        order = bad.argsort()
        shown = order[: MOST_EXPLAINED if self.kept.any() else 3]
        first, *others = (self._error(self._rejections[owner[each]], int(bad[each])) for each in shown)
        lines = list(map(str, others))
        if self.kept.any() and len(bad) > len(shown):
            lines.append(f"and {len(bad) - len(shown):,} more, at {self.places(bad[order[len(shown) :]])}")
        share = f"{len(bad):,} of its {counted(len(table), 'row')}"
        if skip_bad_rows and self.kept.any():
            self.passed_over.append(counted(len(bad), "bad row"))
            listing = "\n  ".join([str(first), *lines])
            logging.getLogger(__name__).warning("%s: skipped %s:\n  %s", table.name, share, listing)
            return
        if self.kept.any():
            lines.append(f"{share} cannot be used; mend the file, or leave those out with `skip_bad_rows`")
        elif len(bad) > 1:
            lines.append(f"{share} cannot be used, and none is left")
        raise InputError("\n".join([first.cause, *lines]), first.key, first.source)

    def _error(self, rejection: _Rejection, row: int) -> InputError:
        cause = rejection.cause if isinstance(rejection.cause, str) else rejection.cause(row)
        title = rejection.title
        if title is not None and not self._table.headed:
            title = f"column {title}"
        return InputError(cause, () if title is None else (title,), self._table.locate(row))

    def places(self, rows: Ints) -> str:
        """Such as `line 5, line 9`."""
        located = (
            self._table.locate(row).removeprefix(self._table.name) for row in rows[:MOST_LISTED].tolist()
        )
        places = [f"line {each[1:]}" if each[1:].isdecimal() else each.lstrip(": /") for each in located]
        return ", ".join(places) + (", ..." if len(rows) > MOST_LISTED else "")
