"""Wang et al.'s problem (5) as a mixed-integer program over candidate sites, solved by HiGHS."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import bmat, csr_matrix, diags, identity
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.links import Servers
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, fraction, positive, setting, whole
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.most_served import hold
from uavmec_ros.planners.most_served.association import associate
from uavmec_ros.planners.most_served.packing import ROUNDING, allowances, pack, seats

CPU_CLASSES = 3
CHOICE = 3
"""A bin lists at most this many times the devices that it can hold."""


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    sites: int = setting(whole(1, 10_000), 40, doc="Candidate sites, besides those that `hold` picks.")
    nodes: int = setting(whole(1, 10**9), 20, doc="Branch-and-bound nodes, when there is no time limit.")
    give_up_s: float = setting(positive, 30.0, doc="Longest run of HiGHS, when there is no time limit.")
    gap: float = setting(fraction, 0.005, doc="Stop within this share of the best over the sites.")


@dataclass(frozen=True, eq=False)
class _Bin:
    """A way to run a server at a site: up to a load of `level` cycles, from any of `devices`."""

    site: int
    group: int  # a class of UAVs or, after those, a base station
    level: float
    seats: int
    devices: Ints


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """HiGHS's best, or `hold`'s plan if HiGHS has none better when it stops."""
    best = hold.propose(scenario, hold.Options(), Search(search.rng, deadline=search.deadline))
    search.record(best.served.sum())
    if best.served.all() or search.expired:
        return best
    sites, classes = _sites(scenario, best.positions, options.sites, search.rng), _classes(scenario)
    bins = []
    for found in _bins(scenario, sites, classes):
        if search.expired:
            return best
        bins.append(found)
    if bins and (shares := _solve(scenario, sites, classes, bins, options, search)) is not None:
        solved = _deployment(scenario, sites, classes, bins, shares)
        best = solved if solved.served.sum() >= best.served.sum() else best
    search.record(best.served.sum())
    return best


def _sites(scenario: Scenario, given: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The `given` sites, and the centres of `count` clusters of the devices."""
    xy = rng.permutation(np.unique(scenario.devices.xy, axis=0))[: 30 * count]
    if len(xy) > count:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One of the clusters is empty")  # its centre stays a fair site
            xy = kmeans2(xy, xy[:count].copy(), minit="matrix")[0]
    return np.vstack([given, at_height(scenario.airspace.nearest(xy), scenario.fleet.altitude_m[0])])


def _classes(scenario: Scenario) -> list[Ints]:
    """The UAVs in a few classes, each with its slowest last."""
    uavs = fastest_uavs(scenario)
    steps = np.flatnonzero(np.diff(scenario.fleet.cpus_hz[uavs])) + 1
    return np.split(uavs, steps) if len(steps) < CPU_CLASSES else np.array_split(uavs, CPU_CLASSES)


def _bins(scenario: Scenario, sites: Floats, classes: list[Ints]) -> Iterator[_Bin]:
    """For each site and class, and each base station: the fullest bin, and a smaller that reaches farther."""
    cycles = scenario.devices.cycles
    servers = Servers.of(scenario, np.array([uavs[-1] for uavs in classes]), np.zeros((len(classes), 3)))
    for group, most in enumerate(seats(scenario, servers).tolist()):
        places = enumerate(sites) if group < len(classes) else [(-1, servers.positions[group])]
        for site, antenna in places:
            devices, allowance = allowances(scenario, antenna, servers.cpu_hz[group], servers.range_m[group])
            if not len(held := pack(allowance, cycles[devices], most)):
                continue
            order = np.argsort(cycles[devices] / allowance, kind="stable")[: CHOICE * len(held)]
            listed = np.union1d(order, held)
            levels = np.array([allowance[held].min(), np.quantile(allowance[listed], 0.2, method="lower")])
            if np.ptp(cycles) == 0:
                levels = np.floor(levels / cycles[0]) * cycles[0]
            for level in np.unique(levels).tolist():
                yield _Bin(site, group, level, most, devices[listed[allowance[listed] * ROUNDING >= level]])


def _solve(
    scenario: Scenario, sites: Floats, classes: list[Ints], bins: list[_Bin], options: Options, search: Search
) -> Floats | None:
    """Whether each bin is open, and then the share that it takes of each of its devices."""
    device = np.concatenate([one.devices for one in bins])
    bin_of = np.repeat(np.arange(len(bins)), [len(one.devices) for one in bins])
    site, group, level, most = np.array([(one.site, one.group, one.level, one.seats) for one in bins]).T
    in_bin = _incidence(bin_of, len(bins))
    at_site = _incidence(site.astype(np.intp) + 1, len(sites) + 1)[1:]
    close = KDTree(sites).query_pairs(scenario.fleet.min_separation_m / ROUNDING, output_type="ndarray")
    sizes = np.array([*map(len, classes), *[1] * len(scenario.base_stations)])
    binding = np.flatnonzero(most < np.bincount(bin_of, minlength=len(bins)))
    rules: list[tuple[Any, Any, Any]] = [  # the coefficients of the bins, those of the shares, and the limit
        (None, _incidence(device, len(scenario.devices)), 1),
        (-in_bin.T, identity(len(device)), 0),
        (-identity(len(bins)), in_bin @ diags(scenario.devices.cycles[device] / level[bin_of]), 0),
        (-diags(most).tocsr()[binding], in_bin[binding], 0),
        (_incidence(group.astype(np.intp), len(sizes)), None, sizes),
        (at_site, None, 1),
        (at_site[close[:, 0]] + at_site[close[:, 1]], None, 1),
    ]
    matrix = bmat([rule[:2] for rule in rules], format="csc")
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    limits = [
        np.broadcast_to(limit, (right if left is None else left).shape[0]) for left, right, limit in rules
    ]
    is_share = np.arange(matrix.shape[1]) >= len(bins)
    stop = {"time_limit": options.give_up_s, "node_limit": options.nodes}
    if search.timed:
        stop = {"time_limit": 0.9 * search.remaining_s}
    return milp(
        -1.0 * is_share,
        integrality=~is_share,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, ub=np.concatenate(limits)),
        options={"mip_rel_gap": options.gap, **stop},
    ).x


def _incidence(rows: Ints, count: int) -> csr_matrix:
    """A matrix of `count` rows, with a 1 in each column at its entry of `rows`."""
    return csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), (count, len(rows)))


def _deployment(
    scenario: Scenario, sites: Floats, classes: list[Ints], bins: list[_Bin], solution: Floats
) -> Deployment:
    """Round the shares, and let `associate` make the assignment valid and complete."""
    shares = np.split(solution[len(bins) :], np.cumsum([len(one.devices) for one in bins]))
    opened = np.flatnonzero(solution[: len(bins)] > 0.5).tolist()
    flying = [index for index in opened if bins[index].group < len(classes)]
    idle = [iter(uavs.tolist()) for uavs in classes]
    uavs = [next(idle[bins[index].group]) for index in flying]
    server = np.full(len(scenario.devices), UNSERVED)
    for place, index in enumerate(opened):  # the UAVs' bins come before the base stations'
        host = place if place < len(flying) else len(flying) + bins[index].group - len(classes)
        server[bins[index].devices[shares[index] > 0.5]] = host
    positions = sites[[bins[index].site for index in flying]]
    return associate(scenario, uavs, positions, Deployment.of(scenario, uavs, positions, server))


PLANNER = Planner("milp", Objective.MOST_SERVED, propose, Options)
