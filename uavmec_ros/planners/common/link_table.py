"""The radio and the link rule as tables, which compiled code reads through `compiled.links`.

A ratio is kept as a number of *steps* of 1/200 dB. A link's SNR is then the sum of its gain's steps and its
power's, and that sum indexes the time to send one bit. So compiled code needs to know no radio's formula.

Over open ground, a radial radio's gain is tabulated by antenna and *ring*: a band of ground
distance, narrowest near the antenna. Any other gain is tabulated by device, antenna and site, and the table
is *gridded*: UAVs must then hover at its sites, to which `LinkTable.snap` and
`compiled.airspace.hover_point` move them.

An *antenna* is a UAV at one of the table's heights or, after those, one of the base stations. At a site that
has no room at such a height, the antenna is at the nearest that has. So a search meets no building or zone.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask, at_height
from uavmec_ros.model.radio.envelope import gain_envelope
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.common.site_grid import SiteGrid, cells_of

STEPS_PER_DB = 200
RINGS = 2048
LEAST_SNR_DB, MOST_SNR_DB = -100, 150
"""The SNRs in the table. To a search, a link below them is unusable, and one above them is no better."""

GRID_ENTRIES = 4_000_000
"""About the size of a gridded table: the links that are worked out for one plan."""
REPLAN_ENTRIES = 600_000
"""The same for a replan with lines of sight, which must be quick, and mostly keeps UAVs where they are."""
ENTRIES_AT_ONCE = 200_000
FLOAT32_STEPS = 0.02
"""More than a gridded table loses by keeping its steps in single precision."""
NO_SIGNAL = -1e6
"""The gain, in steps, of an antenna whose range does not reach the ground."""

Records = NDArray[Any]

DEVICE = np.dtype(
    [
        ("task_bits", float),
        ("power_steps", float),  # counted from LEAST_SNR_DB, so that with a gain's they index `s_per_bit`
        ("window_east_m", float),  # of the device, from the corner of its window of sites
        ("window_north_m", float),
    ]
)
ANTENNA = np.dtype(
    [
        ("height_m", float),
        ("radius_m", float),  # on the ground, at which the rings end; negative if the range falls short
        ("rings_per_root_m", float),  # a link's ring is this times the root of its ground distance
        ("first_entry", np.intp),  # of the antenna's window, in a row of `site_gain_steps`
        ("columns", np.intp),
        ("rows", np.intp),
    ]
)


class LinkTable(NamedTuple):
    """Gains are over the noise, for one watt. The fields after `gridded` matter only if it is true."""

    devices: Records  # of DEVICE
    antennas: Records  # of ANTENNA
    gain_steps: Floats  # (antennas, RINGS + 2), at each ring's inner edge; if gridded, the best of any link
    snr_per_w: Floats  # the same as ratios
    s_per_bit: Floats  # over the whole band, by a link's steps
    min_step: float  # a link with fewer cannot be used
    gridded: bool
    site_gain_steps: NDArray[np.float32]  # (devices, entries): each antenna's window in turn
    sites: Floats  # (columns, rows, 2)
    site_z: Floats  # (columns, rows, UAV antennas); if it is not gridded, one cell has the heights
    west_m: float
    south_m: float
    cell_m: float

    @property
    def heights_m(self) -> Floats:
        """The height of each antenna."""
        return self.antennas["height_m"]

    def positions(self, x: Floats, y: Floats, antenna: Ints) -> Floats:
        """The `[x, y, z]` of UAVs at sites, or anywhere if the table is not gridded. The three broadcast."""
        xy = np.stack([x, y], axis=-1)
        return at_height(xy, self.site_z[*self._cells(xy), antenna])

    def antennas_at(self, points: Floats) -> Ints:
        """For UAVs at `[x, y, z]`, the antennas that are nearest in height."""
        return np.abs(self.site_z[self._cells(points)] - np.nan_to_num(points[..., 2:])).argmin(axis=-1)

    def snap(self, points: Floats) -> Floats:
        """Points of the airspace, shape (..., 2 or 3), each moved to its site if the table is gridded."""
        if not self.gridded:
            return points
        snapped = self.sites[self._cells(points)]
        if points.shape[-1] == 3:
            snapped = at_height(snapped, points[..., 2])
            snapped = self.positions(snapped[..., 0], snapped[..., 1], self.antennas_at(snapped))
        return np.where(np.isnan(points[..., :1]), np.nan, snapped)

    def has_own_site(self) -> Mask:
        """Whether each cell's site lies in it, shape (columns, rows). No other has links of use."""
        return np.asarray((np.stack(self._cells(self.sites)) == np.indices(self.sites.shape[:2])).all(axis=0))

    def _cells(self, points: Floats) -> tuple[Ints, Ints]:
        return cells_of(points, np.array([self.west_m, self.south_m]), self.cell_m, self.sites.shape[:2])


