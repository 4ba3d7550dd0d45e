"""Keep the fleet on safe trajectories to where the plan, the operator and the batteries want it."""

import math
from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np

from uavmec_ros.flight.battery_guard import BatteryGuard
from uavmec_ros.flight.diversion import divert_landings
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.legs import brake, fly_through
from uavmec_ros.flight.tracking import Tracker, stray_limit_m
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.flight.trajectory import GROUND_M, SAME_PLACE_M, Trajectory
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.verdict import airspace_violations
from uavmec_ros.model.site.routing import Router

MEMORY_S = 5.0
"""How far back a trajectory is kept, to compare with odometry that comes late."""
REVIEW_S = 1.0
"""Goals and batteries are looked at this often, and at once after a new plan or order."""
MOVING_MPS = 1.0
"""A slower UAV is taken to hover, so its braking is not checked on taking control."""


class FlightSupervisor:
    """Starts from the live state, so it can take over a fleet in the air. Until it has a plan, it holds."""

    def __init__(self, scenario: Scenario, tracker: Tracker, isolate: Isolate = nullcontext) -> None:
        fleet = scenario.fleet
        self._scenario = scenario
        self._tracker = tracker
        self._isolate = isolate
        self._router = Router(scenario.airspace.shrunk(fleet.position_error_m))
        self.endurance = Endurance(scenario, self._router)
        self._batteries = BatteryGuard(fleet, self.endurance, tracker, isolate)
        self.stray_m = stray_limit_m(fleet)  # farther off its setpoint, a UAV starts afresh
        self.mode = Mode.FLYING
        self.plan_number = 0
        self._sites: dict[int, Floats] | None = None
        self._recalled = False  # whether a state from before a restart was taken up
        self._ordered = False  # whether the operator has given an order since the start
        self._reset()

    def _reset(self) -> None:
        self.traffic = Traffic(self._scenario, self._router, self._tracker.pads, self._isolate)
        self.in_control = False
        self.touring: set[int] = set()  # those on a flight that was given whole
        self._lost: Mask = np.zeros(len(self._tracker.pads), bool)
        self._unsent: set[int] = set()
        self._now_s = self._reviewed_s = -math.inf

    def head_for(self, sites: Mapping[str, Floats], plan_number: int) -> None:
        """Send the named UAVs to their sites, and the rest home. A bad plan changes nothing."""
        fleet = self._scenario.fleet
        unknown = sites.keys() - fleet.ids
        if unknown:
            raise InputError(f"unknown UAV ids: {few(sorted(unknown))}")
        hovering = np.reshape(list(sites.values()), (-1, 1, 3))
        violations = list(airspace_violations(self._scenario, list(sites), hovering))
        if violations:
            raise InputError(few(violations))
        self._sites = dict(zip(fleet.indices(sites).tolist(), sites.values(), strict=True))
        self.plan_number = plan_number
        self._reviewed_s = -math.inf

    def recall(self, state: FlightState) -> None:
        """Take up the operator's order from before a restart, unless there is a newer one."""
        if not self._ordered:
            self.mode = state.mode
        self.plan_number = max(self.plan_number, state.plan_number)
        self._recalled = True

    def command(self, mode: Mode) -> None:
        """Take the operator's order."""
        self.mode = mode
        self._ordered = True
        self._reviewed_s = -math.inf

    def steer(self, now_s: float, lead_s: float) -> dict[int, Trajectory]:
        """Do one round of supervision. Call this several times a second, and send all that it returns.

        Args:
            now_s: The time on the odometry's clock.
            lead_s: How long a new trajectory keeps to the old one, so that it can be delivered in time.

        Returns:
            The trajectories that are new, by the UAV's index in the fleet.
        """
        if now_s < self._now_s:  # the clock was reset
            self._reset()
        self._now_s = now_s
        if self._tracker.stale or not (self.in_control or self._take_control()):
            return {}
        self._follow_losses(now_s + lead_s)
        self._resync(self._strayed() & ~self._lost, now_s + lead_s)
        if now_s - self._reviewed_s >= REVIEW_S:
            self._reviewed_s = now_s
            self._set_goals(now_s)
        changed = self._unsent | self.traffic.advance(now_s + lead_s, lead_s + MEMORY_S)
        self._unsent = set()
        return {uav: self.traffic.trajectories[uav] for uav in sorted(changed)}

    def fly(self, flights: dict[int, Trajectory]) -> None:
        """Take whole flights from pad to pad, such as a mission's, that have been checked."""
        self.traffic.impose(flights)
        self._unsent.update(flights)
        self.touring = set(flights)
        for uav, flight in flights.items():
            self._tracker.pads[uav] = flight.goal

    def state(self) -> FlightState:
        """What each UAV is doing: the first of the cases below that holds, or else "on_station"."""
        traffic = self.traffic
        trajectories = traffic.trajectories
        ends = np.array([trajectory.goal for trajectory in trajectories])
        moving = np.array([trajectory.end_s > self._now_s for trajectory in trajectories])
        astray = np.linalg.norm(traffic.goals - ends, axis=1) > SAME_PLACE_M
        cases = [
            ("lost", self._lost | ~self._tracker.heard),
            ("blocked", np.isin(np.arange(len(ends)), list(traffic.stuck))),
            ("in_transit", np.isin(np.arange(len(ends)), list(self.touring))),
            ("returning", (moving | astray) & (traffic.goals[:, 2] < GROUND_M)),
            ("in_transit", moving | astray),
            ("parked", ends[:, 2] < GROUND_M),
            ("holding", np.isnan(traffic.goals[:, 0])),
        ]
        states = np.select([which for _, which in cases], [name for name, _ in cases], "on_station").tolist()
        goals = np.where(np.isnan(traffic.goals), ends, traffic.goals)
        last_heard = np.where(self._lost[:, None], self._tracker.position, goals)
        return FlightState(self.plan_number, self.mode, states, goals, self._tracker.pads.copy(), last_heard)

    def problems(self) -> list[str]:
        """What the operator should know, a line each."""
        tracker = self._tracker
        ids = np.array(self._scenario.fleet.ids)
        wanted = np.isin(np.arange(len(ids)), list(self._sites or ()))
        groups = {
            "no odometry yet, so no trajectory": wanted & ~tracker.heard,
            "never heard, so taken to be on its pad": self._lost & ~tracker.heard & ~wanted,
            "no recent battery report, so its reserve is a guess at best": tracker.charge_unreported,
            "lost, and given a wide berth": self._lost & tracker.heard,
            "kept home, or sent home, to save the battery's reserve": self._batteries.grounded & ~self._lost,
        }
        lines = [f"{why}: {few(ids[which])}" for why, which in groups.items() if which.any()]
        return lines + [f"{ids[uav]} holds: {cause}" for uav, cause in sorted(self.traffic.stuck.items())]

    def _take_control(self) -> bool:
        """Try to take over the fleet, by having every UAV brake where it is. Returns whether that is done.

        It waits until every UAV is heard or lost, and until braking keeps them all apart. Waiting is safe,
        since the UAVs are still on the trajectories that an earlier supervisor checked.
        """
        tracker = self._tracker
        if not tracker.heard.any() or not np.all(tracker.heard | tracker.lost):
            return False
        uavs = np.flatnonzero(tracker.heard & ~tracker.lost).tolist()
        self.traffic.impose(
            {uav: self._onward(uav) for uav in np.flatnonzero(tracker.heard & tracker.lost).tolist()}
        )
        self.traffic.impose({uav: self._braking(uav) for uav in uavs})
        moving = [uav for uav in uavs if np.linalg.norm(tracker.velocity[uav]) > MOVING_MPS]
        self.in_control = all(self.traffic.reservations.is_safe(uav, self._now_s) for uav in moving)
        if self.in_control and (self._recalled or tracker.airborne.any()):
            self._unsent.update(uavs)
        return self.in_control

    def _onward(self, uav: int) -> Trajectory:
        """The likeliest flight of a UAV that was lost before this supervisor took over."""
        start = self._tracker.position[uav]
        points = self.endurance.waypoints(start, self._tracker.heading.get(uav, start))
        return fly_through(
            self._scenario.fleet, self._tracker.stamp_s[uav], start[None] if points is None else points
        )

    def _braking(self, uav: int) -> Trajectory:
        """A stop from the UAV's last odometry. For one on the ground, that place becomes its pad."""
        tracker = self._tracker
        if not tracker.airborne[uav]:
            tracker.pads[uav] = tracker.position[uav]  # it will not take off merely to land on its pad
            return Trajectory.hold(tracker.stamp_s[uav], tracker.position[uav])
        return brake(self._scenario.fleet, tracker.stamp_s[uav], tracker.position[uav], tracker.velocity[uav])

    def _follow_losses(self, time_s: float) -> None:
        """Keep clear of UAVs that fell silent, until they are heard again or must have come down."""
        tracker = self._tracker
        traffic = self.traffic
        lost = tracker.lost
        for uav in np.flatnonzero(lost & ~self._lost & tracker.heard).tolist():
            traffic.lose(uav, tracker.stamp_s[uav])
        self._resync(self._lost & ~lost, time_s)
        self._lost = lost
        down = [uav for uav in traffic.reservations.keep_out if not tracker.may_be_flying[uav]]
        traffic.impose({uav: Trajectory.hold(time_s, tracker.position[uav] * [1, 1, 0]) for uav in down})

    def _strayed(self) -> Mask:
        """The UAVs whose last odometry is more than `stray_m` from their setpoint at that time."""
        tracker = self._tracker
        rows = zip(self.traffic.trajectories, tracker.stamp_s.tolist(), strict=True)
        setpoints = [
            each.goal if stamp_s >= each.end_s else each.at(stamp_s).position for each, stamp_s in rows
        ]
        return np.linalg.norm(setpoints - tracker.position, axis=1) > self.stray_m

    def _resync(self, which: Mask, time_s: float) -> None:
        """Believe the odometry of these UAVs, and not their trajectories."""
        uavs = np.flatnonzero(which).tolist()
        if uavs:
            self.traffic.impose({uav: self._braking(uav) for uav in uavs})
            self._unsent.update(uavs)
            self._reviewed_s = -math.inf
            if not all(self.traffic.reservations.is_safe(uav, time_s) for uav in uavs):
                self.traffic.reroute_all(time_s)

    def _set_goals(self, now_s: float) -> None:
        """Send each UAV where the plan wants it, unless the operator or, above all, its battery objects."""
        tracker = self._tracker
        goals = tracker.goals(self._sites if self._sites and self.mode is Mode.FLYING else {})
        if self.mode is Mode.HOLDING or (self.mode is Mode.FLYING and self._sites is None):
            goals[:] = np.nan
        self._batteries.review(now_s, goals, self.traffic.trajectories)
        goals[self._batteries.grounded] = tracker.pads[self._batteries.grounded]
        for uav in list(self.touring):
            called_off = self.mode is not Mode.FLYING or self._batteries.grounded[uav]
            if called_off:
                self.traffic.reroute(uav)
            if called_off or self.traffic.trajectories[uav].end_s < now_s:
                self.touring.remove(uav)
        if self.traffic.reservations.keep_out or self.traffic.stuck:
            divert_landings(self.traffic, tracker, self.endurance, goals, self._isolate)
        goals[self._lost] = self.traffic.goals[self._lost]
        self.traffic.send(goals)
