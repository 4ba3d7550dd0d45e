"""What odometry and battery reports have told of each UAV."""

import numpy as np

from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.silence import SilenceClock
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario

UAV_TIMEOUT_S = 3.0
"""By default, a UAV is lost after this much silence."""
BATTERY_TIMEOUT_S = 30.0
"""A charge that was reported longer ago than this is only an estimate."""
FIRST_REPORT_S = 5.0
"""A UAV's first battery report may come this long after its first odometry."""
ARRIVAL_MARGIN_M = 0.5
"""A UAV has arrived within its position error and this of its waypoint, since the error may be zero."""
STRAY_ERRORS = 2.0
"""A UAV has strayed once it is this many position errors from its setpoint."""
LEAST_STRAY_M = 5.0
"""No UAV has strayed within this of its setpoint, however small the position error is said to be."""
CRUISE_SPEEDS_MPS = np.linspace(0, 30, 31)
"""The speeds among which the one that drains a battery slowest is looked for."""


def stray_limit_m(fleet: Fleet) -> float:
    """How far from its setpoint a UAV may be before it is routed afresh from where it is."""
    return max(STRAY_ERRORS * fleet.position_error_m, LEAST_STRAY_M)


def arrival_limit_m(fleet: Fleet) -> float:
    """How far from its setpoint a UAV may be, and still count as there."""
    return fleet.position_error_m + ARRIVAL_MARGIN_M


class Tracker:
    """Until a UAV is heard, it is taken to stand on the pad that the scenario gives it.

    One that is first heard on the ground has its pad where it stands.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.ground = scenario.airspace.ground
        self.pads = lay_out_pads(scenario)
        self.position = self.pads.copy()
        self.velocity = np.zeros_like(self.pads)
        self.stamp_s = np.full(len(self.pads), -np.inf)  # of the last odometry
        self.charge = np.full(len(self.pads), np.nan)  # NaN for a UAV that reports none
        self._charge_s = np.full(len(self.pads), -np.inf)  # the stamp of the odometry before the last report
        self.heading: dict[int, Floats] = {}  # where each UAV that was lost before a restart was going
        self.timeout_s = UAV_TIMEOUT_S
        self.stale = False  # whether the whole fleet is silent, which is the link's fault
        self._silence = SilenceClock()
        self._heard_s = np.zeros(len(self.pads))  # on that clock
        self._waited_s = self.now_s = 0.0
        self._last_word_s = np.zeros(len(self.pads))  # when the last odometry came, in waited time
        self._received_s = np.zeros(len(self.pads))  # the same in `now_s`
        self._keeps_pads = False
        self._arrival_m = arrival_limit_m(scenario.fleet)
        battery = scenario.fleet.battery
        self._drain_hz = float(battery.power_w(0.0)) / battery.capacity_j
        self.longest_flight_s = battery.capacity_j / battery.power_w(CRUISE_SPEEDS_MPS).min()

    def tick(self, waited_s: float, now_s: float | None = None) -> None:
        """Set the time by which silence is measured and, if it differs, the time by which UAVs fly."""
        now_s = waited_s if now_s is None else now_s
        if self.now_s == 0:  # the clock has just started, and nobody was silent before that
            self._received_s[:] = now_s
        self.now_s = now_s
        self._waited_s = waited_s
        self.stale = self._silence.is_down(waited_s, self.timeout_s)

    def update(self, uavs: int | Ints, position: Floats, velocity: Floats, stamp_s: float) -> None:
        """Take odometry in `map`: of one UAV with shapes (3,), or of many with shapes (UAVs, 3)."""
        first = self.stamp_s[uavs] == -np.inf
        aloft = self.ground.aloft(position)
        on_its_pad = first & ~aloft & (not self._keeps_pads)
        self.pads[uavs] = np.where(on_its_pad[..., None], position, self.pads[uavs])
        self._charge_s[uavs] = np.where(first, stamp_s, self._charge_s[uavs])
        elapsed_s = np.clip(stamp_s - self.stamp_s[uavs], 0, BATTERY_TIMEOUT_S)
        flown_s = np.where(aloft, elapsed_s, 0.0)
        self.charge[uavs] -= self._drain_hz * flown_s  # until the next report says otherwise
        self.position[uavs] = position
        self.velocity[uavs] = velocity
        self.stamp_s[uavs] = stamp_s
        self._heard_s[uavs] = self._silence.hear(self._waited_s, self.timeout_s)
        self._last_word_s[uavs] = self._waited_s
        self._received_s[uavs] = self.now_s
        self.stale = False

    def report_charge(self, uavs: int | Ints, charge: Floats | float) -> None:
        """Take battery reports, as shares of a full battery. NaN is a battery that cannot be measured."""
        self.charge[uavs] = charge
        self._charge_s[uavs] = np.where(np.isnan(charge), self._charge_s[uavs], self.stamp_s[uavs])

    def arrived(self, uavs: int | Ints, waypoints: Floats) -> Mask:
        """Whether one UAV is at its waypoint (3,), or each of many at theirs (UAVs, 3)."""
        return np.linalg.norm(self.position[uavs] - waypoints, axis=-1) <= self._arrival_m

    def keep_pads(self, pads: Floats) -> None:
        """Take up the pads from before a restart, wherever the UAVs stand now."""
        self.pads[:] = pads
        self._keeps_pads = True

    def recall(self, state: FlightState, stamp_s: float) -> None:
        """Take the pads from the supervisor, and its word on the lost UAVs that were never heard here."""
        self.pads[:] = state.pads
        lost = np.array(state.states) == "lost"
        for uav in np.flatnonzero(lost & ~lost.all() & ~self.heard).tolist():
            if self.ground.aloft(state.last_heard[uav]):
                self.position[uav] = state.last_heard[uav]
                self.heading[uav] = state.goals[uav]
                self.stamp_s[uav] = stamp_s
                self._received_s[uav] = self.now_s

    @property
    def charge_unreported(self) -> Mask:
        """The UAVs in the air whose charge is only an estimate by now, or not known at all."""
        patience_s = np.where(np.isnan(self.charge), FIRST_REPORT_S, BATTERY_TIMEOUT_S)
        return self.airborne & ~self.lost & (self._charge_s < self.stamp_s - patience_s)

    @property
    def heard(self) -> Mask:
        return np.isfinite(self.stamp_s)

    @property
    def lost(self) -> Mask:
        """Silent for `timeout_s`, while others were heard."""
        return self._silence.time_s - self._heard_s > self.timeout_s

    @property
    def silent(self) -> Mask:
        """Not heard within `timeout_s`, whether or not others were."""
        return ~self.heard | (self._waited_s - self._last_word_s > self.timeout_s)

    @property
    def flat(self) -> Mask:
        """Silent for longer than a battery can last."""
        return self.now_s - self._received_s > self.longest_flight_s

    @property
    def may_be_flying(self) -> Mask:
        """The lost UAVs whose batteries cannot yet have run out."""
        return self.lost & self.heard & ~self.flat

    @property
    def clocks_s(self) -> Floats:
        """The time on each UAV's own clock, going by its last odometry. No two clocks need agree."""
        return np.where(self.heard, self.stamp_s + self.now_s - self._received_s, self.now_s)

    @property
    def airborne(self) -> Mask:
        return self.ground.aloft(self.position)

    def goals(self, sites: dict[int, Floats]) -> Floats:
        """Where each UAV belongs: at its site, or else on its pad."""
        goals = self.pads.copy()
        for uav, site in sites.items():
            goals[uav] = site
        return goals
