from functools import partial

import numpy as np
import pytest
import shapely

from support.scenarios import tiny
from uavmec_ros import UNSERVED, Airspace, BaseStation, solve
from uavmec_ros.planners.most_served import hold
from uavmec_ros.planners.most_served.admission import admit, serve_from_stations
from uavmec_ros.planners.most_served.hold.heat_map import HeatMap, grid_sites

solve_hold = partial(solve, planner="hold")

# A task takes 0.19 s of a UAV's CPU, so about 50 fit in the 10 s deadline.
CROWD, FEW = [[100, 100]] * 60, [[500, 500]] * 5


def station(name, x, y, cpu_hz=1e10, range_m=200):
    return BaseStation(id=name, position=[x, y, 25], cpu_hz=cpu_hz, range_m=range_m)


@pytest.mark.parametrize(
    ("range_m", "radii"),
    [([100, 190], [100, 190]), ([100, 300], [100, 190, 280, 300]), ([30, 130], [120, 130]), (150, [150])],
)
def test_the_radius_grows_from_where_it_meets_the_ground_and_ends_on_the_maximum(range_m, radii):
    assert hold.radii_m(tiny("most_served", fleet={"range_m": range_m}), 90).tolist() == radii


def test_a_range_far_beyond_the_radios_costs_no_detail():
    scenario = tiny("most_served", CROWD + FEW, side_m=2e5, fleet={"range_m": [100, 1e5]})
    assert hold.radii_m(scenario, 90)[-1] == 1720  # an upload takes all of the deadline from about 1,700 m
    assert solve_hold(scenario).score.value == 65


def test_capacity_falls_as_the_radius_grows():
    # The SNR is 10 at 100 m and 0.1 at 1,000 m, so an upload takes 0.139 s and 3.49 s.
    scenario = tiny("most_served")
    left_s = [hold.time_left_s(scenario, np.sqrt(radius_m**2 - 50**2)) for radius_m in (100, 1000, 5000)]
    assert [hold.capacity(scenario, np.arange(20), 1e10, each_s) for each_s in left_s] == [51, 34, 0]


def test_the_heat_map_counts_waiting_devices_and_cools_as_they_are_served():
    sites, xy = np.array([[0.0, 0], [10, 0], [50, 0]]), np.array([[1.0, 0], [5, 0], [6, 0], [11, 0], [50, 0]])
    heat = HeatMap(sites, xy, np.array([True, True, True, True, False]), radius_m=5)
    assert heat.intensity.tolist() == [2, 3, 0]
    assert (list(heat.hot_spots(1)), list(heat.hot_spots(3))) == ([1, 0], [1])
    heat.remove(heat.covered(1))
    assert heat.intensity.tolist() == [1, 0, 0]


def test_the_grid_is_complete_near_devices_and_absent_elsewhere():
    sites = grid_sites(Airspace(shapely.box(0, 0, 1e6, 1e6)), np.array([[500.0, 500]]), 100, reach_m=200)
    in_reach = {(x, y) for x in range(350, 700, 100) for y in range(350, 700, 100)}
    assert in_reach <= set(map(tuple, sites))
    assert len(sites) <= 36


def test_a_server_takes_the_nearest_and_passes_over_a_task_that_does_not_fit():
    task = {"cycles_per_bit": np.array([3, 8, 3, 3, 3]) * 1e10 / 480e3}  # seconds of CPU
    scenario = tiny("most_served", [[0, 0], [10, 0], [40, 0], [20, 0], [30, 0]], task=task)
    assert admit(scenario, np.array([0.0, 0, 50]), 1e10, np.arange(5), np.inf).tolist() == [0, 3, 4]


def test_the_hottest_spot_is_served_first():
    plan = solve_hold(tiny("most_served", FEW + CROWD, fleet={"size": 1}))
    assert plan.score.value == 52
    assert not plan.solution.served[:5].any()


def test_theta_keeps_uavs_from_a_thin_remainder():
    scenario = tiny("most_served", CROWD + FEW)
    assert solve_hold(scenario, options={"theta": 1}).history == (0, 52)
    assert solve_hold(scenario, options={"theta": 0}).history == (0, 52, 60, 65)


def test_uavs_over_one_crowd_keep_their_distance_and_avoid_a_no_fly_zone():
    fleet = {"min_separation_m": 120}
    plan = solve_hold(tiny("most_served", [[300, 300]] * 140, fleet=fleet, no_fly=[(250, 250, 350, 350)]))
    assert (plan.score.value, len(plan.solution.uav_ids)) == (140, 3)


def test_no_uav_is_sent_to_devices_that_cannot_finish():
    task = {"deadline_s": [0.01] * 60 + [10] * 5}
    assert solve_hold(tiny("most_served", CROWD + FEW, task=task, fleet={"size": 1})).score.value == 5


def test_a_device_asks_only_the_loudest_station_in_range():
    stations = (
        station("small", 0, 0, cpu_hz=2e8),
        station("big", 100, 0),
        station("deaf", 200, 0, range_m=26),
    )
    scenario = tiny("most_served", [[0, 0], [10, 0], [180, 0], [500, 0]], base_stations=stations)
    assert serve_from_stations(scenario).tolist() == [0, UNSERVED, 1, UNSERVED]


def test_uavs_serve_what_the_stations_leave():
    plan = solve_hold(tiny("most_served", CROWD + FEW, base_stations=(station("mast", 100, 100),)))
    servers = [server for _, server in plan.solution.assignments().values()]
    assert [servers.count(name) for name in ("mast", "uav_1", "uav_2")] == [52, 8, 5]


def test_no_uav_flies_if_the_stations_suffice():
    plan = solve_hold(tiny("most_served", FEW, base_stations=(station("mast", 500, 500),)))
    assert (plan.score.value, plan.solution.uav_ids) == (5, ())
