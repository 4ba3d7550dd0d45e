"""Any wish becomes flyable paths, and any uplink a valid schedule."""

# ruff: noqa: C408

import dataclasses

import numpy as np
import pytest
import shapely

from support.radios import with_min_snr
from support.scenarios import tiny
from uavmec_ros import Airspace, MissionSettings, judge
from uavmec_ros.model.arrays import at_height
from uavmec_ros.model.scoring.mission import path_violations
from uavmec_ros.planners.deadline_mission.flight import Flight, keeps_apart
from uavmec_ros.planners.deadline_mission.path_repair import Stop, fly
from uavmec_ros.planners.deadline_mission.sca.trajectory import stepped
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink, repair
from uavmec_ros.planners.deadline_mission.uav_router import fleet_routers

PX4 = dict(max_speed_mps=10, max_accel_mps2=3)


def lasting(slots, slot_s=1):
    return MissionSettings(duration_s=slots * slot_s, slot_s=slot_s, capacitance=1e-28)


def along_x(*paths):
    x = np.array(paths, float)
    return at_height(np.stack([300 + x, np.full_like(x, 300)], axis=-1), 100.0)


def flyable(scenario, flight):
    return not any(path_violations(scenario, flight.ids, flight.paths))


@pytest.mark.parametrize(
    ("x", "too_hard"),
    [
        ([0, 12, 12, 0, 0], False),
        ([0, 13, 14, 7, 0], True),
        ([0, 7, 14, 13, 0], True),
        ([0, 0, 7, 0, 0], True),
    ],
)
def test_the_scorer_limits_acceleration_from_rest_to_rest_only_if_asked(x, too_hard):
    for limit, expected in ((3, ["uav_1 accelerates too hard"] * too_hard), (None, [])):
        scenario = tiny("deadline_mission", 1, fleet=dict(max_accel_mps2=limit), mission=lasting(5, slot_s=2))
        assert list(path_violations(scenario, ["uav_1"], along_x(x))) == expected


def test_uavs_may_not_swap_places_between_slots():
    scenario = tiny("deadline_mission", 2, mission=lasting(4))
    apart, swapping = along_x([0, 9, 9, 0], [0, -9, -9, 0]), along_x([0, 9, -9, 0], [0, -9, 9, 0])
    assert keeps_apart(scenario, apart[0], apart[1:])
    assert not keeps_apart(scenario, swapping[0], swapping[1:])
    assert flyable(scenario, stepped(Flight(scenario, np.arange(2), apart), swapping - apart))


def test_only_uavs_on_close_pads_are_exempt_in_their_first_move():
    scenario = tiny("deadline_mission", 2, fleet=dict(pads=[[300, 300], [320, 300]]), mission=lasting(4))
    assert not keeps_apart(scenario, along_x([0, 20, 20, 0])[0], along_x([20, 0, 0, 20]))


@pytest.mark.parametrize(
    ("fleet", "flying"),
    [
        (dict(size=4), [0, 1, 2, 3]),
        (dict(PX4, cpu_hz=[3e9, 4e9]), [1]),
        (dict(PX4, pads=[[300, 300], [306, 300]]), [0, 1]),
        (dict(PX4, size=3, altitude_m=[100, 110]), [0, 1]),
    ],
)
def test_as_many_uavs_fly_as_can_clear_their_pads(fleet, flying):
    assert [router.uav for router in fleet_routers(tiny("deadline_mission", 4, fleet=fleet))] == flying


@pytest.mark.parametrize("seed", range(8))
def test_uavs_that_want_the_same_places_all_fly_and_keep_apart(seed):
    rng = np.random.default_rng(seed)
    fleet = dict(PX4, pads=[[260 + 20 * i, 300] for i in range(4)]) if seed % 2 else {}
    scenario = tiny(
        "deadline_mission", 4, fleet=dict(fleet, size=4), no_fly=[(250, 330, 350, 340)], mission=lasting(60)
    )
    stops = [Stop(rng.uniform(200, 400, 2), until) for until in (10, 25, 45)]
    flight = fly(scenario, fleet_routers(scenario), [stops] * 4)
    assert flyable(scenario, flight)
    assert np.all(np.ptp(flight.paths, axis=1).max(axis=1) > 20)


def test_a_uav_rounds_a_circular_zone_without_stopping_at_each_vertex():
    airspace = Airspace(shapely.box(0, 0, 600, 600), [shapely.Point(300, 300).buffer(100)])
    scenario = tiny(
        "deadline_mission", 1, fleet=dict(PX4, pads=[180, 300]), airspace=airspace, mission=lasting(100)
    )
    flight = fly(scenario, fleet_routers(scenario), [[Stop(np.array([420.0, 300]))]])
    assert flyable(scenario, flight)
    assert flight.paths[0, :, 0].max() == pytest.approx(420)


@pytest.mark.parametrize("seed", range(4))
def test_an_uplink_beyond_every_limit_is_repaired(seed):
    rng, scenario = np.random.default_rng(seed), tiny("deadline_mission", 5, seed=seed)
    flight = fly(scenario, fleet_routers(scenario), [[], []])
    mission = repair(flight, Uplink(rng.uniform(-0.1, 0.3, (5, 30)), rng.uniform(-1, 2, (2, 5, 30))))
    assert dataclasses.astuple(judge(scenario, mission)) == (mission.served.sum(), ())
    assert mission.served.any()


def test_a_faint_uplink_is_raised_to_the_least_snr_for_as_long_as_the_energy_lasts():
    task = dict(task_bits=8e6, cpu_hz=1, energy_j=0.035)
    scenario = tiny("deadline_mission", [[300, 300]], task=task, fleet=dict(size=1))
    scenario = with_min_snr(scenario, 16)  # 10 mW from overhead
    flight = fly(scenario, fleet_routers(scenario), [[]])
    mission = repair(flight, Uplink(np.full((1, 30), 1e-4), np.ones((1, 1, 30))))
    np.testing.assert_allclose(mission.tx_power_w[0], [0.01] * 3 + [0] * 27)
    assert dataclasses.astuple(judge(scenario, mission)) == (1, ())


def test_silencing_a_hopeless_device_lets_its_neighbour_finish():
    scenario = tiny(
        "deadline_mission", [[300, 300]] * 2, task=dict(task_bits=[50e6, 1e9]), fleet=dict(size=1)
    )
    flight = fly(scenario, fleet_routers(scenario), [[]])
    mission = repair(flight, Uplink(np.full((2, 30), 0.05), np.full((1, 2, 30), 0.5)))
    assert mission.served.tolist() == [True, False]
    assert not mission.tx_power_w[1].any()
