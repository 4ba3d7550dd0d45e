"""Whether a table is a trace, and which of its columns then has the id of each track."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from uavmec_ros.files.tables.opening import FILE_TITLE
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.table import plain, words
from uavmec_ros.files.tables.time_columns import Time, Title
from uavmec_ros.files.tables.times import Kind, read_times
from uavmec_ros.files.tables.titles import ALIASES, MOVERS, STANDING
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError

MOSTLY = 0.9
"""The share of the rows that must fit a pattern. Real traces have some that are repeated or out of turn."""
PATH_SHARE = 0.35
"""A path's steps are under this share of the distance between rows that are half the table apart."""
LINE_STEPS = 2.4
"""Over the number of rows, this is more than that share for a straight line, however short."""


def is_trace(file: PointFile, times: list[Time]) -> bool:
    """Whether its rows are moments, and not things. `times` are what `find_times` found."""
    return bool(times) and (times[0].title is Title.STATED or Tracks(file, times[0]).are_likely())


def in_turn(time_s: Floats) -> bool:
    """Whether the times mostly rise, or mostly fall."""
    steps_s = np.diff(time_s[np.isfinite(time_s)])
    return bool(max(np.sum(steps_s >= 0), np.sum(steps_s <= 0)) >= MOSTLY * len(steps_s))


class Tracks:
    """The columns that may be ids, and how each would group the rows into tracks over a given time."""

    def __init__(self, file: PointFile, time: Time) -> None:
        self._file, self._table, self._time = file, file.table, time
        named = file.columns.named.get("id")
        free = [column for column in file.columns.free(_may_be_id) if column not in time.columns]
        self._ids = free if named is None else [named]
        self._moments = self._cells(time.columns)

    def are_likely(self) -> bool:
        """Whether a time that was not stated makes the table a trace."""
        if len(set(self._moments)) == 1:
            return False
        if self._time.title is Title.RECORD:  # but for that, a repeated id would be an error
            return any(map(self._is_exact, self._fitting))
        names_rows = any(self._is_unique(column) and not self._numbers_rows(column) for column in self._ids)
        for column in self._fitting:
            if self._is_unique(column):
                continue
            if self._is_exact(column) or self._is_mover(column):
                return True
            if not names_rows and (self._time.kind is not Kind.DAY or self._stands_still(column)):
                return True
        if names_rows or self._time.kind is Kind.DAY:
            return False
        is_plain = self._time.title is Title.PLAIN
        if is_plain and not any(map(self._is_exact, self._ids)):
            return True
        return self._times_are_in_turn() and (is_plain or self._rows_make_a_path())

    def id_column(self, counted: bool) -> int | None:
        """None if the rows have no id but their number. A `counted` place may have just one row."""
        columns = self._file.columns
        if "id" in self._file.layout.columns:
            return columns.named.get("id")
        fitting = [column for column in self._fitting if not self._numbers_rows(column)]
        one_row_each = (counted and not fitting) or len(set(self._moments)) == 1
        others = [column for column in self._ids if one_row_each or not self._numbers_rows(column)]
        exact = list(filter(self._is_exact, others))
        tiers = (
            [column for column in exact if counted or one_row_each or column in fitting],
            list(filter(self._is_mover, fitting)),
            list(filter(self._is_titled_id, fitting)),
            fitting,
            exact,
            list(filter(self._is_titled_id, others))[:1],
        )
        found = next(filter(None, tiers), [])
        alike = len(found) > 1 and len(set(self._table.columns[found[0]])) == len(set(self._cells(found)))
        return columns.only("id", found[:1] if alike else found)

    @cached_property
    def _fitting(self) -> list[int]:
        """Those in which ids repeat, and each is at one place at a time."""
        places, fitting = self._cells(self._file.columns.used["position"]), []
        for column in self._ids:
            ids = self._table.columns[column]
            if len(set(ids) - {""}) < len(ids) - ids.count(""):
                sightings = {each for each in zip(ids, self._moments, places, strict=True) if each[1]}
                if len({sighting[:2] for sighting in sightings}) >= MOSTLY * len(sightings):
                    fitting.append(column)
        return fitting

    def _numbers_rows(self, column: int) -> bool:
        """Whether it counts up from row to row: all through, or anew for each id of another column."""
        cells, own = self._table.columns[column], words(self._table.header[column])
        if self._is_mover(column) or not STANDING.isdisjoint(own) or len(cells) < 2:
            return False
        if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
            return False
        steps = np.diff(list(map(int, cells)))
        groups = (np.array(self._table.columns[other], object) for other in self._fitting if other != column)
        runs = [steps, *(steps[group[1:] == group[:-1]] for group in groups)]
        return any(len(run) >= len(steps) / 2 and (run > 0).all() and np.median(run) == 1 for run in runs)

    def _times_are_in_turn(self) -> bool:
        try:
            return in_turn(read_times(self._table, self._time.columns, self._file.layout.time_format).seconds)
        except InputError:  # they are ambiguous, which matters only to a trace
            return self._time.title is Title.PLAIN

    def _rows_make_a_path(self) -> bool:
        """Whether each row is much nearer to the next than rows are to each other in general."""
        points = self._file.rough_points()
        if len(points) < 3:
            return False
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        across = np.linalg.norm(points - np.roll(points, len(points) // 2, axis=0), axis=1)
        return bool(np.median(steps) < max(PATH_SHARE, LINE_STEPS / len(points)) * across.mean())

    def _is_unique(self, column: int) -> bool:
        return len(set(self._table.columns[column])) > MOSTLY * len(self._table)

    def _stands_still(self, column: int) -> bool:
        placed = self._cells([column, *self._file.columns.used["position"]])
        return len(set(placed)) == len(set(self._table.columns[column]))

    def _is_exact(self, column: int) -> bool:
        is_named = column == self._file.columns.named.get("id")
        return is_named or plain(self._table.header[column]) in {"id", *ALIASES["id"]}

    def _is_titled_id(self, column: int) -> bool:
        return words(self._table.header[column])[-1:] == ["id"]

    def _is_mover(self, column: int) -> bool:
        return _names_mover(self._table.header[column])

    def _cells(self, columns: Sequence[int]) -> Sequence[object]:
        if len(columns) == 1:
            return self._table.columns[columns[0]]
        return list(zip(*(self._table.columns[column] for column in columns), strict=True))


def _names_mover(title: str) -> bool:
    """`user`, `taxi_id` and `individual-local-identifier` do, and `vehicle_speed` does not."""
    first, *rest = words(title) or [""]
    is_mover = first in MOVERS or first.removesuffix("id") in MOVERS
    return is_mover and (rest in ([], ["name"]) or rest[-1] in ("id", "identifier", "no", "number"))


def _may_be_id(title: str) -> bool:
    own = words(title)
    names_place = own[:1] != [] and own[0] in STANDING and own[1:] in ([], ["name"])
    return own[-1:] == ["id"] or _names_mover(title) or names_place or plain(title) in ("name", FILE_TITLE)
