"""The offboard state machine against stand-in autopilots, on a clock of the test's own."""

import math

import numpy as np
import pytest

from support.px4_autopilot import HOLD, POSITION
from support.px4_field import ARM, LAND_HERE, PAD, SET_MODE, SITE, STEP_S, Field
from uavmec_ros.flight.px4.offboard import Phase
from uavmec_ros.flight.px4.pending_command import TRIES
from uavmec_ros.flight.px4.protocol import LAND, OFFBOARD
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.flight.px4.vehicle_group import VehicleGroup
from uavmec_ros.flight.trajectory import SPOOL_UP_S, Trajectory
from uavmec_ros.model.errors import InputError, UavMecError


@pytest.fixture
def field():
    return Field()


@pytest.fixture
def aloft(field):
    field.fly(field.take_off())
    return field


@pytest.mark.parametrize("acks", [True, False], ids=["1.16", "1.14 has no acks and no land detector"])
def test_it_takes_off_follows_lands_disarms_and_flies_again(acks):
    field = Field(acks=acks)
    for _ in range(2):
        assert field.fly(field.take_off()) < 1.5
        np.testing.assert_allclose(field.offered["uav_1"].position, SITE, atol=0.2)
        assert field.fly(field.send(SITE, [*PAD[:2], SITE[2]], PAD, lead_s=0)) < 1.5
        field.run(3)
        assert (field.vehicle.phase, field.px4.armed, field.problems) == (Phase.PARKED, False, "")
    assert field.px4.setpoint_modes == {OFFBOARD}


@pytest.mark.parametrize(("after_s", "mode"), [(0, OFFBOARD), (20, LAND)], ids=["our own", "the pilot's"])
def test_a_land_that_comes_after_the_disarm_is_undone_only_if_it_may_be_ours(aloft, after_s, mode):
    aloft.fly(aloft.send(SITE, [*PAD[:2], SITE[2]], PAD, lead_s=0))
    aloft.run(3 + after_s)
    assert aloft.vehicle.phase is Phase.PARKED
    aloft.px4.switch_to(LAND)
    aloft.run(3)
    assert (aloft.px4.intention, aloft.px4.armed) == (mode, False)
    assert ("preflight checks fail in Land" in aloft.problems) == (mode == LAND)


def test_nothing_is_commanded_or_offered_before_the_operator_allows_it():
    field = Field(arm=False)
    field.fly(field.take_off())
    assert (field.px4.commands, field.px4.setpoint, field.offered, field.problems) == ([], None, {}, "")
    field.group.clear(field.now_s)
    field.run(10)
    assert not field.px4.commands  # the old trajectory has long left
    field.send(PAD, lead_s=0)
    assert field.fly(field.take_off()) < 1.5


def test_a_second_of_heartbeats_comes_before_offboard_and_a_hold_on_the_ground_arms_nothing(field):
    field.vehicle.guidance.follow(field.now_s, Trajectory.hold(0, PAD))
    field.run(0.3)
    assert field.vehicle.phase is Phase.PARKED
    field.fly(field.take_off())
    assert next(tick for tick, output in enumerate(field.sent) if output.command) * STEP_S >= 1
    assert [number for _, number in field.px4.commands] == [SET_MODE, ARM]


@pytest.mark.parametrize(
    ("lacking", "words"), [("located", "no valid global position"), ("preflight_ok", "preflight checks fail")]
)
def test_one_unready_vehicle_is_named_and_keeps_all_down(lacking, words):
    field = Field([PAD, [150, 100, 0]], arm=False)
    setattr(field.autopilots["uav_2"], lacking, False)
    field.run(1)
    with pytest.raises(UavMecError, match=f"^uav_2: .*{words}"):
        field.group.clear(field.now_s)
    assert not field.offered


@pytest.mark.parametrize(
    ("pad", "words"),
    [([210, 100, 0], "uav_2: it stands outside the airspace"), ([104, 100, 0], "less than 12 m apart")],
)
def test_misplaced_vehicles_are_not_cleared(pad, words):
    field = Field([PAD, pad])
    assert words in field.problems
    assert not field.group.cleared


def test_vehicles_that_all_report_zero_are_told_apart_and_each_pad_is_at_height_zero():
    field = Field([PAD, [500, 400, 7]])
    positions = [frame.position for frame in field.offered.values()]
    np.testing.assert_allclose(positions, [PAD, [500, 400, 0]], atol=1e-3)
    assert field.group.unevenness_m(field.now_s) == pytest.approx(7)


def test_lost_commands_are_repeated(field):
    field.px4.losing = 3
    assert field.fly(field.take_off()) < 1.5
    assert len(field.px4.commands) == 5


def test_no_setpoint_is_sent_to_a_vehicle_that_never_enters_offboard(field):
    field.px4.losing = math.inf
    field.fly(field.take_off())
    field.assert_released(f"it did not enter Offboard in {TRIES} tries (no answer)")
    assert (len(field.px4.commands), field.px4.setpoint_modes) == (TRIES, set())


def test_a_refusal_to_arm_is_reported_after_bounded_retries(field):
    field.px4.refusing = {ARM}
    field.fly(field.take_off())
    field.assert_released(f"it did not arm in {TRIES} tries (temporarily rejected)")
    assert len(field.px4.commands) == 1 + TRIES


def test_a_vehicle_that_arms_late_does_not_chase_its_trajectory(field):
    field.run(2)
    field.px4.refusing = {ARM}
    field.take_off(lead_s=1)
    field.run(3)
    field.px4.refusing = set()
    for _ in range(150):
        field.step()
        assert field.px4.height_m < 1
    assert (field.vehicle.phase, field.px4.armed) == (Phase.PARKED, False)
    assert field.fly(field.take_off()) < 1.5


