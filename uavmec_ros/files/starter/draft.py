"""Draft a scenario that fits a table of devices, for its user to edit."""

import dataclasses
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uavmec_ros.files.airspaces import Area
from uavmec_ros.files.moments import busiest_moment
from uavmec_ros.files.scenarios import build_scenario, check_same_frame
from uavmec_ros.files.starter.commented import commented_yaml, without_notes
from uavmec_ros.files.starter.sizing import battery_wh, hovering_fleet, mission_for
from uavmec_ros.files.tables.devices import DEVICE_COLUMNS, read_devices
from uavmec_ros.files.tables.layout import ROLES, TableLayout
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.time_columns import find_times
from uavmec_ros.files.tables.traces import TRACE_FIELDS, read_trace
from uavmec_ros.files.tables.tracks import is_trace
from uavmec_ros.flight.pads import cut_off_note, lay_out_pads, within_reach
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.objectives.examples import SITE_FLEET, SITE_RADIO, Noted
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import known_keys
from uavmec_ros.model.site.geodesy import Origin

MARGIN_M, GRID_M = 100.0, 50.0
"""The area reaches at least the margin beyond the devices, to a multiple of the grid."""
MOST_FROM_COUNTS = 1000
"""Unless told otherwise, counts are scaled down until the busiest moment has no more devices."""
LARGE_BATTERY_WH = 1000
"""About the most that a multicopter of 25 kg carries."""
LARGE_MISSION = 100
"""With more devices than this a mission's full search is slow, so its effort falls with their square."""

_HEADING = """\
# The aim: {aim}.
# The area and the fleet's size are fitted to the data. Tasks, UAVs and radio are examples: put in your own.
# Positions are metres east and north of the origin, and paths are relative to this file.
# docs/scenarios.md explains every key.
"""


@dataclass(frozen=True)
class Request:
    """What the user gives. `folder` is where the scenario will be; without it, its paths are absolute."""

    objective: Objective
    table: Path
    layout: TableLayout
    folder: Path | None
    origin: Origin | None = None
    area: Path | None = None
    no_fly: Sequence[Path] = ()
    terrain: Path | None = None
    buildings: Path | None = None
    scale: float | None = None


@dataclass(frozen=True)
class Draft:
    """A scenario file's text, the scenario at its busiest, and what its user should know."""

    text: str
    scenario: Scenario
    remarks: list[str]


def draft_scenario(request: Request) -> Draft:
    remarks: list[str] = []
    origin, devices, everywhere, source = _survey(request, remarks)
    preset = {key: dict(values) for key, values in request.objective.rules.example.items()}
    if request.terrain or request.buildings:
        preset["radio"] = dict(SITE_RADIO)
        preset["fleet"] |= SITE_FLEET
    # Every objective's sizing starts from a lone hovering UAV, which needs no pad.
    place = _place(request, origin, everywhere, None)
    lone = without_notes({"objective": "lowest_latency", **place, **preset})
    lone["fleet"]["size"] = 1
    empty = build_scenario(lone, Path())
    check_same_frame("devices", everywhere, empty.airspace.area)
    if outside := int((~empty.hover_space.fence.contains(devices.xy)).sum()):
        remarks.append(f"{outside} of the devices are outside the airspace, and are served from its edge")

    if not request.objective.hovers:
        scenario = _fit_mission(empty.with_devices(devices), preset)
        if len(devices) > LARGE_MISSION:
            effort = max(round((LARGE_MISSION / len(devices)) ** 2, 2), 0.01)
            preset["planners"] = {"auto": Noted({"effort": effort}, "a first look; 1 is the full search")}
            remarks.append("a mission for so many is slow to plan; --planner greedy_deadline is the quickest")
    else:
        scenario = dataclasses.replace(empty, objective=request.objective, devices=devices)
        size, beyond = hovering_fleet(scenario)
        scenario = dataclasses.replace(scenario, fleet=dataclasses.replace(scenario.fleet, size=size))
        if beyond:
            remarks.append(
                f"no UAV can help {beyond} of the devices; check their tasks, the radio and the area"
            )
        if note := cut_off_note(scenario, within_reach(scenario, lay_out_pads(scenario))):
            remarks.append(note)
    if (capacity_wh := battery_wh(scenario)) > LARGE_BATTERY_WH:
        remarks.append(
            f"the farthest device takes a battery of {capacity_wh:,} Wh, which no multicopter carries; "
            "look for stray rows, or keep to a part with --area and --only-in-area"
        )
    battery = Noted({"capacity_wh": capacity_wh}, "enough for the farthest flight; give your own")
    preset["fleet"] = {"size": Noted(scenario.fleet.size, "the most that may fly"), **preset["fleet"]}
    keys = {
        "format": 1,
        "objective": str(request.objective),
        **_place(request, origin, everywhere, request.folder),
        **source,
        **preset,
        "device_defaults": Noted(preset["device_defaults"], "for each field that the table does not give"),
        "fleet": {**preset["fleet"], "battery": battery},
    }
    return Draft(_HEADING.format(aim=request.objective.rules.aim) + commented_yaml(keys), scenario, remarks)


