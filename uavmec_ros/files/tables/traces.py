"""Traces from a table."""

from collections.abc import Mapping, Sequence

import numpy as np
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.time_columns import Time, find_times, trace_time
from uavmec_ros.files.tables.times import Kind, Times, read_times
from uavmec_ros.files.tables.trace_checks import check_one_day, check_one_track, check_trace
from uavmec_ros.files.tables.tracks import Tracks
from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.devices import MAX_VALUE
from uavmec_ros.model.errors import InputError, counted
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.trace import DEFAULT_SPREAD_M, Trace

TRACE_FIELDS = ("time_s", "date", "count")


def read_trace(
    file: PointFile, origin: Origin | None, area: BaseGeometry | None, options: Mapping[str, float]
) -> tuple[Trace, Origin | None]:
    """The trace and its origin, as for devices. `options` are COUNT_OPTIONS. Rows may be in any order."""
    columns, rows = file.columns, file.rows
    time = trace_time(file, find_times(file))
    columns.used["time"] = time.columns
    is_counted = columns.find("count") is not None
    id_column = Tracks(file, time).id_column(is_counted)
    _pass_over_empty_steps(file, id_column)
    file.locate(origin, area)
    times = _times(file, time)
    count = read_counts(file, options) if is_counted else None
    if count is None and options:
        cause = f"applies to counts, but {file.table.name} has none; name their column with `columns`"
        raise InputError(cause, (next(iter(options)),))
    labels = _labels(file, id_column, is_counted)
    columns.refuse_misspelt(["count"])
    index: dict[str, int] = {}
    track = np.array([index.setdefault(label, len(index)) for label in labels], np.intp)
    if id_column is None and not is_counted:
        check_one_track(file, time, times.seconds)
    if time.kind is Kind.CLOCK:
        check_one_day(file, track, times.seconds)
    _drop_repeats(file, labels, track, times.seconds, count)
    xy, origin = file.finish()

    names, track = _visits(file, list(index), track, times.seconds, split=not is_counted)
    time_s = times.seconds[rows.kept]
    order = np.lexsort((time_s, track))
    trace = Trace(
        ids=names,
        track=track[order],
        time_s=(time_s[order] - time_s.min()).round(9),  # as the simulator's clock is
        xy=xy[order],
        count=None if count is None else count[rows.kept][order],
        spread_m=0.0 if count is None else options.get("spread_m", DEFAULT_SPREAD_M),
    )
    check_trace(file, time, trace)
    what = counted(len(names), "place" if is_counted else "device")
    file.report(f"a trace of {what} over {trace.duration_s:,.10g} s", time=times.how)
    return trace, origin


def read_counts(file: PointFile, options: Mapping[str, float]) -> Floats:
    """The devices that each row stands for, before rounding."""
    count = file.values("count")
    file.rows.reject(np.isnan(count), "is blank", "count")
    file.rows.reject(
        (count < 0) | (count > MAX_VALUE),
        lambda row: f"must be from 0 to {MAX_VALUE:g}, got {count[row]:g}",
        "count",
    )
    return count * options.get("scale", 1.0)


def _pass_over_empty_steps(file: PointFile, id_column: int | None) -> None:
    """SUMO writes a row with only the time for a step that has no vehicle."""
    if id_column is not None:
        cells = (file.table.columns[column] for column in (id_column, *file.columns.used["position"]))
        file.rows.pass_over(
            np.array([not any(row) for row in zip(*cells, strict=True)]), "with no id and no position"
        )


def _times(file: PointFile, time: Time) -> Times:
    times = read_times(file.table, time.columns, file.layout.time_format)
    title = file.table.header[time.columns[-1]]
    file.rows.reject_each(times.faults, title)
    file.rows.reject(np.isnan(times.seconds), "is blank", title)
    file.rows.reject(
        np.abs(times.seconds) > MAX_VALUE, f"must be from {-MAX_VALUE:g} to {MAX_VALUE:g} s", title
    )
    return times


def _labels(file: PointFile, id_column: int | None, is_counted: bool) -> Sequence[str]:
    """With no ids, counts go by their position, and anything else is one track."""
    if id_column is not None:
        return file.names(id_column)
    if not is_counted:
        return ["d1"] * len(file.table)
    places: dict[tuple[float, float], str] = {}
    return [places.setdefault((x, y), f"p{len(places) + 1}") for x, y in file.positions.points.tolist()]


def _drop_repeats(
    file: PointFile, labels: Sequence[str], track: Ints, time_s: Floats, count: Floats | None
) -> None:
    """A second row for one id and time is passed over if it says the same, and else is bad."""
    rows = np.flatnonzero(file.rows.kept)
    rows = rows[np.lexsort((time_s[rows], track[rows]))]
    starts = np.append(True, (np.diff(track[rows]) != 0) | (np.diff(time_s[rows]) != 0))[: len(rows)]
    first = np.arange(len(track))
    first[rows] = rows[starts][starts.cumsum() - 1]
    values = np.column_stack([file.positions.points, *([] if count is None else [count])])
    repeats = first != np.arange(len(track))
    file.rows.pass_over(repeats & (values == values[first]).all(axis=1), "that another repeats")
    written = file.table.columns[file.columns.used["time"][-1]]
    file.rows.reject(
        repeats,
        lambda row: (
            f"'{labels[row]}' already has a row for {written[row]}, at {file.table.locate(first[row])}"
        ),
    )


def _visits(
    file: PointFile, labels: list[str], track: Ints, time_s: Floats, split: bool
) -> tuple[tuple[str, ...], Ints]:
    """The ids of the tracks that have rows left, and the track of each of those rows.

    With `split`, a device that leaves the area comes back as another, `<id>#2`, and is absent between.
    """
    kept, visit = file.rows.kept, np.zeros(len(track), np.intp)
    if split and file.outside.any():
        rows = np.flatnonzero(kept | file.outside)
        rows = rows[np.lexsort((time_s[rows], track[rows]))]
        visit[rows] = file.outside[rows].cumsum()
    pairs, renumbered = np.unique(track[kept] * (len(track) + 1) + visit[kept], return_inverse=True)
    owners = pairs // (len(track) + 1)
    turns = np.arange(len(owners)) - owners.searchsorted(owners)
    names = (
        labels[owner] + (f"#{turn + 1}" if turn else "")
        for owner, turn in zip(owners.tolist(), turns.tolist(), strict=True)
    )
    return tuple(names), renumbered
