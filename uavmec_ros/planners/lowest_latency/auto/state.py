"""A scenario and a deployment as arrays that compiled code can take, and the deployment to start from."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import LOCAL
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.link_table import (
    LinkTable,
    Records,
    search_edges,
    tabulate,
    with_held_heights,
)
from uavmec_ros.planners.common.placing import best_heights, fastest_uavs, height_ladder, previous_positions
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.common.site_choice import SiteLinks, most_valuable
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.lowest_latency.association import associate
from uavmec_ros.planners.lowest_latency.auto import Options
from uavmec_ros.planners.lowest_latency.auto.params import PARAMS
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import offload_greedily
from uavmec_ros.planners.lowest_latency.savings import kept_servers, local_s, saved_s, useful_load

SPOT = np.dtype(
    [
        ("x", float),  # NaN if the UAV stays on the ground
        ("y", float),
        ("antenna", np.intp),  # its height, as a row of the link table
        ("uav", np.intp),  # an index into the fleet
        ("relocation_s", float),  # what a move must gain, while the UAV is where the previous plan has it
    ]
)


class Problem(NamedTuple):
    """What no move changes."""

    xy: Floats  # (devices, 2)
    local_s: Floats  # (devices,)
    cycles: Floats  # (devices,)
    s_per_cycle: Floats  # (fleet,)
    links: LinkTable
    edges: Floats  # of the airspace
    separation_m: float
    capacity: int  # the devices that one UAV may take
    cpu_sharing: bool
    limited_links: bool  # whether `range_m` or `min_snr_db` is stated


class SearchState(NamedTuple):
    """A valid deployment."""

    spots: Records  # of SPOT: where each UAV hovers
    server: Ints  # (devices,): a row of `spots`, or LOCAL

    def copy(self) -> "SearchState":
        return SearchState(self.spots.copy(), self.server.copy())

    def positions(self, problem: Problem) -> Floats:
        """The `[x, y, z]` of each spot."""
        return problem.links.positions(self.spots["x"], self.spots["y"], self.spots["antenna"])


def start(
    scenario: Scenario, search: Search, options: Options, reach_m: float
) -> tuple[Problem, SearchState]:
    """The problem, with UAVs where `search.previous` has them and the others above random devices.

    One of the former is to move only if that gains `options.move_gain` of one UAV's share of the total time.
    Links that are longer than `reach_m` on the ground are left out.
    """
    devices, fleet = scenario.devices, scenario.fleet
    held, held_at = previous_positions(scenario, np.arange(fleet.size), search.previous)
    fastest = fastest_uavs(scenario)
    uavs = np.concatenate([held, fastest[~np.isin(fastest, held)]])
    heights_m = with_held_heights(scenario, _useful_heights_m(scenario), held_at)
    links = tabulate(scenario, heights_m, reach_m=reach_m, held=held_at, replanning=len(held) > 0)
    problem = Problem(
        xy=np.array(devices.xy, order="C"),
        local_s=local_s(scenario),
        cycles=devices.cycles,
        s_per_cycle=1 / fleet.cpus_hz,
        links=links,
        edges=search_edges(scenario),
        separation_m=float(fleet.min_separation_m),
        capacity=useful_load(scenario),
        cpu_sharing=fleet.cpu_sharing,
        limited_links=bool(fleet.range_m or scenario.radio.min_snr),
    )

    # A new UAV takes the height that suits the middle one of the devices that it is likely to serve.
    xy = scenario.hover_space.outline.nearest(
        search.rng.choice(devices.xy, len(uavs) - len(held), replace=False)
    )
    _, middle = KDTree(devices.xy).query(xy, [min(fleet.device_limit, len(devices) // fleet.size) // 2 + 1])
    wanted = links.snap(np.vstack([held_at, best_heights(scenario, xy, middle, heights_m)]))
    if not len(held) and not scenario.airspace.is_open:
        budget = Budget(search, options.effort * PARAMS.choice_work, PARAMS.choice_time_share)
        chosen = _best_sites(problem, len(uavs), budget, search.rng)
        wanted[: len(chosen)] = chosen
    positions = ground_crowded(scenario, wanted[None])[0]
    if len(held) and search.previous:
        server = kept_servers(scenario, held, positions, search.previous.deployment)
    elif not scenario.airspace.is_open:  # where the nearest UAV may be the one that is hidden
        flying = np.flatnonzero(~np.isnan(positions[:, 0]))
        chosen_by = associate(scenario, uavs[flying], positions[flying], None)
        server = kept_servers(scenario, uavs, positions, chosen_by)
    else:
        server = offload_greedily(scenario, uavs, positions[None])[0][0]
    saved = saved_s(scenario, uavs, positions, server)
    server[saved < 0] = LOCAL

    spots = np.zeros(len(uavs), SPOT)
    spots["x"], spots["y"], _ = positions.T
    spots["antenna"] = links.antennas_at(wanted)
    spots["uav"] = uavs
    total_s = np.sum(problem.local_s - saved.clip(0))
    spots["relocation_s"][: len(held)] = options.move_gain * total_s / len(uavs)
    return problem, SearchState(spots, server)


def _best_sites(problem: Problem, count: int, budget: Budget, rng: np.random.Generator) -> Floats:
    """The positions that would save the most time, if every UAV were the fastest and had room for all."""
    links = SiteLinks.of(problem.links, problem.xy)
    saved_s = (problem.local_s - problem.cycles * problem.s_per_cycle.min())[links.device] - links.upload_s
    return links.positions(most_valuable(links.matrix(saved_s), count, budget, rng))


def _useful_heights_m(scenario: Scenario) -> Floats:
    """A ladder of heights. For a radial radio, it ends at the highest that is best at some distance."""
    ladder_m = height_ladder(scenario, PARAMS.heights)
    if scenario.radio.radial is None or not scenario.is_radial:
        return ladder_m
    gain = scenario.radio.radial.gain(np.geomspace(1, scenario.span_m, 4 * PARAMS.heights), ladder_m[:, None])
    return ladder_m[: gain.argmax(axis=0).max() + 1]
