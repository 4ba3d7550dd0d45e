"""Spend a plan's slack on its links: centre each UAV over its devices, and untangle who goes where.

It is Lloyd's algorithm with fixed loads. No step changes who is served, how many UAVs fly, or breaks a rule.
"""

import dataclasses

import numpy as np
import shapely
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints, Mask, at_height
from uavmec_ros.model.links import Servers
from uavmec_ros.model.objectives.hovering import Offloads, hovering_rules, servers_of
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.separation import close_pairs
from uavmec_ros.planners.interface import Search

ROUNDS = 4
STEPS = (1.0, 0.5, 0.25)
"""The shares of the way to its centre that a UAV tries."""
OFF_CENTRE = 0.08
"""A UAV follows its devices once their mean is off by this share of its longest link."""
NEIGHBOURS = 3
"""Devices are exchanged between their server and those among this many that are nearest to them."""


def centred(scenario: Scenario, deployment: Deployment, search: Search) -> Deployment:
    """For an objective with deadlines, whose score does not depend on the links' quality.

    After a `previous` plan, only the UAVs that move anyway are centred, and no device is handed over. Where a
    link depends on more than distance, the middle is no better than the edge, and nothing is changed.
    """
    if not scenario.is_radial or not deployment.uav_ids:
        return deployment
    if search.previous is not None:
        before = search.previous.deployment
        old = dict(zip(before.uav_ids, before.positions, strict=True))
        pairs = zip(deployment.uav_ids, deployment.positions, strict=True)
        moving = np.array([not np.array_equal(old.get(uav, ()), position) for uav, position in pairs])
        return _moved(scenario, deployment, moving) if moving.any() else deployment
    everyone = np.ones(len(deployment.uav_ids), bool)
    for _ in range(ROUNDS):
        untangled = deployment if search.expired else _untangled(scenario, deployment)
        settled = np.array_equal(untangled.home, deployment.home)
        deployment = _moved(scenario, untangled, everyone)
        if settled:
            break
    return deployment


def following(scenario: Scenario, deployment: Deployment, movable: Mask) -> Deployment:
    """Move each `movable` UAV toward the mean of its devices, as far as keeps them all served.

    The mean, and not the least circle, so that a UAV goes with the larger part of a crowd that divides.
    """
    rows, home = _uploading_to_uavs(deployment)
    here = deployment.positions[:, :2]
    offsets = scenario.devices.xy[rows] - here[home]
    counts = np.maximum(np.bincount(home, minlength=len(here)), 1)
    shifts = np.column_stack([np.bincount(home, axis, len(here)) / counts for axis in offsets.T])
    spread_m = np.zeros(len(here))
    np.maximum.at(spread_m, home, np.linalg.norm(offsets, axis=1))
    least_shift_m = np.maximum(OFF_CENTRE * spread_m, scenario.fleet.position_error_m)
    is_off = movable & (np.linalg.norm(shifts, axis=1) > least_shift_m)
    for step in STEPS:
        deployment, moved = _stepped(
            scenario, deployment, here + step * shifts, np.where(is_off, 0.0, np.inf)
        )
        is_off &= ~moved
    return deployment


def _moved(scenario: Scenario, deployment: Deployment, movable: Mask) -> Deployment:
    """Each `movable` UAV toward the centre of its devices' least circle, if its weakest link gains."""
    rows, home = _uploading_to_uavs(deployment)
    homes, group = np.unique(home, return_inverse=True)
    points = shapely.multipoints(scenario.devices.xy[rows], indices=group)
    circles = shapely.minimum_bounding_circle(points)  # empty if the points are all at one place
    boxes = shapely.bounds(np.where(shapely.is_empty(circles), points, circles))
    here = deployment.positions[:, :2]
    shifts = np.zeros_like(here)
    shifts[homes] = (boxes[:, :2] + boxes[:, 2:]) / 2 - here[homes]
    for step in STEPS:
        least_snr = np.where(movable, _weakest_snr(scenario, deployment) * ROUNDING, np.inf)
        deployment, _ = _stepped(scenario, deployment, here + step * shifts, least_snr)
    return deployment


