"""HOLD: widen a radius, and send a UAV to every spot that it makes hot enough to fill one.

J. Wang, K. Liu and J. Pan, "Online UAV-mounted Edge Server Dispatching for Mobile-to-Mobile Edge
Computing". Radii are slant distances, as in the paper's eq. 11.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask, at_height
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.radio.radial import Metres
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, non_negative, number, setting
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.common.separation import too_close
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.most_served.admission import admit, serve_from_stations
from uavmec_ros.planners.most_served.hold.heat_map import HeatMap, grid_sites

MAX_CELLS_IN_REACH = 50
"""The grid has at most this many cells along the largest radius."""
MIN_CELLS_ACROSS = 8
"""The grid has at least this many cells along the longer side of the airspace."""


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    radius_step_m: float = setting(number(1), 90.0, doc="How much the radius grows at each step.")
    theta: float = setting(
        non_negative, 0.0, doc="Stop once fewer devices wait than this many UAVs can serve."
    )
    grid_step: float = setting(
        number(0.05, 2), 0.5, doc="Spacing of the hover sites, over the first radius on the ground."
    )


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """Algorithm 2, on the devices that the base stations leave (the hybrid scheme of section VI)."""
    dispatch, radii = _Dispatch(scenario), radii_m(scenario, options.radius_step_m)
    search.record(dispatch.served)
    if not dispatch.waiting.any():
        return dispatch.deployment()
    sites = _sites(scenario, scenario.devices.xy[dispatch.waiting], radii, options.grid_step)
    for radius_m in radii:
        heat = HeatMap(sites[:, :2], scenario.devices.xy, dispatch.waiting, _ground_m(scenario, radius_m))
        for position in dispatch.positions:
            heat.close(too_close(scenario, sites, position[None]))
        while True:
            full = capacity(scenario, np.flatnonzero(dispatch.waiting), dispatch.next_cpu_hz, radius_m)
            least = 1 if radius_m == radii[-1] else max(full, 1)
            if not dispatch.send(sites, heat, least):
                break
            search.record(dispatch.served)
            few_left = dispatch.waiting.sum() < max(options.theta * full, 1)
            if dispatch.fleet_spent or few_left or search.expired:  # line 14
                return dispatch.deployment()
        if least == 1:  # no site this near can serve anyone, and a wider radius adds only farther ones
            dispatch.give_up_on_late(_ground_m(scenario, radius_m))
        if not dispatch.waiting.any() or (dispatch.positions and search.expired):
            break
    return dispatch.deployment()


def radii_m(scenario: Scenario, step_m: float) -> Floats:
    """From the least range to the greatest, less those that miss the ground or add nothing.

    A radius adds nothing if the one before it spans the map, or is too far for every device to be in time.
    """
    assert scenario.fleet.range_m is not None
    (least_m, most_m), height_m = scenario.fleet.range_m, scenario.fleet.altitude_m[0]
    extent_m = np.ptp(np.vstack([scenario.devices.xy, scenario.airspace.bounds]), axis=0)
    spans_map_m = np.linalg.norm([*extent_m, height_m])
    radii = np.append(np.arange(least_m, min(most_m, spans_map_m + step_m), step_m), most_m)
    radii = radii[radii > height_m]

    def too_far(radius_m: float) -> bool:
        return not _in_time(scenario, _ground_m(scenario, radius_m), scenario.fleet.cpus_hz.max()).any()

    return radii[: bisect_left(radii, True, key=too_far) + 1]


def capacity(scenario: Scenario, devices: Ints, cpu_hz: float, radius_m: float) -> int:
    """How many tasks like those of `devices` a UAV finishes in time, if all are at `radius_m` (eq. 14)."""
    left_s = _left_s(scenario, _ground_m(scenario, radius_m))[devices]
    fitting = cpu_hz * left_s.clip(min=0).mean() / scenario.devices.cycles[devices].mean()
    return int(min(fitting, scenario.fleet.device_limit))


class _Dispatch:
    """The UAVs sent so far, fastest first, and the devices that still wait for one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._uavs = scenario, fastest_uavs(scenario)
        self.positions: list[Floats] = []
        self._station = serve_from_stations(scenario)
        self._uav = np.full(len(scenario.devices), UNSERVED)
        self.waiting = self._station == UNSERVED
        xy = scenario.devices.xy
        self.give_up_on_late(np.linalg.norm(scenario.airspace.nearest(xy) - xy, axis=1))

    @property
    def served(self) -> int:
        return int(np.sum((self._station != UNSERVED) | (self._uav != UNSERVED)))

    @property
    def fleet_spent(self) -> bool:
        return len(self.positions) == len(self._uavs)

    @property
    def next_cpu_hz(self) -> float:
        return float(self._scenario.fleet.cpus_hz[self._uavs[len(self.positions)]])

    def give_up_on_late(self, ground_m: Metres) -> None:
        """Drop the devices that would be late even with the next UAV to themselves, `ground_m` away."""
        self.waiting &= _in_time(self._scenario, ground_m, self.next_cpu_hz)

    def send(self, sites: Floats, heat: HeatMap, least: int) -> bool:
        """Send a UAV to the hottest site that covers `least` devices and can serve any (lines 7-17)."""
        scenario = self._scenario
        for site in heat.hot_spots(least):
            taken = admit(scenario, sites[site], self.next_cpu_hz, heat.covered(site))
            if len(taken := taken[: scenario.fleet.device_limit]):
                self._uav[taken], self.waiting[taken] = len(self.positions), False
                self.positions.append(sites[site])
                heat.close(too_close(scenario, sites, sites[site, None]))
                heat.remove(taken)
                return True
            heat.close(site)
        return False

    def deployment(self) -> Deployment:
        sent = len(self.positions)
        server = np.where(self._station == UNSERVED, self._uav, sent + self._station)
        return Deployment.of(self._scenario, self._uavs[:sent], self.positions, server)


def _left_s(scenario: Scenario, ground_m: Metres) -> Floats:
    """What is left of each deadline after an upload to a UAV `ground_m` away."""
    devices, radio = scenario.devices, scenario.radio
    snr = radio.snr(devices.tx_power_w, ground_m, scenario.fleet.altitude_m[0])
    return devices.deadline_s - devices.task_bits / radio.rate_bps(snr)


def _in_time(scenario: Scenario, ground_m: Metres, cpu_hz: float) -> Mask:
    return scenario.devices.cycles / cpu_hz <= _left_s(scenario, ground_m)


def _ground_m(scenario: Scenario, radius_m: float) -> float:
    return float(np.sqrt(radius_m**2 - scenario.fleet.altitude_m[0] ** 2))


def _sites(scenario: Scenario, xy: Floats, radii: Floats, grid_step: float) -> Floats:
    reach_m, side_m = _ground_m(scenario, radii[-1]), np.ptp(scenario.airspace.bounds, axis=0).max()
    step_m = np.clip(
        grid_step * _ground_m(scenario, radii[0]),
        min(reach_m, side_m) / MAX_CELLS_IN_REACH,
        side_m / MIN_CELLS_ACROSS,
    )
    return at_height(grid_sites(scenario.airspace, xy, step_m, reach_m), scenario.fleet.altitude_m[0])


PLANNER = Planner("hold", Objective.MOST_SERVED, propose, Options)
