"""The compiled link table and the links' upper bounds, directly against the model."""

import dataclasses

import numpy as np
import pytest

from support.awkward import AIRSPACES
from support.compiled import compiled
from support.radios import ODD_RADIOS, with_min_snr, with_radio
from support.scenarios import SETUPS, tiny
from uavmec_ros import BaseStation
from uavmec_ros.model.arrays import SLACK, at_height
from uavmec_ros.model.links import Links
from uavmec_ros.planners.common import link_table
from uavmec_ros.planners.common.compiled import links as read
from uavmec_ros.planners.common.compiled.airspace import hover_point
from uavmec_ros.planners.common.link_bounds import LinkUpperBounds
from uavmec_ros.planners.common.link_table import tabulate, tabulate_upper_bounds

HEIGHTS_M = np.array([20.0, 55.0, 120.0])
MAST = BaseStation(id="mast", position=[250, 150, 12], cpu_hz=1e9, range_m=170)


@pytest.fixture(autouse=True)
def small_grids(monkeypatch):
    monkeypatch.setattr(link_table, "GRID_ENTRIES", 100_000)


@pytest.fixture(params=["log_distance", "air_to_ground", *ODD_RADIOS])
def scenario(request):
    rng = np.random.default_rng(1)
    scenario = tiny(
        "most_served",
        rng.uniform(-20, 420, (30, 2)),
        airspace=AIRSPACES[1],
        task={"tx_power_w": rng.uniform(0.05, 1, 30), "task_bits": rng.uniform(1e5, 1e6, 30)},
        fleet={"altitude_m": [20, 120], "range_m": 190},
        base_stations=(MAST,),
    )
    if request.param == "air_to_ground":
        radio = dataclasses.replace(SETUPS["fewest_uavs"]["radio"], noise_dbm=-85)
        scenario = dataclasses.replace(scenario, radio=radio)
    elif request.param != "log_distance":
        scenario = with_radio(scenario, request.param)
    return with_min_snr(scenario, 8)


def read_all(reader, scenario, table, antenna, positions):
    """By position and device."""
    offsets = positions[:, None, :2] - scenario.devices.xy
    return np.array(
        [[compiled(reader)(table, i, antenna, *offset) for i, offset in enumerate(row)] for row in offsets]
    )


def hover_positions(scenario, table, antenna):
    if antenna == len(HEIGHTS_M):
        return np.array([MAST.position]), MAST.range_m
    xy = scenario.airspace.sample(np.random.default_rng(antenna), 8)
    return at_height(table.snap(xy), HEIGHTS_M[antenna]), None


def test_no_link_is_worse_than_a_search_reads_it_and_few_are_better(scenario):
    table, usable, missed = tabulate(scenario, HEIGHTS_M), 0, 0
    for antenna in range(len(HEIGHTS_M) + 1):
        positions, range_m = hover_positions(scenario, table, antenna)
        true_s = Links(scenario, positions[:, None], range_m=range_m).usable_upload_s()
        read_s = read_all(read.upload_s, scenario, table, antenna, positions)
        finite = np.isfinite(read_s)
        assert np.all(true_s <= read_s * (1 + 1e-9))
        assert read_s[finite] == pytest.approx(true_s[finite], rel=0.005)
        smooth_s = read_all(read.smooth_upload_s, scenario, table, antenna, positions)[..., 0]
        assert np.array_equal(np.isfinite(smooth_s), finite)
        assert smooth_s[finite] == pytest.approx(true_s[finite], rel=1e-4)
        usable += finite.sum()
        missed += np.sum(np.isfinite(true_s) & ~finite)
    assert usable > 30
    assert missed <= 2


def test_the_snr_of_one_watt_is_the_models(scenario):
    table = tabulate(scenario, HEIGHTS_M, for_mission=True)
    positions, _ = hover_positions(scenario, table, 1)
    true = Links(scenario, positions[:, None]).snr() / scenario.devices.tx_power_w
    assert read_all(read.snr_per_w, scenario, table, 1, positions) == pytest.approx(true, rel=1e-4)


