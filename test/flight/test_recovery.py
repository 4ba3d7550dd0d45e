"""The supervisor when messages are lost, UAVs stop, clocks differ and it is restarted itself."""

import json

import numpy as np
import pytest

from support.flying import Flying
from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.memory import Memory
from uavmec_ros.flight.steady_clock import SteadyClock

PADS = [[100, 100], [125, 100], [150, 100]]
HOME = [0, 0, 0]
CLEARANCE_M = 16 - 1e-2


def restart(flight, same_launch=True):
    memory = Memory.from_json(json.loads(json.dumps(flight.supervisor.memory().to_json())))
    flight.restart()
    flight.supervisor.recall(memory, same_launch=same_launch)


@pytest.mark.parametrize("answers", [True, False], ids=["a bridge", "odometry alone"])
@pytest.mark.parametrize("delay_s", [0.5, 1.25, 1.5, 2.75])
def test_a_plan_that_comes_before_a_silent_uav_counts_as_lost_does_not_free_its_place(answers, delay_s):
    flight = Flying(PADS, answers=answers, ceiling_m=50)
    flight.fly([[500, 300, 50], [300, 200, 50], HOME])
    flight.fly([[500, 300, 50], [300, 400, 50], HOME], seconds=12)
    for uav in range(3):
        flight.stop(uav)
    flight.run(40)
    flight.reconnect(0)
    flight.run(delay_s)
    flight.fly([[500, 300, 50], HOME, HOME], seconds=3)
    goal = [200, flight.positions[1, 1], 50]
    np.testing.assert_allclose(flight.fly([goal, HOME, HOME], seconds=150)[0], goal, atol=1e-6)
    assert flight.closest_m >= CLEARANCE_M


@pytest.mark.parametrize("at_s", range(26, 56, 5))
def test_one_uav_may_stop_anywhere_while_another_that_is_cut_off_flies_on(at_s):
    flight = Flying(PADS[:2], ceiling_m=50)
    flight.fly([[480, 100, 50], [500, 100, 50]], seconds=at_s)
    flight.stop(1)
    flight.deaf.add(0)
    flight.run(90)
    assert flight.closest_m >= CLEARANCE_M


def test_the_old_trajectory_stays_clear_until_the_uav_confirms_that_it_stops():
    flight = Flying([[100, 300], [400, 100]], ceiling_m=50)
    flight.fly([[100, 300, 50], [400, 250, 50]])
    flight.fly([[500, 300, 50], [400, 250, 50]], seconds=5)
    flight.deaf.add(0)
    flight.fly([[100, 300, 50], [400, 300, 50]], seconds=60)
    assert flight.positions[0, 0] == pytest.approx(500)
    assert flight.closest_m >= CLEARANCE_M
    assert "heard, but it does not answer: uav_1" in flight.problems
    flight.reconnect(0)
    np.testing.assert_allclose(flight.run(150), [[100, 300, 50], [400, 300, 50]], atol=1e-6)


def test_an_answer_from_a_bridge_that_has_lost_its_vehicle_frees_no_place():
    flight = Flying([[100, 300], [400, 100]], ceiling_m=50)
    flight.fly([[100, 300, 50], [400, 250, 50]])
    flight.fly([[500, 300, 50], [400, 250, 50]], seconds=10)
    handshake = flight.supervisor.handshakes[0]
    flown_on = handshake.trajectory.since(flight.time_s + 4)
    handshake.hear(flown_on)
    assert handshake.claim.legs.distance_m(flight.positions[0]).min() == pytest.approx(0, abs=1e-6)


def test_a_flight_that_nothing_is_in_the_way_of_is_one_message():
    flight = Flying(PADS[:1])
    flight.fly([[500, 500, 50]])
    assert flight.sent == [0]


def test_no_two_clocks_need_agree():
    flight = Flying(PADS)
    flight.clocks_s[:] = 3600, 0, 7.3
    flight.restart()
    sites = [[500, 100, 50], [480, 100, 50], [460, 100, 50]]
    np.testing.assert_allclose(flight.fly(sites, seconds=150), sites, atol=1e-6)
    assert flight.closest_m >= CLEARANCE_M


