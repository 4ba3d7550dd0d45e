"""Traces from a table."""

from pathlib import Path

import numpy as np

from uavmec_ros.files.points import PointFile, TableLayout, read_table
from uavmec_ros.files.tables import plain
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import MAX_VALUE
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.settings import MAX_DISTANCE_M, Check, number, positive
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.trace import DEFAULT_SPREAD_M, Trace

TRACE_FIELDS = ("time_s", "count")
COUNT_OPTIONS: dict[str, Check[float]] = {
    "scale": lambda value: number(0, MAX_VALUE)(positive(value)),
    "spread_m": number(0, MAX_DISTANCE_M),
}


def is_trace(path: Path, layout: TableLayout) -> bool:
    """Whether the table has times, and so is not a list of devices."""
    titles = {*map(plain, read_table(path, TRACE_FIELDS, layout).header)} - {*map(plain, layout.ignore)}
    return "time_s" in layout.columns or plain("time_s") in titles


def read_trace(
    path: Path, origin: Origin | None, layout: TableLayout, **options: float
) -> tuple[Trace, Origin | None]:
    """The trace and its origin, as for devices. `options` are COUNT_OPTIONS. Rows may be in any order."""
    file = PointFile(path, TRACE_FIELDS, layout)
    origin = origin or file.centre()
    time_s, count = _column(file, "time_s", -MAX_VALUE), None
    if file.has("count"):
        count = _column(file, "count", 0) * options.get("scale", 1.0)
    elif options:
        cause = (
            f"applies to counts, but {path.name} has none; name their column with `columns: {{count: ...}}`"
        )
        raise InputError(cause, (next(iter(options)),))
    index: dict[str, int] = {}
    labels = file.labels()
    track = np.array([index.setdefault(label, len(index)) for label in labels], np.intp)
    order = np.lexsort((time_s, track))
    if (twice := (np.diff(track[order]) == 0) & (np.diff(time_s[order]) == 0)).any():
        first, row = order[twice.argmax() :][:2].tolist()
        cause = f"'{labels[row]}' already has a row for {time_s[row]:.15g} s, at {file.table.locate(first)}"
        raise file.table.error(cause, row)
    trace = Trace(
        ids=tuple(index),
        track=track[order],
        time_s=(time_s[order] - time_s.min()).round(9),  # as the simulator's clock is
        xy=file.positions.on_map(origin)[order],
        count=None if count is None else count[order],
        spread_m=0.0 if count is None else options.get("spread_m", DEFAULT_SPREAD_M),
    )
    return trace, origin


def _column(file: PointFile, name: str, low: float) -> Floats:
    if not file.has(name):
        cause = f"has no {name} among its columns ({few(file.table.header, 12)}); name it with `columns`"
        raise InputError(cause, source=file.table.source)
    values = file.values(name)
    if not (possible := (low <= values) & (values <= MAX_VALUE)).all():
        value = values[row := int(possible.argmin())]
        cause = "is blank" if np.isnan(value) else f"must be from {low:g} to {MAX_VALUE:g}, got {value:g}"
        raise InputError(cause, (name,), file.table.locate(row))
    return values