def search_edges(scenario: Scenario) -> Floats:
    """The edges within which a search keeps hovering UAVs. With a gridded table, a box will do."""
    airspace = scenario.airspace
    return airspace.edges if scenario.is_radial else Airspace(shapely.box(*airspace.bounds.ravel())).edges


def with_held_heights(scenario: Scenario, ladder_m: Floats, held: Floats, most: int | None = None) -> Floats:
    """The heights to `tabulate`, so that UAVs can stay at `held`. A gridded table sees to that itself."""
    return np.union1d(ladder_m, np.unique(held[:, 2])[:most]) if scenario.is_radial else ladder_m


def tabulate(
    scenario: Scenario,
    heights_m: Floats,
    devices: Ints | slice = slice(None),
    *,
    reach_m: float = np.inf,
    held: Floats | None = None,
    replanning: bool = False,
    for_mission: bool = False,
) -> LinkTable:
    """A table for a search. No link is worse than `upload_s` reads it, so what the search finds is valid.

    Args:
        scenario: Gives the radio, the devices, the fleet's range and the base stations.
        heights_m: The heights above the ground at which UAVs may hover.
        devices: The scenario's devices that become the table's rows, in this order.
        reach_m: A ground distance past which no link to a UAV is of use. A short one makes the table finer.
        held: Positions `[x, y, z]` at which UAVs hover now. A gridded table has them as sites.
        replanning: Whether a coarser grid will do.
        for_mission: UAVs then keep their heights everywhere, and a link past `range_m` or under `min_snr_db`
            does not read as unusable.
    """
    radio = scenario.radio
    link_rule = not for_mission
    stations = scenario.base_stations
    all_heights_m = np.concatenate([heights_m, [station.position[2] for station in stations]])
    range_m = _ranges_m(scenario, len(heights_m)) if link_rule else np.inf
    longest_m = np.full(len(all_heights_m), scenario.span_m)
    longest_m[: len(heights_m)] = min(scenario.span_m, reach_m)
    if scenario.is_radial:
        # Twice as far, so that a search sees how far out a link is; and a power of two, so that a replan
        # for slightly different devices reads the same table.
        longest_m = 2 ** np.ceil(np.log2(2 * longest_m + 1))
    band_m = scenario.z_band_m
    rise_m = np.abs(all_heights_m - radio.device_height_m)
    if not scenario.is_radial:
        rise_m[: len(heights_m)] = scenario.least_rise_m(*band_m)
        rise_m[len(heights_m) :] = scenario.least_rise_m(*[all_heights_m[len(heights_m) :]] * 2)
    antennas = _antennas(all_heights_m, _ground_radii_m(range_m, rise_m, longest_m))
    ground_m = _ring_distances_m(antennas)
    if scenario.is_radial:
        device = np.array([0, 0, radio.device_height_m])
        gain = radio.gain_between(device, at_height(ground_m[..., None] * [1, 0], all_heights_m[:, None]))
    else:
        gain = _best_gains(scenario, ground_m, len(heights_m), band_m)
    min_snr = max(radio.min_snr * link_rule, 10 ** (LEAST_SNR_DB / 10))
    table = _table(scenario, devices, antennas, gain, _snr_index(min_snr), round_up=False)
    if scenario.is_radial:
        return table
    held = np.empty((0, 3)) if held is None else held
    entries = REPLAN_ENTRIES if replanning and not scenario.airspace.is_open else GRID_ENTRIES
    positions = scenario.devices.positions(devices)
    outline = scenario.airspace.at_any_height if for_mission else scenario.hover_space.outline
    reach_m = max(antennas["radius_m"][: len(heights_m)].max(), 1e-3)
    grid = SiteGrid.covering(
        scenario, outline, reach_m, entries / (len(positions) * len(heights_m)), held[:, :2]
    )
    if for_mission:
        sites = scenario.airspace.ground.above(grid.points[:, :, None], heights_m)
    else:
        sites = _holding(grid, scenario.hover_space.lifted(grid.points[:, :, None], heights_m), held)
    return _gridded(scenario, table, positions, grid, sites, np.broadcast_to(range_m, len(antennas)))


