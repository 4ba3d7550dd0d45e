"""How few UAVs can serve a given number of devices, wherever they hover.

Every argument here gives each device a share of a UAV, such that the shares on any one UAV of any valid
plan add up to at most 1. A plan then needs as many UAVs as its devices' shares add up to, and a plan for
any `served` devices needs as many as the `served` smallest shares do. A *group* is the devices of one home.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import ROUNDING, SLACK, Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.bisection import largest_passing
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.link_bounds import LinkUpperBounds
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS
from uavmec_ros.planners.fewest_uavs.delays import queue_s, service_rates_hz

IMPOSSIBLE_SHARE = 1e7
"""The share of a home in a group that is too large. It is finite, so that it can be blended."""


class DeviceLimits:
    """The best that any plan can do for each device that some plan might serve, with the scorer's slack.

    Attributes:
        devices: Their rows in the scenario. The other arrays follow these, and `rows` index them.
        service_hz: The fleet's service rates, the fastest first.
        longest_upload_s: What each deadline leaves after the queue of the fastest UAV, with no other load.
        capacity: The largest group in which each device can be in time.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links = LinkUpperBounds(scenario)
        self.service_hz = np.sort(service_rates_hz(scenario))[::-1] * ROUNDING
        deadline_s = scenario.devices.deadline_s * SLACK * ROUNDING
        longest_upload_s = deadline_s - queue_s(self.service_hz[0] - scenario.devices.rate_hz)
        least_upload_s = self.links.least_upload_s()
        by_place = KDTree(scenario.devices.xy).indices  # neighbours on the map are then neighbours in memory
        self.devices = by_place[(least_upload_s <= longest_upload_s)[by_place]]
        self.rate_hz = scenario.devices.rate_hz[self.devices]
        self.deadline_s = deadline_s[self.devices]
        self.least_upload_s = least_upload_s[self.devices]
        self.longest_upload_s = longest_upload_s[self.devices]
        self._least_loads_hz = np.sort(self.rate_hz).cumsum()  # of one device, of two, and so on
        self.capacity = self.capacity_at(slice(None), self.least_upload_s)

    @cached_property
    def reach_m(self) -> Floats:
        """A ground distance from which, and beyond which, no UAV can be each device's home."""
        ground_m = self.links.ground_m

        def in_time(ring: Ints) -> Mask:
            return self.links.upload_s(self.devices, ground_m[ring]) <= self.longest_upload_s

        return ground_m[1 + largest_passing(in_time, len(self.devices), len(ground_m) - 2)]

    def capacity_at(self, rows: Ints | slice, upload_s: Floats) -> Ints:
        """The largest group in which each device can be in time, with this upload over the whole band."""
        fleet = self.scenario.fleet
        most = min(fleet.device_limit, len(self.devices))
        capacity = (self.longest_upload_s[rows] / upload_s).clip(0, most).astype(np.intp)
        if np.any(self.least_upload_s + 2 * fleet.relay_delay_s <= self.longest_upload_s):
            return capacity

        def home_can_compute(size: Ints) -> Mask:  # as it must, since nobody has the time to be relayed
            return self.computable(self.service_hz[:1], self.deadline_s[rows] - size * upload_s) >= size

        return np.minimum(capacity, largest_passing(home_can_compute, len(capacity), most))

    def computable(self, service_hz: Floats, left_s: Floats) -> Ints:
        """The most devices on a server whose queue takes no longer than `left_s`. The two broadcast."""
        return np.searchsorted(self._least_loads_hz, service_hz - queue_s(left_s), "right")


def size_classes(most: int) -> tuple[Ints, Ints]:
    """The smallest and the largest group of each class, from 1 to `most`. Small sizes get finer classes."""
    largest = np.arange(1, most + 1)
    if most > PARAMS.size_classes:
        steps = np.linspace(0, 1, PARAMS.size_classes + 1)[1:]
        largest = np.unique(np.ceil(most * steps**1.5)).astype(np.intp)
    return np.append(0, largest[:-1]) + 1, largest


class Bound:
    """The fewest UAVs for each number of devices. At first it counts CPUs alone, and bandwidth alone."""

    def __init__(self, limits: DeviceLimits) -> None:
        self._limits = limits
        self._fleet = np.arange(1.0, len(limits.service_hz) + 1)
        self._needed = np.zeros(len(limits.devices), np.intp)
        longest_queue_s = np.max(limits.deadline_s - limits.least_upload_s, keepdims=True)
        self.add(np.ones(len(self._needed)), limits.computable(limits.service_hz, longest_queue_s).cumsum())
        self.add(1 / limits.capacity.clip(1))

    def uavs_for(self, served: int) -> int:
        """No valid plan serves this many devices with fewer UAVs. Above the fleet's size if none does."""
        return int(self._needed[served - 1]) if served else 0

    def add(self, shares: Floats, supply: Floats | Ints | None = None) -> None:
        """Sharpen the bound. `supply` is the most of `shares` that 1, 2... UAVs carry; by default, 1 each."""
        demand = np.sort(shares).cumsum() / ROUNDING
        needed = 1 + np.searchsorted(self._fleet if supply is None else supply, demand)
        self._needed = np.maximum(self._needed, needed)

    def add_blends(self, budget: Budget) -> None:
        """Count bandwidth and CPUs together.

        A device in a group of n takes 1/n of a home. The larger the group, the less time its upload leaves
        for the queue, so the emptier its server must be, and the more of that server it takes, by count or
        by load. Any blend of the two shares is a share too. Each device gets the group that suits it best.
        """
        if budget.exhausted:
            return
        limits = self._limits
        service_hz, capacity = limits.service_hz, limits.capacity
        smallest, largest = (sizes[:, None] for sizes in size_classes(int(capacity.max())))
        left_s = limits.deadline_s - smallest * limits.least_upload_s
        of_home = np.where(smallest <= capacity, 1 / np.minimum(largest, capacity), IMPOSSIBLE_SHARE)
        by_count = 1 / limits.computable(service_hz[:1], left_s).clip(1)
        by_load = limits.rate_hz / np.maximum(service_hz[0] - queue_s(left_s), limits.rate_hz + 1e-300)
        self._add_best_blend(of_home, by_count, self._fleet, budget)
        self._add_best_blend(of_home, by_load, service_hz.cumsum() / service_hz[0], budget)

    def _add_best_blend(self, of_home: Floats, of_server: Floats, servers: Floats, budget: Budget) -> None:
        """Bisect on the weight of `of_home` against `of_server`, both (classes, devices).

        `servers` is the supply of the second. Demand less supply is concave in the weight.
        """
        low, high, blend = 0.0, 1.0, 1.0
        difference = of_home - of_server
        for _ in range(PARAMS.bisections):
            shares = of_server + blend * difference
            best = shares.argmin(axis=0), np.arange(shares.shape[1])
            self.add(shares[best], blend * self._fleet + (1 - blend) * servers)
            last = min(self._needed[-1], len(servers)) - 1
            rising = difference[best].sum() > self._fleet[last] - servers[last]
            low, high = (blend, high) if rising else (low, blend)
            if low == 1 or budget.exhausted:
                break
            blend = (low + high) / 2
