"""Messages to and from the package's own types.

rclpy aborts the whole process if an int or a numpy scalar reaches a float field, so every number is
cast here and nowhere else. A reader raises InputError for a message that cannot be used.
"""

import dataclasses
import math
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PoseStamped, Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

import uavmec_ros.msg as msg
from uavmec_ros.flight.trajectory import Motion, Trajectory
from uavmec_ros.loop.flight_state import FlightState, Mode
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import DEVICE_FIELDS, Devices
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.geodesy import Origin
from uavmec_ros.model.plan import Deployment, Mission, Plan, Score, Solution, server_indices
from uavmec_ros.model.scenario import MissionSettings, Objective, Scenario
from uavmec_ros.model.settings import MAX_DISTANCE_M, one_of
from uavmec_ros.sim.meter import Service

FRAME = "map"
STATE_POINTS = ("goals", "pads", "last_heard")
MISSION_ARRAYS = {"paths": "usx", "tx_power_w": "ds", "cpu_hz": "ds", "airtime": "uds", "uav_cpu_hz": "uds"}
"""Each with its axes: UAVs, devices, slots and xyz."""


def positions_message(time_s: float, devices: Devices, departed: Sequence[str] = ()) -> msg.DevicePositions:
    x, y = map(_doubles, devices.xy.T)
    return msg.DevicePositions(
        header=_header(time_s), ids=list(devices.ids), x=x, y=y, departed=list(departed)
    )


def read_positions(message: msg.DevicePositions, origin: Origin | None) -> tuple[list[str], Floats]:
    """The ids, and their `[x, y]`, which may not be finite."""
    _check_frame(message)
    if not (message.lat or message.lon):
        return message.ids, np.column_stack(_columns(message, "ids", "x", "y"))
    if message.x or message.y:
        raise InputError("it has both x and y, and lat and lon")
    if origin is None:
        raise InputError("lat and lon need an `origin` in the scenario")
    return message.ids, origin.to_map(*_columns(message, "ids", "lat", "lon"))


def loads_message(time_s: float, devices: Devices) -> msg.TaskLoads:
    """With the fields that every one of the devices has."""
    fields = {
        field: _doubles(values) for field, values in devices.fields.items() if not np.isnan(values).any()
    }
    return msg.TaskLoads(header=_header(time_s), ids=list(devices.ids), **fields)


def read_loads(message: msg.TaskLoads) -> tuple[list[str], dict[str, Floats]]:
    given = [field for field in DEVICE_FIELDS if getattr(message, field)]
    return message.ids, dict(zip(given, _columns(message, "ids", *given), strict=True))


def plan_message(time_s: float, number: int, plan: Plan) -> msg.Plan:
    deployment = plan.solution
    assert isinstance(deployment, Deployment)
    return msg.Plan(
        **_about_plan(time_s, number, plan),
        objective=str(plan.objective),
        devices=len(deployment.device_ids),
        served=int(deployment.served.sum()),
        positions=[_xyz(Point, position) for position in deployment.positions],
        associations=associations_message(time_s, number, deployment),
    )


def read_sites(message: msg.Plan) -> dict[str, Floats]:
    """Where each deployed UAV is to hover."""
    _check_frame(message)
    _check_lengths(message, "uav_ids", "positions")
    if len(set(message.uav_ids)) < len(message.uav_ids):
        raise InputError("a UAV id is repeated")
    return dict(zip(message.uav_ids, _vectors(message.positions, "a position"), strict=True))


def associations_message(time_s: float, number: int, deployment: Deployment) -> msg.Associations:
    pairs = deployment.assignments().values()
    return msg.Associations(
        header=_header(time_s),
        plan_number=number,
        device_ids=list(deployment.device_ids),
        homes=[home or "" for home, _ in pairs],
        servers=[server or "" for _, server in pairs],
    )


def read_associations(message: msg.Associations) -> dict[str, tuple[str | None, str | None]]:
    _check_lengths(message, "device_ids", "homes", "servers")
    rows = zip(message.device_ids, message.homes, message.servers, strict=True)
    return {device: (home or None, server or None) for device, home, server in rows}


def read_plan(message: msg.Plan, scenario: Scenario) -> Plan:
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


def mission_message(time_s: float, number: int, plan: Plan, start_s: float, slot_s: float) -> msg.Mission:
    mission = plan.solution
    assert isinstance(mission, Mission)
    return msg.Mission(
        **_about_plan(time_s, number, plan),
        history=_doubles(np.array(plan.history)),
        start=_stamp(Time, start_s),
        slot_s=float(slot_s),
        slots=mission.paths.shape[1],
        device_ids=list(mission.device_ids),
        served=mission.served.tolist(),
        **{name: _doubles(getattr(mission, name)) for name in MISSION_ARRAYS},
    )


def read_mission(message: msg.Mission, settings: MissionSettings) -> tuple[Plan, float]:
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
    return dataclasses.replace(plan, history=tuple(message.history)), seconds(message.start)


def waypoint_message(time_s: float, position: Floats) -> PoseStamped:
    message = PoseStamped(header=_header(time_s))
    message.pose.position = _xyz(Point, position)
    return message


