"""Proven limits on the devices served, for UAVs anywhere in the airspace and the altitude band."""

import numpy as np

from uavmec_ros.model.arrays import ROUNDING, SLACK, Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.link_bounds import LinkUpperBounds
from uavmec_ros.planners.common.link_table import Records, tabulate_upper_bounds
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.common.squares import quarters, root_square, touch_airspace
from uavmec_ros.planners.most_served.auto.coverage import index_devices
from uavmec_ros.planners.most_served.auto.params import PARAMS
from uavmec_ros.planners.most_served.auto.subproblem import CELL, solve_cells
from uavmec_ros.planners.most_served.packing import allowances, pack

MAX_CHOSEN = 4_000_000
"""A step of the multipliers counts at most this many of the cells' devices, which limits memory."""


def capacity_bound(scenario: Scenario) -> int:
    """A quick bound: the devices that some server can reach, and the most that each could hold."""
    cycles = scenario.devices.cycles
    cpus_hz, sizes = _cpu_classes(scenario, PARAMS.capacity_classes)
    left_s = _most_left_s(scenario)
    reached = cycles <= cpus_hz[0] * left_s
    each = [len(pack(cpu_hz * left_s, cycles, scenario.fleet.device_limit)) for cpu_hz in cpus_hz]
    needs_hz = np.sort(cycles[reached] / left_s[reached])
    held = min(int(sizes @ each), int(np.sum(np.cumsum(needs_hz) <= sizes @ cpus_hz * SLACK)))
    for station in scenario.base_stations:
        antenna = np.array(station.position)
        devices, allowance = allowances(scenario, antenna, station.cpu_hz, station.range_m, SLACK * ROUNDING)
        reached[devices] = True
        held += len(pack(allowance, cycles[devices], len(devices)))
    return min(int(reached.sum()), held)


