"""Devices from a table."""

from pathlib import Path

import numpy as np

from uavmec_ros.files.points import PointFile, TableLayout
from uavmec_ros.model.devices import DEVICE_FIELDS, MAX_VALUE, MAY_BE_ZERO, Devices, possible
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.geodesy import Origin


def read_devices(
    path: Path, origin: Origin | None = None, layout: TableLayout | None = None
) -> tuple[Devices, Origin | None]:
    """The devices, and their origin: the given one or, for latitudes and longitudes, else their centre."""
    file = PointFile(path, DEVICE_FIELDS, layout or TableLayout())
    origin = origin or file.centre()
    fields = {name: file.values(name) for name in DEVICE_FIELDS}
    for name, values in fields.items():
        if (wrong := ~possible(name, values) & ~np.isnan(values)).any():
            row, low = int(wrong.argmax()), "at least 0" if name in MAY_BE_ZERO else "above 0"
            cause = f"must be {low} and at most {MAX_VALUE:g}, got {values[row]:g}"
            raise InputError(cause, (name,), file.table.locate(row))
    return Devices.at(file.positions.on_map(origin), file.ids("d"), **fields), origin
