"""HOLD: widen a radius, and send a UAV to every spot that it makes hot enough to fill one.

J. Wang, K. Liu and J. Pan, "Online UAV-mounted Edge Server Dispatching for Mobile-to-Mobile Edge
Computing". Radii are slant distances, as in the paper's eq. 11.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, ground_distance_m
from uavmec_ros.model.links import upload_time_s
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.radio.envelope import gain_envelope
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
    dispatch = _Dispatch(scenario)
    search.record(dispatch.served)
    if not dispatch.waiting.any():
        return dispatch.deployment()
    radii = radii_m(scenario, options.radius_step_m)
    sites = _sites(scenario, scenario.devices.xy[dispatch.waiting], radii, options.grid_step)
    for radius_m in radii:
        ground_m = _ground_m(scenario, radius_m)
        left_s = time_left_s(scenario, ground_m)
        heat = HeatMap(sites[:, :2], scenario.devices.xy, dispatch.waiting, ground_m)
        for position in dispatch.positions:
            heat.close(too_close(scenario, sites, position[None]))
        while True:
            full = capacity(scenario, np.flatnonzero(dispatch.waiting), dispatch.next_cpu_hz, left_s)
            least = 1 if radius_m == radii[-1] else max(full, 1)
            if not dispatch.send(sites, heat, least):
                break
            search.record(dispatch.served)
            few_left = dispatch.waiting.sum() < max(options.theta * full, 1)
            if dispatch.fleet_spent or few_left or search.expired:  # line 14
                return dispatch.deployment()
        if least == 1:  # no site this near can serve anyone, and a wider radius adds only farther ones
            dispatch.give_up_on_late(left_s)
        if not dispatch.waiting.any() or (dispatch.positions and search.expired):
            break
    return dispatch.deployment()


def radii_m(scenario: Scenario, step_m: float) -> Floats:
    """From the least range to the greatest, less those that miss the ground or add nothing.

    A radius adds nothing if the one before it spans the map, or is too far for every device to be in time.
    """
    fleet = scenario.fleet
    assert fleet.range_m is not None
    least_m, most_m = fleet.range_m
    spans_map_m = np.hypot(scenario.span_m, fleet.altitude_m[0])
    radii = np.append(np.arange(least_m, min(most_m, spans_map_m + step_m), step_m), most_m)
    radii = radii[radii > fleet.altitude_m[0]]
    compute_s = scenario.devices.cycles / fleet.cpus_hz.max()

    def too_far(radius_m: float) -> bool:
        return bool(np.all(compute_s > time_left_s(scenario, _ground_m(scenario, radius_m))))

    return radii[: bisect_left(radii, True, hi=len(radii) - 1, key=too_far) + 1]


def time_left_s(scenario: Scenario, ground_m: Floats | float) -> Floats:
    """What is left of each deadline after an upload to a UAV `ground_m` away; 0 if the link is too weak.

    Under a radio that is not radial, this is the most that any such link could leave.
    """
    devices, radio = scenario.devices, scenario.radio
    lowest_m, highest_m = np.add(scenario.airspace.ground.extremes_m, scenario.fleet.altitude_m[0])
    gain = gain_envelope(scenario, np.atleast_1d(ground_m), (lowest_m, highest_m))
    snr = devices.tx_power_w * gain / radio.noise_w
    left_s = devices.deadline_s - upload_time_s(scenario, slice(None), snr)
    return np.where(snr < radio.min_snr, 0, left_s.clip(min=0))


def capacity(scenario: Scenario, devices: Ints, cpu_hz: float, left_s: Floats) -> int:
    """How many tasks like those of `devices` a UAV finishes in time, given `time_left_s` (eq. 14)."""
    fitting = cpu_hz * left_s[devices].mean() / scenario.devices.cycles[devices].mean()
    return int(min(fitting, scenario.fleet.device_limit))


class _Dispatch:
    """The UAVs sent so far, fastest first, and the devices that still wait for one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._uavs = fastest_uavs(scenario)
        self.positions: list[Floats] = []
        self._station = serve_from_stations(scenario)
        self._uav = np.full(len(scenario.devices), UNSERVED)
        self.waiting = self._station == UNSERVED
        xy = scenario.devices.xy
        outside_m = ground_distance_m(scenario.hover_space.outline.nearest(xy), xy)
        self.give_up_on_late(time_left_s(scenario, outside_m))

    @property
    def served(self) -> int:
        return int(np.sum((self._station != UNSERVED) | (self._uav != UNSERVED)))

    @property
    def fleet_spent(self) -> bool:
        return len(self.positions) == len(self._uavs)

    @property
    def next_cpu_hz(self) -> float:
        return self._scenario.fleet.cpus_hz[self._uavs[len(self.positions)]]

    def give_up_on_late(self, left_s: Floats) -> None:
        """Drop the devices whose task takes longer than `left_s`, even with the next UAV to themselves."""
        self.waiting &= self._scenario.devices.cycles / self.next_cpu_hz <= left_s

    def send(self, sites: Floats, heat: HeatMap, least: int) -> bool:
        """Send a UAV to the hottest site that covers `least` devices and can serve any (lines 7-17)."""
        scenario = self._scenario
        for site in heat.hot_spots(least):
            taken = admit(
                scenario, sites[site], self.next_cpu_hz, heat.covered(site), scenario.fleet.max_range_m
            )
            taken = taken[: scenario.fleet.device_limit]
            if len(taken):
                self._uav[taken] = len(self.positions)
                self.waiting[taken] = False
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


def _ground_m(scenario: Scenario, radius_m: float) -> float:
    return float(np.sqrt(radius_m**2 - scenario.fleet.altitude_m[0] ** 2))


def _sites(scenario: Scenario, xy: Floats, radii: Floats, grid_step: float) -> Floats:
    reach_m = _ground_m(scenario, radii[-1])
    side_m = np.ptp(scenario.airspace.bounds, axis=0).max()
    step_m = np.clip(
        grid_step * _ground_m(scenario, radii[0]),
        min(reach_m, side_m) / MAX_CELLS_IN_REACH,
        side_m / MIN_CELLS_ACROSS,
    )
    space = scenario.hover_space
    return space.lifted(grid_sites(space.outline, xy, step_m, reach_m), space.low_m)


PLANNER = Planner("hold", Objective.MOST_SERVED, propose, Options)
