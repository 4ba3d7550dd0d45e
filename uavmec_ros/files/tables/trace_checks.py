"""Signs that a trace's ids, times or counts are not what they were taken for."""

import numpy as np

from uavmec_ros.files.tables.dates import DAY_S
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.time_columns import Time, Title
from uavmec_ros.files.tables.times import Kind, kind_of
from uavmec_ros.files.tables.tracks import MOSTLY, in_turn
from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.trace import Trace

FASTEST_MPS = 150.0
"""No device on the ground is faster than this in most of its steps."""
SHORTER = 0.5
"""A column is the missing id if the tracks that it makes are, together, under this share of the one track."""
YEAR_S = 365 * DAY_S
NOT_A_TRACE = "if it is a list of devices, pass over that column with `ignore`"


def check_one_track(file: PointFile, time: Time, time_s: Floats) -> None:
    """For a table with no id, unless the user has said that it has none."""
    rows = np.flatnonzero(file.rows.kept)
    if "id" in file.layout.columns or not len(rows):
        return
    time_s, points = time_s[rows], file.positions.points[rows]
    sightings = np.unique(np.column_stack([time_s, points]), axis=0)
    at_one_place = len(np.unique(time_s)) >= MOSTLY * len(sightings)
    likely = file.columns.titles(
        [each for each in file.columns.free() if _parts_tracks(file, each, rows, time_s)]
    )
    if likely or not (at_one_place and (in_turn(time_s) or time.title is Title.STATED)):
        title = file.columns.titles(time.columns)
        raise file.table.error(
            f"needs an id, since the times in {title} are not those of one track; "
            f"{f'it may be {likely}' if likely else file.columns.in_words()}. "
            f"Name the id with `columns` or, {NOT_A_TRACE}"
        )


def check_one_day(file: PointFile, track: Ints, time_s: Floats) -> None:
    """Times of day with no date cannot be put in order once they pass midnight."""
    rows = np.flatnonzero(file.rows.kept)
    rows = rows[np.argsort(track[rows], kind="stable")]
    steps_s = np.diff(time_s[rows])[np.diff(track[rows]) == 0]
    if np.any(steps_s < -DAY_S / 2) and np.sum(steps_s > 0) >= np.sum(steps_s < 0):
        raise file.table.error(
            "has times of day that pass midnight; add a column of dates, or write 24:10 for 00:10"
        )


def check_trace(file: PointFile, time: Time, trace: Trace) -> None:
    """Where the time was only guessed, a sign that would be a warning is a doubt."""
    title = file.columns.titles(time.columns)
    report = file.warn if time.title is Title.STATED else file.doubt
    _check_case(file, trace)
    moments_s = np.unique(trace.time_s)
    if (gap_s := np.diff(moments_s).max(initial=0)) > max(YEAR_S, MOSTLY * trace.duration_s):
        file.warn(
            f"its times have a gap of {gap_s / YEAR_S:,.0f} years; look for one that stands for 'unknown'"
        )
    if trace.count is not None or trace.duration_s == 0:
        return
    if len(trace.ids) == len(trace.track) and not file.outside.any():
        file.doubt(
            f"no id has a second row, so each device lasts an instant of {title}; "
            f"name the tracks' column with `columns` or, {NOT_A_TRACE}"
        )
    within = np.diff(trace.track) == 0
    steps_m = np.linalg.norm(np.diff(trace.xy, axis=0), axis=1)[within]
    if np.sum(steps_m > FASTEST_MPS * np.diff(trace.time_s)[within]) > len(steps_m) / 2:
        report(
            f"by the times in {title}, its devices mostly go faster than {FASTEST_MPS:g} m/s; "
            f"name the id with `columns`, give the times' unit with `time_format` or, {NOT_A_TRACE}"
        )
    numeric = [column for column in file.columns.free() if kind_of(file.table, column) is Kind.NUMBER]
    if numeric and not steps_m.any():
        report(
            f"{title} makes it a trace, but nothing in it moves; if one of {file.columns.titles(numeric)} "
            "counts devices, name it with `columns: {count: ...}`, or else pass over those with `ignore`"
        )


def _check_case(file: PointFile, trace: Trace) -> None:
    first: dict[str, str] = {}
    if twin := next((name for name in trace.ids if first.setdefault(name.casefold(), name) != name), None):
        file.warn(
            f"the ids '{first[twin.casefold()]}' and '{twin}' differ only in case, and are taken as two"
        )


def _parts_tracks(file: PointFile, column: int, rows: Ints, time_s: Floats) -> bool:
    """Whether the column's values group `rows` into tracks that are much shorter than they are as one."""
    cells, points = file.table.columns[column], file.positions.points[rows]
    groups: dict[str, int] = {}
    group = np.array([groups.setdefault(cells[row], len(groups)) for row in rows.tolist()])
    if not 1 < len(groups) <= len(rows) / 2:
        return False
    if column == 0 and not file.table.headed:  # where an id usually is
        return True
    order = np.lexsort((time_s, group))
    apart = np.linalg.norm(np.diff(points[order], axis=0), axis=1)[np.diff(group[order]) == 0]
    as_one = np.linalg.norm(np.diff(points[time_s.argsort(kind="stable")], axis=0), axis=1)
    return bool(apart.mean() < SHORTER * np.median(as_one))
