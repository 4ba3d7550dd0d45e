"""Which columns of a table hold times."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.table import Table, plain, words
from uavmec_ros.files.tables.times import UNIT_WORDS, Kind, kind_of, read_times, unit_in, unix_unit
from uavmec_ros.files.tables.titles import RECORD_WORDS, TIME_WORDS


class Title(IntEnum):
    """How strongly a column's title says that it has a trace's times. The strongest comes first."""

    STATED = 0  # by the user, or as `time_s`
    PLAIN = 1  # `timestamp`
    OTHER = 2  # `CountedAt`
    RECORD = 3  # `last_updated`, which tells of the row and not of the position


class Time(NamedTuple):
    """One column, or one of dates and one of the time in each day."""

    columns: tuple[int, ...]
    kind: Kind | None
    title: Title


def find_times(file: PointFile) -> list[Time]:
    """All that there are, the likeliest to be a trace's first. If one is stated, it stands alone."""
    table, columns = file.table, file.columns
    stated = columns.named.get("time_s")
    if stated is None:
        stated = columns.only("time_s", columns.free(lambda title: words(title) == ["time", "s"]))
    kinds = {column: kind_of(table, column) for column in columns.free()}
    has_pattern = file.layout.time_format is not None
    kinds = {column: kind for column, kind in kinds.items() if _holds_times(table, column, kind, has_pattern)}
    if stated is not None:
        kinds[stated] = kind_of(table, stated)
    titles = {column: Title.STATED if column == stated else _title(table.header[column]) for column in kinds}
    days = [column for column, kind in kinds.items() if kind is Kind.DAY and titles[column] < Title.RECORD]
    if (named_day := columns.named.get("date")) is not None:
        days, kinds[named_day], titles[named_day] = [named_day], Kind.DAY, Title.STATED

    def goes_with_day(column: int) -> bool:
        if column == stated and named_day is not None:
            return True
        is_hour = kinds[column] is Kind.NUMBER and _is_hour_of_day(table, column)
        return len(days) == 1 and (kinds[column] is Kind.CLOCK or is_hour)

    within_day = list(filter(goes_with_day, kinds))
    found = [Time((days[0], each), Kind.MOMENT, min(titles[days[0]], titles[each])) for each in within_day]
    paired = {column for time in found for column in time.columns}
    found += [Time((column,), kind, titles[column]) for column, kind in kinds.items() if column not in paired]
    if stated is not None:
        found = [time for time in found if stated in time.columns]
    return sorted(found, key=_rank)


def trace_time(file: PointFile, found: list[Time]) -> Time:
    """The first of them. Others that are as likely must agree with it, as local time does with UTC."""
    if not found:
        raise file.columns.lacking("time_s", "name it with `columns`")
    rivals = [time for time in found if _rank(time) == _rank(found[0])]
    if len(rivals) > 1:
        seconds = [read_times(file.table, time.columns, file.layout.time_format).seconds for time in rivals]
        gaps_s = np.diff(seconds, axis=0)
        gaps_s = gaps_s[:, np.isfinite(gaps_s).all(axis=0)]
        if np.any(np.abs(gaps_s - gaps_s[:, :1]) >= 1):
            file.columns.only("time_s", [time.columns[-1] for time in rivals])
    return found[0]


def _rank(time: Time) -> tuple[bool, bool, Title]:
    return time.title is Title.RECORD, time.kind is Kind.DAY, time.title


def _title(title: str) -> Title:
    own = set(words(title))
    if any(word in plain(title) for word in RECORD_WORDS):
        return Title.RECORD
    is_plain = own <= TIME_WORDS | UNIT_WORDS.keys() and bool(own & TIME_WORDS)
    return Title.PLAIN if is_plain else Title.OTHER


def _holds_times(table: Table, column: int, kind: Kind | None, has_pattern: bool) -> bool:
    """Dates and times of day show themselves. Numbers count only under a title that says so."""
    title, sample = table.header[column], table.sample(column)
    if _title(title) is Title.PLAIN:
        return bool(sample) and (kind is not None or has_pattern or plain(title) != "times")
    mentions_time = "time" in plain(title) or not TIME_WORDS.isdisjoint(words(title))
    if kind is Kind.NUMBER:
        whole = sample[0].partition(".")[0]
        is_unix = whole.isdecimal() and unix_unit(float(whole)) is not None
        return (mentions_time and is_unix) or (unit_in(title) == "h" and _is_hour_of_day(table, column))
    return kind is not None and (mentions_time or not sample[0].isdecimal())


def _is_hour_of_day(table: Table, column: int) -> bool:
    is_hour = (cell.isdecimal() and len(cell) < 3 and int(cell) <= 24 for cell in table.sample(column))
    return unit_in(table.header[column]) in ("h", None) and all(is_hour)