def test_no_link_beats_the_upper_bounds(scenario):
    rng = np.random.default_rng(2)
    positions = at_height(scenario.airspace.sample(rng, 40), rng.uniform(20, 120, 40))
    links = Links(scenario, positions[:, None])
    true_s = links.usable_upload_s(SLACK)
    bounds, table = LinkUpperBounds(scenario), tabulate_upper_bounds(scenario)
    assert np.all(bounds.upload_s(slice(None), links.ground_m) <= true_s)
    assert np.all(bounds.least_upload_s() <= true_s)
    assert np.all(read_all(read.upload_s, scenario, table, 0, positions) <= true_s)
    mast = np.array([MAST.position])
    to_mast_s = Links(scenario, mast, range_m=MAST.range_m).usable_upload_s(SLACK)
    assert np.all(read_all(read.upload_s, scenario, table, 1, mast) <= to_mast_s)


def test_the_upper_bounds_are_tight_at_one_height():
    scenario = tiny("most_served")
    links = Links(scenario, np.array([300.0, 300.0, 50.0]))
    bound_s = LinkUpperBounds(scenario).upload_s(slice(None), links.ground_m)
    assert bound_s == pytest.approx(links.usable_upload_s(), rel=0.005)


def test_the_slope_is_the_derivative_by_the_squared_distance():
    scenario = tiny("lowest_latency", [[0, 0]])
    near_s, far_s = Links(scenario, np.array([[100.0, 0, 20], [101.0, 0, 20]])).upload_s()
    _, slope = compiled(read.smooth_upload_s)(tabulate(scenario, HEIGHTS_M), 0, 0, 100.5, 0.0)
    assert slope == pytest.approx((far_s - near_s) / (101**2 - 100**2), rel=0.01)


def test_the_deficit_grows_past_the_range_and_a_range_that_falls_short_serves_nobody():
    scenario = tiny("most_served", [[0, 0]], fleet={"altitude_m": [20, 120], "range_m": 100})
    table = tabulate(scenario, HEIGHTS_M)
    within, past, far_past = (
        compiled(read.soft_upload_s)(table, 0, 0, east_m, 0.0)[1] for east_m in (97.9, 98.1, 150.0)
    )
    assert 0 == within < past < far_past
    assert compiled(read.upload_s)(table, 0, 2, 0.0, 0.0) == np.inf
    assert compiled(read.reach_m)(table, 2, 1.0, 0.0, np.inf) < 0


def test_no_upload_is_in_time_from_beyond_the_reach(scenario):
    table = tabulate(scenario, HEIGHTS_M)
    positions, _ = hover_positions(scenario, table, 1)
    upload_s = read_all(read.upload_s, scenario, table, 1, positions)
    limit_s = np.median(upload_s[np.isfinite(upload_s)])
    loudest = table.devices["power_steps"].max()
    reach_m = compiled(read.reach_m)(table, 1, scenario.devices.task_bits.min(), loudest, limit_s)
    assert Links(scenario, positions[:, None]).ground_m[upload_s <= limit_s].max() <= reach_m <= 190


@pytest.mark.parametrize("airspace", AIRSPACES)
def test_every_site_of_a_grid_is_in_the_airspace_and_a_held_position_is_one(airspace):
    scenario = with_radio(tiny("lowest_latency", airspace=airspace), ODD_RADIOS[0])
    rng = np.random.default_rng(0)
    held = at_height(airspace.nearest(rng.uniform(0, 400, (1, 2))), 23.0)
    table = tabulate(scenario, HEIGHTS_M, held=held)
    points = np.array(
        [compiled(hover_point)(airspace.edges, table, *xy) for xy in rng.uniform(-100, 500, (20, 2))]
    )
    assert airspace.contains(points).all()
    assert np.array_equal(table.snap(points), points)
    assert np.array_equal(table.snap(held), held)
    is_held = (points == held[:, :2]).all(axis=1)
    true_s = Links(scenario, at_height(points, np.where(is_held, 23.0, 20.0))[:, None]).upload_s()
    assert read_all(read.upload_s, scenario, table, 0, points) == pytest.approx(true_s, rel=0.005)