def test_a_take_off_that_is_called_off_ends_disarmed(field):
    field.take_off()
    field.run(5.5)
    assert field.px4.armed
    field.vehicle.guidance.follow(field.now_s, Trajectory.hold(field.now_s, PAD))
    field.run(5)
    assert (field.vehicle.phase, field.px4.armed) == (Phase.PARKED, False)


def test_a_vehicle_that_is_to_leave_again_at_once_does_not_land(aloft):
    above = [*PAD[:2], SITE[2]]
    assert aloft.fly(aloft.send(SITE, above, PAD, above, lead_s=0)) < 1.5
    assert LAND_HERE not in [number for _, number in aloft.px4.commands]


def test_a_vehicle_that_does_not_disarm_itself_is_disarmed_once_it_has_landed(aloft):
    aloft.px4.auto_disarm = False
    aloft.fly(aloft.send(SITE, SITE * [1, 1, 0], lead_s=0))
    assert (aloft.vehicle.phase, aloft.px4.armed) == (Phase.PARKED, False)


def test_a_landing_that_never_ends_is_given_up(aloft):
    aloft.px4.auto_disarm = aloft.acks = False
    aloft.fly(aloft.send(SITE, SITE * [1, 1, 0], lead_s=0))
    aloft.run(30)
    aloft.assert_released("it was still armed 30 s after")


@pytest.mark.parametrize(("mode", "name"), [(HOLD, "Hold"), (POSITION, "Position"), (LAND, "Land")])
def test_a_mode_switch_ends_the_setpoints(aloft, mode, name):
    aloft.px4.switch_to(mode)
    aloft.step()
    aloft.assert_released(f"it was switched to {name}")
    assert aloft.px4.setpoint_modes == {OFFBOARD}


def test_a_pilot_can_take_over_a_landing(aloft):
    aloft.send(SITE, SITE * [1, 1, 0], lead_s=0)
    while aloft.px4.nav_state != LAND:
        aloft.step()
    aloft.px4.switch_to(POSITION)
    aloft.step()
    aloft.assert_released("it was switched to Position")


def test_a_kill_switch_releases_the_vehicle(aloft):
    aloft.px4.armed = False
    aloft.step()
    aloft.assert_released("it was disarmed")


def test_a_new_bridge_leaves_a_flying_vehicle_alone_until_it_is_reclaimed(aloft):
    aloft.running = False
    aloft.run(2)
    aloft.group = VehicleGroup(aloft.scenario, Px4Settings(arm=True))
    aloft.vehicle, aloft.running = aloft.group.vehicles["uav_1"], True
    aloft.step()
    aloft.assert_released("it was armed by someone else")
    aloft.vehicle.reclaim(aloft.now_s)
    aloft.run(5)
    assert aloft.px4.nav_state == OFFBOARD
    np.testing.assert_allclose([aloft.position, aloft.offered["uav_1"].position], [SITE, SITE], atol=0.3)


def test_a_reclaimed_vehicle_stays_where_the_pilot_left_it(aloft):
    with pytest.raises(UavMecError, match="it is flying, not released"):
        aloft.vehicle.reclaim(aloft.now_s)
    aloft.px4.switch_to(HOLD)
    aloft.run(2)
    aloft.px4.position[0] += 40
    aloft.vehicle.reclaim(aloft.now_s)
    aloft.run(10)
    assert (aloft.vehicle.phase, aloft.px4.nav_state) == (Phase.FLYING, OFFBOARD)
    np.testing.assert_allclose(aloft.position - SITE, [0, 40, 0], atol=0.3)


def test_height_resets_and_a_moved_origin_do_not_move_the_vehicle(aloft):
    aloft.px4.z_resets = 255
    aloft.step()
    for resets in ([4.0], [-2.0, -3.0]):  # the counter wraps; then one reset is never heard of
        for delta_z_m in resets:
            aloft.px4.reset_height(delta_z_m)
        aloft.px4.setpoint = None
        aloft.run(3)
    aloft.px4.move_origin(47.402, 8.503, 450)
    aloft.px4.setpoint = None
    aloft.run(5)
    np.testing.assert_allclose([aloft.position, aloft.offered["uav_1"].position], [SITE, SITE], atol=0.2)


def test_a_height_reset_in_a_climb_is_told_from_the_climb(field):
    trajectory = field.take_off()
    field.run(SPOOL_UP_S + 2)
    field.px4.reset_height(-20)
    field.px4.setpoint = None
    field.fly(trajectory)
    assert field.px4.height_m == pytest.approx(SITE[2], abs=0.15)


def test_a_level_reset_is_a_correction_that_the_vehicle_flies_out(aloft):
    aloft.px4.offset[0] += 2
    aloft.run(6)
    np.testing.assert_allclose(aloft.position - SITE, [0, -2, 0], atol=0.2)


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ([-5, 120, 10], "leaves the airspace"),
        ([300, 120, 10], "leaves the airspace"),
        ([130, 120, 200], "ceiling"),
    ],
    ids=["outside", "across a no-fly zone", "too high"],
)
def test_a_trajectory_that_leaves_the_airspace_is_refused(aloft, goal, words):
    with pytest.raises(InputError, match=words):
        aloft.send(SITE, goal, lead_s=0)
    aloft.run(5)
    np.testing.assert_allclose(aloft.position, SITE, atol=0.2)


def test_a_far_setpoint_is_not_chased(aloft):
    aloft.send([180, 120, 10], lead_s=0)
    aloft.run(5)
    np.testing.assert_allclose(aloft.position, SITE, atol=0.3)