@pytest.mark.parametrize("step_s", [1.5, -0.7, 3600])
def test_the_steady_clock_does_not_jump_with_the_system_clock_and_catches_up(step_s):
    clock = SteadyClock()
    read_s = [clock.read(1e9 + at_s + step_s * (at_s > 10), at_s) for at_s in range(200)]
    np.testing.assert_allclose(np.diff(read_s), 1, atol=0.021)
    assert abs(step_s) > 10 or read_s[-1] == pytest.approx(1e9 + 199 + step_s, abs=1e-3)


def test_states_follow_what_is_heard():
    flight = Flying(PADS[:2])
    flight.fly([[300, 300, 50], [400, 300, 50]], seconds=3)
    assert flight.states == ["parked"] * 2
    flight.run()
    flight.supervisor.command(Mode.RETURNING)
    flight.run(10)
    assert flight.states == ["returning"] * 2
    flight.stop(0)
    flight.stop(1)
    flight.run(200)
    assert flight.states == ["lost"] * 2
    flight.reconnect(0, 1)
    flight.run(200)
    assert flight.states == ["parked"] * 2
    np.testing.assert_allclose(flight.positions, flight.pads, atol=1e-6)


@pytest.mark.parametrize("same_launch", [True, False])
def test_pads_the_order_and_a_lost_uav_outlast_a_restart(same_launch):
    flight = Flying(PADS[:2], ceiling_m=50)
    stands = flight.pads + np.array([0, 25, 0])
    for vehicle, stand in zip(flight.vehicles, stands, strict=True):
        vehicle.improvise(0.0, vehicle.trajectory.hold(0.0, stand))
    flight.positions = stands.copy()
    flight.fly([[100, 500, 50], [100, 300, 50]])
    flight.stop(1)
    flight.supervisor.command(Mode.RETURNING)
    restart(flight, same_launch)
    np.testing.assert_allclose(flight.run(200)[0], stands[0], atol=1e-6)
    assert flight.closest_m >= CLEARANCE_M
    assert flight.states == ["parked", "lost"]


def test_an_earlier_launch_whose_uavs_have_all_landed_leaves_no_order():
    flight = Flying(PADS[:1])
    flight.fly([[300, 300, 50]])
    flight.supervisor.command(Mode.RETURNING)
    memory = flight.supervisor.memory()
    flight.run(200)
    flight.restart()
    flight.supervisor.recall(memory, same_launch=False)
    np.testing.assert_allclose(flight.fly([[300, 300, 50]], seconds=100), [[300, 300, 50]], atol=1e-6)


def test_with_no_memory_of_a_pad_the_operator_is_told():
    flight = Flying(PADS[:1])
    flight.fly([[300, 300, 50]])
    flight.restart()
    flight.run(1)
    assert "first heard in the air, so it will land on the scenario's pad: uav_1" in flight.problems


def test_a_halt_stops_every_uav_and_leaves_the_order_to_hold():
    flight = Flying(PADS[:1])
    flight.fly([[500, 500, 50]], seconds=40)
    flight.supervisor.halt()
    assert np.linalg.norm(flight.positions - flight.run(30)) < 30
    assert (flight.states, flight.supervisor.memory().mode) == (["holding"], Mode.HOLDING)


def test_a_uav_moves_out_from_beneath_a_lost_one():
    flight = Flying(PADS[:2], altitude_m=[20, 60])
    flight.fly([[300, 300, 60], [300, 300, 20]])
    flight.stop(0)
    lost, healthy = flight.run(40)
    assert np.linalg.norm(lost[:2] - healthy[:2]) >= CLEARANCE_M
    assert flight.states == ["lost", "blocked"]
    flight.reconnect(0)
    np.testing.assert_allclose(flight.run(40)[1], [300, 300, 20], atol=1e-6)


def test_a_uav_that_is_walled_off_from_its_pad_lands_where_it_can_and_keeps_its_pad():
    flight = Flying([[100, 100], [300, 10]], ceiling_m=50)
    flight.fly([[500, 300, 50], [300, 10, 50]])
    flight.fly([[500, 300, 50], [300, 595, 50]], seconds=1)
    flight.stop(1)
    flight.supervisor.command(Mode.RETURNING)
    assert flight.run(200)[0, 2] == pytest.approx(0, abs=1e-6)
    assert "because it has no way to its pad" in flight.problems
    np.testing.assert_array_equal(flight.supervisor.state().pads, flight.pads)


