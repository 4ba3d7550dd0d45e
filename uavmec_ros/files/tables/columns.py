"""Which column of a table is which."""

import difflib
from collections.abc import Callable, Sequence

from uavmec_ros.files.tables.layout import TableLayout
from uavmec_ros.files.tables.table import Table, plain
from uavmec_ros.files.tables.titles import ALIASES, tells_of
from uavmec_ros.model.errors import InputError, few


class Columns:
    """Finds the column for each role, and keeps account of those that are used.

    Attributes:
        named: The column that the user gave for each role.
        used: The columns that each part of a row is taken from.
    """

    def __init__(self, table: Table, layout: TableLayout) -> None:
        self._table = table
        self.named: dict[str, int] = {}
        self.used: dict[str, Sequence[int]] = {}
        for role, title in layout.columns.items():
            if title is None:
                continue
            if (column := self._called(title)) is not None:
                self.named[role] = column
            elif layout.strict:
                raise table.error(f"has no column '{title}' for {role}; {self.in_words()}")
        ignored = set(map(plain, layout.ignore))
        self._free = [
            column
            for column, title in enumerate(table.header)
            if plain(title) not in ignored and column not in self.named.values()
        ]

    def free(self, matches: Callable[[str], object] = bool) -> list[int]:
        """Those that are left for us to make sense of, and whose title `matches`."""
        taken = self._taken()
        return [each for each in self._free if each not in taken and matches(self._table.header[each])]

    def find(self, role: str) -> int | None:
        """The column that the user named; else the one with the role's name, an alias, or a telling word."""
        if role in self.used:
            return self.used[role][0]
        if role in self.named:
            return self.named[role]
        found = (
            self.free(lambda title: plain(title) == plain(role))
            or self.free(lambda title: plain(title) in ALIASES.get(role, ()))
            or self.free(lambda title: tells_of(title, role))
        )
        return self.only(role, found)

    def take(self, role: str) -> int | None:
        """`find` it, and count it as used."""
        if (column := self.find(role)) is not None:
            self.used[role] = [column]
        return column

    def only(self, what: str, found: Sequence[int]) -> int | None:
        """The one column that was found for `what`, if any. Several are an error."""
        if len(found) > 1:
            titles = " and ".join(f"'{self._table.header[column]}'" for column in found[:6])
            raise self._table.error(
                f"the columns {titles} could each be {what}; remove one, or choose with `columns`"
            )
        return found[0] if found else None

    def titles(self, columns: Sequence[int], most: int = 12) -> str:
        """For a message."""
        titles = (self._table.header[column] for column in columns)
        return few((f"column {title}" if title.isdecimal() else title for title in titles), most)

    def unused(self) -> list[int]:
        taken = self._taken()
        return [column for column, title in enumerate(self._table.header) if title and column not in taken]

    def in_words(self) -> str:
        """What columns there are, for the end of an error."""
        table = self._table
        if table.headed:
            return f"it has {few(table.header, 12)}"
        cells = (
            f"{title}: {cells[0][:24]}" for title, cells in zip(table.header, table.columns, strict=True)
        )
        return f"it has no header, so its columns go by number ({few(cells, 12)})"

    def lacking(self, what: str, advice: str) -> InputError:
        """The error for a role that no column has."""
        if self._table.headed:
            return self._table.error(
                f"has no {what} among its columns ({few(self._table.header, 12)}); {advice}"
            )
        return self._table.error(
            f"{self.in_words()}; give the numbers of those for the {what} with `columns`"
        )

    def refuse_misspelt(self, fields: Sequence[str]) -> None:
        """Refuse a column whose title nearly names one of `fields` that has none."""
        by_plain = {plain(name): name for name in fields if name not in self.used}
        for title in (self._table.header[column] for column in self.free()):
            if near := difflib.get_close_matches(plain(title), by_plain, n=1, cutoff=0.75):
                name = by_plain[near[0]]
                raise self._table.error(
                    f"the column '{title}' looks like '{name}'; rename it, use it as it is with "
                    f"`columns: {{{name}: {title}}}`, or pass over it with `ignore: [{title}]`"
                )

    def _taken(self) -> set[int]:
        return {column for columns in self.used.values() for column in columns}

    def _called(self, title: str) -> int | None:
        """By its very title; else by its title in any case and punctuation; else by its number, from 1."""
        header = self._table.header
        if header.count(title) == 1:
            return header.index(title)
        found = self.only(
            title, [column for column, each in enumerate(header) if plain(each) == plain(title)]
        )
        if found is None and title.isdecimal() and len(title) < 9 and 1 <= int(title) <= len(header):
            return int(title) - 1
        return found
