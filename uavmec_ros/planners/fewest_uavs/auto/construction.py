"""Greedy construction: each UAV takes off to where it can be home and server to the most devices."""

import dataclasses

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.separation import sidestep
from uavmec_ros.planners.common.site_choice import SiteLinks, smallest_cover
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS
from uavmec_ros.planners.fewest_uavs.auto.solution import WorkingSolution
from uavmec_ros.planners.fewest_uavs.auto.state import fill_uploads
from uavmec_ros.planners.fewest_uavs.delays import largest_group, queue_s


def outermost_first(solution: WorkingSolution) -> Ints:
    """The unserved devices from the outside in, an order that strands few of them."""
    unserved = solution.unserved
    distance_m = np.hypot(*(solution.xy[unserved] - solution.xy.mean(axis=0)).T)
    return unserved[np.argsort(-distance_m, kind="stable")]


def densest_first(solution: WorkingSolution) -> Ints:
    """The unserved devices, those with the closest neighbours first: for a fleet that cannot serve all."""
    unserved = solution.unserved
    neighbours = min(len(unserved), int(solution.limits.capacity.max()), PARAMS.density_neighbours)
    distance_m, _ = KDTree(solution.xy[unserved]).query(solution.xy[unserved], [neighbours])
    return unserved[np.argsort(distance_m[:, 0], kind="stable")]


def launch_greedily(solution: WorkingSolution, seeds: Ints) -> None:
    """Send the grounded UAVs, each to the devices round the next of `seeds` that is still unserved."""
    home = solution.state.devices["home"]
    x, y = np.ascontiguousarray(solution.xy.T)
    candidates = 2 * int(solution.limits.capacity.max())
    unserved = solution.unserved
    grounded = solution.grounded.tolist()
    failures = 0
    for seed in seeds.tolist():
        if not grounded or failures == PARAMS.launch_failures:
            break
        if home[seed] != UNSERVED:
            continue
        unserved = unserved[home[unserved] == UNSERVED]
        squared_m = (x[unserved] - x[seed]) ** 2 + (y[unserved] - y[seed]) ** 2
        squared_m[unserved.searchsorted(seed)] = -1  # ahead of any other device on the same point
        last = min(candidates, len(unserved)) - 1
        close = np.flatnonzero(squared_m <= np.partition(squared_m, last)[last])
        nearest = unserved[close[np.argsort(squared_m[close], kind="stable")[:candidates]]]
        if not _take_off(solution, grounded[0], nearest):
            failures += 1
        elif solution.search.expired:
            break
        else:
            grounded.pop(0)


def launch_to_cover(solution: WorkingSolution, budget: Budget) -> None:
    """For a gridded table: send UAVs to few sites that reach all the devices, and each device to its best."""
    links = SiteLinks.of(solution.state.table, solution.xy)
    speed = links.matrix((links.upload_s <= solution.longest_upload_s[links.device]) / links.upload_s)
    sites = smallest_cover(speed, len(solution.grounded), budget, solution.search.rng)
    uavs = solution.grounded[: len(sites)]
    launched = [solution.launch(uav, spot) for uav, spot in zip(uavs, links.positions(sites), strict=True)]
    if any(launched):
        offers = speed[sites[launched]].toarray()
        devices = np.flatnonzero(offers.any(axis=0))
        home = uavs[launched][offers[:, devices].argmax(axis=0)]
        solution.assign(devices, home, home)
        solution.shed()


def launch_idle(solution: WorkingSolution, seeds: Ints) -> None:
    """Send a UAV with no devices toward each of `seeds`. It may yet be of use as only a home, or a server."""
    for uav, seed in zip(solution.grounded.tolist(), seeds, strict=False):
        overhead = solution.scenario.hover_space.above(
            solution.xy[seed, None], solution.state.table.heights_m[0]
        )
        for spot in _moved_clear(solution, overhead):
            solution.launch(uav, spot)


def _take_off(solution: WorkingSolution, uav: int, devices: Ints) -> bool:
    """Launch `uav` for the first of `devices` and as many of the others as it can serve; False if none.

    It tries the centroids of ever more of them, at several heights. If other UAVs are in the way of all
    those, it tries a spot beside the best.
    """
    table = solution.state.table
    counts = np.unique(np.geomspace(1, len(devices), PARAMS.launch_centres).astype(np.intp))
    centroids = solution.xy[devices].cumsum(axis=0)[counts - 1] / counts[:, None]
    centres = table.snap(solution.scenario.hover_space.outline.nearest(centroids))
    antennas = np.unique(np.linspace(0, len(table.antennas) - 1, PARAMS.launch_heights).astype(np.intp))
    spots = table.positions(centres[:, :1], centres[:, 1:], antennas).reshape(-1, 3)
    for _ in range(2):
        groups, sizes = _groups(solution, uav, spots, devices)
        best_first = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        for spot in best_first.tolist():
            if solution.launch(uav, spots[spot]):
                solution.assign(groups[spot, : sizes[spot]], uav, uav)
                return True
        spots = _moved_clear(solution, spots[best_first[:1]])
    return False


def _moved_clear(solution: WorkingSolution, spots: Floats) -> Floats:
    """At most one spot, shape (1 or 0, 3), moved aside from the UAVs and snapped; empty if none is clear."""
    scenario, table = solution.scenario, solution.state.table
    if table.gridded:  # snapping may take back up to a cell's diagonal
        apart_m = scenario.fleet.min_separation_m + np.sqrt(2) * table.cell_m
        scenario = dataclasses.replace(
            scenario, fleet=dataclasses.replace(scenario.fleet, min_separation_m=apart_m)
        )
    spots = sidestep(scenario, spots, solution.positions[None, solution.flying])
    return table.snap(spots[~np.isnan(spots[:, 0])])


def _groups(solution: WorkingSolution, uav: int, spots: Floats, devices: Ints) -> tuple[Ints, Ints]:
    """For each spot, the first of `devices` and then the least demanding, and how many `uav` could serve."""
    state = solution.state
    upload_s = np.empty((len(spots), len(devices)))
    fill_uploads(state, spots, state.table.antennas_at(spots), devices, upload_s)
    service_hz = state.uavs["service_hz"][uav]
    deadline_s, rate_hz = state.devices["deadline_s"][devices], state.devices["rate_hz"][devices]
    share_of_cpu = rate_hz * queue_s(service_hz - 1 / deadline_s).clip(max=1e30)
    demand = upload_s / deadline_s + share_of_cpu
    demand[:, 0] = 0  # a seed that is left behind would need a UAV of its own
    order = np.argsort(demand, axis=1, kind="stable")[:, : state.max_devices]
    upload_s = np.take_along_axis(upload_s, order, axis=1)
    waits_s = queue_s(service_hz - rate_hz[order].cumsum(axis=1))
    return devices[order], largest_group(upload_s, deadline_s[order], waits_s)