@pytest.mark.parametrize("lowest", [0, 1])
def test_of_two_that_cannot_land_together_the_one_with_least_charge_goes_first(lowest):
    flight = Flying([[300, 300], [313, 300]])
    flight.fly([[200, 300, 50], [413, 300, 50]])
    flight.charge[lowest] = 0.5
    flight.supervisor.command(Mode.RETURNING)
    assert flight.run(70)[:, 2].argmin() == lowest
    np.testing.assert_allclose(flight.run(), flight.pads, atol=1e-6)


def test_a_uav_that_is_low_on_charge_has_an_oncoming_one_stopped():
    flight = Flying([[40, 300], [20, 280]], ceiling_m=50)
    flight.fly([[580, 300, 50], [20, 280, 50]])
    flight.fly([[580, 300, 50], [555, 300, 50]], seconds=2)
    flight.charge[0] = 0.27  # 130 s above the reserve, of which the way home takes 100
    assert flight.run(115)[0] == pytest.approx(flight.pads[0], abs=1e-6)
    assert flight.closest_m >= CLEARANCE_M


@pytest.mark.parametrize("answers", [True, False])
def test_a_uav_that_is_steadily_off_its_setpoint_holds_nobody_up(answers):
    flight = Flying(PADS[:2], answers=answers)
    flight.run(1)
    flight.offsets[0] = 0, 4, 0
    sites = [[500, 100, 50], [350, 100, 50]]
    flight.fly([sites[0], HOME], seconds=10)
    np.testing.assert_allclose(flight.fly(sites, seconds=150), sites, atol=1e-6)


def test_a_uav_that_is_switched_off_on_its_pad_keeps_nobody_down():
    flight = Flying([[100, 100], [113, 100]], battery={"capacity_wh": 12})
    flight.run(1)
    flight.stop(0)
    flight.run(flight.tracker.longest_flight_s + 10)
    assert flight.fly([[300, 100, 50], [200, 100, 50]], seconds=45)[1] == pytest.approx([200, 100, 50])


def test_a_lost_uav_whose_battery_must_be_empty_no_longer_closes_the_pads_beneath_its_way():
    flight = Flying(PADS[:2], battery={"capacity_wh": 12})
    flight.fly([[200, 100, 50], HOME], seconds=27)
    flight.stop(0)
    flight.run(5)
    flight.fly([HOME, [125, 200, 50]], seconds=30)
    assert flight.states == ["lost", "blocked"]
    flight.vehicles[0].improvise(flight.time_s, flight.vehicles[0].trajectory.hold(0.0, flight.pads[0]))
    assert flight.run(flight.tracker.longest_flight_s + 30)[1] == pytest.approx([125, 200, 50])


def test_a_vehicle_that_answers_only_when_it_is_asked_is_asked():
    flight = Flying(PADS[:1])
    flight.vehicles[0].answer()
    assert flight.fly([[300, 300, 50]], seconds=70)[0] == pytest.approx([300, 300, 50])


def test_a_simulation_that_is_started_again_is_flown_again():
    flight = Flying(PADS[:1])
    flight.run(300)
    flight.deaf.add(0)
    flight.fly([[300, 300, 50]], seconds=8)
    flight.reconnect(0)
    flight.run(1.5)  # in which it refuses that take-off
    flight.time_s = 0.0
    flight.vehicles[0] = type(flight.vehicles[0])(flight.vehicles[0].trajectory.hold(0.0, flight.pads[0]))
    assert flight.run(80)[0] == pytest.approx([300, 300, 50])


@pytest.mark.parametrize("flies_on", [True, False])
@pytest.mark.parametrize("early_s", [3, 5, 7, 9, 12])
def test_a_tour_is_not_stopped_on_the_way_of_a_lost_one(early_s, flies_on):
    flight = Flying([[100, 300], [300, 140]])
    flight.run(1)
    fleet = flight.scenario.fleet
    ways = [[100, 300], [500, 300]], [[300, 140], [300, 500]]
    points = [np.array([[*a, 0], [*a, 50], [*b, 50], [*b, 0]], float) for a, b in ways]
    flight.supervisor.fly({uav: fly_through(fleet, 7.0, each) for uav, each in enumerate(points)})
    flight.run(44.5 - early_s - flight.time_s)  # uav_2 crosses at 44.5 s, and uav_1 4 s later
    if not flies_on:
        flight.stop(0)
    flight.unheard.add(0)
    flight.run(40)
    assert flight.closest_m >= CLEARANCE_M


