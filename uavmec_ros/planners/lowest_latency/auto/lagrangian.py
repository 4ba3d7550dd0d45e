"""The tight bound: put a price on each device, in place of the rule that it offloads to one UAV at most.

Whatever the prices, no plan saves more than their sum plus, for each UAV, the most that it could take
in by itself anywhere, paying for each device that it serves. Prices are tuned on a sample of sites, which
proves nothing. The proof is a quadtree over the whole airspace, with each device as close to a cell's UAV
as it is to the cell.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.lowest_latency.auto.bound import BestLinks, mean_response_s
from uavmec_ros.planners.lowest_latency.auto.takings import takings
from uavmec_ros.planners.lowest_latency.savings import useful_load

SPEEDS = 3
LOADS = 24
PRICE_ROUNDS = 64
MOST_PAIRS = 1_500_000
"""Of a site and a device, in memory at once."""

QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2


@dataclass(frozen=True, eq=False)
class _Market:
    """The fleet as a few speeds, and the loads that a UAV can take as a few ranges.

    Takings are convex in the time per cycle, so a UAV between two speeds counts as a mix of both. Under
    `cpu_sharing`, a range of loads has the places of its greatest load and the crowding of its least.
    """

    cycles: Floats
    uavs: Floats  # (speeds,)
    s_per_cycle: Floats  # (speeds, loads)
    places: Ints  # (speeds, loads)

    @classmethod
    def of(cls, scenario: Scenario) -> "_Market":
        own, load = 1 / scenario.fleet.cpus_hz[fastest_uavs(scenario)], useful_load(scenario)
        speeds = np.unique(np.quantile(own, np.linspace(0, 1, SPEEDS)))
        uavs = np.array([np.interp(own, speeds, row).sum() for row in np.eye(len(speeds))])
        most, least = np.array([load]), np.ones(1)
        if scenario.fleet.cpu_sharing:
            most = np.unique(np.rint(np.linspace(1, load, LOADS))).astype(np.intp)
            least = np.append(1, most[:-1] + 1)
        return cls(scenario.devices.cycles, uavs, np.outer(speeds, least), np.tile(most, (len(speeds), 1)))

    def takings_s(
        self, starts: Ints, device: Ints, net_s: Floats, weight: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Takings by (site, speed, load), and the total `weight` with which each device is picked."""
        shape, taken = (len(starts) - 1, *self.places.shape), np.zeros(len(self.cycles))
        weight = (np.ones(shape) if weight is None else weight).reshape(shape[0], self.places.size)
        ways = self.s_per_cycle.ravel(), self.places.ravel()
        return takings(starts, device, net_s, self.cycles, *ways, weight, taken).reshape(shape), taken


def lagrangian_bound_s(
    scenario: Scenario,
    links: BestLinks,
    saved_s: Floats,
    work: float,
    rng: np.random.Generator,
    time_left: Callable[[], float] = lambda: 1.0,
) -> float:
    """The bound, from prices that start at what a good plan has `saved_s` for each device.

    `work` counts pairs of a site and a device. `time_left` is the share left of the time allowed.
    """
    market = _Market.of(scenario)
    work /= 1 + market.places.size / 6
    price_s, found_s = _prices(scenario, links, market, saved_s, work, rng, time_left)
    most_s = _greatest_takings_s(scenario, links, market, price_s, found_s, work / 2, time_left)
    return mean_response_s(scenario, price_s.sum() + market.uavs @ most_s)


