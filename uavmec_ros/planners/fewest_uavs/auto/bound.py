"""How few UAVs can serve a given number of devices, wherever they hover.

Every argument here gives each device a share of a UAV, such that the shares on any one UAV of any valid
plan add up to at most 1. A plan then needs as many UAVs as its devices' shares add up to, and a plan for
any `served` devices needs as many as the `served` smallest shares do.
"""

from collections.abc import Callable

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.planners.fewest_uavs.auto.optimism import ROUNDING, Optimism, crowd_classes
from uavmec_ros.planners.fewest_uavs.delays import queue_s

BISECTIONS = 12


class Bound:
    """Starts from what bands allow and what CPUs allow, each on its own. Further shares sharpen it."""

    def __init__(self, optimism: Optimism) -> None:
        service_hz, rate_hz = optimism.service_hz, optimism.rate_hz
        self._fleet = np.arange(1.0, len(service_hz) + 1)
        longest_s = (optimism.deadline_s - optimism.least_upload_s).max()
        self._needed = np.zeros(len(rate_hz), np.intp)
        self.add(np.ones(len(rate_hz)), optimism.computable(service_hz, longest_s).cumsum().astype(float))
        self.add(1 / optimism.seats.clip(1))

    def add_blends(self, optimism: Optimism, stop: Callable[[], bool]) -> None:
        """Take bands and CPUs together, until `stop`.

        A device in a crowd of n takes 1/n of a home. The larger the crowd, the less time its upload leaves
        for the queue, so the emptier its server must be, and the more of that server it takes, by count or
        by load. Any blend of the two shares is a share too. Each device gets the crowd that suits it best.
        """
        if stop():
            return
        service_hz, rate_hz = optimism.service_hz, optimism.rate_hz
        smallest, largest = (crowd[:, None] for crowd in crowd_classes(int(optimism.seats.max())))
        left_s = optimism.deadline_s - smallest * optimism.least_upload_s
        of_home = np.where(smallest <= optimism.seats, 1 / np.minimum(largest, optimism.seats), 1 / ROUNDING)
        by_count = 1 / optimism.computable(service_hz[:1], left_s).clip(1)
        by_load = rate_hz / np.maximum(service_hz[0] - queue_s(left_s), rate_hz + 1e-300)
        self._bisect(of_home, by_count, self._fleet, stop)
        self._bisect(of_home, by_load, service_hz.cumsum() / service_hz[0], stop)

    def uavs_for(self, served: int) -> int:
        """No valid plan serves this many devices with fewer UAVs. Above the fleet's size if none does."""
        return int(self._needed[served - 1]) if served else 0

    def add(self, shares: Floats, supply: Floats | None = None) -> None:
        """`supply` is the most that one UAV, two and so on can carry of `shares`; by default, 1 each."""
        demand = np.sort(shares).cumsum() * (1 - ROUNDING)
        needed = 1 + np.searchsorted(self._fleet if supply is None else supply, demand)
        self._needed = np.maximum(self._needed, needed)

    def _bisect(self, of_home: Floats, of_server: Floats, servers: Floats, stop: Callable[[], bool]) -> None:
        """Demand less supply is concave in the weight on homes, so bisect on its slope."""
        low, high, blend = 0.0, 1.0, 1.0
        difference, everyone = of_home - of_server, np.arange(of_home.shape[1])
        for _ in range(BISECTIONS):
            shares = of_server + blend * difference
            best = shares.argmin(axis=0), everyone
            self.add(shares[best], blend * self._fleet + (1 - blend) * servers)
            last = min(self._needed[-1], len(servers)) - 1
            rising = difference[best].sum() > self._fleet[last] - servers[last]
            low, high = (blend, high) if rising else (low, blend)
            if low == 1 or stop():
                break
            blend = (low + high) / 2