@pytest.mark.parametrize("height_m", [12.003, 13])
def test_a_uav_that_stopped_just_above_the_ceiling_and_close_to_a_parked_one_finds_its_way(height_m):
    flight = Flying([[100, 100], [100, 114]], altitude_m=12, ceiling_m=12)
    flight.fly([[130, 100, 12], HOME])
    vehicle = flight.vehicles[0]
    vehicle.improvise(flight.time_s, vehicle.trajectory.hold(0.0, np.array([103, 113, height_m])))
    flight.run(1)
    flight.supervisor.command(Mode.RETURNING)
    np.testing.assert_allclose(flight.run(50), flight.pads, atol=1e-6)


def test_a_uav_that_is_heard_again_after_the_whole_fleet_was_silent_is_not_lost_while_it_is_asked():
    flight = Flying(PADS[:2])
    flight.fly([[100, 200, 50], [300, 200, 50]])
    flight.unheard = {0, 1}
    flight.run(10)
    flight.unheard = {1}
    flight.deaf = {0}
    flight.run(1)
    assert not flight.supervisor.in_contact.any()
    assert flight.supervisor.lost.tolist() == [state == "lost" for state in flight.states] == [False, True]


def test_a_first_battery_report_is_waited_for_before_there_is_a_warning():
    flight = Flying(PADS[:1])
    flight.fly([[100, 200, 50]])
    flight.charge[:] = np.nan
    flight.restart()
    flight.run(3)
    assert "battery" not in flight.problems
    flight.run(3)
    assert "no recent battery report" in flight.problems


def test_a_uav_whose_site_is_beneath_a_lost_one_waits_beside_it_until_that_is_back():
    flight = Flying(PADS[:2], ceiling_m=50)
    flight.fly([[300, 300, 50], HOME])
    flight.stop(0)
    flight.run(10)
    site = [310, 300, 50]
    flight.fly([HOME, site], seconds=90)
    assert flight.states == ["lost", "blocked"]
    assert np.linalg.norm(flight.positions[1] - site) < CLEARANCE_M
    assert "sent beside its site, where a lost UAV may be: uav_2" in flight.problems
    flight.reconnect(0)
    np.testing.assert_allclose(flight.run(120)[1], site, atol=1e-6)
    assert flight.closest_m >= CLEARANCE_M


@pytest.mark.parametrize("after_s", [0.25, 0.5, 0.75, 1.0])
def test_a_landed_uav_whose_estimate_settles_beside_its_pad_does_not_take_off_again(after_s):
    flight = Flying(PADS[:1])
    flight.fly([[100, 200, 50]])
    flight.supervisor.command(Mode.RETURNING)
    flight.run()
    flight.run(after_s)  # whichever part of the time between two reviews it falls in
    vehicle, beside = flight.vehicles[0], flight.pads[0] + [1.2, -0.8, 0]
    vehicle.improvise(flight.time_s, vehicle.trajectory.hold(flight.time_s, beside))
    flight.track.clear()
    np.testing.assert_allclose(flight.run(40)[0], beside)
    assert np.max(flight.track, axis=0)[0, 2] == 0


@pytest.mark.parametrize(("height_m", "on_its_pad"), [(50, True), (35, True), (15, False)])
def test_a_uav_goes_to_its_pad_after_all_if_that_is_free_before_it_is_half_way_down(height_m, on_its_pad):
    flight = Flying([[100, 100], [300, 100]], ceiling_m=50)
    flight.fly([[100, 200, 50], [300, 100, 50]])
    flight.fly([[100, 200, 50], [20, 95, 50]], seconds=6)
    flight.stop(1)
    flight.run(5)
    flight.supervisor.command(Mode.RETURNING)
    while flight.positions[0, 1] > 130 or flight.positions[0, 2] > height_m + 1e-6:
        flight.run(0.25)
    assert "uav_1 lands at" in flight.problems
    flight.reconnect(1)
    assert np.allclose(flight.run(150)[0], flight.pads[0], atol=1e-6) == on_its_pad
    assert flight.closest_m >= CLEARANCE_M
