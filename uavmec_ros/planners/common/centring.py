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


def _moved(scenario: Scenario, deployment: Deployment, movable: Mask) -> Deployment:
    """Each `movable` UAV toward the centre of its devices' least circle, if its weakest link gains."""
    count, start = len(deployment.uav_ids), deployment.positions
    rows = np.flatnonzero((deployment.home >= 0) & (deployment.home < count))
    rows = rows[np.argsort(deployment.home[rows], kind="stable")]
    homes, group = np.unique(deployment.home[rows], return_inverse=True)
    boxes = shapely.bounds(
        shapely.minimum_bounding_circle(shapely.multipoints(scenario.devices.xy[rows], indices=group))
    )
    centres = start[:, :2].copy()
    centres[homes] = (boxes[:, :2] + boxes[:, 2:]) / 2
    best, weakest = start.copy(), _weakest_snr(scenario, deployment)
    for step in STEPS:
        tried = scenario.hover_space.nearest(
            at_height(start[:, :2] + step * (centres - start[:, :2]), start[:, 2])
        )
        snr = _weakest_snr(scenario, dataclasses.replace(deployment, positions=tried))
        gains = movable & (snr > weakest * ROUNDING)
        while (
            len(close := close_pairs(scenario, np.where(gains[:, None], tried, best))) and gains[close].any()
        ):
            gains[close] = False
        best[gains], weakest[gains] = tried[gains], snr[gains]
    return dataclasses.replace(deployment, positions=best)


def _weakest_snr(scenario: Scenario, deployment: Deployment) -> Floats:
    """Of the devices to which each UAV is home; 0 if one of them is cut off or late."""
    rules, count = hovering_rules(scenario), len(deployment.uav_ids)
    rows = np.flatnonzero((deployment.home >= 0) & (deployment.home < count))
    links = servers_of(scenario, deployment).links(scenario, deployment.home[rows], rows)
    in_time = rules.latency_s(scenario, deployment)[rows] <= scenario.devices.deadline_s[rows] * ROUNDING
    weakest = np.full(count, np.inf)
    np.minimum.at(weakest, deployment.home[rows], links.snr() * (in_time & rules.usable(links, ROUNDING)))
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
