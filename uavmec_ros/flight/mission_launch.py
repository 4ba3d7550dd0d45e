"""The checks before a mission takes off."""

import math

import numpy as np

from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.flight.mission import fly_mission
from uavmec_ros.flight.separation import closest_approach_m
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.trajectory import SPOOL_UP_S, Trajectory
from uavmec_ros.model.errors import UavMecError, few
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import path_violations

SAMPLE_S = 0.05
"""A trajectory is checked against the airspace as straight pieces this long, which are true to 1 mm."""


class NotReadyError(UavMecError):
    """The mission cannot take off now."""


def launch_mission(
    scenario: Scenario, mission: Mission, supervisor: FlightSupervisor, tracker: Tracker, time_s: float
) -> float:
    """Hand the mission's flights to the supervisor.

    Returns:
        The time at which the mission's first slot begins.

    Raises:
        NotReadyError: The fleet is not ready, the flights are not safe, or the paths break a rule of flight.
    """
    fleet = scenario.fleet
    uavs = fleet.indices(mission.uav_ids)
    ids = np.array(fleet.ids)
    if supervisor.mode is not Mode.FLYING:
        raise NotReadyError(f"the operator has the fleet {supervisor.mode}")
    needed = np.isin(ids, mission.uav_ids)
    if not supervisor.may_take_off:
        raise NotReadyError("the operator has not called `arm`")
    handshakes = supervisor.handshakes
    ready = ~tracker.silent & [handshake.ready for handshake in handshakes]
    silent = (needed & ~ready) | (supervisor.aloft & ~supervisor.in_contact)
    if silent.any() or not supervisor.in_control:
        raise NotReadyError(f"no odometry from {few(ids[silent]) or 'some UAVs'}")
    if supervisor.aloft.any():
        raise NotReadyError(f"still in the air: {few(ids[supervisor.aloft])}")
    places = np.array([handshake.trajectory.goal for handshake in handshakes])
    uncharged = needed & (tracker.charge < fleet.battery.launch)
    if uncharged.any():
        raise NotReadyError(f"not charged to fleet.battery.launch: {few(ids[uncharged])}")
    start_s, flights = fly_mission(scenario, mission, time_s + SPOOL_UP_S, places[uavs])
    by_uav = dict(zip(uavs.tolist(), flights, strict=True))
    left_s = supervisor.endurance.left_s(tracker.charge)
    flat = [ids[uav] for uav, flight in by_uav.items() if left_s[uav] < flight.end_s - time_s]
    if flat:
        raise NotReadyError(f"too little charge to land with the reserve: {few(flat)}")
    if not scenario.idealised:
        trajectories = [by_uav.get(uav) or Trajectory.hold(0.0, place) for uav, place in enumerate(places)]
        _check_safe(scenario, trajectories, time_s)
    violations = list(path_violations(scenario, mission.uav_ids, mission.paths))
    if violations:
        raise NotReadyError("; ".join(violations))
    if scenario.idealised:
        for handshake in handshakes:
            handshake.stray_m = math.inf  # no vehicle keeps close to a path that turns at once
    supervisor.fly(by_uav)
    return start_s


def _check_safe(scenario: Scenario, trajectories: list[Trajectory], time_s: float) -> None:
    """Check the whole fleet's trajectories, from take-off to landing, for separation and airspace."""
    ids = scenario.fleet.ids
    gaps_m = closest_approach_m(trajectories, time_s)
    # The vehicles may stand a little off their pads, which takes up to half of the margin.
    if gaps_m.min() < scenario.fleet.clearance_m - scenario.fleet.position_error_m - 1e-3:
        a, b = np.unravel_index(gaps_m.argmin(), gaps_m.shape)
        raise NotReadyError(f"{ids[a]} and {ids[b]} would come within {gaps_m.min():.1f} m")
    for uav_id, trajectory in zip(ids, trajectories, strict=True):
        points = trajectory.at(np.arange(time_s, trajectory.end_s + 2 * SAMPLE_S, SAMPLE_S)).position
        if len(points) > 1 and not scenario.airspace.covers(points[:-1], points[1:]).all():
            raise NotReadyError(f"{uav_id} would leave the airspace")
