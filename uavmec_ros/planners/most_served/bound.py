"""Proven limits on the devices served, for UAVs anywhere in the airspace and the altitude band."""

import numpy as np
import shapely

from uavmec_ros.model.airspace import EDGE_M
from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.links import Links
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.most_served.heat_map import QUARTERS
from uavmec_ros.planners.most_served.packing import ROUNDING, pack
from uavmec_ros.planners.most_served.pricing import GROUP, HALF_M, X, Y, price
from uavmec_ros.planners.most_served.reach import tabulate
from uavmec_ros.planners.placing import fastest_uavs

CPU_CLASSES = 4
LOAD_BANDS = 6
SOFTNESS = 0.06
"""At first, a cell that is this share worse than the best gets 1/e of its servers. It falls by the round."""
MOMENTUM = 0.85
ROUND_WORK = 6e7
"""Where cells are dear to price, fewer are handled, so that a round takes about this much work."""
STEPS = 8
"""Changes of the prizes between two proofs."""
SPLITS = 3
"""Times that the best cells are quartered for each proof."""
FINEST = 0.03
"""Cells are not cut once half their side is this share of a patch."""


def capacity_bound(scenario: Scenario) -> int:
    """A quick bound: the devices that some server can reach, and the most that each could hold."""
    cycles, (cpus_hz, sizes) = scenario.devices.cycles, _cpu_classes(scenario, 4 * CPU_CLASSES)
    left_s = _best_left_s(scenario)
    reached = cycles <= cpus_hz[0] * left_s
    each = [len(pack(cpu_hz * left_s, cycles, scenario.fleet.device_limit)) for cpu_hz in cpus_hz]
    needs_hz = np.sort(cycles[reached] / left_s[reached])
    held = min(sizes @ each, np.count_nonzero(np.cumsum(needs_hz) <= sizes @ cpus_hz * SLACK))
    for station in scenario.base_stations:
        links = Links(scenario, np.array(station.position))
        allowance = station.cpu_hz * (scenario.devices.deadline_s * SLACK * ROUNDING - links.upload_s())
        allowance[links.distance_m() > station.range_m * SLACK * ROUNDING] = 0
        reached |= cycles <= allowance
        held += len(pack(allowance, cycles, len(cycles)))
    return int(min(reached.sum(), held))


