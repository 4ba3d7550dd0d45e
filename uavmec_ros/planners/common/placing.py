"""Which UAVs to send, where they were, and at which heights to try them."""

from itertools import product

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Scenario

GRIDDED_HEIGHTS = 4
"""The most heights for a scenario that is not radial, where each one makes the link table's grid coarser."""
HIGHEST_IN_RANGE = 0.7
"""As a share of the range. A UAV that is higher covers under half of the ground that it could."""
RING_RADII = 0.5 ** np.arange(1, 8)
"""Of the rings that `best_sites` tries, as shares of the longest link."""
RING_BEARINGS = np.linspace(0, 2 * np.pi, 8, endpoint=False)


def fastest_uavs(scenario: Scenario) -> Ints:
    """The fleet by falling CPU speed, cut to one UAV for each device."""
    return np.argsort(-scenario.fleet.cpus_hz, kind="stable")[: len(scenario.devices)]


def previous_positions(scenario: Scenario, uavs: Ints, previous: Plan | None) -> tuple[Ints, Floats]:
    """The places in `uavs` of those that `previous` deployed, and their positions in today's airspace."""
    hovering = {}
    if previous is not None and isinstance(previous.solution, Deployment):
        hovering = dict(zip(previous.solution.uav_ids, previous.solution.positions, strict=True))
    ids = scenario.fleet.ids
    found = {place: hovering[ids[uav]] for place, uav in enumerate(uavs) if ids[uav] in hovering}
    positions = scenario.hover_space.nearest(np.reshape(list(found.values()), (-1, 3)))
    return np.array(list(found), np.intp), positions


def height_ladder(scenario: Scenario, count: int) -> Floats:
    """Up to `count` heights across the altitude band, rising by even factors. None is above the range."""
    low_m, high_m = scenario.band_m
    high_m = max(min(high_m, scenario.fleet.max_range_m), low_m)
    if scenario.radio.sees_site and not scenario.airspace.is_open:
        # A higher UAV sees more, so a finer grid is worth more than low sites are.
        high_m = max(min(high_m, HIGHEST_IN_RANGE * scenario.fleet.max_range_m), low_m)
        return np.unique([np.sqrt(low_m * high_m).clip(low_m, high_m), high_m])
    if not scenario.is_radial:
        count = min(count, GRIDDED_HEIGHTS)
    return np.unique(np.geomspace(low_m, high_m, count).clip(low_m, high_m))


def best_sites(scenario: Scenario, heights_m: Floats) -> Floats:
    """For each device alone, the position with the best link, shape (devices, 3).

    Under a radial radio that is overhead. Under another, it is the best of that and some rings round it.
    """
    devices = scenario.devices
    each_alone = np.arange(len(devices))[:, None]
    best = best_heights(scenario, scenario.hover_space.outline.nearest(devices.xy), each_alone, heights_m)
    if scenario.is_radial:
        return best
    best_s = Links(scenario, best).usable_upload_s()
    radii_m = RING_RADII * min(scenario.span_m, scenario.fleet.max_range_m)
    for radius_m, bearing in product(radii_m, RING_BEARINGS):
        xy = devices.xy + radius_m * np.array([np.cos(bearing), np.sin(bearing)])
        sites = best_heights(scenario, scenario.hover_space.outline.nearest(xy), each_alone, heights_m)
        upload_s = Links(scenario, sites).usable_upload_s()
        better = upload_s < best_s
        best[better], best_s[better] = sites[better], upload_s[better]
    return best


def best_heights(scenario: Scenario, xy: Floats, devices: Ints, heights_m: Floats) -> Floats:
    """Each of `xy` at the height that gives the weakest of its devices the best link.

    Args:
        scenario: Gives the radio and the range.
        xy: Points of `hover_space.outline`, shape (points, 2).
        devices: The rows of the devices that each point is to serve, shape (points, devices).
        heights_m: The heights above the ground to try, rising. A link that is out of range counts as none.

    Returns:
        Positions, shape (points, 3).
    """
    sites = scenario.hover_space.lifted(xy, heights_m[:, None])
    links = Links(scenario, sites[:, :, None], devices)
    snr = np.where(links.distance_m() <= scenario.fleet.max_range_m, links.snr(), 0)
    return sites[snr.min(axis=2).argmax(axis=0), np.arange(len(xy))]
