"""What odometry and battery reports have told of each UAV."""

import numpy as np

from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.silence import SilenceClock
from uavmec_ros.flight.trajectory import GROUND_M
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario

UAV_TIMEOUT_S = 3.0
BATTERY_TIMEOUT_S = 30.0


class Tracker:
    """Until a UAV is heard, it is taken to stand on the pad that the scenario gives it.

    One that is first heard on the ground has its pad where it stands.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.pads = lay_out_pads(scenario)
        self.position = self.pads.copy()
        self.velocity = np.zeros_like(self.pads)
        self.stamp_s = np.full(len(self.pads), -np.inf)  # of the last odometry
        self.charge = np.full(len(self.pads), np.nan)  # NaN for a UAV that reports none
        self._charge_s = np.full(len(self.pads), -np.inf)  # the stamp of the odometry before the last report
        self.heading: dict[int, Floats] = {}  # where each UAV that was lost before a restart was going
        self.timeout_s = UAV_TIMEOUT_S
        self.stale = False  # whether the whole fleet is silent, which is the link's fault
        self._silence, self._heard_s, self._waited_s = SilenceClock(), np.zeros(len(self.pads)), 0.0
        battery = scenario.fleet.battery
        self._drain_hz = float(battery.power_w(0.0)) / battery.capacity_j
        self._longest_flight_s = battery.capacity_j / battery.power_w(np.linspace(0, 30, 31)).min()

    def tick(self, waited_s: float) -> None:
        """Set the time by which silence is measured."""
        self._waited_s, self.stale = waited_s, self._silence.is_down(waited_s, self.timeout_s)

    def update(self, uavs: int | Ints, position: Floats, velocity: Floats, stamp_s: float) -> None:
        first = (self.stamp_s[uavs] == -np.inf) & (position[..., 2] < GROUND_M)
        self.pads[uavs] = np.where(first[..., None], position, self.pads[uavs])
        flown_s = np.clip(stamp_s - self.stamp_s[uavs], 0, BATTERY_TIMEOUT_S) * (position[..., 2] >= GROUND_M)
        self.charge[uavs] -= self._drain_hz * flown_s  # until the next report says otherwise
        self.position[uavs], self.velocity[uavs], self.stamp_s[uavs] = position, velocity, stamp_s
        self._heard_s[uavs] = self._silence.hear(self._waited_s, self.timeout_s)
        self.stale = False

    def report_charge(self, uavs: int | Ints, charge: Floats | float) -> None:
        self.charge[uavs], self._charge_s[uavs] = charge, self.stamp_s[uavs]

    def recall(self, state: FlightState, stamp_s: float) -> None:
        """Take up the pads and the lost UAVs from before a restart."""
        self.pads[:] = state.pads
        for uav in np.flatnonzero((np.array(state.states) == "lost") & ~self.heard).tolist():
            if max(state.last_heard[uav, 2], state.goals[uav, 2]) >= GROUND_M:
                self.position[uav], self.heading[uav] = state.last_heard[uav], state.goals[uav]
                self.stamp_s[uav], self._heard_s[uav] = stamp_s, -np.inf

    @property
    def charge_unreported(self) -> Mask:
        """The UAVs in the air whose charge is only an estimate by now, or not known at all."""
        stale = self._charge_s < self.stamp_s - BATTERY_TIMEOUT_S
        return self.airborne & ~self.lost & (stale | np.isnan(self.charge))

    @property
    def heard(self) -> Mask:
        return np.isfinite(self.stamp_s)

    @property
    def lost(self) -> Mask:
        """Silent for `timeout_s`, while others were heard."""
        return self._silence.time_s - self._heard_s > self.timeout_s

    @property
    def may_be_flying(self) -> Mask:
        """The lost UAVs whose batteries cannot yet have run out."""
        return self.lost & (self.stamp_s > self.stamp_s.max() - self._longest_flight_s)

    @property
    def airborne(self) -> Mask:
        return self.position[:, 2] >= GROUND_M

    def goals(self, sites: dict[int, Floats]) -> Floats:
        """Where each UAV belongs: at its site, or else on its pad."""
        goals = self.pads.copy()
        for uav, site in sites.items():
            goals[uav] = site
        return goals
