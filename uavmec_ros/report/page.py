"""A recorded run as one HTML file that needs no network. The page's own source is in web/."""

import base64
import hashlib
import json
import os
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_hex
from shapely.geometry.base import BaseGeometry

from uavmec_ros.bags.recording import Recording
from uavmec_ros.files.atomic import write_atomically
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import counted
from uavmec_ros.model.site.ground import GROUND_M
from uavmec_ros.report import style
from uavmec_ros.report.charts import Charts
from uavmec_ros.report.deployment import colours_apart
from uavmec_ros.report.events import list_events
from uavmec_ros.report.film import MAX_FRAMES, STATES, film
from uavmec_ros.report.serving import ground_radius_m, uav_coverage_m
from uavmec_ros.report.site import backdrop
from uavmec_ros.report.timeline import timeline

SCRIPTS = ("common", "pen", "camera", "scene", "map", "chart", "timeline", "player", "main")
COLOURS = ("ink", "muted", "faint", "rule", "ground", "alert")
WALL_CLOCK_S = 1e8
"""A run that starts later is on a wall clock, and is timed from its start; any other keeps its own clock."""
HEIGHT_STEP_M = 1.0
DONE_SHARE = 0.999
"""A solver may leave crumbs of a task in the slots after the rest is done."""


def write_report(recording: Recording, path: str | os.PathLike[str]) -> None:
    """Write the page atomically, creating missing folders. Raises InputError if it cannot."""
    web = files(__package__) / "web"
    sources = ((web / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    script, css = "\n".join(['"use strict";', *sources]), (web / "page.css").read_text("utf-8")
    # With no "<" in the data, no name can end its element. And the browser is told to run nothing but
    # this script, and to fetch nothing.
    run = json.dumps(_describe(recording), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    policy = f"default-src 'none'; img-src data:; script-src {_digest(script)}; style-src {_digest(css)}"
    page = Template((web / "page.html").read_text("utf-8"))
    write_atomically(path, page.substitute(policy=policy, style=css, script=script, run=run).encode())


def _describe(recording: Recording) -> dict[str, Any]:
    """Everything that the page's script reads."""
    zero_s = recording.start_s if recording.start_s > WALL_CLOCK_S else 0.0
    colours, charts = _server_colours(recording), Charts(recording, zero_s)
    servers = [
        {"name": name, "label": style.shortened(name), "colour": colour}
        for name, colour in zip(recording.server_ids, colours, strict=True)
    ]
    events = list_events(recording, charts.gap_times_s, charts.gaps_m)
    start_s, end_s, opens_s = (
        round(time_s - zero_s, 3) for time_s in (recording.start_s, recording.end_s, _opening_s(recording))
    )
    return {
        **_heading(recording),
        **_ground(recording, servers),
        "figures": charts.figures(),
        "colours": {name: getattr(style, name.upper()) for name in COLOURS},
        "start_s": start_s,
        "end_s": max(end_s, start_s + 1),
        "opens_s": opens_s,
        "devices": recording.devices.ids,
        "states": STATES,
        "mission": _mission(recording, zero_s),
        "frames": film(recording, zero_s),
        "charts": charts.describe(colours[: len(recording.uavs)]),
        "timeline": timeline(recording, zero_s),
        "events": [event._replace(time_s=round(event.time_s - zero_s, 3))._asdict() for event in events],
    }


def _heading(recording: Recording) -> dict[str, str]:
    about = [str(recording.scenario.objective)]
    if plans := recording.plans:
        about += [f"planned by {plans[-1].plan.planner} with seed {plans[-1].plan.seed}"]
    about += [counted(len(plans), "plan"), *recording.notes[:1]]
    title = f"{counted(len(recording.uavs), 'UAV')} over {counted(len(recording.devices.ids), 'device')}"
    return {"title": title, "subtitle": " · ".join(about)}


def _ground(recording: Recording, servers: list[dict[str, str]]) -> dict[str, Any]:
    """What stays the same on the map."""
    scenario, size = recording.scenario, len(recording.uavs)
    stations = []
    for server, station in zip(servers[size:], scenario.base_stations, strict=True):
        east, north, _ = station.position
        height_m = scenario.airspace.ground.height_m(np.array(station.position))
        radius_m = float(ground_radius_m(station.range_m, height_m))
        stations.append({**server, "east": east, "north": north, "radius_m": radius_m})
    heights_m = np.arange(0, scenario.fleet.top_m + HEIGHT_STEP_M, HEIGHT_STEP_M)
    bounds = _bounds(recording).round(1)
    return {
        "bounds": _listed(bounds),
        "backdrop": backdrop(scenario.airspace, bounds),
        "area": _rings(scenario.airspace.area),
        "zones": _rings(shapely.union_all(list(scenario.airspace.no_fly))),
        "pads": _listed(recording.flight_states[-1].state.pads[:, :2]) if recording.flight_states else [],
        "uavs": servers[:size],
        "stations": stations,
        "ground_m": GROUND_M,
        "coverage": {"step_m": HEIGHT_STEP_M, "radii_m": _listed(uav_coverage_m(scenario, heights_m))},
    }


def _mission(recording: Recording, zero_s: float) -> dict[str, Any] | None:
    """Of the last mission: each UAV's path, and when each device's computing is scheduled to end."""
    if not recording.plans or (start_s := recording.plans[-1].start_s) is None:
        return None
    scenario, mission = recording.scenario, recording.plans[-1].plan.mission
    slots = scenario.mission_slots
    paths = _listed(mission.paths[:, :: 1 + slots.slots // MAX_FRAMES, :2])
    work = np.cumsum(mission.cpu_hz + mission.uav_cpu_hz.sum(axis=0), axis=1)
    ends_s = start_s - zero_s + slots.slot_s * (1 + np.argmax(work >= DONE_SHARE * work[:, -1:], axis=1))
    done_s = dict(zip(mission.device_ids, ends_s.round(3).tolist(), strict=True))
    return {
        "paths": dict(zip(scenario.fleet.indices(mission.uav_ids).tolist(), paths, strict=True)),
        "done_s": [done_s.get(device, 0) for device in recording.devices.ids],
    }


def _bounds(recording: Recording) -> Floats:
    """Of the area, the base stations and the devices, but not of a stray that would dwarf the rest."""
    scenario = recording.scenario
    corners = np.reshape(scenario.airspace.area.bounds, (2, 2))
    (last,) = recording.devices.frames([recording.end_s])
    points = np.vstack([last.xy, *(station.position[:2] for station in scenario.base_stations)])
    near = np.abs(points - corners.mean(axis=0)).max(axis=1) <= 1.5 * np.ptp(corners, axis=0).max()
    points = np.vstack([corners, points[near]])
    return np.array([points.min(axis=0), points.max(axis=0)])


def _server_colours(recording: Recording) -> list[str]:
    """UAVs that mostly fly close together get different colours."""
    ground = recording.scenario.airspace.ground
    aloft = (uav.positions[ground.aloft(uav.positions), :2] for uav in recording.uavs.values())
    places = [np.median(xy, axis=0) if len(xy) else np.zeros(2) for xy in aloft]
    places += [np.array(station.position[:2]) for station in recording.scenario.base_stations]
    return [to_hex(colour) for colour in colours_apart(np.array(places))]


def _opening_s(recording: Recording) -> float:
    """The moment that the page shows first: mid-mission, or the end or, if all have landed, the best."""
    if recording.plans and (start_s := recording.plans[-1].start_s) is not None:
        return min(start_s + recording.scenario.mission_slots.duration_s / 2, recording.end_s)
    landed = recording.services and not recording.services[-1].uavs_airborne
    best = max(reversed(recording.services), key=lambda service: service.served) if landed else None
    return best.time_s if best else recording.end_s


def _rings(shape: BaseGeometry) -> list[Any]:
    return [_listed(shapely.get_coordinates(ring)) for ring in shapely.get_rings(shapely.get_parts(shape))]


def _listed(metres: Floats) -> list[Any]:
    return metres.round(1).tolist()


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
