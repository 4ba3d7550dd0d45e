"""Base stations from a table."""

from collections.abc import Mapping

import numpy as np
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, counted
from uavmec_ros.model.fleet import BaseStation
from uavmec_ros.model.settings import MAX_DISTANCE_M, Check, number, positive
from uavmec_ros.model.site.geodesy import Origin

STATION_FIELDS: dict[str, Check[float]] = {
    "height_m": number(0, MAX_DISTANCE_M),
    "cpu_hz": positive,
    "range_m": positive,
}
DEFAULT_HEIGHT_M = 25.0


def read_stations(
    file: PointFile, origin: Origin | None, area: BaseGeometry, defaults: Mapping[str, float]
) -> tuple[BaseStation, ...]:
    """`defaults` stand in for the STATION_FIELDS that a row leaves out. `area` is for `only_in_area`."""
    file.locate(origin, area)
    if origin is None and file.positions.in_degrees:
        raise file.table.error("latitude and longitude need an `origin` in the scenario")
    defaults = {"height_m": DEFAULT_HEIGHT_M, **defaults}
    values = np.column_stack([_field(file, name, defaults.get(name)) for name in STATION_FIELDS])
    file.columns.refuse_misspelt(list(STATION_FIELDS))
    ids = file.ids("bs_")
    xy, _ = file.finish()
    rows = np.flatnonzero(file.rows.kept)
    file.report(counted(len(rows), "base station"))
    return tuple(
        BaseStation(id=ids[row], position=(x, y, height_m), cpu_hz=cpu_hz, range_m=range_m)
        for row, (x, y), (height_m, cpu_hz, range_m) in zip(rows.tolist(), xy, values[rows], strict=True)
    )


def _field(file: PointFile, name: str, default: float | None) -> Floats:
    values, faults = file.values(name), {}
    if default is None:
        cause = f"is required, here or as `base_stations: {{file: ..., {name}: ...}}`"
        file.rows.reject(np.isnan(values), cause, name)
    else:
        values[np.isnan(values)] = default
    for row in np.flatnonzero(file.rows.kept).tolist():
        try:
            STATION_FIELDS[name](values[row])
        except InputError as error:
            faults[row] = error.cause
    file.rows.reject_each(faults, name)
    return values
