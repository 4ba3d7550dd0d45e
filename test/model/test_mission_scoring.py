"""Each rule of `deadline_mission`, broken by itself."""

import dataclasses

import numpy as np
import pytest

from support.radios import with_min_snr
from support.scenarios import tiny
from uavmec_ros import Mission, MissionSettings, judge


def scenario(task=None, **rest):
    return tiny(
        "deadline_mission",
        [[300, 300], [320, 300]],
        task={"task_bits": 1e6, "deadline_s": 4, **(task or {})},
        mission=MissionSettings(duration_s=5, slot_s=1, capacitance=1e-28),
        **rest,
    )


def mission():
    """d1 uploads to uav_1 in slot 0 and is computed in slot 1; d2 computes for itself in slots 2 and 3."""
    paths = np.tile([300.0, 300, 100], (2, 5, 1))
    paths[1, 1:4, 0] = 340
    (power, cpu), (airtime, uav_cpu) = np.zeros((2, 2, 5)), np.zeros((2, 2, 2, 5))
    power[0, 0], airtime[0, 0, 0], uav_cpu[0, 0, 1], cpu[1, 2:4] = 0.1, 1, 1e9, 5e8
    return Mission(("uav_1", "uav_2"), paths, ("d1", "d2"), np.ones(2, bool), power, cpu, airtime, uav_cpu)


def test_only_devices_marked_served_count():
    modest = dataclasses.replace(mission(), served=np.array([True, False]))
    assert dataclasses.astuple(judge(scenario(), mission())) == (2, ())
    assert dataclasses.astuple(judge(scenario(), modest)) == (1, ())


@pytest.mark.parametrize(
    ("array", "index", "value", "violation"),
    [
        ("paths", (0, 0, 1), 301, "uav_1 does not start and end at its pad"),
        ("paths", (1, 4, 1), 301, "uav_2 does not start and end at its pad"),
        ("paths", (1, 1, 0), 351, "uav_2 flies too fast"),
        ("paths", (1, 2, 2), 101, "uav_2 is outside the altitude band"),
        ("paths", (1, 2, 0), 309, "uav_1 and uav_2 come too close"),
        ("paths", (1, 2, 0), np.inf, "every path needs 5 finite points"),
        ("airtime", (0, 1, 0), 0.1, "a UAV's airtime is over its limit"),
        ("airtime", (1, 0, 0), 0.1, "a device's airtime is over its limit"),
        ("tx_power_w", (0, 0), 0.11, "a device's transmit power is over its limit"),
        ("cpu_hz", (1, 0), 6e8, "a device's CPU is over its limit"),
        ("cpu_hz", (1, 0), -1, "a schedule entry is negative or not a number"),
        ("cpu_hz", (1, 0), np.nan, "a schedule entry is negative or not a number"),
        ("cpu_hz", (1, 2), 4e8, "marked served but not finished in time: d2"),
        ("uav_cpu_hz", (0, 0, 0), 1e8, "a UAV computes bits that have not arrived"),
        ("uav_cpu_hz", (1, 0, 1), 1e8, "a UAV computes bits that have not arrived"),
        ("tx_power_w", (1, 0), 0.1, "a UAV computes bits that have not arrived"),  # interference
    ],
)
def test_one_wrong_entry(array, index, value, violation):
    broken = mission()
    getattr(broken, array)[index] = value
    assert judge(scenario(), broken).violations == (violation,)


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"no_fly": [(315, 290, 325, 310)]}, "uav_2 leaves the airspace"),  # between two of its points
        ({"fleet": {"cpu_hz": [9e8, 4e9]}}, "a UAV's CPU is over its limit"),
        ({"task": {"energy_j": [0.09, 2]}}, "a device's energy is over its limit"),
        ({"task": {"energy_j": [2, 0.024]}}, "a device's energy is over its limit"),
        ({"task": {"deadline_s": 3.9}}, "marked served but not finished in time: d2"),
    ],
)
def test_one_tighter_limit(change, violation):
    assert judge(scenario(**change), mission()).violations == (violation,)


@pytest.mark.parametrize(
    ("heights_m", "violations"),
    [
        ([100, 102.5, 105, 103.8, 102.6], ()),
        ([100, 102.6, 102.6, 102.6, 102.6], ("uav_2 climbs too fast",)),
        ([100, 100, 100, 100, 98.7], ("uav_2 descends too fast",)),
    ],
)
def test_climb_and_descent_have_their_own_limits(heights_m, violations):
    sloping = mission()
    sloping.paths[1, :, 2] = heights_m
    assert judge(scenario(fleet={"altitude_m": [50, 120]}), sloping).violations == violations


@pytest.mark.parametrize(
    ("pad_x", "x", "y", "too_close"),
    [
        pytest.param(300, [320, 280, 280], 300, True, id="head-on between two points"),
        pytest.param(300, [320, 280, 280], 309.9, True, id="a near miss between two points"),
        pytest.param(300, [320, 280, 280], 310, False, id="exactly the separation"),
        pytest.param(320, [280, 280, 280], 300, True, id="over another's pad"),
        pytest.param(305, [320, 320, 320], 300, False, id="from a pad close by"),
        pytest.param(305, [309, 320, 320], 300, True, id="not clear after the first leg"),
    ],
)
def test_the_separation_holds_along_the_legs(pad_x, x, y, too_close):
    passing = mission()
    passing.paths[1, :, 0] = [pad_x, *x, pad_x]
    passing.paths[1, 1:4, 1] = y
    verdict = judge(scenario(fleet={"pads": [[300, 300], [pad_x, 300]]}), passing)
    assert verdict.violations == ("uav_1 and uav_2 come too close",) * too_close


def test_a_link_with_airtime_must_be_within_range():
    aside = mission()
    aside.paths[0, :, 1] = 375  # 125 m from d1
    for range_m, violations in ((125, ()), (124.9, ("airtime on a link beyond range_m: d1",))):
        fleet = {"range_m": range_m, "pads": [[300, 375], [300, 300]]}
        assert judge(scenario(fleet=fleet), aside).violations == violations


@pytest.mark.parametrize(("power_w", "min_snr_db", "too_weak"), [(0.1, 26, 0), (0.1, 26.1, 1), (0.05, 26, 1)])
def test_a_link_with_airtime_must_have_the_least_snr_at_the_power_sent(power_w, min_snr_db, too_weak):
    quieter = mission()
    quieter.tx_power_w[0, 0] = power_w  # 0.1 W gives 26 dB
    violations = judge(with_min_snr(scenario(), min_snr_db), quieter).violations
    assert violations == ("airtime on a link below min_snr_db: d1",) * too_weak


def test_a_mission_of_the_wrong_shape_or_objective_is_void():
    short = dataclasses.replace(mission(), cpu_hz=np.zeros((2, 4)))
    assert judge(scenario(), short).violations == ("every schedule needs 5 entries",)
    assert judge(tiny("most_served", 2), mission()).violations == ("a Mission does not answer most_served",)
