"""Which columns of a table hold times."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.table import Table, plain, words
from uavmec_ros.files.tables.times import UNIT_WORDS, UNITS_S, Kind, kind_of, read_times, unit_in, unix_unit
from uavmec_ros.files.tables.titles import RECORD_WORDS, TIME_WORDS

UNIX_SPAN_S = 1e8
"""About three years."""
DATE_PARTS = {"year", "month", "day"}


class Title(IntEnum):
    """How strongly a column's title says that it has a trace's times. The strongest comes first."""

    STATED = 0  # by the user, or as `time_s`
    PLAIN = 1  # `timestamp`, or any in a table with no header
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
    titles = {column: _title(table.header[column]) if table.headed else Title.PLAIN for column in kinds}
    if stated is not None:
        kinds[stated], titles[stated] = kind_of(table, stated), Title.STATED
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
    if len(found[0].columns) == 1 and found[0].title is not Title.STATED:
        _check_whole(file, found[0], found[1:])
    return found[0]


def _check_whole(file: PointFile, time: Time, others: list[Time]) -> None:
    """Refuse a time that may be only a part of the whole, with the date in other columns."""
    table, (column,) = file.table, time.columns
    is_unix = time.kind is Kind.NUMBER and _are_unix_times(table.sample(column))
    if time.kind in (Kind.MOMENT, Kind.DAY) or is_unix:
        return
    days = [other.columns[0] for other in others if other.kind is Kind.DAY and other.title < Title.RECORD]
    parts = [each for each in file.columns.free(lambda title: plain(title) in DATE_PARTS) if each != column]
    if days or parts:
        raise table.error(
            f"the time in '{table.header[column]}' may go with {file.columns.titles(days + parts)}; "
            "name a column of whole dates as `date` in `columns`, with the `time_format` of both, "
            "or pass over them with `ignore`"
        )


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
        is_hour = words(title)[:1] == ["hour"] and _is_hour_of_day(table, column)
        return is_hour or ((mentions_time or not _names_number(title)) and _are_unix_times(sample))
    return kind is not None and (mentions_time or not sample[0].isdecimal())


def _are_unix_times(sample: list[str]) -> bool:
    """Other large numbers, such as ids, do not all fall within a few years."""
    if not all(cell.replace(".", "", 1).isdecimal() for cell in sample):
        return False
    values = np.array(list(map(float, sample)))
    unit = unix_unit(float(np.median(values)))
    return unit is not None and np.ptp(np.quantile(values, [0.1, 0.9])) * UNITS_S[unit] < UNIX_SPAN_S


def _names_number(title: str) -> bool:
    return plain(title).endswith(("id", "hz", "bits", "bytes", "no", "number", "code"))


def _is_hour_of_day(table: Table, column: int) -> bool:
    is_hour = (cell.isdecimal() and len(cell) < 3 and int(cell) <= 24 for cell in table.sample(column))
    return unit_in(table.header[column]) in ("h", None) and all(is_hour)
