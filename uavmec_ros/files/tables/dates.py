"""Dates and times of day, as people and programs write them."""

import re
from collections.abc import Collection
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

DAY_FIRST, MONTH_FIRST = "day_first", "month_first"
DAY_S = 86_400

_ZONES_AT_HOUR = {
    -8: "PST", -7: "PDT MST", -6: "MDT CST", -5: "CDT EST", -4: "EDT", 0: "Z UT UTC GMT WET",
    1: "BST WEST CET MEZ", 2: "CEST MESZ EET", 3: "EEST",
    9: "JST", 10: "AEST", 11: "AEDT", 12: "NZST", 13: "NZDT",
}  # fmt: skip
ZONE_HOURS = {zone: hours for hours, zones in _ZONES_AT_HOUR.items() for zone in zones.split()}
"""Only differences of time matter, so it does no harm that some of these names have a second meaning."""

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_FILLERS = re.compile(r"t|at|of|[年月日]|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SHORT = re.compile(r"\d\d-\d\d?-\d\d")
_CLOCK = re.compile(
    r"(?<![\d+])(\d{1,3}):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?(?![\d:])"
    r"\s*(?:([AaPp])\.?\s?[Mm]\b\.?)?"
    r"\s*(?:(?:UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?\b(?:\s*\(?[A-Z][A-Za-z ]+\)?$)?|([A-Z]{1,5})\b)?"
)


class Written(NamedTuple):
    """A date and a time of day, cut apart.

    Attributes:
        day: The text of the date; empty if there is none.
        clock_s: Seconds from midnight, in UTC if the zone is known; None if there is no time of day.
        zone: "UTC" if the zone is known; else its name, which is empty if there is none.
    """

    day: str
    clock_s: float | None
    zone: str


def cut_apart(cell: str) -> Written:
    if not (clock := _CLOCK.search(cell)):
        if re.match(r"\d{8}T\d{4}", cell):  # ISO 8601 with no punctuation
            return from_datetime(datetime.fromisoformat(cell))
        return Written(cell, None, "")
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes, zone = clock.groups()
    day = f"{cell[: clock.start()]} {cell[clock.end() :]}".strip(" _:,").removesuffix("T")
    hour = int(hours)
    if hour > (12 if half else 24 if day else 999):
        raise ValueError(f"'{cell[:40]}' has no such hour")
    if half:
        hour = hour % 12 + (12 if half in "Pp" else 0)
    clock_s = 3600 * hour + 60 * int(minutes) + (float(seconds.replace(",", ".")) if seconds else 0)
    if sign:
        offset_s = 3600 * int(zone_hours) + 60 * int(zone_minutes or 0)
        return Written(day, clock_s - (offset_s if sign == "+" else -offset_s), "UTC")
    if zone in ZONE_HOURS:
        return Written(day, clock_s - 3600 * ZONE_HOURS[zone], "UTC")
    return Written(day, clock_s, zone or "")


def from_datetime(moment: datetime) -> Written:
    clock_s = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    if (offset := moment.utcoffset()) is None:
        return Written(moment.date().isoformat(), clock_s, "")
    return Written(moment.date().isoformat(), clock_s - offset.total_seconds(), "UTC")


@lru_cache(maxsize=4096)
def day_number(text: str, order: str) -> int | None:
    """The date as a count of days, or None if it is none. `order` settles those like `05/06/2025`."""
    tokens = [token for token in re.findall(r"[^\W\d_]+|\d+", text.lower()) if not _FILLERS.fullmatch(token)]
    if len(tokens) == 1 and re.fullmatch(r"\d{8}", digits := tokens[0]):
        tokens = [digits[:4], digits[4:6], digits[6:]]
    numbers = [token for token in tokens if token.isdecimal()]
    if len(tokens) != 3 or len(numbers) < 2 or max(map(len, numbers)) > 4:
        return None
    if len(numbers) == 2:
        (name,) = set(tokens) - set(numbers)
        month = next(
            (str(i + 1) for i, full in enumerate(_MONTHS) if len(name) > 2 and full.startswith(name)), "0"
        )
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == DAY_FIRST:
        day, month, year = numbers
    else:
        month, day, year = numbers
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def is_date(text: str) -> bool:
    return any(day_number(text, order) for order in (DAY_FIRST, MONTH_FIRST))


def order_of(days: Collection[str]) -> str:
    """The order in which more of the different `days` are dates. Raises ValueError if that does not tell."""
    readings = [(text, day_number(text, DAY_FIRST), day_number(text, MONTH_FIRST)) for text in days]
    day_first = [text for text, one, other in readings if one and not other]
    month_first = [text for text, one, other in readings if other and not one]
    if day_first and month_first:
        raise ValueError(f"'{day_first[0]}' has the day first, and '{month_first[0]}' the month")
    if short := [text for text, one, other in readings if (one or other) and _SHORT.fullmatch(text)]:
        raise ValueError(f"'{short[0]}' may have the day, the month or the year first")
    if month_first:
        return MONTH_FIRST
    # With dots, the day is always first.
    unsure = [text for text, one, other in readings if one != other and "." not in text]
    if unsure and not day_first:
        raise ValueError(f"'{unsure[0]}' may have the day or the month first")
    return DAY_FIRST