def _stepped(
    scenario: Scenario, deployment: Deployment, wanted_xy: Floats, least_snr: Floats
) -> tuple[Deployment, Mask]:
    """Move the UAVs that keep apart, and whose weakest link is then over `least_snr`. Returns which, too."""
    here = deployment.positions
    tried = scenario.hover_space.nearest(at_height(wanted_xy, here[:, 2]))
    moves = _weakest_snr(scenario, dataclasses.replace(deployment, positions=tried)) > least_snr
    while True:
        positions = np.where(moves[:, None], tried, here)
        close = close_pairs(scenario, positions)
        if not moves[close].any():
            return dataclasses.replace(deployment, positions=positions), moves
        moves[close] = False


def _uploading_to_uavs(deployment: Deployment) -> tuple[Ints, Ints]:
    """The rows of the devices whose home is a UAV, in the order of those homes; and the homes."""
    rows = np.flatnonzero((deployment.home >= 0) & (deployment.home < len(deployment.uav_ids)))
    rows = rows[np.argsort(deployment.home[rows], kind="stable")]
    return rows, deployment.home[rows]


def _weakest_snr(scenario: Scenario, deployment: Deployment) -> Floats:
    """Of the devices to which each UAV is home; 0 if one of them is cut off or late."""
    rules, count = hovering_rules(scenario), len(deployment.uav_ids)
    rows, home = _uploading_to_uavs(deployment)
    links = servers_of(scenario, deployment).links(scenario, home, rows)
    in_time = rules.latency_s(scenario, deployment)[rows] <= scenario.devices.deadline_s[rows] * ROUNDING
    weakest = np.full(count, np.inf)
    np.minimum.at(weakest, home, links.snr() * (in_time & rules.usable(links, ROUNDING)))
    return weakest


def _untangled(scenario: Scenario, deployment: Deployment) -> Deployment:
    """Exchange devices between neighbouring servers, where that shortens their links. Relays are kept."""
    servers, home = servers_of(scenario, deployment), deployment.home.copy()
    count, xy = len(servers.cpu_hz), scenario.devices.xy
    relayed = (home >= 0) & (home != deployment.server)
    is_plain = ~np.isin(np.arange(count), [home[relayed], deployment.server[relayed]])
    rows = np.flatnonzero((home >= 0) & is_plain[home])
    if count < 2 or not len(rows):
        return deployment
    _, near = KDTree(servers.positions[:, :2]).query(xy[rows], range(1, min(NEIGHBOURS, count) + 1))
    own_m = np.linalg.norm(xy[rows] - servers.positions[home[rows], :2], axis=1)
    nearer = (
        np.linalg.norm(xy[rows, None] - servers.positions[near, :2], axis=2) < own_m[:, None]
    ) & is_plain[near]
    pairs = np.column_stack([np.broadcast_to(home[rows, None], near.shape)[nearer], near[nearer]])
    order = rows[np.argsort(home[rows], kind="stable")]
    members = np.split(order, np.searchsorted(home[order], np.arange(1, count)))
    for one, other in np.unique(np.sort(pairs, axis=1), axis=0).tolist():
        members[one], members[other] = _exchanged(
            scenario, servers, (one, other), members[one], members[other]
        )
    for server, own in enumerate(members):
        home[own] = server
    return dataclasses.replace(deployment, home=home, server=np.where(relayed, deployment.server, home))


def _exchanged(
    scenario: Scenario, servers: Servers, pair: tuple[int, int], first: Ints, second: Ints
) -> tuple[Ints, Ints]:
    """The devices of two servers, after as many of the best exchanges as keep the rules."""
    rules, devices = hovering_rules(scenario), scenario.devices
    across = servers.positions[pair[1], :2] - servers.positions[pair[0], :2]
    first = first[np.argsort(-devices.xy[first] @ across)]  # the nearest to the other server come first
    second = second[np.argsort(devices.xy[second] @ across)]
    most = min(len(first), len(second))
    count = int(np.sum((devices.xy[first[:most]] - devices.xy[second[:most]]) @ across > 0))
    server = np.repeat(pair, [len(first), len(second)])
    while count:
        rows = np.concatenate([second[:count], first[count:], first[:count], second[count:]])
        links = servers.links(scenario, server, rows)
        offloads = Offloads(rows, links.upload_s(), servers.cpu_hz[server], server, server)
        in_time = rules.response_s(scenario, offloads) <= devices.deadline_s[rows] * ROUNDING
        if np.all(in_time & rules.usable(links, ROUNDING)):
            return rows[: len(first)], rows[len(first) :]
        count //= 2
    return first, second
