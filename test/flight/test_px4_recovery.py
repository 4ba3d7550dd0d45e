"""The bridge when links, estimates and the bridge itself fail."""

import math

import numpy as np
import pytest

from support.px4_autopilot import HOLD, POSITION
from support.px4_field import PAD, SITE, STEP_S, Field
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.px4.offboard import Phase
from uavmec_ros.flight.px4.protocol import LAND, OFFBOARD
from uavmec_ros.model.errors import UavMecError

EAST = np.array([1.0, 0, 0])
FAR = np.array([130.0, 320, 10])
ABOVE_PAD = np.array([*PAD[:2], SITE[2]])


@pytest.fixture
def aloft():
    field = Field()
    field.fly(field.take_off())
    return field


def outage(field, failing, seconds):
    for name in failing:
        setattr(field, name, False)
    field.run(seconds)
    for name in failing:
        setattr(field, name, True)


def assert_flying(field):
    assert (field.vehicle.phase, field.px4.nav_state, field.problems) == (Phase.FLYING, OFFBOARD, "")


@pytest.mark.parametrize("seconds", [1.2, 2.5, 30])
@pytest.mark.parametrize("failing", [["uplink"], ["downlink"], ["uplink", "downlink"], ["running"]])
def test_after_a_gap_the_vehicle_is_on_its_path_and_flies_again_unasked(aloft, failing, seconds):
    aloft.send(SITE, FAR, lead_s=0)
    aloft.run(8)
    outage(aloft, failing, seconds)
    aloft.run(8)
    assert_flying(aloft)
    stop = aloft.vehicle.guidance.answer().goal  # which the ground is told
    np.testing.assert_allclose(aloft.position, stop, atol=0.3)
    np.testing.assert_allclose(stop[[0, 2]], SITE[[0, 2]], atol=0.3)
    assert aloft.fly(aloft.send(stop, SITE, lead_s=0)) < 1.5


def test_a_position_that_is_a_second_old_does_not_pull_the_setpoint_back(aloft):
    flight = aloft.send(SITE, FAR, lead_s=0)
    aloft.run(8)
    aloft.px4.position[0] -= 2  # it lags
    aloft.step()
    outage(aloft, ["downlink"], 0.9)
    assert aloft.vehicle.guidance.trajectory.end_s == flight.end_s


def test_a_short_gap_in_the_telemetry_causes_no_failsafe(aloft):
    aloft.downlink = False
    for _ in range(25):
        aloft.step()
        assert aloft.px4.nav_state == OFFBOARD


@pytest.mark.parametrize("failing", [["uplink", "downlink"], ["running"]])
def test_a_vehicle_that_a_pilot_took_during_a_gap_is_not_taken_back(aloft, failing):
    outage(aloft, failing, 4)
    aloft.px4.switch_to(HOLD)  # the very mode of its failsafe
    aloft.step()
    aloft.assert_released("it was switched to Hold")


def test_dead_reckoning_is_flown_through_but_keeps_a_vehicle_on_the_ground(aloft):
    aloft.px4.dead_reckoning = True
    aloft.run(3)
    assert_flying(aloft)
    parked = Field()
    parked.px4.dead_reckoning = True
    parked.step()
    assert "no valid global position" in parked.problems


def test_a_vehicle_whose_estimate_comes_back_flies_on(aloft):
    aloft.px4.located = False
    aloft.run(6)
    assert "uav_1" not in aloft.offered
    aloft.px4.located = True
    aloft.run(2)
    assert_flying(aloft)


def test_a_vehicle_that_is_reclaimed_on_the_last_metres_home_does_not_land_beside_its_pad(aloft):
    homeward = aloft.send(SITE, ABOVE_PAD, [*PAD[:2], 4], PAD, lead_s=0)
    while np.linalg.norm(aloft.position - [*PAD[:2], 6]) > 1:
        aloft.step()
    aloft.px4.switch_to(HOLD)
    aloft.run(homeward.end_s - aloft.now_s + 5)
    aloft.px4.position[0] += 5
    aloft.vehicle.reclaim(aloft.now_s)
    aloft.run(15)
    assert_flying(aloft)
    assert aloft.px4.height_m > 4


def test_a_take_off_that_was_announced_before_a_gap_does_not_arm_after_it():
    field = Field()
    field.take_off(lead_s=12)
    outage(field, ["uplink", "downlink"], 7)
    field.run(20)
    assert not field.px4.commands


def test_touchdown_is_slow_even_with_the_height_estimate_a_metre_high(aloft):
    aloft.px4.offset[2] -= 1
    aloft.run(5)
    aloft.send(SITE, SITE * [1, 1, 0], lead_s=0)
    while not aloft.px4.landed:
        descent_mps = aloft.px4.velocity[2]
        aloft.step()
    assert descent_mps <= 0.7 + 1e-6