def trajectory_message(uav_id: str, trajectory: Trajectory) -> MultiDOFJointTrajectory:
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=_xyz(Vector3, position))],
            velocities=[Twist(linear=_xyz(Vector3, velocity))],
            accelerations=[Twist(linear=_xyz(Vector3, acceleration))],
            time_from_start=_stamp(Duration, time_s - trajectory.start_s),
        )
        for time_s, position, velocity, acceleration in zip(
            trajectory.times_s, *trajectory.knots, strict=True
        )
    ]
    return MultiDOFJointTrajectory(header=_header(trajectory.start_s), joint_names=[uav_id], points=points)


def read_trajectory(message: MultiDOFJointTrajectory) -> Trajectory:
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


def odometry_message(time_s: float, uav_id: str, position: Floats, velocity: Floats) -> Odometry:
    """For a body frame that is level and faces east, so that its twist equals the one in `map`."""
    message = Odometry(header=_header(time_s), child_frame_id=f"{uav_id}/base_link")
    message.pose.pose.position = _xyz(Point, position)
    message.twist.twist.linear = _xyz(Vector3, velocity)
    return message


def read_odometry(message: Odometry) -> tuple[Floats, Floats]:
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


def battery_message(time_s: float, charge: float) -> BatteryState:
    unknown = dict.fromkeys(
        ("voltage", "temperature", "current", "charge", "capacity", "design_capacity"), math.nan
    )
    return BatteryState(header=_header(time_s), percentage=float(charge), present=True, **unknown)


def read_charge(message: BatteryState) -> float:
    """The share of a full battery, or NaN if it is not measured."""
    if message.percentage < 0 or message.percentage > 1.001:
        raise InputError(f"percentage must be from 0 to 1, got {message.percentage:g}")
    return float(message.percentage)


def flight_state_message(time_s: float, uav_ids: Sequence[str], state: FlightState) -> msg.FlightState:
    return msg.FlightState(
        header=_header(time_s),
        plan_number=state.plan_number,
        mode=str(state.mode),
        uav_ids=list(uav_ids),
        states=state.states,
        **{name: [_xyz(Point, point) for point in getattr(state, name)] for name in STATE_POINTS},
    )


def read_flight_state(message: msg.FlightState, fleet: Fleet) -> FlightState:
    if tuple(message.uav_ids) != fleet.ids:
        raise InputError("its UAVs are not the scenario's")
    _check_lengths(message, "uav_ids", "states", *STATE_POINTS)
    mode = Mode(one_of(*map(str, Mode))(message.mode))
    points = (_vectors(getattr(message, name), f"one of {name}") for name in STATE_POINTS)
    return FlightState(message.plan_number, mode, message.states, *points)


def metrics_message(service: Service) -> msg.Metrics:
    fields = {field.name: field.type(getattr(service, field.name)) for field in dataclasses.fields(service)}  # type: ignore[operator]
    return msg.Metrics(header=_header(fields.pop("time_s")), **fields)


def read_metrics(message: msg.Metrics) -> Service:
    names = (field.name for field in dataclasses.fields(Service) if field.name != "time_s")
    return Service(time_s=seconds(message.header.stamp), **{name: getattr(message, name) for name in names})


def clock_message(time_s: float) -> Clock:
    return Clock(clock=_stamp(Time, time_s))


def diagnostics_message(
    time_s: float, node: str, state: str, problems: Sequence[str], values: Mapping[str, object]
) -> DiagnosticArray:
    status = DiagnosticStatus(
        level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
        name=node,
        message="; ".join(problems) or state,
        hardware_id="uavmec_ros",
        values=[KeyValue(key=key, value=str(value)) for key, value in {"state": state, **values}.items()],
    )
    return DiagnosticArray(header=_header(time_s), status=[status])


def seconds(stamp: Time | Duration) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def _about_plan(time_s: float, number: int, plan: Plan) -> dict[str, Any]:
    """The fields that Plan and Mission messages share."""
    return {
        "header": _header(time_s),
        "plan_number": number,
        "planner": plan.planner,
        "seed": int(plan.seed),
        "solve_time_s": float(plan.solve_time_s),
        "score": float(plan.score.value),
        "bound": math.nan if plan.score.bound is None else float(plan.score.bound),
        "uav_ids": list(plan.solution.uav_ids),
    }


def _plan(message: Any, objective: Objective, solution: Solution) -> Plan:
    return Plan(
        objective=objective,
        planner=message.planner,
        seed=message.seed,
        solve_time_s=message.solve_time_s,
        score=Score(message.score, None if math.isnan(message.bound) else message.bound),
        solution=solution,
    )


def _stamp(kind: Any, time_s: float) -> Any:
    sec, nanosec = divmod(round(float(time_s) * 1e9), 10**9)
    return kind(sec=sec, nanosec=nanosec)


def _header(time_s: float) -> Header:
    return Header(stamp=_stamp(Time, time_s), frame_id=FRAME)


def _xyz(kind: Any, vector: Floats) -> Any:
    return kind(x=float(vector[0]), y=float(vector[1]), z=float(vector[2]))


def _doubles(values: Floats) -> "array[float]":
    return array("d", np.asarray(values, float).tobytes())


def _vectors(fields: Sequence[Point | Vector3], what: str) -> Floats:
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
