"""Ground, buildings and zones with heights: distances, lines of sight, and the scorer's rules."""

import dataclasses

import numpy as np
import pytest
import shapely
from scipy.ndimage import map_coordinates

from support.sites import RADIO, RIDGE, along, building_distance_m, in_site, random_site, site, terrain_of
from uavmec_ros import UNSERVED, Deployment, InputError, judge
from uavmec_ros.model.links import Links
from uavmec_ros.model.scoring import unserved_reasons
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import FLAT

TOWER = (200, 200, 240, 240, 80)
ARCADE = (300, 200, 340, 240, 30, 10)


def random_links(airspace, count, seed):
    rng = np.random.default_rng(seed)
    devices = airspace.ground.above(rng.uniform(0, 600, (count, 2)), 1.5)
    reach_m = rng.choice([3, 60, 400], (count, 1))
    return devices, airspace.ground.above(devices[:, :2] + reach_m * rng.uniform(-1, 1, (count, 2)), 60.0)


def test_the_ground_is_bilinear_between_cell_centres_and_level_beyond():
    xy = np.random.default_rng(0).uniform(-100, 700, (200, 2))
    expected = map_coordinates(RIDGE.cells, xy[:, ::-1].T / 20, order=1, mode="nearest")
    np.testing.assert_allclose(RIDGE.elevation_m(xy), expected, atol=1e-9)
    assert not RIDGE.aloft(np.full(3, np.nan))
    assert not RIDGE.down(np.full(3, np.nan))


def test_a_building_stands_on_the_ground_at_its_centroid():
    slope = terrain_of(lambda x, y: x / 10)
    buildings = site([TOWER, ARCADE], ground=slope).buildings
    np.testing.assert_allclose(buildings.top_m, [102, 62])
    np.testing.assert_allclose(buildings.bottom_m, [-np.inf, 42])


@pytest.mark.parametrize("seed", [0, 2])
def test_distances_and_clear_legs_agree_with_shapely(seed):
    buildings = random_site(seed).buildings
    rng = np.random.default_rng(seed)
    starts = rng.uniform([100, 100, 0], [600, 600, 200], (150, 3))
    np.testing.assert_allclose(
        buildings.distance_m(starts, 40), building_distance_m(buildings, starts).clip(max=40)
    )
    ends = starts + rng.normal(0, 30, starts.shape)
    least_m = np.array(
        [building_distance_m(buildings, along(np.array(leg))).min() for leg in zip(starts, ends, strict=True)]
    )
    decided = np.abs(least_m - 10) > 0.01
    assert 0.1 < np.mean(least_m > 10) < 0.9
    np.testing.assert_array_equal(buildings.clear_of(starts, ends, 10)[decided], least_m[decided] > 10)


@pytest.mark.parametrize("seed", range(3))
def test_lines_of_sight_agree_with_walking_along_them(seed):
    airspace = random_site(seed)
    devices, antennas = random_links(airspace, 300, seed)
    points = np.linspace(devices, antennas, 4000)
    cut = (airspace.ground.height_m(points) < -0.01).any(axis=0)
    if airspace.buildings is not None:
        cut |= (airspace.buildings.distance_m(points, 1) == 0).any(axis=0)
    hidden = airspace.hides(devices, antennas)
    assert 0.02 < cut.mean() < 0.9
    assert hidden[cut].all()
    assert np.sum(hidden & ~cut) <= 1  # a corner may slip between two steps


@pytest.mark.parametrize("seed", range(3))
def test_a_link_that_is_clear_with_margins_is_clear_wherever_the_uav_wanders(seed):
    airspace = random_site(seed)
    devices, antennas = random_links(airspace, 4000, seed)
    safe = ~airspace.hides(devices, antennas, (4, 2))
    rng = np.random.default_rng(seed)
    bearing = rng.uniform(0, 2 * np.pi, (30, len(devices)))
    offsets = np.stack(
        [4 * np.cos(bearing), 4 * np.sin(bearing), rng.choice([-2, 2], bearing.shape)], axis=-1
    )
    ever_hidden = airspace.hides(devices, antennas + offsets).any(axis=0)
    assert not (safe & ever_hidden).any()
    assert safe.sum() > 0.95 * np.sum(~ever_hidden)


