"""K-means-G of Chen et al.: UAVs go to the centres of the devices' clusters, and offloading is greedy."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, setting, whole
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import deploy_greedily


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    starts: int = setting(whole(1), 10, doc="Runs of k-means, of which the tightest is used.")
    rounds: int = setting(whole(1), 100, doc="Most updates of the centres in one run.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """The fastest UAVs take the largest clusters."""
    uavs = fastest_uavs(scenario)
    middle = scenario.devices.xy.mean(axis=0)
    xy = scenario.devices.xy - middle
    runs = [_cluster(xy, len(uavs), options.rounds, search)]
    while len(runs) < options.starts and not search.expired:
        runs.append(_cluster(xy, len(uavs), options.rounds, search))
    _, centres, sizes = min(runs, key=lambda run: run[0])
    spots = centres[np.argsort(-sizes, kind="stable")] + middle
    return deploy_greedily(scenario, uavs, scenario.hover_space.outline.nearest(spots), search)


def _cluster(xy: Floats, count: int, rounds: int, search: Search) -> tuple[float, Floats, Ints]:
    """Lloyd's algorithm: the sum of squared distances, the centres, and the size of each cluster.

    It is written out because scipy's can neither stop on time nor seed more centres than there are points.
    """
    centres = _spread_out(xy, count, search.rng)
    cluster, distance_m = vq(xy, centres)
    for _ in range(rounds):
        if search.expired:
            break
        sizes = np.bincount(cluster, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(cluster, axis, count) for axis in xy.T])
        np.divide(sums, sizes, out=centres, where=sizes > 0)
        before = cluster
        cluster, distance_m = vq(xy, centres)
        if np.array_equal(before, cluster):
            break
    return float(distance_m @ distance_m), centres, np.bincount(cluster, minlength=count)


def _spread_out(xy: Floats, count: int, rng: np.random.Generator) -> Floats:
    """k-means++: each next centre is a device, drawn by its squared distance from those so far."""
    centres = np.empty((count, 2))
    squared = np.full(len(xy), np.inf)
    for index in range(count):
        total = squared.sum()
        x, y = centres[index] = rng.choice(xy, p=squared / total if 0 < total < np.inf else None)
        np.minimum(squared, (xy[:, 0] - x) ** 2 + (xy[:, 1] - y) ** 2, out=squared)
    return centres


PLANNER = Planner("kmeans_g", Objective.LOWEST_LATENCY, propose, Options)
