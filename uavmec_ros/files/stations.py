"""Base stations from a table."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from uavmec_ros.files.points import PointFile, TableLayout
from uavmec_ros.model.errors import InputError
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
    path: Path, origin: Origin | None, layout: TableLayout, defaults: Mapping[str, float]
) -> tuple[BaseStation, ...]:
    """`defaults` stand in for the STATION_FIELDS that a row leaves out."""
    file = PointFile(path, list(STATION_FIELDS), layout)
    defaults = {"height_m": DEFAULT_HEIGHT_M, **defaults}
    height_m, cpu_hz, range_m = (_column(file, name, defaults.get(name)) for name in STATION_FIELDS)
    rows = zip(file.ids("bs_"), file.positions.on_map(origin), height_m, cpu_hz, range_m, strict=True)
    return tuple(
        BaseStation(id=name, position=(x, y, z), cpu_hz=cpu, range_m=reach)
        for name, (x, y), z, cpu, reach in rows
    )


def _column(file: PointFile, name: str, default: float | None) -> list[float]:
    checked = []
    for row, value in enumerate(file.values(name)):
        try:
            if np.isnan(value) and default is None:
                raise InputError(f"is required, here or as `base_stations: {{file: ..., {name}: ...}}`")
            checked.append(STATION_FIELDS[name](default if np.isnan(value) else value))
        except InputError as error:
            raise InputError(error.cause, (name,), file.table.locate(row)) from None
    return checked