@pytest.mark.parametrize(
    ("device", "antenna", "hidden"),
    [
        ([220, 220, 1.5], [220, 220, 120], True),  # indoors
        ([220, 220, 1.5], [500, 500, 120], True),
        ([320, 220, 1.5], [320, 220, 120], True),  # beneath the arcade
        ([320, 220, 1.5], [320, 500, 40], False),  # out from under it
        ([320, 190, 1.5], [320, 250, 50], True),  # through it, by neither of its walls
        ([190, 220, 1.5], [190, 220, 120], False),
    ],
)
def test_indoors_and_beneath_an_overhang(device, antenna, hidden):
    assert site([TOWER, ARCADE]).hides(np.array(device), np.array(antenna, float)) == hidden


def test_a_courtyard_is_outdoors():
    block = shapely.box(0, 0, 100, 100).difference(shapely.box(30, 30, 70, 70))
    buildings = Buildings.on(FLAT, np.array([block]), np.array([20.0]), np.zeros(1))
    antennas = np.array([[50, 50, 60.0], [200, 50, 60]])
    assert buildings.hide(np.array([50, 50, 1.5]), antennas, (0, 0)).tolist() == [False, True]


def test_the_gain_is_free_space_and_one_of_two_losses():
    scenario = in_site("most_served", site([TOWER]), [[150, 220], [300, 220]])
    antenna = np.array([100, 220, 41.5])
    free_space_db = 20 * np.log10(4 * np.pi * 2.4e9 * np.hypot([50, 200], 40) / 299_792_458)
    np.testing.assert_allclose(
        -10 * np.log10(Links(scenario, antenna).gain()), free_space_db + np.array([1, 60])
    )


def test_a_zone_counts_by_height_only_for_a_point_that_has_one():
    airspace = site(zones=[(100, 100, 200, 200, 30, 60), (400, 100, 500, 200, 0, 50)], ground=RIDGE)
    points = RIDGE.above([[150, 150]] * 4 + [[450, 150]] * 2, np.array([0, 29, 45, 61, 0, 51]))
    assert airspace.contains(points).tolist() == [True, True, False, True, False, True]
    assert not airspace.contains(points[:, :2]).any()
    assert airspace.covers(points[0], points[[1, 3]]).tolist() == [True, False]
    across = RIDGE.above([[150, 50], [150, 250]], np.array([[10], [45], [70]]))
    assert airspace.covers(across[:, 0], across[:, 1]).tolist() == [True, False, True]
    assert not airspace.covers(RIDGE.above([50, 300], 20), RIDGE.above([550, 300], 20))  # through the ridge
    assert airspace.contains(airspace.nearest(points)).all()
    assert airspace.shrunk(3).contains(points).tolist() == [True, False, False, False, False, False]


@pytest.mark.parametrize(
    ("xy", "height_m", "violation"),
    [
        ([220, 220], 95, None),
        ([220, 220], 85, "is too close to a building"),
        ([220, 191], 50, "is too close to a building"),
        ([450, 450], 50, "leaves the airspace"),
        ([450, 450], 75, None),
        ([300, 50], 35, "is outside the altitude band"),
        ([300, 50], 100, None),
    ],
)
def test_the_scorer_counts_heights_from_the_ground(xy, height_m, violation):
    airspace = site([TOWER], [(400, 400, 500, 500, 0, 70)], RIDGE)
    scenario = in_site(
        "most_served", airspace, [xy], radio=dataclasses.replace(RADIO, min_snr_db=None, nlos_loss_db=1)
    )
    deployment = Deployment.of(scenario, [0], RIDGE.above([xy], height_m), [0])
    assert judge(scenario, deployment).violations == (() if violation is None else (f"uav_1 {violation}",))


def test_a_device_that_would_be_heard_but_for_a_building_is_blocked():
    scenario = in_site("most_served", site([TOWER]), [[150, 220], [260, 220], [590, 590]])
    deployment = Deployment.of(scenario, [0], [[150, 220, 40]], [0, UNSERVED, UNSERVED])
    assert unserved_reasons(scenario, deployment) == {"d2": "blocked", "d3": "range"}


def test_a_pad_keeps_the_clearance_and_may_lie_beneath_a_zone():
    airspace = site([TOWER], [(400, 400, 500, 500, 60, np.inf)])
    assert in_site("most_served", airspace, fleet={"pads": [450, 450]}).fleet.pads == ((450, 450),)
    with pytest.raises(InputError, match=r"fleet.pads: \[195.0, 220.0\] is 5.0 m from a building"):
        in_site("most_served", airspace, fleet={"pads": [195, 220]})
