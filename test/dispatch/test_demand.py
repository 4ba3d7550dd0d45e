import dataclasses

import numpy as np

from support.scenarios import tiny
from uavmec_ros import Devices
from uavmec_ros.dispatch.demand import Demand
from uavmec_ros.dispatch.replanning import Replanning
from uavmec_ros.flight.silence import SilenceClock
from uavmec_ros.flight.stopwatch import Stopwatch

HERE = np.zeros((1, 2))


def test_a_load_may_come_before_its_position():
    demand = Demand(tiny("most_served"))
    assert demand.load(["a"], {"task_bits": np.array([7.0])}, 0) == []
    assert (demand.expire(1, 10), len(demand.devices())) == ([], 0)
    demand.locate(["a"], HERE, 1)
    assert (demand.devices().task_bits[0], demand.devices().deadline_s[0]) == (7, 10)


def test_a_device_waits_for_the_fields_that_have_no_default():
    scenario = tiny("most_served", 0)
    demand = Demand(dataclasses.replace(scenario, device_defaults={"cycles_per_bit": 1, "tx_power_w": 1}))
    demand.locate(["a"], HERE, 0)
    assert "left out until a task load" in demand.expire(3, 10)[0]
    assert len(demand.devices()) == 0
    demand.load(["a"], {"task_bits": np.ones(1), "deadline_s": np.ones(1)}, 3)
    assert demand.devices().ids == ("a",)


def test_only_the_bad_rows_of_a_report_are_skipped():
    demand = Demand(tiny("most_served"))
    problems = demand.locate(
        ["a", "", "a", "far", "b"], np.array([[1, 1], [2, 2], [3, 3], [np.inf, 0], [5, 5]]), 0
    )
    assert len(problems) == 3
    assert (demand.devices().ids, demand.devices().xy[:, 0].tolist()) == (("a", "b"), [1, 5])


def test_rows_stay_with_their_devices_as_others_expire():
    demand = Demand(tiny("most_served"))
    demand.locate(["a", "b", "c"], np.array([[1, 0], [2, 0], [3, 0.0]]), 0)
    demand.locate(["c", "d"], np.array([[30, 0], [40, 0.0]]), 8)
    assert demand.expire(11, 10) == ["dropped after 10 s of silence: a, b"]
    assert (demand.devices().ids, demand.devices().xy[:, 0].tolist()) == (("c", "d"), [30, 40])


def test_replans_follow_real_changes_at_a_measured_pace():
    replanning = Replanning()

    def replans(xy, start_s, end_s, **fields):
        devices = Devices.at([xy], **fields)
        return [now_s for now_s in range(start_s, end_s) if replanning.due(now_s, devices, 10, 5)]

    assert replans([0, 0], 0, 30) == [1]
    assert replans([4, 0], 30, 60) == []
    assert replans([6, 0], 60, 63) == [61]
    assert replans([6, 0], 63, 90, task_bits=5) == [71]
    replanning.force()
    assert replans([6, 0], 90, 92, task_bits=5) == [90]
    replanning.retry()
    assert replans([6, 0], 92, 130, task_bits=5) == [100]


def test_a_silence_of_everyone_ages_nobody_by_more_than_half_the_time_out():
    clock = SilenceClock()
    assert [clock.hear(now_s, 10) for now_s in (100, 101, 102)] == [0, 1, 2]
    assert clock.is_down(113, 10)
    assert clock.hear(500, 10) == 7


def test_a_racing_clock_does_not_hurry_time_outs():
    stopwatch = Stopwatch()
    for tick in range(1, 22):
        stopwatch.tick(ros_s=tick * 10, wall_s=tick / 10)
    assert round(stopwatch.waited_s) == 8
    assert 99 < stopwatch.pace < 101
