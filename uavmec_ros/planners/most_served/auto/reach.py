"""Which devices a server can reach, and their allowances: the radio as tables, for compiled code."""

from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.compiled.decorators import jitable, kernel

RINGS = 2048
"""Ground distance is cut into rings, which are narrowest near the server."""
SNR_STEPS = 16384


class Reach(NamedTuple):
    """The devices, renumbered along a grid, and their links to each kind of antenna.

    A link's SNR, in logarithmic steps, is the sum of `gain_steps` and `power_steps`.
    """

    order: Ints  # the scenario's number for each device
    x: Floats
    y: Floats
    bits: Floats
    cycles: Floats
    deadline_s: Floats
    power_steps: Floats
    cell_starts: Ints  # the first device in each cell of the grid, row by row
    west: float
    south: float
    cell_m: float
    cells_across: int
    radius_m: Floats  # (antennas,): the range on the ground, or negative if it falls short
    gain_steps: Floats  # (antennas, RINGS + 1)
    s_per_bit: Floats  # (SNR_STEPS,)
    most_power_steps: float
    fewest_bits: float
    latest_s: float
    fewest_cycles: float
    alike: bool  # whether all tasks take the same cycles


def tabulate(scenario: Scenario, low_m: Floats, high_m: Floats, range_m: Floats, optimistic: bool) -> Reach:
    """Tables for antennas that are each somewhere from `low_m` to `high_m` up.

    If `optimistic`, no link that the scorer passes is better than the tables say. Otherwise the heights
    are `low_m`, and no link is worse.
    """
    devices, radio, slack = scenario.devices, scenario.radio, SLACK if optimistic else 1.0
    masts = [station.position[:2] for station in scenario.base_stations]
    across_m = np.hypot(*np.ptp(np.vstack([devices.xy, scenario.airspace.bounds, *masts]), axis=0)) + 1
    squared = np.minimum(range_m * slack, 1e9) ** 2 - (low_m / slack) ** 2
    radius_m = np.where(squared < 0, -1.0, np.sqrt(squared.clip(1e-18, across_m**2)))
    ring = np.arange(RINGS + 1) + (not optimistic)
    ground_m = np.abs(radius_m)[:, None] * (ring / RINGS) ** 2
    gain = radio.gain(ground_m, low_m[:, None])
    if optimistic and (band := high_m > low_m).any():
        gain[band] = _band_gain(scenario, ground_m[band], low_m[band, None], high_m[band, None])
    log_gain = np.log(np.maximum(gain / radio.noise_w, 1e-100))
    log_power = np.log(devices.tx_power_w)
    step = (np.ptp(log_gain) + np.ptp(log_power) + 1e-3) / (SNR_STEPS - 2)
    snr = np.exp(log_gain.min() + log_power.min() + step * (np.arange(SNR_STEPS) + optimistic))
    power_steps = (log_power - log_power.min()) / step

    corner, cells_across = devices.xy.min(axis=0), int(np.sqrt(len(devices))) + 1
    cell_m = max(np.ptp(devices.xy, axis=0).max() / cells_across * SLACK, radius_m.max() / 16, 1e-3)
    cell = ((devices.xy - corner) / cell_m).astype(np.intp) @ np.array([1, cells_across])
    order, cycles = np.argsort(cell, kind="stable"), devices.cycles
    return Reach(
        order=order,
        x=devices.xy[order, 0],
        y=devices.xy[order, 1],
        bits=devices.task_bits[order],
        cycles=cycles[order],
        deadline_s=devices.deadline_s[order] * slack,
        power_steps=power_steps[order],
        cell_starts=np.searchsorted(cell[order], np.arange(cells_across**2 + 1)),
        west=float(corner[0]),
        south=float(corner[1]),
        cell_m=float(cell_m),
        cells_across=cells_across,
        radius_m=radius_m,
        gain_steps=(log_gain - log_gain.min()) / step,
        s_per_bit=1 / radio.rate_bps(snr * slack**12),  # what the tolerance on heights can add, and more
        most_power_steps=float(power_steps.max()),
        fewest_bits=float(devices.task_bits.min()),
        latest_s=float(devices.deadline_s.max() * slack),
        fewest_cycles=float(cycles.min()),
        alike=bool(np.ptp(cycles) == 0),
    )


def _band_gain(scenario: Scenario, ground_m: Floats, low_m: Floats, high_m: Floats) -> Floats:
    """`best_gain` is tight only for thin bands, so take the best of many. No farther ring may beat it."""
    edges = [low_m * (high_m / low_m) ** share for share in np.linspace(0, 1, 33)]
    gain = np.max([scenario.radio.best_gain(ground_m, *edges[i : i + 2]) for i in range(32)], axis=0)
    return np.maximum.accumulate(gain[:, ::-1], axis=1)[:, ::-1]


@jitable
def radius_for(reach: Reach, antenna: int, busy_s: float) -> float:
    """A ground distance beyond which no device can wait `busy_s` for its result."""
    gain_steps, inner, outer = reach.gain_steps[antenna], 0, RINGS
    while inner < outer:
        ring = (inner + outer) // 2
        upload_s = reach.fewest_bits * reach.s_per_bit[int(gain_steps[ring] + reach.most_power_steps)]
        if upload_s + busy_s <= reach.latest_s:
            inner = ring + 1
        else:
            outer = ring
    return reach.radius_m[antenna] * (outer / RINGS) ** 2


@kernel
def scan(
    reach: Reach,
    x: float,
    y: float,
    half_m: float,
    antenna: int,
    cpu_hz: float,
    level: float,
    found: Ints,
    allowance: Floats,
) -> tuple[int, int]:
    """List in `found` the devices with an `allowance` of `level` or more, and room for their own task.

    Each is measured to the nearest point of the square within `half_m` of `x`, `y`. Returns how many
    were found, and how many were looked at.
    """
    if reach.radius_m[antenna] < 0:
        return 0, 1
    radius_m = radius_for(reach, antenna, level / cpu_hz)
    gain_steps, scale, across = reach.gain_steps[antenna], 1 / reach.radius_m[antenna], reach.cells_across
    span_m, count, seen = radius_m + half_m, 0, 20
    first = min(max(int((x - span_m - reach.west) / reach.cell_m), 0), across - 1)
    last = min(max(int((x + span_m - reach.west) / reach.cell_m), 0), across - 1)
    bottom = max(int((y - span_m - reach.south) / reach.cell_m), 0)
    for row in range(bottom, min(int((y + span_m - reach.south) / reach.cell_m) + 1, across)):
        start, stop = reach.cell_starts[row * across + first], reach.cell_starts[row * across + last + 1]
        seen += stop - start + 1
        for device in range(start, stop):
            east_m = max(abs(reach.x[device] - x) - half_m, 0.0)
            north_m = max(abs(reach.y[device] - y) - half_m, 0.0)
            squared = east_m * east_m + north_m * north_m
            if squared <= radius_m * radius_m:
                ring = int(RINGS * np.sqrt(np.sqrt(squared) * scale))
                s_per_bit = reach.s_per_bit[int(gain_steps[ring] + reach.power_steps[device])]
                cycles = cpu_hz * (reach.deadline_s[device] - reach.bits[device] * s_per_bit)
                found[count], allowance[count] = device, cycles
                count += cycles >= max(level, reach.cycles[device])
    return count, seen + 2 * count
