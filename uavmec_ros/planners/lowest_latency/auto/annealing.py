"""The search of `auto`: simulated annealing over moves of one UAV, each followed by a local descent."""

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.plan import LOCAL, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.placing import fastest_uavs, previous_positions
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.lowest_latency.auto.moves import try_moves
from uavmec_ros.planners.lowest_latency.auto.problem import Layout, tabulate
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import offload_greedily
from uavmec_ros.planners.lowest_latency.savings import kept_servers, saved_s

GROUP = 8
SMALL_FLEET = 12
"""The UAVs that settle after a move: the nearest few, or all of a small fleet."""

WHOLE_FLEET = 40
WHOLE_TABLE = 200_000
"""Up to this many UAVs, and pairs of a device and a UAV, the whole fleet can settle as one group."""

SLICE_WORK = 5e6
"""The work between two looks at the clock."""

BATCH = 64
HOPS, CLIMBS = 0.6, 0.3
"""The share of moves that stay in the neighbourhood, and the share that draw a new height."""

Moves = tuple[Ints, Floats, Ints]
"""For each move, the spot that moves, and its new [x, y] and level."""


class Annealer:
    """A layout under search, and the best so far. It starts from `search.previous` if there is one.

    A UAV leaves the previous plan's spot only to gain `move_gain` of one UAV's share of the total time.
    """

    def __init__(self, scenario: Scenario, search: Search, move_gain: float) -> None:
        self.scenario, self.search = scenario, search
        held, held_at = previous_positions(scenario, np.arange(scenario.fleet.size), search.previous)
        fastest = fastest_uavs(scenario)
        uavs = np.concatenate([held, fastest[~np.isin(fastest, held)]])
        self.problem = tabulate(scenario, held_at[:, 2])
        seeds = search.rng.choice(scenario.devices.xy, len(uavs) - len(held), replace=False)
        fresh_at = _above(scenario, scenario.airspace.nearest(seeds), self.problem.heights_m)
        positions = np.vstack([held_at, fresh_at])
        level = np.searchsorted(self.problem.heights_m, positions[:, 2])
        positions = ground_crowded(scenario, positions[None])[0]
        if len(held) and search.previous is not None and isinstance(search.previous.solution, Deployment):
            server = kept_servers(
                scenario, uavs[: len(held)], positions[: len(held)], search.previous.solution
            )
        else:
            server = offload_greedily(scenario, uavs, positions[None])[0][0]
        server[saved_s(scenario, uavs, positions, server) < 0] = LOCAL
        toll_s = np.zeros(len(uavs))
        self.layout = Layout(
            positions[:, :2].copy(), level, uavs, 1 / scenario.fleet.cpus_hz[uavs], toll_s, server
        )
        self.best, self.best_s = self.layout.copy(), self._mean_s()
        toll_s[: len(held)] = move_gain * self.best_s * len(server) / len(uavs)
        self.held = len(held)
        self.work = 0.0

    @property
    def deployment(self) -> Deployment:
        return Deployment.of(
            self.scenario, self.best.uav, self.best.positions(self.problem), self.best.server
        )

    @property
    def best_saved_s(self) -> Floats:
        return saved_s(self.scenario, self.best.uav, self.best.positions(self.problem), self.best.server)

    @property
    def unsettled(self) -> float:
        """The share of the flying UAVs that are not where the previous plan has them."""
        flying = np.isfinite(self.layout.xy[:, 0])
        return float(np.sum(flying & (self.layout.toll_s == 0)) / max(flying.sum(), 1))

    def release(self) -> None:
        """From now on, let UAVs move and trade places freely."""
        self.layout.toll_s[:], self.held = 0, 0

    def settle(self, precision: float = 1e-4) -> None:
        """Descend to a local optimum, with the whole fleet at once if it is small enough."""
        spots = np.flatnonzero(np.isfinite(self.layout.xy[:, 0]))
        group = GROUP
        if len(spots) <= WHOLE_FLEET and len(spots) * len(self.layout.server) <= WHOLE_TABLE:
            spots, group = spots[:1].repeat(2), WHOLE_FLEET
        while len(spots) and not self.search.expired:
            stay = np.full((len(spots), 2), np.nan)
            spots = spots[
                self._try(
                    (spots, stay, np.zeros_like(spots)), np.zeros(len(spots)), group, precision, SLICE_WORK
                ) :
            ]

    def wander(self, work: float, heat: float, leave_s: float = 0.0) -> None:
        """Try random moves until `work` is done or only `leave_s` of the time limit is left.

        A move that loses is kept by Metropolis's rule. The temperature is `heat` x the mean response time
        x the root of a UAV's load, which is how the differences between layouts grow.
        """
        rng, until = self.search.rng, self.work + work
        load = min(self.problem.places, len(self.layout.server) / len(self.layout.uav))
        group = SMALL_FLEET if len(self.layout.uav) <= SMALL_FLEET else GROUP
        while self.work < until and self.search.remaining_s > leave_s:
            loss_s = heat * self.best_s * np.sqrt(load) * rng.exponential(size=BATCH)
            self._try(self._moves(), loss_s, group, 3e-4, min(SLICE_WORK, until - self.work))

    def note(self) -> None:
        """End a round: keep the layout if it is the best so far."""
        if (mean_s := self._mean_s()) < self.best_s:
            self.best, self.best_s = self.layout.copy(), mean_s
        self.search.record(self.best_s)

    def return_to_best(self) -> None:
        self.layout = self.best.copy()
        self.release()

    def _moves(self) -> Moves:
        """Short hops, and jumps of little-used UAVs to devices that are badly served."""
        rng, layout, xy = self.search.rng, self.layout, self.problem.xy
        rows = np.arange(BATCH)
        hop = rng.random(BATCH) < HOPS
        load = np.bincount(layout.server - LOCAL, minlength=len(layout.uav) - LOCAL)[-LOCAL:]
        first, second = rng.integers(len(load), size=(2, BATCH))
        spots = np.where(~hop & (load[second] < load[first]), second, first)

        drawn = rng.integers(len(xy), size=(BATCH, min(len(load) // 2 + 2, 64)))
        from_spot = np.linalg.norm(xy[drawn] - layout.xy[spots, None], axis=2)
        pair = drawn[:, :2]
        from_server = np.linalg.norm(xy[pair] - layout.xy[np.maximum(layout.server[pair], 0)], axis=2)
        from_server[layout.server[pair] == LOCAL] = np.inf
        device = drawn[rows, np.where(hop, from_spot.argmin(axis=1), from_server.argmax(axis=1))]
        any_level = rng.integers(len(self.problem.heights_m), size=BATCH)
        levels = np.where(rng.random(BATCH) < CLIMBS, any_level, layout.level[spots])
        return spots, xy[device] + rng.normal(0, self.problem.separation_m / 4, (BATCH, 2)), levels

    def _try(self, moves: Moves, loss_s: Floats, group: int, precision: float, work: float) -> int:
        least_s = precision * self.best_s
        tried, done = try_moves(
            self.problem, self.layout, *moves, loss_s, group, not self.held, least_s, work
        )
        self.work += done
        return int(tried)

    def _mean_s(self) -> float:
        layout = self.layout
        saved = saved_s(self.scenario, layout.uav, layout.positions(self.problem), layout.server)
        return float(np.mean(self.problem.local_s - saved))


def _above(scenario: Scenario, xy: Floats, heights_m: Floats) -> Floats:
    """Each of `xy` at the one of `heights_m` that best suits the devices that a UAV there would serve."""
    devices = scenario.devices
    middle = min(scenario.fleet.device_limit, len(devices) // scenario.fleet.size) // 2 + 1
    ground_m, _ = KDTree(devices.xy).query(xy, [middle])
    return at_height(xy, heights_m[scenario.radio.gain(ground_m, heights_m).argmax(axis=1)])
