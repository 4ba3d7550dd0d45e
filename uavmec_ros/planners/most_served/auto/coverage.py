"""Which devices a server could serve from a position: the link table, and a grid to find devices by."""

from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.compiling.decorators import inlined, jitable
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.compiled import links
from uavmec_ros.planners.common.link_table import LinkTable

MAX_BUCKETS_IN_RANGE = 16
"""With a finer grid, a look-up would spend more on the grid's rows than it saves on devices."""


class Coverage(NamedTuple):
    """The devices, renumbered bucket by bucket along a square grid, and their links."""

    table: LinkTable
    order: Ints  # the scenario's row for each device
    xy: Floats
    cycles: Floats
    deadline_s: Floats
    bucket_starts: Ints  # the first device in each bucket, row by row
    west_m: float
    south_m: float
    bucket_m: float
    buckets_across: int
    most_power_steps: float  # this and the next two describe a device that none can outreach
    fewest_bits: float
    latest_s: float
    fewest_cycles: float
    alike: bool  # whether all tasks take the same cycles
    found: Ints  # the devices that `find_devices` found last
    allowance: Floats  # and the allowance of each


def index_devices(scenario: Scenario, table: LinkTable, slack: float = 1.0) -> Coverage:
    """Sort the devices, and the rows of their `table`, into buckets. Deadlines are stretched by `slack`."""
    devices = scenario.devices
    corner = devices.xy.min(axis=0)
    across = int(np.sqrt(len(devices))) + 1
    range_m = min(table.antennas["radius_m"].max(), scenario.span_m)
    bucket_m = max(np.ptp(devices.xy, axis=0).max() * SLACK / across, range_m / MAX_BUCKETS_IN_RANGE, 1e-3)
    bucket = ((devices.xy - corner) / bucket_m).astype(np.intp) @ [1, across]
    order = np.argsort(bucket, kind="stable")
    if table.gridded:
        table = table._replace(site_gain_steps=table.site_gain_steps[order])
    return Coverage(
        table=table._replace(devices=table.devices[order]),
        order=order,
        xy=devices.xy[order],
        cycles=devices.cycles[order],
        deadline_s=devices.deadline_s[order] * slack,
        bucket_starts=np.searchsorted(bucket[order], np.arange(across**2 + 1)),
        west_m=corner[0],
        south_m=corner[1],
        bucket_m=bucket_m,
        buckets_across=across,
        most_power_steps=table.devices["power_steps"].max(),
        fewest_bits=devices.task_bits.min(),
        latest_s=devices.deadline_s.max() * slack,
        fewest_cycles=devices.cycles.min(),
        alike=np.ptp(devices.cycles) == 0,
        found=np.empty(len(devices), np.intp),
        allowance=np.empty(len(devices)),
    )


@jitable
def reach_m(coverage: Coverage, antenna: int, busy_s: float) -> float:
    """A ground distance beyond which no device can wait `busy_s` for its result; negative if none is near."""
    upload_s = coverage.latest_s - busy_s
    return links.reach_m(coverage.table, antenna, coverage.fewest_bits, coverage.most_power_steps, upload_s)


@inlined
def find_devices(
    coverage: Coverage, x: float, y: float, half_m: float, antenna: int, cpu_hz: float, load: float
) -> tuple[int, int]:
    """List in `coverage.found` the devices whose allowance covers both `load` and their own task.

    The server is at the point nearest to each device of the square within `half_m` of (x, y).
    Returns how many were found, and the work done.
    """
    radius_m = reach_m(coverage, antenna, load / cpu_hz)
    west, east = _buckets(coverage, x - coverage.west_m, radius_m + half_m)
    south, north = _buckets(coverage, y - coverage.south_m, radius_m + half_m)
    count = 0
    work = 20
    for row in range(south, north):
        start = coverage.bucket_starts[row * coverage.buckets_across + west]
        stop = coverage.bucket_starts[row * coverage.buckets_across + east]
        work += max(stop - start, 0) + 1
        for device in range(start, stop):
            device_x, device_y = coverage.xy[device, 0], coverage.xy[device, 1]
            east_m = min(max(device_x, x - half_m), x + half_m) - device_x
            north_m = min(max(device_y, y - half_m), y + half_m) - device_y
            if east_m**2 + north_m**2 <= radius_m**2:
                upload_s = links.upload_s(coverage.table, device, antenna, east_m, north_m)
                allowance = cpu_hz * (coverage.deadline_s[device] - upload_s)
                coverage.found[count] = device
                coverage.allowance[count] = allowance
                if allowance >= max(load, coverage.cycles[device]):
                    count += 1
    return count, work + 2 * count


@jitable
def _buckets(coverage: Coverage, centre_m: float, radius_m: float) -> tuple[int, int]:
    """The range of columns, or of rows, within `radius_m` of a point that is `centre_m` from the corner."""
    first = (centre_m - radius_m) / coverage.bucket_m
    stop = (centre_m + radius_m) / coverage.bucket_m + 1
    return int(min(max(first, 0), coverage.buckets_across)), int(min(max(stop, 0), coverage.buckets_across))