class Relaxation:
    """A Lagrangian bound, which `tighten` lowers.

    Offer each device as a prize from 0 to 1, which any number of servers may collect. No plan serves
    more than the sum of (1 - prize), plus the most that each server can collect alone. That most is
    bounded over cells that cover every position and load; the best cells are cut finer, and the prizes
    fall on devices that several servers would take. Separation is ignored.
    """

    def __init__(self, scenario: Scenario) -> None:
        fleet, stations = scenario.fleet, scenario.base_stations
        assert fleet.range_m is not None
        antennas = [(*fleet.altitude_m, fleet.range_m[1])]
        antennas += [(station.position[2], station.position[2], station.range_m) for station in stations]
        low_m, high_m, range_m = np.array(antennas).T
        self._airspace = scenario.airspace
        self._reach = tabulate(scenario, low_m, np.minimum(high_m, range_m * SLACK), range_m, optimistic=True)
        cpus_hz, sizes = _cpu_classes(scenario, CPU_CLASSES)
        self._sizes = np.concatenate([sizes, np.ones(len(stations))])
        self._cells = _first_cells(scenario, cpus_hz)
        self._prizes, self._drift = np.ones(len(scenario.devices)), np.zeros(len(scenario.devices))
        each_m = np.ptp(scenario.airspace.bounds, axis=0).max() / np.sqrt(sizes.sum())
        self._patch_m = max(min(self._reach.radius_m[0], each_m) / 3, 1.0)
        self._batch = self._most_batch = int(np.clip(8 * sizes.sum(), 120, 1000))
        self._chosen = np.empty(min(8 * self._batch * len(scenario.devices), 4_000_000), np.intp)
        self._rounds, self.work, self.bound = 0, 0, len(scenario.devices)

    def tighten(self) -> None:
        """Refine the cells, prove a bound for the present prizes, and move the prizes."""
        before, values = self.work, self._price(self._cells)[0]
        batch_work = (4 * SPLITS + 8 * STEPS) * (self.work - before) / len(values)
        self._batch = int(np.clip(ROUND_WORK / batch_work, 8, self._most_batch))
        for _ in range(SPLITS):
            values = self._split(values)
        best = self._best(self._cells, values)
        total = np.sum(1 - self._prizes) + self._sizes @ best
        self.bound = min(self.bound, int(total * ROUNDING + 1e-6))

        self._rounds += 1
        softness = max(SOFTNESS / self._rounds**0.7, 0.002)
        leading = self._cells[self._leaders(self._cells, self._standing(values), 8 * self._batch)]
        for _ in range(STEPS):
            self._step(leading, softness)

    def _price(self, cells: Floats) -> tuple[Floats, Ints]:
        starts = np.empty(len(cells) + 1, np.intp)
        values, work = price(self._reach, cells, self._prizes, self._chosen, starts)
        self.work += work + 40 * len(cells) + 10_000
        return values, starts

    def _best(self, cells: Floats, values: Floats) -> Floats:
        best = np.zeros(len(self._sizes))
        np.maximum.at(best, cells[:, GROUP].astype(np.intp), values)
        return best

    def _standing(self, values: Floats) -> Floats:
        """Each cell's value over the best of its group."""
        return values / self._best(self._cells, values).clip(min=1e-9)[self._cells[:, GROUP].astype(np.intp)]

    def _leaders(self, cells: Floats, merit: Floats, most: int) -> Ints:
        """The best cells, but one from each patch of ground, so that no single peak takes all the work."""
        order = np.argsort(-merit)[: 100 * most]
        east, north = (cells[order, :2] // self._patch_m).astype(np.int64).T
        patch = (east * 2**20 + north) * 2**20 + cells[order, GROUP].astype(np.int64)
        return order[np.sort(np.unique(patch, return_index=True)[1])[:most]]

    def _split(self, values: Floats) -> Floats:
        """Quarter the cells whose values may be the most overstated; return the values of all."""
        cells, standing = self._cells, self._standing(values)
        coarse = np.flatnonzero((cells[:, HALF_M] > FINEST * self._patch_m) & (standing > 0.8))
        split = np.zeros(len(cells), bool)
        split[coarse[self._leaders(cells[coarse], standing[coarse], self._batch // 2)]] = True
        split[coarse[np.argsort(-standing[coarse])[: self._batch // 2]]] = True
        parts = np.repeat(cells[split], 4, axis=0)
        parts[:, HALF_M] /= 2
        parts[:, [X, Y]] += np.tile(2 * QUARTERS - 1, (split.sum(), 1)) * parts[:, [HALF_M]]
        parts = parts[self._touch_airspace(parts)]
        self._cells = np.vstack([cells[~split], parts])
        self.work += 150 * len(parts) + 40 * len(cells)
        return np.concatenate([values[~split], self._price(parts)[0]])

    def _touch_airspace(self, cells: Floats) -> Mask:
        touching = self._airspace.contains(cells)
        centre, half_m = cells[~touching][:, [X, Y]], cells[~touching][:, [HALF_M]] + 2 * EDGE_M
        boxes = shapely.box(*(centre - half_m).T, *(centre + half_m).T)
        touching[~touching] = shapely.intersects(self._airspace.free, boxes)
        return touching

    def _step(self, cells: Floats, softness: float) -> None:
        """Spread each group's servers over its better cells, and cheapen the devices taken more than once."""
        values, starts = self._price(cells)
        group = cells[:, GROUP].astype(np.intp)
        best = np.maximum(self._best(cells, values), 1e-9)[group]
        weight = np.exp((values / best - 1) / softness)
        share = self._sizes[group] * weight / np.bincount(group, weight)[group].clip(min=1e-300)
        taken = np.bincount(self._chosen[: starts[-1]], np.repeat(share, np.diff(starts)), len(self._prizes))
        self._drift = MOMENTUM * self._drift + np.log((taken + 0.2) / 1.2).clip(max=2)
        self._prizes = (self._prizes * np.exp(-softness * self._drift)).clip(1e-3, 1)
        self.work += 8 * len(self._prizes) + starts[-1]


def _cpu_classes(scenario: Scenario, most: int) -> tuple[Floats, Ints]:
    """At most `most` CPU speeds, falling, and how many UAVs are rounded up to each."""
    cpus_hz = scenario.fleet.cpus_hz[fastest_uavs(scenario)]
    speeds = np.unique(cpus_hz)
    if len(speeds) > most:
        speeds = np.unique([part[0] for part in np.array_split(cpus_hz, most)])
    return speeds[::-1], np.bincount(np.searchsorted(speeds, cpus_hz))[::-1]


def _best_left_s(scenario: Scenario) -> Floats:
    """The most of each deadline that an upload to a UAV can leave; 0 for a device out of range."""
    devices, radio, fleet = scenario.devices, scenario.radio, scenario.fleet
    assert fleet.range_m is not None
    off_m = np.linalg.norm(scenario.airspace.nearest(devices.xy) - devices.xy, axis=1)
    ground_m, low_m = (off_m - 2 * EDGE_M).clip(min=0), fleet.altitude_m[0] / SLACK
    gain = radio.best_gain(ground_m, low_m, fleet.altitude_m[1] * SLACK)
    upload_s = devices.task_bits / radio.rate_bps(devices.tx_power_w * gain / radio.noise_w)
    in_range = np.hypot(ground_m, low_m) <= fleet.range_m[1] * SLACK * ROUNDING
    return np.where(in_range, devices.deadline_s * SLACK * ROUNDING - upload_s, 0).clip(min=0)


def _first_cells(scenario: Scenario, cpus_hz: Floats) -> Floats:
    """The whole airspace for each class of UAV, and each base station's point, in every band of load."""
    bounds, left_s = scenario.airspace.bounds, _best_left_s(scenario)
    square = (*bounds.mean(axis=0), np.ptp(bounds, axis=0).max() / 2 + 2 * EDGE_M)
    groups = [(*square, 0, cpu_hz, scenario.fleet.device_limit, cpu_hz * left_s) for cpu_hz in cpus_hz]
    for antenna, station in enumerate(scenario.base_stations, 1):
        allowance = station.cpu_hz * scenario.devices.deadline_s
        groups.append((*station.position[:2], 0, antenna, station.cpu_hz, len(left_s), allowance))
    return np.array(
        [
            (*server, *band, group)
            for group, (*server, allowance) in enumerate(groups)
            for band in _load_bands(allowance, scenario.devices.cycles)
        ],
        float,
    )


def _load_bands(allowance: Floats, cycles: Floats) -> list[tuple[float, float]]:
    """Intervals that cover every load. They matter where a few devices allow far more than the rest."""
    possible = allowance[allowance >= cycles]
    if not len(possible) or np.ptp(possible) < 0.1 * possible.max():
        return [(0, np.inf)]
    edges = np.unique(np.quantile(possible, np.arange(LOAD_BANDS) / LOAD_BANDS)).tolist()
    return list(zip([0, *edges], [*edges, np.inf], strict=True))