def _prices(
    scenario: Scenario,
    links: BestLinks,
    market: _Market,
    saved_s: Floats,
    work: float,
    rng: np.random.Generator,
    time_left: Callable[[], float],
) -> tuple[Floats, Floats]:
    """Prices, and the greatest takings at each speed among the sampled sites.

    UAVs spread over the sites by a softmax of their takings, which sharpens from round to round. A price
    rises while the device is picked more than once, and falls otherwise.
    """
    xy, load = scenario.devices.xy, max(np.sum(saved_s > 0) / market.uavs.sum(), 1)
    near = int(min(8 * load + 30, len(xy)))
    count = int(np.clip(min(work / PRICE_ROUNDS, MOST_PAIRS) / near, 1, 10 * len(xy)))
    tree = KDTree(xy)
    around = xy[rng.permutation(max(count, len(xy)))[:count] % len(xy)]
    mates = tree.query(around, range(1, int(min(load + 2, len(xy))) + 1))[1]
    mate = xy[mates[np.arange(count), rng.integers(mates.shape[1], size=count)]]
    sites = scenario.airspace.nearest(around + rng.uniform(0, 0.5, (count, 1)) * (mate - around))
    ground_m, device = (found.ravel() for found in tree.query(sites, range(1, near + 1)))
    slack_s, starts = links.slack_s(device, ground_m), near * np.arange(count + 1)

    everyone = np.arange(len(xy))
    ideal_s = links.slack_s(everyone, np.zeros(len(xy))) - market.cycles * market.s_per_cycle.min()
    scale_s = np.maximum(ideal_s, 0)
    rent_s = 0.8 * np.quantile(saved_s[saved_s > 0], 0.02) if np.any(saved_s > 0) else 0.0  # of a place
    price_s, velocity_s = np.maximum(saved_s - rent_s, 0), np.zeros(len(xy))
    best_s, best = np.inf, (price_s, np.zeros(len(market.uavs)))
    for softness in np.geomspace(0.04, 0.004, PRICE_ROUNDS):
        net_s = slack_s - price_s[device]
        takings_s, _ = market.takings_s(starts, device, net_s)
        most_s = takings_s.max(axis=(0, 2))
        if (total_s := price_s.sum() + market.uavs @ most_s) < best_s:
            best_s, best = total_s, (price_s, most_s)
        if time_left() < 0.5:
            break
        weight = np.exp((takings_s - most_s[:, None]) / (softness * load * scale_s.mean()))
        weight[weight < 1e-3] = 0
        weight *= (market.uavs / weight.sum(axis=(0, 2)))[:, None]
        _, taken = market.takings_s(starts, device, net_s, weight)
        velocity_s = 0.7 * velocity_s + 0.5 * softness * scale_s * np.minimum(taken - 1, 2)
        price_s = np.clip(price_s + velocity_s, 0, scale_s)
    return best


def _greatest_takings_s(
    scenario: Scenario,
    links: BestLinks,
    market: _Market,
    price_s: Floats,
    found_s: Floats,
    work: float,
    time_left: Callable[[], float],
) -> Floats:
    """For each speed, takings that no position exceeds: the greatest of any cell that is not split.

    A cell is split while it promises more than `found_s` and the work allows. Its quarters inherit only
    the devices that it could gain from.
    """
    (x, y), airspace = scenario.devices.xy.T, scenario.airspace
    centres, half_m = airspace.bounds.mean(axis=0)[None], np.ptp(airspace.bounds, axis=0).max() / 2
    cell, device = np.zeros(len(x), np.intp), np.arange(len(x))
    most_s, least_compute_s = found_s.copy(), market.cycles * market.s_per_cycle.min()
    allowed = min(work / 5, MOST_PAIRS)
    while True:
        reach_m = half_m + 2 * EDGE_M
        dx = np.maximum(np.abs(x[device] - centres[cell, 0]) - reach_m, 0)
        dy = np.maximum(np.abs(y[device] - centres[cell, 1]) - reach_m, 0)
        net_s = links.slack_s(device, np.sqrt(dx**2 + dy**2)) - price_s[device]
        inside = shapely.intersects(
            airspace.free, shapely.box(*(centres - reach_m).T, *(centres + reach_m).T)
        )
        gaining = (net_s > least_compute_s[device]) & inside[cell]
        work -= len(cell) + 30 * len(centres)
        cell, device, net_s = cell[gaining], device[gaining], net_s[gaining]
        starts = np.searchsorted(cell, np.arange(len(centres) + 1))
        takings_s = market.takings_s(starts, device, net_s)[0].max(axis=2)

        excess_s = np.maximum(takings_s - most_s * 1.001, 0) @ market.uavs
        order = np.argsort(-excess_s)
        affordable = np.cumsum(4 * (np.diff(starts)[order] + 30)) <= allowed
        split = np.zeros(len(centres), bool)
        if work > 0 and half_m > 10 * EDGE_M and time_left() > 0:
            split[order] = affordable & (excess_s[order] > 0)
        most_s = np.maximum(most_s, takings_s[~split].max(axis=0, initial=0))
        if not split.any():
            return most_s
        inherited = split[cell]
        parent, parents = (np.cumsum(split) - 1)[cell[inherited]], split.sum()
        cell, device = (parent + parents * np.arange(4)[:, None]).ravel(), np.tile(device[inherited], 4)
        centres, half_m = (centres[split] + half_m * QUARTERS[:, None]).reshape(-1, 2), half_m / 2
