"""Read a LinkTable from compiled code.

Every reader takes the table, a `device` and an `antenna` (rows of the table), and how far east and north of
the device the antenna is, in metres.
"""

import math

from uavmec_ros.model.compiling.decorators import inlined
from uavmec_ros.planners.common.link_table import RINGS, STEPS_PER_DB, LinkTable, ratio_of_steps

RANGE_DEFICIT_DB = 40 / math.log(10)
"""Turns the share by which a link is past the last ring into decibels, as if in free space."""

_ratio_of_steps = inlined(ratio_of_steps)


@inlined
def upload_s(table: LinkTable, device: int, antenna: int, east_m: float, north_m: float) -> float:
    """The time to upload one task over the whole band; infinite if the link cannot be used."""
    seconds, deficit_db = soft_upload_s(table, device, antenna, east_m, north_m)
    return math.inf if deficit_db > 0 else seconds


@inlined
def soft_upload_s(
    table: LinkTable, device: int, antenna: int, east_m: float, north_m: float
) -> tuple[float, float]:
    """For a search that may break the link rule for a while.

    Returns:
        The time to upload one task over the whole band, and the decibels by which the link falls short
        of `min_snr_db` or of the range. The link can be used if those are 0.
    """
    ring = _ring(table, antenna, east_m, north_m)
    if table.gridded:
        step = _site_gain_steps(table, device, antenna, east_m, north_m)
    else:
        step = table.gain_steps[antenna, int(min(ring, RINGS)) + 1]
    step += table.devices[device].power_steps
    seconds = table.devices[device].task_bits * table.s_per_bit[_rate_index(table, step)]
    return seconds, _deficit_db(table, step, ring)


@inlined
def smooth_upload_s(
    table: LinkTable, device: int, antenna: int, east_m: float, north_m: float
) -> tuple[float, float]:
    """For a search that follows gradients: interpolated, so it may be a hair under the true time.

    Returns:
        The time to upload one task, infinite if the link cannot be used; and its derivative by the squared
        ground distance, in s/m². A gridded table has no derivative, and gives that of open ground.
    """
    ring = _ring(table, antenna, east_m, north_m)
    inner = int(min(ring, RINGS))
    inner_step = table.gain_steps[antenna, inner]
    outer_step = table.gain_steps[antenna, inner + 1]
    step = inner_step + (ring - inner) * (outer_step - inner_step)
    safe_step = outer_step
    if table.gridded:
        step = safe_step = _site_gain_steps(table, device, antenna, east_m, north_m)
    record = table.devices[device]
    if ring > RINGS or safe_step + record.power_steps < table.min_step:
        return math.inf, 0.0

    step += record.power_steps
    below = _rate_index(table, step)
    s_per_bit_step = table.s_per_bit[below] - table.s_per_bit[below + 1]
    seconds = record.task_bits * (table.s_per_bit[below] - min(step - below, 1.0) * s_per_bit_step)
    rings_per_m2 = table.antennas[antenna].rings_per_root_m ** 4 / (4 * (inner + 0.5) ** 3)
    return seconds, record.task_bits * s_per_bit_step * (inner_step - outer_step) * rings_per_m2


@inlined
def snr_per_w(table: LinkTable, device: int, antenna: int, east_m: float, north_m: float) -> float:
    """For a search that chooses the power: the SNR of one watt, interpolated. The link rule is not applied.

    Past the table's radius it stays as it is there.
    """
    if table.gridded:
        return _ratio_of_steps(_site_gain_steps(table, device, antenna, east_m, north_m))
    ring = min(_ring(table, antenna, east_m, north_m), RINGS)
    inner = int(ring)
    inner_snr = table.snr_per_w[antenna, inner]
    return inner_snr + (ring - inner) * (table.snr_per_w[antenna, inner + 1] - inner_snr)


@inlined
def reach_m(table: LinkTable, antenna: int, task_bits: float, power_steps: float, upload_s: float) -> float:
    """A ground distance beyond which no link to `antenna` uploads `task_bits` within `upload_s`.

    `power_steps` is that of the loudest device in question. The result is negative if the antenna's range
    does not reach the ground.
    """
    radius_m = table.antennas[antenna].radius_m
    if radius_m < 0:
        return radius_m
    inner, outer = 0, RINGS
    while inner < outer:
        ring = (inner + outer) // 2
        step = table.gain_steps[antenna, ring + 1] + power_steps
        if step >= table.min_step and task_bits * table.s_per_bit[_rate_index(table, step)] <= upload_s:
            inner = ring + 1
        else:
            outer = ring
    return radius_m * (outer / RINGS) ** 2


@inlined
def nearest_site(table: LinkTable, x: float, y: float) -> tuple[float, float]:
    """The point itself or, if the table is gridded, the nearby site of the airspace whose links it holds."""
    if not table.gridded:
        return x, y
    column = _cell((x - table.west_m) / table.cell_m, table.sites.shape[0])
    row = _cell((y - table.south_m) / table.cell_m, table.sites.shape[1])
    return table.sites[column, row, 0], table.sites[column, row, 1]


@inlined
def antenna_z(table: LinkTable, antenna: int, x: float, y: float) -> float:
    """The z of a UAV's antenna at a site, or anywhere if the table is not gridded."""
    if not table.gridded or math.isnan(x):
        return table.antennas[antenna].height_m
    column = _cell((x - table.west_m) / table.cell_m, table.sites.shape[0])
    row = _cell((y - table.south_m) / table.cell_m, table.sites.shape[1])
    return table.site_z[column, row, antenna]


@inlined
def _ring(table: LinkTable, antenna: int, east_m: float, north_m: float) -> float:
    return (
        math.sqrt(math.sqrt(east_m * east_m + north_m * north_m)) * table.antennas[antenna].rings_per_root_m
    )


@inlined
def _site_gain_steps(table: LinkTable, device: int, antenna: int, east_m: float, north_m: float) -> float:
    record, window = table.devices[device], table.antennas[antenna]
    column = _cell((record.window_east_m + east_m) / table.cell_m, window.columns)
    row = _cell((record.window_north_m + north_m) / table.cell_m, window.rows)
    return float(table.site_gain_steps[device, window.first_entry + column * window.rows + row])


@inlined
def _cell(position: float, cells: int) -> int:
    return int(min(max(position, 0.0), cells - 1))


@inlined
def _rate_index(table: LinkTable, step: float) -> int:
    return _cell(step, len(table.s_per_bit) - 1)


@inlined
def _deficit_db(table: LinkTable, step: float, ring: float) -> float:
    return max(table.min_step - step, 0.0) * (1 / STEPS_PER_DB) + max(ring - RINGS, 0.0) * (
        RANGE_DEFICIT_DB / RINGS
    )