def test_a_land_command_that_arrives_after_a_failsafe_is_not_taken_for_a_pilots(aloft):
    aloft.send(SITE, SITE * [1, 1, 0], lead_s=0)
    while aloft.px4.height_m > 3.5:
        aloft.step()
    outage(aloft, ["uplink"], 1.5)
    assert aloft.vehicle.phase is Phase.INTERRUPTED
    aloft.px4.switch_to(LAND)
    aloft.run(10)
    assert (aloft.vehicle.phase, aloft.problems) == (Phase.PARKED, "")


def test_a_trajectory_from_an_old_bag_is_refused(aloft):
    stale = fly_through(aloft.scenario.fleet, aloft.now_s - 3600, np.array([SITE, SITE + 6 * EAST]))
    aloft.group.follow("uav_1", aloft.now_s, stale)
    aloft.run(5)
    np.testing.assert_allclose(aloft.position, SITE, atol=0.3)


@pytest.mark.parametrize(("late_s", "taken"), [(0.3, True), (1.5, False)])
def test_a_supervisors_trajectory_that_comes_too_late_is_refused_and_it_is_told(aloft, late_s, taken):
    flight = fly_through(aloft.scenario.fleet, aloft.now_s - late_s, np.array([SITE, FAR]))
    aloft.group.follow("uav_1", aloft.now_s, flight, supervised=True)
    answer = aloft.vehicle.guidance.answer()
    np.testing.assert_allclose(answer.goal, FAR if taken else SITE, atol=1e-6)
    assert answer.start_s >= flight.start_s


def test_a_trajectory_by_a_clock_that_has_since_been_set_back_leaves_no_stamp_in_the_future(aloft):
    flight = fly_through(aloft.scenario.fleet, aloft.now_s + 3000, np.array([SITE, FAR]))
    aloft.group.follow("uav_1", aloft.now_s, flight, supervised=True)
    answer = aloft.vehicle.guidance.answer()
    np.testing.assert_allclose(answer.goal, SITE, atol=1e-6)
    assert answer.end_s <= aloft.now_s


@pytest.mark.parametrize("in_contact", [False, True])
def test_cut_off_it_finishes_its_trajectory_holds_and_lands_with_its_reserve(aloft, in_contact):
    battery = aloft.scenario.fleet.battery
    charge = battery.reserve + 0.04
    aloft.send(SITE, FAR, lead_s=0)
    while charge > battery.reserve and not aloft.px4.landed:
        if in_contact:
            aloft.group.hear_contact("uav_1", aloft.now_s, may_arm=True)
        aloft.vehicle.telemetry.charge = charge
        charge -= battery.power_w(math.hypot(*aloft.px4.velocity[:2])) * STEP_S / battery.capacity_j
        aloft.step()
    np.testing.assert_allclose(aloft.position, FAR * [1, 1, in_contact], atol=0.3)
    assert in_contact or battery.reserve < charge < battery.reserve + 0.01


@pytest.mark.parametrize("same_launch", [True, False])
def test_a_restarted_bridge_takes_back_what_it_flew_at_the_same_height(aloft, same_launch):
    aloft.px4.move_origin(47.402, 8.503, 450)
    aloft.px4.setpoint = None
    aloft.run(3)
    aloft.restart_bridge(same_launch=same_launch)
    aloft.run(3)
    assert_flying(aloft)
    np.testing.assert_allclose([aloft.position, aloft.offered["uav_1"].position], [SITE, SITE], atol=0.3)
    assert aloft.group.cleared == same_launch


def test_a_restarted_bridge_leaves_a_pilots_vehicle_alone_even_after_it_has_landed(aloft):
    aloft.px4.switch_to(POSITION)
    aloft.step()
    aloft.px4.armed, aloft.px4.position[2] = False, 0
    aloft.restart_bridge()
    aloft.step()
    aloft.assert_released("it was released before")


def test_one_call_reclaims_every_released_vehicle():
    pads = {"uav_1": PAD, "uav_2": PAD + 40 * EAST, "uav_3": PAD + 80 * EAST}
    field = Field(list(pads.values()))
    assert field.group.reclaim_all(field.now_s) == "no vehicle is released"
    for uav, pad in pads.items():
        field.send(pad, [*pad[:2], 10], uav=uav)
    field.run(15)
    for px4 in field.autopilots.values():
        px4.switch_to(HOLD)
    field.autopilots["uav_3"].located = False
    field.run(2)
    with pytest.raises(
        UavMecError, match=r"^taking uav_1, uav_2 back; uav_3: it has no valid global position"
    ):
        field.group.reclaim_all(field.now_s)
    field.run(3)
    assert list(field.offered) == ["uav_1", "uav_2"]


def test_a_bridge_that_is_ended_brakes_first(aloft):
    aloft.send(SITE, FAR, lead_s=0)
    aloft.run(6)
    aloft.vehicle.halt(aloft.now_s)
    aloft.run(3.5)
    assert not aloft.vehicle.is_moving(aloft.now_s)
    assert np.linalg.norm(aloft.px4.velocity) < 1
