"""A table's times in seconds, from numbers, Unix times, dates or times of day."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto

import numpy as np

from uavmec_ros.files.tables import dates
from uavmec_ros.files.tables.dates import DAY_FIRST, DAY_S, MONTH_FIRST, Written
from uavmec_ros.files.tables.numerals import BLANKS, parse_number
from uavmec_ros.files.tables.table import Faults, Table, words
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError

UNITS_S = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "days": float(DAY_S)}
UNIT_WORDS = {
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), "ns"),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), "us"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("day", "days"), "days"),
}
UNIX_S = (3e8, 4.2e9)
"""Numbers between these, in seconds or in a finer unit, are Unix times: from 1979 to 2103."""
SPREADSHEET_DAYS = (25_000, 60_000)
"""A spreadsheet's dates from 1968 to 2064 are numbers between these."""

_COMPACT = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-3])(?:[0-5]\d){0,2})?"
)


class Kind(Enum):
    """What a column holds. A date whose time is always midnight is a DAY."""

    NUMBER = auto()
    DAY = auto()
    CLOCK = auto()
    MOMENT = auto()


@dataclass(frozen=True, eq=False)
class Times:
    """One for each row.

    Attributes:
        seconds: From some moment; NaN where a cell is blank or at fault.
        how: What they were taken for, in words.
    """

    seconds: Floats
    faults: Faults
    how: str


def time_format(value: object) -> str:
    """The text of a `time_format`, provided that it is one."""
    if not isinstance(value, str) or not ("%" in value or value in (*UNITS_S, DAY_FIRST, MONTH_FIRST)):
        choices = ", ".join([DAY_FIRST, MONTH_FIRST, *UNITS_S])
        raise InputError(f"expected one of {choices}, or a pattern like '%d/%m/%Y %H:%M'; got '{value}'")
    return value


def kind_of(table: Table, column: int) -> Kind | None:
    """What most of its cells are, if they could be times at all."""
    cells = [cell for cell in table.sample(column) if cell.lower() not in BLANKS]
    if cells and "s" not in words(table.header[column]) and all(map(_COMPACT.fullmatch, cells)):
        return Kind.DAY if len(cells[0]) == len("20250506") else Kind.MOMENT
    counts = Counter(_kind_of_cell(cell, table.decimal_mark) for cell in cells)
    if counts[Kind.MOMENT]:
        counts[Kind.MOMENT] += counts.pop(Kind.DAY, 0)
    return counts.most_common(1)[0][0] if counts else None


def unit_in(title: str) -> str | None:
    """The one of UNITS_S that the title names, as in `Time (ms)`."""
    return next((UNIT_WORDS[word] for word in reversed(words(title)) if word in UNIT_WORDS), None)


def unix_unit(value: float) -> str | None:
    """The unit in which a number is a Unix time, if any."""
    low_s, high_s = UNIX_S
    return next((unit for unit in ("s", "ms", "us", "ns") if low_s < value * UNITS_S[unit] < high_s), None)


def read_times(table: Table, columns: Sequence[int], chosen_format: str | None) -> Times:
    """From one column, or from one of dates and one of the time in each day."""
    if chosen_format and "%" in chosen_format:
        cells = list(map(" ".join, zip(*(table.columns[column] for column in columns), strict=True)))
        return _from_dates(table, cells, lambda cell: _by_pattern(cell, chosen_format), None)
    if len(columns) == 1:
        return _from_column(table, columns[0], chosen_format)
    days = _from_dates(table, table.columns[columns[0]], _cut_apart, chosen_format)
    within = _from_column(table, columns[1], chosen_format, within_day=True)
    return Times(days.seconds + within.seconds, {**within.faults, **days.faults}, f"dates, and {within.how}")


