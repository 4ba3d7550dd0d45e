"""Greedy take-offs: each UAV goes where it can be home and server to the most waiting devices."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.planners.common.separation import sidestep
from uavmec_ros.planners.fewest_uavs.auto.ledger import fill_uploads
from uavmec_ros.planners.fewest_uavs.auto.swarm import Swarm
from uavmec_ros.planners.fewest_uavs.delays import queue_s

TIERS_TRIED = 6
MOST_FAILURES = 20


def from_the_edge(swarm: Swarm) -> Ints:
    """The waiting devices from the outside in, an order that strands few of them."""
    waiting = swarm.waiting
    return waiting[np.argsort(-np.hypot(*(swarm.xy[waiting] - swarm.xy.mean(axis=0)).T), kind="stable")]


def from_the_crowds(swarm: Swarm) -> Ints:
    """The waiting devices, those with the closest neighbours first: for a fleet that cannot serve all."""
    waiting = swarm.waiting
    neighbours = min(len(waiting), int(swarm.optimism.seats.max()), 16)
    distance_m, _ = KDTree(swarm.xy[waiting]).query(swarm.xy[waiting], [neighbours])
    return waiting[np.argsort(distance_m[:, 0], kind="stable")]


def launch(swarm: Swarm, seeds: Ints, stop: Callable[[], bool] = lambda: False) -> None:
    """Send UAVs until `stop`, each to the devices around the next of `seeds` that still waits."""
    home, failures = swarm.ledger.devices["home"], 0
    asked, (x, y) = 2 * int(swarm.optimism.seats.max()), np.ascontiguousarray(swarm.xy.T)
    waiting = swarm.waiting
    for uav in swarm.grounded.tolist():
        while len(seeds := seeds[home[seeds] < 0]) and failures < MOST_FAILURES:
            waiting = waiting[home[waiting] < 0]
            squared = (x[waiting] - x[seeds[0]]) ** 2 + (y[waiting] - y[seeds[0]]) ** 2
            close = np.flatnonzero(
                squared <= np.partition(squared, min(asked, len(squared)) - 1)[:asked].max()
            )
            around = waiting[close[np.argsort(squared[close], kind="stable")[:asked]]]
            if _take_off(swarm, uav, around):
                break
            seeds, failures = seeds[1:], failures + 1
        if not len(seeds) or stop():
            break


def launch_idle(swarm: Swarm, seeds: Ints) -> None:
    """Send a UAV with no devices toward each of `seeds`. It may yet be of use as only a home, or a server."""
    for uav, seed in zip(swarm.grounded.tolist(), seeds, strict=False):
        xy = _clear_spot(swarm, swarm.scenario.airspace.nearest(swarm.xy[seed, None])[0], 0)
        if np.isfinite(xy).all():
            swarm.hover(uav, xy, 0)


def _take_off(swarm: Swarm, uav: int, around: Ints) -> bool:
    """Try the centres of ever more of the devices `around`, at several heights. False if none will do."""
    counts = np.unique(np.geomspace(1, len(around), 8).astype(np.intp))
    centres = swarm.scenario.airspace.nearest(swarm.xy[around].cumsum(axis=0)[counts - 1] / counts[:, None])
    heights = np.unique(np.linspace(0, len(swarm.ledger.table.heights_m) - 1, TIERS_TRIED).astype(np.intp))
    xy, tiers = np.repeat(centres, len(heights), axis=0), np.tile(heights, len(centres))
    for _ in range(2):
        devices, crowds = _crowds(swarm, uav, xy, tiers, around)
        best_first = np.argsort(-crowds, kind="stable")[: np.count_nonzero(crowds)]
        for spot in best_first.tolist():
            if swarm.may_hover(uav, xy[spot], tiers[spot]):
                swarm.hover(uav, xy[spot], tiers[spot])
                swarm.assign(devices[spot, : crowds[spot]], uav, uav)
                return True
        if not len(best_first):
            break
        tiers = tiers[best_first[:1]]
        xy = _clear_spot(swarm, xy[best_first[0]], tiers[0])[None]
        if np.isnan(xy).any():
            break
    return False


def _clear_spot(swarm: Swarm, xy: Floats, tier: int) -> Floats:
    wanted = at_height(xy[None], swarm.ledger.table.heights_m[tier])
    return sidestep(swarm.scenario, wanted, swarm.positions[None, swarm.flying])[0, :2]


def _crowds(swarm: Swarm, uav: int, xy: Floats, tiers: Ints, around: Ints) -> tuple[Ints, Ints]:
    """For each spot, the seed and then the least demanding devices, and how many the UAV could serve."""
    ledger, upload_s = swarm.ledger, np.empty((len(xy), len(around)))
    fill_uploads(ledger, xy, tiers, around, upload_s)
    service_hz = ledger.uavs["service_hz"][uav]
    urgency_hz, rate_hz = ledger.devices["urgency_hz"][around], ledger.devices["rate_hz"][around]
    demand = upload_s * urgency_hz + rate_hz * queue_s(service_hz - urgency_hz).clip(max=1e30)
    demand[:, 0] = 0  # a seed that is left behind would need a UAV of its own
    order = np.argsort(demand, axis=1, kind="stable")[:, : ledger.max_devices]
    upload_s, urgency_hz = np.take_along_axis(upload_s, order, axis=1), urgency_hz[order]
    waits_s, most = queue_s(service_hz - rate_hz[order].cumsum(axis=1)), order.shape[1]
    crowds, spots = np.zeros(len(xy), np.intp), np.arange(len(xy))
    for bit in reversed(range(most.bit_length())):
        tried = np.minimum(crowds + 2**bit, most)
        used = (tried[:, None] * upload_s + waits_s[spots, tried - 1, None]) * urgency_hz
        crowds = np.where(((used <= 1) | (np.arange(most) >= tried[:, None])).all(axis=1), tried, crowds)
    return around[order], crowds
