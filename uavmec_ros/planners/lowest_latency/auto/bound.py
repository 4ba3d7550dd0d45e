"""Mean response times that no plan can beat, wherever in the airspace and the altitude band it hovers."""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.lowest_latency.auto.problem import DISTANCES, table_distances_m
from uavmec_ros.planners.lowest_latency.savings import local_s, useful_load

BANDS = 64


class BestLinks:
    """Links as good as any height allows. Gain falls with distance, so distances are rounded down."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._local_s = scenario, local_s(scenario)
        low_m, high_m = scenario.fleet.altitude_m
        edges_m = np.geomspace(low_m / SLACK, high_m * SLACK, 2 if low_m == high_m else BANDS + 1)[:, None]
        ground_m = table_distances_m(scenario)
        self._reach_m = ground_m[-1]
        self._gain = scenario.radio.best_gain(ground_m, edges_m[:-1], edges_m[1:]).max(axis=0)

    def slack_s(self, device: Ints, ground_m: Floats) -> Floats:
        """The most that can be left of the local time after an upload over `ground_m` or more."""
        devices, radio = self._scenario.devices, self._scenario.radio
        column = (np.sqrt(np.clip(ground_m / self._reach_m, 0, 1)) * (DISTANCES - 1)).astype(np.intp)
        snr = devices.tx_power_w[device] * self._gain[column] / radio.noise_w
        return self._local_s[device] - devices.task_bits[device] / radio.rate_bps(snr)


def overhead_bound_s(scenario: Scenario, links: BestLinks) -> float:
    """The bound if every device had the fastest UAV right above it, but places were as few as they are.

    A place on a slower UAV, or a later place on a shared CPU, costs at least what it would cost the
    smallest task. The greatest savings are paired with the cheapest places.
    """
    devices, places = scenario.devices, useful_load(scenario)
    s_per_cycle = 1 / scenario.fleet.cpus_hz[fastest_uavs(scenario)]
    saved_s = links.slack_s(np.arange(len(devices)), np.zeros(len(devices))) - devices.cycles * s_per_cycle[0]
    # The UAV of rank r needs no more than its 1/r share of the devices: faster ones have cheaper places.
    counts = np.minimum(places, len(devices) // np.arange(1, len(s_per_cycle) + 1))
    uav = np.repeat(np.arange(len(counts)), counts)
    ahead = np.arange(len(uav)) - np.searchsorted(uav, uav)
    extra = np.sort(s_per_cycle[uav] * (1 + 2 * ahead * scenario.fleet.cpu_sharing)) - s_per_cycle[0]
    paired_s = np.sort(saved_s)[::-1][: len(extra)] - devices.cycles.min() * extra[: len(devices)]
    return mean_response_s(scenario, np.maximum(paired_s, 0).sum())


def mean_response_s(scenario: Scenario, most_saved_s: float) -> float:
    """The bound that a limit on the total saving gives, less a margin for rounding."""
    return float(max(local_s(scenario).sum() - most_saved_s * (1 + 1e-12), 0) / len(scenario.devices))
