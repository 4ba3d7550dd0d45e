"""Cells that cover every way to run a server: each is a square of positions and a band of loads.

A table of cells has a row for each, and the columns named here. The servers of a group are alike.
"""

import numpy as np
import shapely

from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M, Airspace
from uavmec_ros.planners.most_served.hold.heat_map import QUARTERS

X, Y, HALF_M, ANTENNA, CPU_HZ, SEATS, LEAST_LOAD, MOST_LOAD, GROUP = range(9)


def first_cells(scenario: Scenario, cpus_hz: Floats, left_s: Floats) -> Floats:
    """The whole airspace for each speed of UAV, and each base station's point, at any load.

    `left_s` is the most of each deadline that an upload to a UAV can leave.
    """
    bounds, devices = scenario.airspace.bounds, scenario.devices
    square = (*bounds.mean(axis=0), np.ptp(bounds, axis=0).max() / 2 + 2 * EDGE_M)
    groups = [
        (*square, 0, cpu_hz, scenario.fleet.device_limit, 0, _most_load(cpu_hz * left_s, devices.cycles))
        for cpu_hz in cpus_hz
    ]
    for antenna, station in enumerate(scenario.base_stations, 1):
        most = _most_load(station.cpu_hz * devices.deadline_s * SLACK, devices.cycles)
        groups.append((*station.position[:2], 0, antenna, station.cpu_hz, len(devices), 0, most))
    return np.column_stack([groups, np.arange(len(groups))]).astype(float)


def _most_load(allowance: Floats, cycles: Floats) -> float:
    """Infinite, so that loads are never cut into bands, unless some devices allow far more than others."""
    possible = allowance[allowance >= cycles]
    return float(possible.max()) if len(possible) and np.ptp(possible) > 0.1 * possible.max() else np.inf


def band_widths(cells: Floats) -> Floats:
    """The width of each cell's band of loads, as a share of its top; 0 if it is not to be cut."""
    return np.where(np.isinf(cells[:, MOST_LOAD]), 0, 1 - cells[:, LEAST_LOAD] / cells[:, MOST_LOAD])


def quarters(cells: Floats, airspace: Airspace) -> Floats:
    """The four parts of each cell's square, less those that miss the airspace."""
    parts = np.repeat(cells, 4, axis=0)
    parts[:, HALF_M] /= 2
    parts[:, [X, Y]] += np.tile(2 * QUARTERS - 1, (len(cells), 1)) * parts[:, [HALF_M]]
    touching = airspace.contains(parts)
    centre, half_m = parts[~touching][:, [X, Y]], parts[~touching][:, [HALF_M]] + 2 * EDGE_M
    boxes = shapely.box(*(centre - half_m).T, *(centre + half_m).T)
    touching[~touching] = shapely.intersects(airspace.free, boxes)
    return parts[touching]


def load_halves(cells: Floats) -> Floats:
    """The two parts of each cell's band of loads."""
    lighter, heavier = cells.copy(), cells.copy()
    lighter[:, MOST_LOAD] = heavier[:, LEAST_LOAD] = (cells[:, LEAST_LOAD] + cells[:, MOST_LOAD]) / 2
    return np.vstack([lighter, heavier])
