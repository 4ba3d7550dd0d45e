"""Scenario files, and the files that they refer to."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.airspaces import Area, read_airspace
from uavmec_ros.files.degrees import PROJECTED
from uavmec_ros.files.documents import block, check_format, optional, read_yaml, referred_file, required
from uavmec_ros.files.tables.devices import DEVICE_COLUMNS, read_devices
from uavmec_ros.files.tables.layout import COUNT_OPTIONS, FLAG_KEYS, TEXT_KEYS, TableLayout
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.stations import STATION_FIELDS, read_stations
from uavmec_ros.files.tables.traces import TRACE_FIELDS, read_trace
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.faults import Fault
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.radio import radio_from_mapping
from uavmec_ros.model.scenario import CrowdSettings, MissionSettings, Scenario
from uavmec_ros.model.settings import Check, expected, known_keys, list_of
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.ground import Ground
from uavmec_ros.model.trace import Trace
from uavmec_ros.planners.registry import check_options

KEYS = [
    "format",
    "objective",
    "origin",
    "area",
    "no_fly",
    "terrain",
    "buildings",
    "devices",
    "device_defaults",
    "fleet",
    "radio",
    "base_stations",
    "mission",
    "crowd",
    "trace",
    "faults",
    "planners",
]
MAX_GAP_M = 50_000.0
"""If every device is farther than this from the area, the two are not in the same frame."""


def load_scenario(path: str | os.PathLike[str], devices: str | os.PathLike[str] | None = None) -> Scenario:
    """Read a scenario file, and the files that it refers to.

    Args:
        path: A YAML file.
        devices: A table of devices that replaces the scenario's own.

    Raises:
        InputError: It names the file, the line, the key and the cause.
    """
    return read_scenario(Path(path), None if devices is None else Path(devices))


def read_scenario(path: Path, devices: Path | None, layout: TableLayout | None = None) -> Scenario:
    """As `load_scenario`. A `layout` describes the table of `devices` in place of the scenario's."""
    document = read_yaml(path, text_keys=("id", "file", *TEXT_KEYS))
    with document.located():
        check_format(document.content)
        spec = known_keys(document.content, KEYS)
        return build_scenario(spec, document.path.parent, devices, layout)


def build_scenario(
    spec: dict[str, Any], folder: Path, other_devices: Path | None = None, layout: TableLayout | None = None
) -> Scenario:
    """From the keys of a scenario file in `folder`."""
    objective = required(spec, "objective", Objective)
    fleet, radio = required(spec, "fleet", Fleet.from_mapping), required(spec, "radio", radio_from_mapping)
    origin = optional(spec, "origin", Origin.from_mapping, None)
    area = Area(spec, folder)
    tables = _Tables(spec, folder, area, origin)
    trace = tables.trace()  # first, so that other devices do not shift the origin that it supplies
    devices = tables.devices(other_devices, layout)
    origin = tables.origin
    check_same_frame("devices", devices.xy, area.on_map(origin))
    if trace is not None:
        check_same_frame("trace", trace.xy, area.on_map(origin))
    stations = optional(spec, "base_stations", tables.stations, ())
    masts = np.reshape([station.position[:2] for station in stations], (-1, 2))
    places = np.vstack([devices.xy, masts, *([] if trace is None else [trace.xy])])
    airspace = read_airspace(spec, folder, area, origin, places, fleet.altitude_m)
    if not isinstance(spec.get("base_stations"), list):  # a table gives heights, and a list gives z
        stations = tuple(_on_the_ground(station, airspace.ground) for station in stations)
    with_options = block(spec, "planners")
    with under("planners"):
        planners = {planner: block(with_options, planner) for planner in with_options}
    if planners:
        check_options(objective, planners)
    return Scenario(
        objective=objective,
        fleet=fleet,
        radio=radio,
        airspace=airspace,
        devices=devices,
        device_defaults=block(spec, "device_defaults"),
        origin=origin,
        base_stations=stations,
        mission=optional(spec, "mission", MissionSettings.from_mapping, None),
        crowd=optional(spec, "crowd", CrowdSettings.from_mapping, CrowdSettings()),
        trace=trace,
        faults=optional(spec, "faults", list_of(Fault.from_mapping), ()),
        planners=planners,
    )