class LagrangianBound:
    """Relax the rule that a device has one server, with a multiplier from 0 to 1 for each device.

    No plan serves more than the sum of (1 - multiplier), plus the most that each server can collect in
    multipliers on its own. That most is bounded over *cells*, which cover every way to run a server: each
    is a square of positions and an interval of loads. Separation is ignored.

    Attributes:
        value: The lowest bound so far.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.value = len(scenario.devices)
        self._airspace = scenario.airspace
        self._coverage = index_devices(scenario, tabulate_upper_bounds(scenario), SLACK * ROUNDING)
        cpus_hz, sizes = _cpu_classes(scenario, PARAMS.lagrangian_classes)
        self._group_sizes = np.concatenate([sizes, np.ones(len(scenario.base_stations))])
        self._cells = _root_cells(scenario, cpus_hz)
        self._multipliers = np.ones(len(scenario.devices))
        self._velocity = np.zeros(len(scenario.devices))
        spacing_m = np.ptp(scenario.airspace.bounds, axis=0).max() / np.sqrt(sizes.sum())
        range_m = min(self._coverage.table.antennas["radius_m"][0], spacing_m)
        self._patch_m = max(range_m / PARAMS.patches_in_range, 1.0)
        self._max_batch = np.clip(PARAMS.batch_per_uav * sizes.sum(), *PARAMS.batch_limits)
        self._chosen = np.empty(MAX_CHOSEN, np.intp)
        self._rounds = 0
        self._work = 0

    def tighten(self) -> int:
        """One round: refine the cells, prove a bound, and move the multipliers. Returns the work done."""
        self._work = 0
        self._rounds += 1
        values, _ = self._solve(self._cells)
        solves = 4 * PARAMS.splits + PARAMS.step_batches * PARAMS.steps  # for each cell of a batch
        affordable = PARAMS.round_work / (solves * self._work / len(values))
        batch = int(np.clip(affordable, PARAMS.min_batch, self._max_batch))
        for _ in range(PARAMS.splits):
            values = self._split(values, batch)
        total = np.sum(1 - self._multipliers) + self._group_sizes @ self._group_best(self._cells, values)
        self.value = min(self.value, int(total * ROUNDING + 1e-6))

        smoothing = max(PARAMS.smoothing / self._rounds**PARAMS.smoothing_decay, PARAMS.min_smoothing)
        merit = self._merit(self._cells, values)
        leaders = self._cells[self._leaders(self._cells, merit, PARAMS.step_batches * batch)]
        for _ in range(PARAMS.steps):
            self._step(leaders, smoothing)
        return self._work

    def _solve(self, cells: Records) -> tuple[Floats, Ints]:
        values, counts, work = solve_cells(self._coverage, cells, self._multipliers, self._chosen)
        self._work += work + 40 * len(cells) + 10_000
        return values, counts

    def _group_best(self, cells: Records, values: Floats) -> Floats:
        best = np.full(len(self._group_sizes), 1e-9)  # not 0, so that it can divide
        np.maximum.at(best, cells["group"], values)
        return best

    def _merit(self, cells: Records, values: Floats) -> Floats:
        """Each cell's value over the best of its group."""
        return values / self._group_best(cells, values)[cells["group"]]

    def _leaders(self, cells: Records, merit: Floats, most: int) -> Ints:
        """The rows of the `most` best cells, but only one for each group, patch of ground and size of load.

        Otherwise the cells round a single peak would take all the work.
        """
        best = np.argsort(-merit)[: PARAMS.shortlist * most]
        column, row = (cells["xy"][best] // self._patch_m).T
        load_class = np.floor(PARAMS.load_weight * np.log(cells["max_load"][best]))
        keys = np.array([column, row, load_class, cells["group"][best]])
        by_key = np.lexsort(keys)  # stable, so the best of each key comes first
        repeats = by_key[1:][(keys[:, by_key[1:]] == keys[:, by_key[:-1]]).all(axis=0)]
        return np.delete(best, repeats)[:most]

    def _split(self, values: Floats, batch: int) -> Floats:
        """Cut up to `batch` of the best cells, each across its wider side. Returns the values of all."""
        cells = self._cells
        merit = self._merit(cells, values)
        ground_width = cells["half_m"] / self._patch_m
        load_width = PARAMS.load_weight * (1 - cells["min_load"] / cells["max_load"])
        load_width[np.isinf(cells["max_load"])] = 0
        is_coarse = np.maximum(ground_width, load_width) > PARAMS.finest
        coarse = np.flatnonzero(is_coarse & (merit > PARAMS.contender))
        cut = np.zeros(len(cells), bool)
        cut[coarse[self._leaders(cells[coarse], merit[coarse], batch // 2)]] = True
        cut[coarse[np.argsort(-merit[coarse])[: batch // 2]]] = True

        squares = _quarter_squares(cells[cut & (ground_width >= load_width)])
        squares = squares[touch_airspace(self._airspace, squares["xy"], squares["half_m"])]
        parts = np.concatenate([squares, _halve_loads(cells[cut & (ground_width < load_width)])])
        self._cells = np.concatenate([cells[~cut], parts])
        self._work += 150 * len(parts) + 40 * len(cells)
        return np.concatenate([values[~cut], self._solve(parts)[0]])

    def _step(self, cells: Records, smoothing: float) -> None:
        """An exponentiated-gradient step, with momentum: a multiplier falls if several servers collect it.

        Each group's servers are spread over its `cells` by a softmax of their values.
        """
        values, counts = self._solve(cells)
        group = cells["group"]
        weight = np.exp((self._merit(cells, values) - 1) / smoothing)
        servers = self._group_sizes[group] * weight / np.bincount(group, weight)[group].clip(min=1e-300)
        collected = np.bincount(self._chosen[: counts.sum()], servers.repeat(counts), len(self._multipliers))
        gradient = np.log((collected + PARAMS.damping) / (1 + PARAMS.damping))
        self._velocity = PARAMS.momentum * self._velocity + gradient.clip(max=PARAMS.max_gradient)
        self._multipliers *= np.exp(-smoothing * self._velocity)
        self._multipliers = self._multipliers.clip(PARAMS.min_multiplier, 1)
        self._work += 8 * len(self._multipliers) + counts.sum()


def _root_cells(scenario: Scenario, cpus_hz: Floats) -> Records:
    """The whole airspace for each speed of UAV, and each base station's point, at any load."""
    devices = scenario.devices
    centre, half_m = root_square(scenario.airspace)
    left_s = _most_left_s(scenario)
    rows: list[tuple[object, ...]] = []
    for cpu_hz in cpus_hz:
        max_load = _max_load(cpu_hz * left_s, devices.cycles)
        rows.append((centre, half_m, 0, max_load, 0, cpu_hz, scenario.fleet.device_limit, len(rows)))
    for antenna, station in enumerate(scenario.base_stations, 1):
        max_load = _max_load(station.cpu_hz * devices.deadline_s * SLACK, devices.cycles)
        rows.append((station.position[:2], 0, 0, max_load, antenna, station.cpu_hz, len(devices), len(rows)))
    return np.array(rows, CELL)


def _max_load(allowance: Floats, cycles: Floats) -> float:
    """The greatest allowance; or infinity, if they differ too little for intervals of load to help."""
    possible = allowance[allowance >= cycles]
    spread = len(possible) and np.ptp(possible) > PARAMS.load_spread * possible.max()
    return possible.max() if spread else np.inf


def _quarter_squares(cells: Records) -> Records:
    parts = cells.repeat(4)
    parts["xy"] = quarters(cells["xy"], cells["half_m"]).reshape(-1, 2)
    parts["half_m"] /= 2
    return parts


def _halve_loads(cells: Records) -> Records:
    parts = cells.repeat(2)
    parts["max_load"][::2] = parts["min_load"][1::2] = (cells["min_load"] + cells["max_load"]) / 2
    return parts


def _cpu_classes(scenario: Scenario, most: int) -> tuple[Floats, Ints]:
    """At most `most` CPU speeds, falling, and how many UAVs are rounded up to each."""
    cpus_hz = scenario.fleet.cpus_hz[fastest_uavs(scenario)]
    speeds = np.unique(cpus_hz)
    if len(speeds) > most:
        speeds = np.unique([part[0] for part in np.array_split(cpus_hz, most)])
    return speeds[::-1], np.bincount(np.searchsorted(speeds, cpus_hz))[::-1]


def _most_left_s(scenario: Scenario) -> Floats:
    """The most of each deadline that an upload to a UAV can leave; 0 for a device that none can hear."""
    deadline_s = scenario.devices.deadline_s * SLACK * ROUNDING
    return (deadline_s - LinkUpperBounds(scenario).least_upload_s()).clip(min=0)
