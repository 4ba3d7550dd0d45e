"""Devices from a table."""

from collections.abc import Mapping

import numpy as np
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.time_columns import find_times
from uavmec_ros.files.tables.traces import read_counts
from uavmec_ros.files.tables.tracks import is_trace
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import DEVICE_FIELDS, MAX_VALUE, MAY_BE_ZERO, Devices, possible
from uavmec_ros.model.errors import counted
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.trace import DEFAULT_SPREAD_M, check_population, member_ids, scatter

DEVICE_COLUMNS = (*DEVICE_FIELDS, "count")


def read_devices(
    file: PointFile, origin: Origin | None, area: BaseGeometry | None, options: Mapping[str, float]
) -> tuple[Devices, Origin | None]:
    """The devices, and their origin: the given one or, for latitudes and longitudes, else their centre.

    Args:
        file: The table, not yet located.
        origin: The scenario's, if it has one.
        area: For `only_in_area`.
        options: COUNT_OPTIONS. With any, or with `count` among the named columns, a row is that many devices.
    """
    columns = file.columns
    for name in DEVICE_FIELDS:
        columns.take(name)
    found = find_times(file)
    times = columns.titles([column for time in found for column in time.columns])
    if is_trace(file, found):
        file.doubt(
            f"is read as devices that stand still, but {times} makes it a trace; give it as the scenario's "
            "`trace`, or pass over that column with `ignore`"
        )
    file.locate(origin, area)
    fields = {name: _field(file, name) for name in DEVICE_FIELDS}
    columns.refuse_misspelt(DEVICE_FIELDS)
    count = _counts(file, options)
    ids = file.ids("d")
    xy, origin = file.finish()

    rows = np.flatnonzero(file.rows.kept)
    ids = [ids[row] for row in rows.tolist()]
    if count is not None:
        check_population(np.rint(count[rows]).sum())
        each = np.rint(count[rows]).astype(np.intp)
        spots = scatter(np.random.default_rng(0), int(each.sum()), options.get("spread_m", DEFAULT_SPREAD_M))
        ids, xy, rows = list(member_ids(ids, each)), xy.repeat(each, axis=0) + spots, rows.repeat(each)
    still = f" that stand still, whatever the times in {times}," if times else ""
    file.report(counted(len(rows), "device") + still)
    return Devices.at(xy, ids, **{name: values[rows] for name, values in fields.items()}), origin


def _field(file: PointFile, name: str) -> Floats:
    values, low = file.values(name), "at least 0" if name in MAY_BE_ZERO else "above 0"
    wrong = ~possible(name, values) & ~np.isnan(values)
    file.rows.reject(wrong, lambda row: f"must be {low} and at most {MAX_VALUE:g}, got {values[row]:g}", name)
    return values


def _counts(file: PointFile, options: Mapping[str, float]) -> Floats | None:
    column = file.columns.find("count")
    if not options and "count" not in file.columns.named:
        if column is not None:
            title = file.table.header[column]
            file.warn(
                f"'{title}' is not used, so each row is one device; for that many devices at each place, add "
                f"--column count={title} (`columns: {{count: {title}}}` in a scenario)"
            )
        return None
    if column is None:
        raise file.columns.lacking(
            "count", f"`{next(iter(options))}` applies to one, which `columns` can name"
        )
    return read_counts(file, options)