def tabulate_upper_bounds(scenario: Scenario, devices: Ints | slice = slice(None)) -> LinkTable:
    """A table for a bound. No link that the scorer passes is better than `upload_s` reads it.

    Antenna 0 is a UAV anywhere in the altitude band. A reading also holds for every antenna that is farther
    from the device. The table is never gridded.
    """
    band_m = scenario.z_band_m
    heights_m = np.array([band_m[0], *(station.position[2] for station in scenario.base_stations)])
    rise_m = scenario.least_rise_m(heights_m, np.append(band_m[1], heights_m[1:]))
    radii_m = _ground_radii_m(_ranges_m(scenario, 1) * SLACK**2, rise_m / SLACK, scenario.span_m)
    antennas = _antennas(heights_m, radii_m)
    gain = _best_gains(scenario, _ring_distances_m(antennas), 1, band_m)
    min_step = _snr_index(scenario.radio.min_snr / SLACK**2) if scenario.radio.min_snr else NO_SIGNAL / 2
    return _table(scenario, devices, antennas, gain, min_step, round_up=True)


def steps_of_ratio(ratio: Floats | float) -> Floats:
    """A ratio in steps of 1 / STEPS_PER_DB decibels."""
    return 10 * STEPS_PER_DB * np.log10(np.maximum(ratio, 1e-40))


def ratio_of_steps(steps: Any) -> Any:
    """The inverse of `steps_of_ratio`, for a number or an array."""
    return np.exp(steps * (np.log(10.0) / (10 * STEPS_PER_DB)))


def _snr_index(snr: float) -> float:
    return float(steps_of_ratio(snr)) - LEAST_SNR_DB * STEPS_PER_DB


def _ranges_m(scenario: Scenario, uav_antennas: int) -> Floats:
    stations_m = [station.range_m for station in scenario.base_stations]
    return np.concatenate([np.full(uav_antennas, scenario.fleet.max_range_m), stations_m])


def _ground_radii_m(range_m: Floats | float, heights_m: Floats, longest_m: Floats | float) -> Floats:
    """How far on the ground a range reaches from each height, up to `longest_m`; -1 if it falls short."""
    squared = np.minimum(range_m, 1e9) ** 2 - heights_m**2
    return np.where(squared < 0, -1.0, np.minimum(np.sqrt(squared.clip(min=1e-18)), longest_m))


def _antennas(heights_m: Floats, radii_m: Floats) -> Records:
    antennas = np.zeros(len(heights_m), ANTENNA)
    antennas["height_m"] = heights_m
    antennas["radius_m"] = radii_m
    antennas["rings_per_root_m"] = RINGS / np.sqrt(np.abs(radii_m))
    return antennas


def _ring_distances_m(antennas: Records) -> Floats:
    return np.abs(antennas["radius_m"])[:, None] * (np.arange(RINGS + 2) / RINGS) ** 2


def _best_gains(
    scenario: Scenario, ground_m: Floats, uav_antennas: int, band_m: tuple[float, float]
) -> Floats:
    """The gain's envelope at `ground_m` (antennas, rings): over `band_m` for UAVs, then each station's."""
    gain = np.empty(ground_m.shape)
    gain[:uav_antennas] = gain_envelope(scenario, ground_m[:uav_antennas], band_m)
    heights_m = np.array([station.position[2] for station in scenario.base_stations])
    for height_m in np.unique(heights_m).tolist():
        rows = uav_antennas + np.flatnonzero(heights_m == height_m)
        gain[rows] = gain_envelope(scenario, ground_m[rows], (height_m, height_m))
    return np.minimum.accumulate(gain, axis=1)  # a limit at one distance holds beyond it too