def _survey(request: Request, remarks: list[str]) -> tuple[Origin | None, Devices, Floats, dict[str, Any]]:
    """The origin, the devices to size for, points that bound the whole crowd, and the table's keys."""
    layout, origin, area = request.layout, request.origin, None
    with under("--column"):
        known_keys(dict(layout.columns), list(dict.fromkeys([*ROLES, *TRACE_FIELDS, *DEVICE_COLUMNS])))
    file = PointFile(request.table, [*TRACE_FIELDS, *DEVICE_COLUMNS], layout)
    if layout.only_in_area:
        if request.area is None:
            raise InputError("needs --area", ("--only-in-area",))
        outline = Area({"area": str(request.area.absolute())}, Path())
        origin = origin or outline.centre()
        area = outline.on_map(origin)
    source = {"file": _reference(request.table, request.folder), **layout.to_block()}
    options = {} if request.scale is None else {"scale": request.scale}
    if options and file.columns.find("count") is None:
        raise InputError("applies only to a table with a count; name its column with `columns`", ("--scale",))
    if not is_trace(file, find_times(file)):
        devices, origin = read_devices(file, origin, area, options)
        source |= options
        return origin, devices, devices.xy, {"devices": source if len(source) > 1 else source["file"]}

    with under("--column"):
        known_keys(dict(layout.columns), [*ROLES, *TRACE_FIELDS])
    trace, origin = read_trace(file, origin, area, options)
    source["file"] = Noted(source["file"], "`uavmec sim` plays it; `uavmec plan` takes its busiest moment")
    devices = busiest_moment(trace)[1]
    if trace.count is not None:
        scale = request.scale or 1.0
        if request.scale is None and len(devices) > MOST_FROM_COUNTS:
            scale = 1 / _round_up(len(devices) / MOST_FROM_COUNTS)
            remarks.append(f"the counts reach {len(devices):,}, so they are scaled by {scale:g}; see --scale")
            devices = busiest_moment(dataclasses.replace(trace, count=trace.count * scale))[1]
        source["scale"] = Noted(scale, "devices for each one counted")
        source["spread_m"] = Noted(trace.spread_m, "how far from its place a device may stand")
    return (
        origin,
        devices,
        np.vstack([trace.xy - trace.spread_m, trace.xy + trace.spread_m]),
        {"trace": source},
    )


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)


def _place(request: Request, origin: Origin | None, xy: Floats, folder: Path | None) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if origin is not None:
        keys["origin"] = {"lat": round(origin.lat, 7), "lon": round(origin.lon, 7)}
    elif request.area or request.no_fly or request.terrain or request.buildings:
        raise InputError("is needed to place the other files, as the devices are in metres", ("--origin",))
    west, south = (np.floor((xy.min(axis=0) - MARGIN_M) / GRID_M) * GRID_M).tolist()
    east, north = (np.ceil((xy.max(axis=0) + MARGIN_M) / GRID_M) * GRID_M).tolist()
    box = [[west, south], [east, south], [east, north], [west, north]]
    keys["area"] = Noted(_reference(request.area, folder) if request.area else box, "where UAVs may fly")
    zones = [_reference(path, folder) for path in request.no_fly]
    keys["no_fly"] = Noted(zones, "rings of [x, y], or files of zones or fences")
    if request.terrain:
        keys["terrain"] = Noted(_reference(request.terrain, folder), "heights count from this ground")
    if request.buildings:
        keys["buildings"] = _reference(request.buildings, folder)
    return keys


def _reference(path: Path, folder: Path | None) -> str:
    """The path from `folder`, if the two share one. `..` follows real folders, so links are resolved."""
    target = path.parent.resolve() / path.name
    if folder is None or os.path.commonpath([target, folder.resolve()]) == target.anchor:
        return str(target)
    relative = os.path.relpath(target, folder.resolve())
    return relative if re.match(r"[A-Za-z.].*\.", relative) else f"./{relative}"  # not ~, `no` or a number


def _fit_mission(scenario: Scenario, preset: dict[str, dict[str, Any]]) -> Scenario:
    """Add the slots, the deadline and the pads to `preset`, and return the scenario with them."""
    fleet, base = scenario.fleet, scenario.airspace.nearest(np.median(scenario.devices.xy, axis=0))
    size, mission = mission_for(scenario, base)
    # Pads keep the flight margins, to which a curve flown over the slots' points adds its own error.
    error_m = fleet.position_error_m + fleet.accel_mps2 * mission.slot_s**2 / 8 + 1
    spaced = dataclasses.replace(fleet, size=size + 1, pads=(tuple(base),), position_error_m=error_m)
    pads = lay_out_pads(dataclasses.replace(scenario, fleet=spaced))[:size, :2].round().tolist()
    preset["device_defaults"]["deadline_s"] = Noted(mission.duration_s, "from the start of the mission")
    preset["fleet"]["pads"] = Noted(pads, "one each; put in real ones")
    preset["mission"] = {
        "duration_s": mission.duration_s,
        "slot_s": Noted(mission.slot_s, "a UAV hears one device in each slot"),
        "capacitance": Noted(mission.capacitance, "a device's CPU draws capacitance x Hz^3 watts"),
    }
    return dataclasses.replace(
        scenario,
        objective=Objective.DEADLINE_MISSION,
        fleet=dataclasses.replace(fleet, size=size, pads=pads),
        mission=mission,
        device_defaults=without_notes(preset["device_defaults"]),
    )