@dataclasses.dataclass
class _Tables:
    """Reads a scenario's tables. The first that is in degrees supplies an `origin` that is lacking."""

    spec: dict[str, Any]
    folder: Path
    area: Area
    origin: Origin | None

    def trace(self) -> Trace | None:
        if (value := self.spec.get("trace")) is None:
            return None
        with under("trace"):
            keys = _table_block(value, COUNT_OPTIONS)
            file = self._open(value, keys, TRACE_FIELDS)
        area = self._area_for(file.layout)
        with under("trace"):
            trace, self.origin = read_trace(file, self.origin, area, _given(keys, COUNT_OPTIONS))
        return trace

    def devices(self, other: Path | None, layout: TableLayout | None) -> Devices:
        """The `other` table is read by `layout` or, without one, by as much of the scenario's as fits it."""
        value = self.spec.get("devices")
        if value is None and other is None:
            return Devices.at([])
        with under("devices"):
            keys = _table_block({} if value is None else value, COUNT_OPTIONS)
            options = _given(keys, COUNT_OPTIONS)
            if other is None:
                file = self._open(value, keys, DEVICE_COLUMNS)
            else:
                own = dataclasses.replace(
                    TableLayout.from_block(keys, DEVICE_COLUMNS), strict=False, stored=False
                )
                file = PointFile(other, DEVICE_COLUMNS, layout or own)
                options = {} if file.columns.find("count") is None else options
        area = self._area_for(file.layout)
        with under("devices"):
            devices, self.origin = read_devices(file, self.origin, area, options)
        return devices

    def stations(self, value: Any) -> tuple[BaseStation, ...]:
        if isinstance(value, list):
            return list_of(BaseStation.from_mapping)(value)
        keys = _table_block(value, STATION_FIELDS)
        file = self._open(value, keys, list(STATION_FIELDS))
        return read_stations(file, self.origin, self.area.on_map(self.origin), _given(keys, STATION_FIELDS))

    def _open(self, value: Any, keys: dict[str, Any], fields: Sequence[str]) -> PointFile:
        layout = TableLayout.from_block(keys, fields)
        find = partial(referred_file, folder=self.folder, folders=True)
        return PointFile(
            find(value) if isinstance(value, str) else required(value, "file", find), fields, layout
        )

    def _area_for(self, layout: TableLayout) -> BaseGeometry | None:
        """With `only_in_area`, the area's file supplies the origin, as most rows may be far away."""
        if not layout.only_in_area:
            return None
        self.origin = self.origin or self.area.centre()
        return self.area.on_map(self.origin)


def _on_the_ground(station: BaseStation, ground: Ground) -> BaseStation:
    position = ground.above(station.position, station.position[2])
    return dataclasses.replace(station, position=tuple(position.tolist()))


def _given(table: dict[str, Any], checks: Mapping[str, Check[float]]) -> dict[str, float]:
    return {key: required(table, key, check) for key, check in checks.items() if key in table}


def _table_block(value: Any, more_keys: Iterable[str] = ()) -> dict[str, Any]:
    """A table is given as a file name, or as a block with `file` and options."""
    if not isinstance(value, str | dict):
        raise expected("a file name, or a block with `file`", value)
    return known_keys(value, ["file", *TEXT_KEYS, *FLAG_KEYS, *more_keys]) if isinstance(value, dict) else {}


def check_same_frame(key: str, xy: Floats, area: BaseGeometry) -> None:
    if len(xy):
        gap_m = shapely.distance(area.envelope, shapely.multipoints(xy))
        if gap_m > MAX_GAP_M:
            cause = f"the nearest is {gap_m / 1000:,.0f} km from the area; check `origin`, or, {PROJECTED}"
            raise InputError(cause, (key,))