def _table(
    scenario: Scenario,
    devices: Ints | slice,
    antennas: Records,
    gain: Floats,
    min_step: float,
    round_up: bool,
) -> LinkTable:
    """A table that is not gridded, from the `gain` at each ring's inner edge.

    Readers take a ring's outer edge and round the SNR down. To `round_up`, both tables are shifted by one.
    """
    radio = scenario.radio
    snr_per_w = gain / radio.noise_w
    steps = np.arange(LEAST_SNR_DB * STEPS_PER_DB, MOST_SNR_DB * STEPS_PER_DB)
    rate_bps = radio.rate_bps(ratio_of_steps(steps + round_up))
    s_per_bit = 1 / np.maximum(rate_bps, 1e-30)
    if round_up:
        snr_per_w = np.hstack([snr_per_w[:, :1], snr_per_w[:, :-1]])
        s_per_bit[-2:] = 0
    gain_steps = steps_of_ratio(snr_per_w)
    gain_steps[antennas["radius_m"] < 0] = NO_SIGNAL

    records = np.zeros(len(scenario.devices.xy[devices]), DEVICE)
    records["task_bits"] = scenario.devices.task_bits[devices]
    records["power_steps"] = steps_of_ratio(scenario.devices.tx_power_w[devices]) - steps[0]
    return LinkTable(
        devices=records,
        antennas=antennas,
        gain_steps=gain_steps,
        snr_per_w=snr_per_w,
        s_per_bit=s_per_bit,
        min_step=min_step,
        gridded=False,
        site_gain_steps=np.zeros((1, 1), np.float32),
        sites=np.zeros((1, 1, 2)),
        site_z=antennas["height_m"][None, None, : len(antennas) - len(scenario.base_stations)].copy(),
        west_m=0.0,
        south_m=0.0,
        cell_m=1.0,
    )


def _holding(grid: SiteGrid, sites: Floats, held: Floats) -> Floats:
    """`sites` (columns, rows, antennas, 3), where each of `held` has taken the place of the nearest."""
    held = held[(grid.points[grid.cells_of(held)] == held[:, :2]).all(axis=1)]  # those that won their cells
    cells = grid.cells_of(held)
    sites[*cells, np.abs(sites[cells][..., 2] - held[:, 2:]).argmin(axis=1)] = held
    return sites


def _gridded(
    scenario: Scenario, table: LinkTable, positions: Floats, grid: SiteGrid, sites: Floats, range_m: Floats
) -> LinkTable:
    """`table`, with the true gain from `positions` to each base station, and to the `sites` nearby."""
    masts = np.reshape([station.position for station in scenario.base_stations], (-1, 3))
    antennas = table.antennas
    first_cells = grid.first_cells(positions[:, :2])
    from_window_m = positions[:, :2] - (grid.corner + grid.cell_m * first_cells)
    table.devices["window_east_m"], table.devices["window_north_m"] = from_window_m.T
    is_uav = np.arange(len(antennas)) < sites.shape[2]
    antennas["columns"] = np.where(is_uav, grid.window[0], 1)
    antennas["rows"] = np.where(is_uav, grid.window[1], 1)
    entries = antennas["columns"] * antennas["rows"]
    antennas["first_entry"] = entries.cumsum() - entries

    site_gain_steps = np.empty((len(positions), entries.sum()), np.float32)
    batch = max(ENTRIES_AT_ONCE // entries.sum(), 1)
    for start in range(0, len(positions), batch):
        rows = slice(start, start + batch)
        near = sites[grid.window_cells(first_cells[rows])].swapaxes(1, 2)
        near = near.reshape(len(near), -1, 3)
        everywhere = np.hstack([near, np.broadcast_to(masts, (len(near), *masts.shape))])
        gain = scenario.radio.gain_between(positions[rows, None], everywhere)
        if np.isfinite(range_m).any():  # the rings allow for the least difference in height only
            offsets_m = everywhere - positions[rows, None]
            gain = gain * (np.einsum("ijk,ijk->ij", offsets_m, offsets_m) <= np.repeat(range_m, entries) ** 2)
        site_gain_steps[rows] = steps_of_ratio(gain / scenario.radio.noise_w) - FLOAT32_STEPS
    site_gain_steps[:, np.repeat(antennas["radius_m"] < 0, entries)] = NO_SIGNAL
    return table._replace(
        gridded=True,
        site_gain_steps=site_gain_steps,
        sites=grid.sites,
        site_z=np.ascontiguousarray(sites[grid.cells_of(grid.sites)][..., 2]),
        west_m=float(grid.corner[0]),
        south_m=float(grid.corner[1]),
        cell_m=grid.cell_m,
    )
