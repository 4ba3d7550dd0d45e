"""Decoded messages to the package's own types. Only fields are read, so any library may have decoded them.

A reader raises InputError for a message that cannot be used.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.flight.trajectory import Motion, Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import DEVICE_FIELDS
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment, Mission, Plan, Score, Solution, server_indices
from uavmec_ros.model.scenario import MissionSettings, Scenario
from uavmec_ros.model.settings import MAX_DISTANCE_M, one_of
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.sim.meter import Service

FRAME = "map"
STATE_POINTS = ("goals", "pads", "last_heard")
MISSION_ARRAYS = {"paths": "usx", "tx_power_w": "ds", "cpu_hz": "ds", "airtime": "uds", "uav_cpu_hz": "uds"}
"""Each with its axes: UAVs, devices, slots and xyz."""


def read_positions(message: Any, origin: Origin | None) -> tuple[list[str], Floats]:
    """The ids, and their `[x, y]`, which may not be finite."""
    _check_frame(message)
    if not (len(message.lat) or len(message.lon)):
        return message.ids, np.column_stack(_columns(message, "ids", "x", "y"))
    if len(message.x) or len(message.y):
        raise InputError("it has both x and y, and lat and lon")
    if origin is None:
        raise InputError("lat and lon need an `origin` in the scenario")
    return message.ids, origin.to_map(*_columns(message, "ids", "lat", "lon"))


def read_loads(message: Any) -> tuple[list[str], dict[str, Floats]]:
    given = [field for field in DEVICE_FIELDS if len(getattr(message, field))]
    return message.ids, dict(zip(given, _columns(message, "ids", *given), strict=True))


def read_sites(message: Any) -> dict[str, Floats]:
    """Where each deployed UAV is to hover."""
    _check_frame(message)
    _check_lengths(message, "uav_ids", "positions")
    if len(set(message.uav_ids)) < len(message.uav_ids):
        raise InputError("a UAV id is repeated")
    return dict(zip(message.uav_ids, _vectors(message.positions, "a position"), strict=True))


def read_associations(message: Any) -> dict[str, tuple[str | None, str | None]]:
    _check_lengths(message, "device_ids", "homes", "servers")
    rows = zip(message.device_ids, message.homes, message.servers, strict=True)
    return {device: (home or None, server or None) for device, home, server in rows}


def read_plan(message: Any, scenario: Scenario) -> Plan:
    sites, assignments = read_sites(message), read_associations(message.associations)
    stations = tuple(station.id for station in scenario.base_stations)
    try:
        home, server = (
            server_indices([pair[side] for pair in assignments.values()], (*sites, *stations))
            for side in (0, 1)
        )
    except KeyError as error:
        raise InputError(f"unknown server {error}") from None
    positions = np.reshape(list(sites.values()), (-1, 3))
    deployment = Deployment(tuple(sites), positions, stations, tuple(assignments), home, server)
    return _plan(message, scenario.objective, deployment)


def read_mission(message: Any, settings: MissionSettings) -> tuple[Plan, float]:
    """The plan, and the time at which its first slot begins."""
    _check_frame(message)
    _check_lengths(message, "device_ids", "served")
    if (message.slots, message.slot_s) != (settings.slots, settings.slot_s):
        raise InputError("its slots are not the scenario's")
    sizes = {"u": len(message.uav_ids), "d": len(message.device_ids), "s": message.slots, "x": 3}
    arrays = {}
    for name, axes in MISSION_ARRAYS.items():
        values, shape = np.array(getattr(message, name), float), [sizes[axis] for axis in axes]
        if values.size != math.prod(shape):
            raise InputError(f"{name} has {values.size} entries for {' x '.join(map(str, shape))}")
        if not np.isfinite(values).all() or (name != "paths" and np.any(values < 0)):
            raise InputError(f"{name} has an entry that is negative or not finite")
        arrays[name] = values.reshape(shape)
    ids = {"uav_ids": tuple(message.uav_ids), "device_ids": tuple(message.device_ids)}
    mission = Mission(**ids, served=np.array(message.served, bool), **arrays)  # type: ignore[arg-type]
    plan = _plan(message, Objective.DEADLINE_MISSION, mission)
    return dataclasses.replace(plan, history=tuple(map(float, message.history))), seconds(message.start)


def read_trajectory(message: Any) -> Trajectory:
    _check_frame(message)
    points = message.points
    if {(len(p.transforms), len(p.velocities), len(p.accelerations)) for p in points} != {(1, 1, 1)}:
        raise InputError("it needs points, each with one transform, one velocity and one acceleration")
    offsets_s = np.array([seconds(point.time_from_start) for point in points])
    if np.any(np.diff(offsets_s) < 0):
        raise InputError("its time runs backwards")
    knots = Motion(
        _vectors([point.transforms[0].translation for point in points], "a position"),
        _vectors([point.velocities[0].linear for point in points], "a velocity"),
        _vectors([point.accelerations[0].linear for point in points], "an acceleration"),
    )
    return Trajectory(seconds(message.header.stamp) + offsets_s, knots)


def read_odometry(message: Any) -> tuple[Floats, Floats]:
    """Position and velocity, both in `map`."""
    _check_frame(message)
    position, velocity = _vectors([message.pose.pose.position, message.twist.twist.linear], "the motion")
    turn = message.pose.pose.orientation
    if turn.x or turn.y or turn.z:
        quaternion = np.array([turn.x, turn.y, turn.z, turn.w])
        if not 0.5 < np.linalg.norm(quaternion) < 2:
            raise InputError("the orientation is not a unit quaternion")
        velocity = Rotation.from_quat(quaternion).apply(velocity)
    return position, velocity


def read_charge(message: Any) -> float:
    """The share of a full battery, or NaN if it is not measured."""
    if message.percentage < 0 or message.percentage > 1.001:
        raise InputError(f"percentage must be from 0 to 1, got {message.percentage:g}")
    return float(message.percentage)


def read_flight_state(message: Any, fleet: Fleet) -> FlightState:
    if tuple(message.uav_ids) != fleet.ids:
        raise InputError("its UAVs are not the scenario's")
    _check_lengths(message, "uav_ids", "states", *STATE_POINTS)
    mode = Mode(one_of(*map(str, Mode))(message.mode))
    points = (_vectors(getattr(message, name), f"one of {name}") for name in STATE_POINTS)
    return FlightState(message.plan_number, mode, message.states, *points)


def read_metrics(message: Any) -> Service:
    names = (field.name for field in dataclasses.fields(Service) if field.name != "time_s")
    return Service(time_s=seconds(message.header.stamp), **{name: getattr(message, name) for name in names})


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def _plan(message: Any, objective: Objective, solution: Solution) -> Plan:
    return Plan(
        objective=objective,
        planner=message.planner,
        seed=message.seed,
        solve_time_s=message.solve_time_s,
        score=Score(message.score, None if math.isnan(message.bound) else message.bound),
        solution=solution,
    )


def _vectors(fields: Sequence[Any], what: str) -> Floats:
    vectors = np.array([(field.x, field.y, field.z) for field in fields], float).reshape(-1, 3)
    if not np.all(np.abs(vectors) <= MAX_DISTANCE_M):
        raise InputError(f"{what} is not finite, or far too large")
    return vectors


def _columns(message: Any, ids: str, *fields: str) -> list[Floats]:
    _check_lengths(message, ids, *fields)
    return [np.array(getattr(message, field), float) for field in fields]


def _check_lengths(message: Any, ids: str, *fields: str) -> None:
    for field in fields:
        if (length := len(getattr(message, field))) != (wanted := len(getattr(message, ids))):
            raise InputError(f"{field} has {length} entries for {wanted} {ids}")


def _check_frame(message: Any) -> None:
    if message.header.frame_id not in (FRAME, ""):
        raise InputError(f"its frame is '{message.header.frame_id}', not '{FRAME}'")
