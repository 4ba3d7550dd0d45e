"""Scenario files, and the files that they refer to."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from uavmec_ros.files.airspaces import read_airspace, with_site
from uavmec_ros.files.coordinates import PROJECTED
from uavmec_ros.files.devices import read_devices
from uavmec_ros.files.documents import block, check_format, optional, read_yaml, referred_file, required
from uavmec_ros.files.points import ROLES, TableLayout
from uavmec_ros.files.stations import STATION_FIELDS, read_stations
from uavmec_ros.files.traces import COUNT_OPTIONS, TRACE_FIELDS, read_trace
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import DEVICE_FIELDS, Devices
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.faults import Fault
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.radio import radio_from_mapping
from uavmec_ros.model.scenario import CrowdSettings, MissionSettings, Scenario
from uavmec_ros.model.settings import Check, expected, known_keys, list_of, name, one_or_many
from uavmec_ros.model.site.airspace import Airspace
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

_TABLE_KEYS = ["file", "columns", "ignore"]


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
    """As `load_scenario`. A `layout` describes the devices' columns in place of the scenario's."""
    document = read_yaml(path, text_keys=("id", *_TABLE_KEYS))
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
    with under("trace"):  # first, so that other devices do not shift the origin that it supplies
        trace, origin = _trace(spec.get("trace"), folder, origin)
    with under("devices"):
        devices, origin = _devices(spec.get("devices"), folder, origin, other_devices, layout)
    airspace = read_airspace(spec, folder, origin)
    check_same_frame("devices", devices.xy, airspace)
    if trace is not None:
        check_same_frame("trace", trace.xy, airspace)
    stations = optional(spec, "base_stations", lambda value: _stations(value, folder, origin), ())
    masts = np.reshape([station.position[:2] for station in stations], (-1, 2))
    places = np.vstack([devices.xy, masts, *([] if trace is None else [trace.xy])])
    airspace = with_site(airspace, spec, folder, origin, places)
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


def _devices(
    value: Any, folder: Path, origin: Origin | None, other: Path | None, layout: TableLayout | None
) -> tuple[Devices, Origin | None]:
    if value is None and other is None:
        return Devices.at([]), origin
    table = _table_block({} if value is None else value)
    layout = layout or _layout(table, DEVICE_FIELDS, strict=other is None)
    return read_devices(other or _table_file(value, folder), origin, layout)


def _trace(value: Any, folder: Path, origin: Origin | None) -> tuple[Trace | None, Origin | None]:
    if value is None:
        return None, origin
    table = _table_block(value, COUNT_OPTIONS)
    options = _given(table, COUNT_OPTIONS)
    return read_trace(_table_file(value, folder), origin, _layout(table, TRACE_FIELDS), **options)


def _stations(value: Any, folder: Path, origin: Origin | None) -> tuple[BaseStation, ...]:
    if isinstance(value, list):
        return list_of(BaseStation.from_mapping)(value)
    table = _table_block(value, STATION_FIELDS)
    defaults = _given(table, STATION_FIELDS)
    return read_stations(_table_file(value, folder), origin, _layout(table, STATION_FIELDS), defaults)


def _on_the_ground(station: BaseStation, ground: Ground) -> BaseStation:
    position = ground.above(station.position, station.position[2])
    return dataclasses.replace(station, position=tuple(position.tolist()))


def _given(table: dict[str, Any], checks: Mapping[str, Check[float]]) -> dict[str, float]:
    return {key: required(table, key, check) for key, check in checks.items() if key in table}


def _table_block(value: Any, more_keys: Iterable[str] = ()) -> dict[str, Any]:
    """A table is given as a file name, or as a block with `file` and options."""
    if not isinstance(value, str | dict):
        raise expected("a file name, or a block with `file`", value)
    return known_keys(value, [*_TABLE_KEYS, *more_keys]) if isinstance(value, dict) else {}


def _table_file(value: Any, folder: Path) -> Path:
    if isinstance(value, str):
        return referred_file(value, folder)
    return required(value, "file", lambda file: referred_file(file, folder))


def _layout(table: dict[str, Any], fields: Iterable[str], strict: bool = True) -> TableLayout:
    given = block(table, "columns")
    with under("columns"):
        columns = {role: optional(given, role, name, None) for role in known_keys(given, [*ROLES, *fields])}
    return TableLayout(columns, optional(table, "ignore", one_or_many(name), ()), strict)


def check_same_frame(key: str, xy: Floats, airspace: Airspace) -> None:
    if len(xy):
        gap_m = shapely.distance(airspace.area.envelope, shapely.multipoints(xy))
        if gap_m > MAX_GAP_M:
            cause = f"the nearest is {gap_m / 1000:,.0f} km from the area; check `origin`, or, {PROJECTED}"
            raise InputError(cause, (key,))
