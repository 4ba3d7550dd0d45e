"""Mean response times that no plan can beat, wherever in the airspace and the altitude band it hovers."""

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.common.bisection import largest_passing
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.link_bounds import RINGS, LinkUpperBounds
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.common.squares import distance_to_square_m, quarters, root_square, touch_airspace
from uavmec_ros.planners.lowest_latency.auto.params import PARAMS
from uavmec_ros.planners.lowest_latency.auto.selection import Pairs, solve_subproblems
from uavmec_ros.planners.lowest_latency.savings import local_s, useful_load


class LowerBounds:
    """A quick bound and a tight one. Both ignore the separation."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._links = LinkUpperBounds(scenario)
        self._local_s = local_s(scenario)
        self._cycles = scenario.devices.cycles
        self._s_per_cycle = 1 / scenario.fleet.cpus_hz[fastest_uavs(scenario)]
        self._least_compute_s = self._cycles * self._s_per_cycle[0]
        self._ideal_s = np.maximum(self._local_s - self._links.least_upload_s() - self._least_compute_s, 0)

        # A UAV's gain is convex in its time per cycle, so one between two speeds counts as a mix of both.
        # Under `cpu_sharing`, a class of loads has the capacity of its greatest and the pace of its least.
        speeds = np.unique(np.quantile(self._s_per_cycle, np.linspace(0, 1, PARAMS.speed_classes)))
        shares = [np.interp(self._s_per_cycle, speeds, row) for row in np.eye(len(speeds))]
        self._uavs = np.sum(shares, axis=1)  # of each speed
        most = np.array([useful_load(scenario)])
        if scenario.fleet.cpu_sharing:
            most = np.unique(np.rint(np.linspace(1, most[0], PARAMS.load_classes))).astype(np.intp)
        least = np.append(1, most[:-1] + 1)
        self._classes = np.outer(speeds, least), np.tile(most, (len(speeds), 1))

    def reach_m(self) -> float:
        """A ground distance beyond which no device gains from offloading."""
        rings_m = self._links.ground_m

        def gains(ring: Ints) -> Mask:
            return self._slack_s(slice(None), rings_m[ring - 1]) > self._least_compute_s

        return float(rings_m[largest_passing(gains, len(self._cycles), RINGS).max(initial=1)])

    def overhead_s(self) -> float:
        """The bound if every device had the fastest UAV overhead, but places were as few as they are.

        A place on a slower UAV, or a later place on a shared CPU, costs at least what it would cost the
        smallest task. The greatest savings are paired with the cheapest places.
        """
        devices, s_per_cycle = len(self._cycles), self._s_per_cycle
        # The UAV of rank r needs no more than its 1/r share of the devices: faster ones have cheaper places.
        places = np.minimum(useful_load(self._scenario), devices // np.arange(1, len(s_per_cycle) + 1))
        uav = np.repeat(np.arange(len(places)), places)
        ahead = np.arange(len(uav)) - np.searchsorted(uav, uav) if self._scenario.fleet.cpu_sharing else 0
        extra = np.sort(s_per_cycle[uav] * (1 + 2 * ahead))[:devices] - s_per_cycle[0]
        paired_s = np.sort(self._ideal_s)[::-1][: len(extra)] - self._cycles.min() * extra
        return self._mean_response_s(np.maximum(paired_s, 0).sum())

    def lagrangian_s(self, saved_s: Floats, budget: Budget, rng: np.random.Generator) -> float:
        """Relax the rule that a device offloads to one UAV at most, with a multiplier for each device.

        Whatever the multipliers, no plan saves more than their sum plus the value of each UAV's subproblem:
        the most that it could gain alone, anywhere, if it paid the multiplier of each device that it served.

        Args:
            saved_s: What a good plan saves each device, shape (devices,). The multipliers start near it.
            budget: The multipliers are tuned for at most half of its time, and the proof has the rest.
            rng: Draws the sites on which they are tuned.
        """
        budget.work = min(budget.work, budget.remaining_s * PARAMS.bound_work_per_s)
        budget.work /= 1 + self._classes[0].size / 6  # six classes double the cost of a pair
        multiplier_s, sampled_s = self._tune(saved_s, budget, rng)
        proven_s = self._prove(multiplier_s, sampled_s, budget)
        return self._mean_response_s(multiplier_s.sum() + self._uavs @ proven_s)

    def _tune(self, saved_s: Floats, budget: Budget, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Multipliers, and the greatest subproblem value of each speed on a sample of sites.

        This is a smoothed subgradient method. UAVs spread over the sites by a softmax of their values, which
        sharpens each round. A multiplier rises while its device is picked more than once, and else falls.
        """
        load = max(np.sum(saved_s > 0) / self._uavs.sum(), 1)
        starts, device, slack_s = self._sample_pairs(load, budget.work, rng)
        # A place on a UAV is worth a little under the least that it saves a device now.
        place_s = 0.8 * np.quantile(saved_s[saved_s > 0], 0.02) if np.any(saved_s > 0) else 0.0
        multiplier_s = np.maximum(saved_s - place_s, 0)
        step_s = np.zeros(len(saved_s))
        least_total_s = np.inf
        for softness in np.geomspace(*PARAMS.softness, PARAMS.multiplier_rounds):
            pairs = starts, device, slack_s - multiplier_s[device]
            value_s = self._values_s(pairs)
            most_s = value_s.max(axis=(0, 2))
            total_s = multiplier_s.sum() + self._uavs @ most_s
            if total_s < least_total_s:
                least_total_s = total_s
                best = multiplier_s, most_s
            if budget.progress > 0.5:
                break
            weight = np.exp((value_s - most_s[:, None]) / (softness * load * self._ideal_s.mean()))
            weight[weight < 1e-3] = 0  # not worth solving again
            weight *= (self._uavs / weight.sum(axis=(0, 2)))[:, None]
            _, picked = solve_subproblems(pairs, self._cycles, self._classes, weight)
            step_s = PARAMS.momentum * step_s + softness / 2 * self._ideal_s * np.minimum(picked - 1, 2)
            multiplier_s = np.clip(multiplier_s + step_s, 0, self._ideal_s)
        return best

    def _sample_pairs(self, load: float, work: float, rng: np.random.Generator) -> Pairs:
        """Random sites between neighbouring devices, each paired with the devices near it and their slack."""
        xy = self._scenario.devices.xy
        near = int(min(8 * load + 30, len(xy)))
        sites = int(np.clip(min(work / PARAMS.multiplier_rounds, PARAMS.most_pairs) / near, 1, 10 * len(xy)))
        tree = KDTree(xy)
        points = np.resize(rng.permutation(xy), (sites, 2))
        _, neighbours = tree.query(points, range(1, int(min(load + 2, len(xy))) + 1))
        toward = xy[neighbours[np.arange(sites), rng.integers(neighbours.shape[1], size=sites)]]
        points = self._scenario.airspace.at_any_height.nearest(
            points + rng.uniform(0, 0.5, (sites, 1)) * (toward - points)
        )
        ground_m, device = map(np.ravel, tree.query(points, range(1, near + 1)))
        return near * np.arange(sites + 1), device, self._slack_s(device, ground_m)

    def _prove(self, multiplier_s: Floats, sampled_s: Floats, budget: Budget) -> Floats:
        """For each speed, a subproblem value that no position exceeds, by branch and bound on a quadtree.

        A device counts as being as near to a cell's UAV as it is to the cell. Cells that promise more than
        `sampled_s` are split while the budget lasts; their quarters inherit the devices that they gain from.
        """
        airspace, xy = self._scenario.airspace, self._scenario.devices.xy
        centre, half_m = root_square(airspace)
        centres = centre[None]
        device = np.arange(len(xy))
        cell = np.zeros_like(device)
        most_s = sampled_s
        budget.spend(budget.work / 2)  # the proof has half as much work as the tuning
        work_at_once = min(budget.work_left / 5, PARAMS.most_pairs)
        while len(centres):
            budget.spend(len(cell) + PARAMS.cell_work * len(centres))
            ground_m = distance_to_square_m(xy.take(device, axis=0), centres.take(cell, axis=0), half_m)
            net_s = self._slack_s(device, ground_m) - multiplier_s[device]
            inside = touch_airspace(airspace, centres, half_m)
            gaining = (net_s > self._least_compute_s[device]) & inside[cell]
            cell, device, net_s = cell[gaining], device[gaining], net_s[gaining]
            starts = np.searchsorted(cell, np.arange(len(centres) + 1))
            value_s = self._values_s((starts, device, net_s)).max(axis=2)

            excess_s = np.maximum(value_s - most_s * PARAMS.bound_tolerance, 0) @ self._uavs
            order = np.argsort(-excess_s)
            affordable = np.cumsum(4 * (np.diff(starts)[order] + PARAMS.cell_work)) <= work_at_once
            split = np.zeros(len(centres), bool)
            if half_m > 10 * EDGE_M and not budget.exhausted:
                split[order] = affordable & (excess_s[order] > 0)
            most_s = np.maximum(most_s, value_s[~split].max(axis=0, initial=0))

            # The next cells are the first quarter of every split cell, then the second, and so on.
            parent = (np.cumsum(split) - 1)[cell[split[cell]]]
            device = np.tile(device[split[cell]], 4)
            cell = (parent + split.sum() * np.arange(4)[:, None]).ravel()
            centres = quarters(centres[split], half_m).swapaxes(0, 1).reshape(-1, 2)
            half_m /= 2
        return most_s

    def _values_s(self, pairs: Pairs) -> Floats:
        """The value of every subproblem, shape (sites, speeds, loads)."""
        every = np.ones((len(pairs[0]) - 1, *self._classes[0].shape))
        return solve_subproblems(pairs, self._cycles, self._classes, every)[0]

    def _slack_s(self, device: Ints | slice, ground_m: Floats) -> Floats:
        """The most that can be left of the local time after an upload over `ground_m` or more."""
        return self._local_s[device] - self._links.upload_s(device, ground_m)

    def _mean_response_s(self, most_saved_s: float) -> float:
        """The bound that a limit on the total saving gives, less a margin for rounding."""
        return float(max(self._local_s.sum() - most_saved_s * (1 + 1e-12), 0) / len(self._local_s))