def _from_column(table: Table, column: int, chosen_format: str | None, within_day: bool = False) -> Times:
    kind, chosen_unit = kind_of(table, column), chosen_format if chosen_format in UNITS_S else None
    if kind is Kind.CLOCK or not (chosen_unit or kind is Kind.NUMBER):
        return _from_dates(table, table.columns[column], _cut_apart, chosen_format)
    values, faults = table.numbers(column)
    title, known = table.header[column], values[~np.isnan(values)]
    middle = float(np.median(known)) if len(known) else 0.0
    unit = chosen_unit or unix_unit(middle) or unit_in(title)
    if unit is None:
        low, high = SPREADSHEET_DAYS
        like_days = low < middle < high and ("date" in words(title) or np.any(known != known.round(5)))
        if within_day or like_days:
            raise table.error(
                f"'{title}' does not show its unit; give it with `time_format`: {', '.join(UNITS_S)}"
            )
        unit = "s"
    how = f"Unix times in {unit}" if unix_unit(middle) == unit else f"numbers in {unit}"
    start = 0.0 if within_day or unit == "s" else middle  # or the product would lose its last digits
    return Times((values - start) * UNITS_S[unit], faults, how)


def _from_dates(
    table: Table, cells: Sequence[str], cut: Callable[[str], Written], order: str | None
) -> Times:
    clock_s, faults = np.full(len(cells), np.nan), {}
    styles: dict[tuple[str, str], int] = {}  # each different date and zone
    style = np.zeros(len(cells), np.intp)
    for row, cell in enumerate(cells):
        if cell.lower() not in BLANKS:
            try:
                written = cut(cell)
            except ValueError as error:
                faults[row] = str(error)
                continue
            clock_s[row] = written.clock_s or 0.0
            style[row] = styles.setdefault((written.day, written.zone), len(styles))
    if not styles:
        return Times(clock_s, faults, "dates")
    if order not in (DAY_FIRST, MONTH_FIRST):
        try:
            order = dates.order_of({day for day, _ in styles})
        except ValueError as error:
            raise table.error(
                f"{error}; choose with `time_format`: {DAY_FIRST} or {MONTH_FIRST}, or a pattern"
            ) from None
    is_read = ~np.isnan(clock_s)
    forms = [(bool(day), zone) for day, zone in styles]
    votes: Counter[tuple[bool, str]] = Counter()
    for form, count in zip(forms, np.bincount(style[is_read], minlength=len(forms)).tolist(), strict=True):
        votes[form] += count
    dated, zone = usual = votes.most_common(1)[0][0]
    days = np.array([(dates.day_number(day, order) or np.nan) if day else 0 for day, _ in styles], float)
    is_usual = np.array([form == usual for form in forms])
    for row in np.flatnonzero(is_read & (np.isnan(days) | ~is_usual)[style]).tolist():
        what = (
            "a date or a time" if np.isnan(days[style[row]]) else f"{_in_words(dated, zone)}, like the others"
        )
        faults[row] = f"expected {what}, got {cells[row][:40]!r}; `time_format` takes any other pattern"
        clock_s[row] = np.nan
    if not dated or np.isnan(clock_s).all():
        return Times(clock_s, faults, "times of day")
    first_day = np.nanmin(days[is_usual])
    seconds = (days[style] - first_day) * DAY_S + clock_s
    how = "dates"
    with suppress(OverflowError):  # in the year 1 or 9999
        start = datetime.fromordinal(int(first_day)) + timedelta(seconds=float(np.nanmin(seconds)))
        how = f"dates from {start:%d %B %Y %H:%M:%S} {zone or 'with no zone'}"
    return Times(seconds, faults, how)


def _in_words(dated: bool, zone: str) -> str:
    return f"{'a date' if dated else 'a time of day'} with {'a' if zone == 'UTC' else zone or 'no'} zone"


def _cut_apart(cell: str) -> Written:
    if cell.isdecimal() and _COMPACT.fullmatch(cell):
        cell = f"{cell[:8]}T{cell[8:]:0<4}"
    return dates.cut_apart(cell)


def _by_pattern(cell: str, pattern: str) -> Written:
    try:
        return dates.from_datetime(datetime.strptime(cell, pattern))
    except (ValueError, re.error):
        raise ValueError(f"expected a time like '{pattern}', got {cell[:40]!r}") from None


def _kind_of_cell(cell: str, decimal_mark: str) -> Kind | None:
    with suppress(ValueError):
        parse_number(cell, decimal_mark)
        return Kind.NUMBER
    try:
        written = dates.cut_apart(cell)
    except ValueError:
        return None
    if not written.day:
        return Kind.CLOCK
    if not dates.is_date(written.day):
        return None
    return Kind.MOMENT if written.clock_s else Kind.DAY
