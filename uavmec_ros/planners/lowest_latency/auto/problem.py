"""A scenario and a deployment as plain arrays, which compiled code can take."""

from typing import NamedTuple

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.lowest_latency.savings import local_s, useful_load

DISTANCES = 2048
HEIGHTS = 24


class Problem(NamedTuple):
    """The radio is a table, by height and by the square root of the ground distance: finest nearby."""

    xy: Floats
    local_s: Floats
    cycles: Floats
    nats_per_hz: Floats  # a task's size: over log(1 + SNR), its upload time
    power_w: Floats
    snr_per_w: Floats  # (heights, DISTANCES)
    heights_m: Floats
    reach_m: float  # the table's last distance
    edges: Floats  # of the airspace: rows of [x0, y0, x1, y1]
    separation_m: float
    places: int  # on each UAV
    cpu_sharing: bool


class Layout(NamedTuple):
    """Hover spots, the UAV that takes each, and each device's spot or LOCAL. An unused spot is at NaN."""

    xy: Floats
    level: Ints  # a row of the radio table
    uav: Ints
    s_per_cycle: Floats
    toll_s: Floats  # what a move must gain, for a UAV that is still where the previous plan has it
    server: Ints

    def copy(self) -> "Layout":
        return Layout(*(np.array(values) for values in self))  # type: ignore[arg-type]

    def positions(self, problem: Problem) -> Floats:
        return np.column_stack([self.xy, problem.heights_m[self.level]])


def table_distances_m(scenario: Scenario) -> Floats:
    """The ground distances of a radio table, out to the longest link that there can be."""
    low, high = scenario.devices.xy.min(axis=0), scenario.devices.xy.max(axis=0)
    reach_m = np.hypot(*np.ptp([low, high, *scenario.airspace.bounds], axis=0))
    return reach_m * np.linspace(0, 1, DISTANCES) ** 2


def tabulate(scenario: Scenario, held_heights_m: Floats) -> Problem:
    """UAVs may hover at `held_heights_m`, and at those of a ladder that are best at some distance."""
    devices, radio, ground_m = scenario.devices, scenario.radio, table_distances_m(scenario)
    ladder_m = np.geomspace(*scenario.fleet.altitude_m, HEIGHTS).clip(*scenario.fleet.altitude_m)
    highest = radio.gain(ground_m, ladder_m[:, None]).argmax(axis=0).max()
    heights_m = np.union1d(ladder_m[: highest + 1], held_heights_m)
    rings = shapely.get_rings(shapely.get_parts(scenario.airspace.free))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return Problem(
        xy=np.array(devices.xy, order="C"),
        local_s=local_s(scenario),
        cycles=devices.cycles,
        nats_per_hz=devices.task_bits / radio.rate_bps(np.array(np.e - 1)),
        power_w=np.array(devices.tx_power_w),
        snr_per_w=radio.snr(1.0, ground_m, heights_m[:, None]),
        heights_m=heights_m,
        reach_m=float(ground_m[-1]),
        edges=np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]],
        separation_m=float(scenario.fleet.min_separation_m),
        places=useful_load(scenario),
        cpu_sharing=scenario.fleet.cpu_sharing,
    )
