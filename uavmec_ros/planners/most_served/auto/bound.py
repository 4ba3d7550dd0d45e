"""Proven limits on the devices served, for UAVs anywhere in the airspace and the altitude band."""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.links import Links
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.most_served.auto.cells import (
    GROUP,
    HALF_M,
    MOST_LOAD,
    band_widths,
    first_cells,
    load_halves,
    quarters,
)
from uavmec_ros.planners.most_served.auto.pricing import price
from uavmec_ros.planners.most_served.auto.reach import tabulate
from uavmec_ros.planners.most_served.packing import ROUNDING, pack

CPU_CLASSES = 4
BAND_WEIGHT = 4.0
"""Weighs the width of a cell's band of loads against that of its square, in patches."""
SOFTNESS = 0.045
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
    held = min(int(sizes @ each), int(np.sum(np.cumsum(needs_hz) <= sizes @ cpus_hz * SLACK)))
    for station in scenario.base_stations:
        links = Links(scenario, np.array(station.position))
        allowance = station.cpu_hz * (scenario.devices.deadline_s * SLACK * ROUNDING - links.upload_s())
        allowance[links.distance_m() > station.range_m * SLACK * ROUNDING] = 0
        reached |= cycles <= allowance
        held += len(pack(allowance, cycles, len(cycles)))
    return min(int(reached.sum()), held)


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
        self._cells = first_cells(scenario, cpus_hz, _best_left_s(scenario))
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
        """The best cells, but one for each patch of ground and load, so that no peak takes all the work."""
        order = np.argsort(-merit)[: 100 * most]
        east, north = (cells[order, :2] // self._patch_m).astype(np.int64).T
        load = (4 * np.log(cells[order, MOST_LOAD].clip(max=1e99))).astype(np.int64) % 64
        patch = ((east * 2**21 + north) * 64 + load) * 2**14 + cells[order, GROUP].astype(np.int64)
        return order[np.sort(np.unique(patch, return_index=True)[1])[:most]]

    def _split(self, values: Floats) -> Floats:
        """Cut the cells whose values may be the most overstated; return the values of all."""
        cells, standing = self._cells, self._standing(values)
        width, band = cells[:, HALF_M] / self._patch_m, BAND_WEIGHT * band_widths(cells)
        coarse = np.flatnonzero((np.maximum(width, band) > FINEST) & (standing > 0.8))
        split = np.zeros(len(cells), bool)
        split[coarse[self._leaders(cells[coarse], standing[coarse], self._batch // 2)]] = True
        split[coarse[np.argsort(-standing[coarse])[: self._batch // 2]]] = True
        parts = quarters(cells[split & (width >= band)], self._airspace)
        parts = np.vstack([parts, load_halves(cells[split & (width < band)])])
        self._cells = np.vstack([cells[~split], parts])
        self.work += 150 * len(parts) + 40 * len(cells)
        return np.concatenate([values[~split], self._price(parts)[0]])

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
