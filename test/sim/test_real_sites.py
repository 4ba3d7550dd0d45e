"""The whole loop, its emergencies and its exports, among buildings and over hills."""

import json

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from support.scenarios import tiny
from support.sites import ORIGIN, RIDGE, along, building_distance_m, in_site, random_site, site
from uavmec_ros import Deployment, InputError, Origin, simulate, solve
from uavmec_ros.files.exports.bundle import export_plan
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.px4.guidance import Guidance
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.transit import flight_corridor
from uavmec_ros.model.faults import Fault
from uavmec_ros.sim.breaches import Breaches

BLOCK = (380, 250, 480, 350, 25)
ACROSS_THE_RIDGE = [[500, 290], [510, 320], [495, 340]]


def assert_no_breach(scenario, positions):
    airspace = scenario.airspace
    points = positions.reshape(-1, 3)
    assert airspace.contains(points).all()
    if airspace.buildings is not None:
        assert building_distance_m(airspace.buildings, points).min() >= 10
    assert min(pdist(each).min(initial=np.inf) for each in positions) >= 10


@pytest.mark.parametrize("seed", range(3))
def test_the_loop_delivers_its_plan_with_no_breach(seed):
    scenario = in_site("most_served", random_site(seed), 30, seed=seed)
    run = simulate(scenario, 240, "hold")
    assert_no_breach(scenario, run.positions)
    away = np.linalg.norm(run.positions - run.positions[0], axis=2)
    flying_on = np.linalg.norm((run.positions - run.positions[0])[..., :2], axis=2) > 10
    assert scenario.airspace.ground.height_m(run.positions)[flying_on].min() > 35
    assert away[-1].max() > 100
    planned = solve(with_margins(scenario), "hold").score.value
    assert min(metrics.served for metrics in run.metrics[-4:]) >= planned > 5


@pytest.mark.parametrize("fault", [{"kind": "uav_silent"}, {"kind": "battery_drop", "share": 0.47}])
def test_in_an_emergency_over_a_roof_a_uav_lands_on_open_ground(fault):
    fleet = {"size": 1, "pads": [250, 300], "altitude_m": 60, "range_m": 90, "battery": {"capacity_wh": 45}}
    faults = [Fault(at_s=170, target="uav_1", **fault)]
    airspace = site([(380, 215, 560, 385, 15)], ground=RIDGE)
    scenario = in_site(
        "most_served", airspace, [[470, 300]], fleet=fleet, faults=faults, radio=tiny("most_served").radio
    )
    run = simulate(scenario, 760, "hold")
    assert shapely.contains_xy(airspace.buildings.footprints[0], *run.positions[170, 0, :2])
    assert_no_breach(scenario, run.positions)
    landed = run.positions[170:, 0][RIDGE.down(run.positions[170:, 0])]
    assert landed[0, 0] > 300
    assert run.charge.min() >= 0.2


def test_a_mission_is_flown_over_the_ground():
    fleet = {"size": 1, "pads": [60, 60], "max_accel_mps2": 3, "max_speed_mps": 10, "altitude_m": 40}
    airspace = site([(90, 40, 110, 80, 70)], ground=RIDGE)
    scenario = in_site("deadline_mission", airspace, [[70, 150]], fleet=fleet, task={"task_bits": 16e6})
    run = simulate(scenario, 130, "greedy_deadline")
    assert_no_breach(scenario, run.positions)
    heights_m = RIDGE.height_m(run.positions[:, 0])
    assert heights_m.max() == pytest.approx(40, abs=2)
    assert heights_m[-1] < 0.1
    assert np.ptp(run.positions[:, 0, :2], axis=0).max() > 10


def test_pads_are_laid_out_on_open_level_ground_that_can_reach_the_devices():
    airspace = site([(200, 200, 330, 400, 20)], [(340, -10, 350, 610, 0, np.inf)], RIDGE)
    pads = lay_out_pads(in_site("most_served", airspace, ACROSS_THE_RIDGE, fleet={"size": 6}))
    assert pads[:, 0].min() > 353
    assert np.abs(RIDGE.height_m(pads)).max() < 1e-9
    assert np.abs(RIDGE.elevation_m(pads + np.array([1, 0, 0])) - pads[:, 2]).max() < 0.21
    in_town = lay_out_pads(in_site("most_served", site([(200, 200, 400, 400, 20)]), fleet={"size": 6}))
    assert shapely.distance(shapely.box(200, 200, 400, 400), shapely.points(in_town)).min() >= 13


def test_a_uav_may_land_between_close_neighbours_on_a_slope():
    pads = [[200, 100], [213, 100]]
    scenario = in_site("most_served", site(ground=RIDGE), fleet={"size": 2, "pads": pads})
    reservations = Reservations(scenario, flight_corridor(scenario), RIDGE.beneath(pads))
    reservations.ends[0, 2] += 50
    route = reservations.route(0, RIDGE.beneath(pads[0]), reservations.obstacles(0))
    assert not route.blockers
    assert reservations.book(0, route)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ([[330, 300, 20], [520, 300, 20]], "leaves the airspace"),
        ([[430, 300, 60], [430, 300, 0]], "leaves the airspace"),
        ([[200, 100, 45], [400, 100, 45]], "leaves the airspace"),
        ([[200, 100, 85], [400, 100, 85]], None),
        ([[200, 100, 87], [400, 100, 87]], "too near to the ground"),
    ],
)
def test_the_bridge_refuses_a_trajectory_into_a_building_or_a_hill(path, cause):
    path = np.array(path, float)
    over_hills = path[0, 1] == 100
    if cause is None:
        path[:, 2] += 20
    scenario = in_site("most_served", site(ground=RIDGE) if over_hills else site([BLOCK]))
    guidance = Guidance(scenario, 0.0, path[0])
    trajectory = fly_through(scenario.fleet, 0.0, path)
    if cause is None:
        guidance.follow(0.0, trajectory)
    else:
        with pytest.raises(InputError, match=cause):
            guidance.follow(0.0, trajectory)
    np.testing.assert_allclose(guidance.trajectory.goal, path[0 if cause else 1])


def test_a_breach_of_the_clearance_is_named():
    breaches = Breaches(in_site("most_served", site([BLOCK]), fleet={"size": 1}))
    breaches.check(7, np.array([[430.0, 300, 31]]), np.ones(1))
    assert breaches.lines() == {"airspace": "uav_1 was 6.0 m from a building, against 10 m, at 7 s"}


@pytest.mark.parametrize("seed", range(3))
def test_an_exported_mission_keeps_the_clearance_and_counts_altitudes_from_its_pad(seed):
    scenario = in_site("most_served", random_site(seed), 30, seed=seed, fleet={"pads": [90, 90]})
    plan = solve(with_margins(scenario), "hold")
    files = export_plan(scenario, plan).files
    assert isinstance(plan.solution, Deployment)
    for uav, position in zip(plan.solution.uav_ids, plan.solution.positions, strict=True):
        items = json.loads(files[f"{uav}.plan"])["mission"]["items"]
        lat, lon, altitude_m = np.array([item["params"][4:] for item in items if item["frame"] == 3]).T
        xy = Origin(**ORIGIN).to_map(lat, lon)
        path = np.column_stack([xy, altitude_m + scenario.airspace.ground.elevation_m(xy[0])])
        assert np.linalg.norm(path - position, axis=1).min() < 1e-3
        assert scenario.airspace.ground.height_m(along(path[:-1], 1.0)).min() > 39
        assert scenario.airspace.covers(path[:-1], path[1:]).all()
