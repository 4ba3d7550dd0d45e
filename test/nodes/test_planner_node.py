import math
import signal

import pytest
from rcl_interfaces.srv import DescribeParameters, ListParameters

from support import plugin
from support.files import write_scenario
from support.waiting import alive, descendants
from uavmec_ros.codec import decode, encode
from uavmec_ros.msg import DevicePositions, TaskLoads
from uavmec_ros.nodes.common import topics

QUICK = {"replan_interval_s": 0, "device_timeout_s": 3}


@pytest.fixture
def scenario(ros):
    return write_scenario(ros.folder, "most_served", origin={"lat": 50, "lon": 8})


def near_middle(*ids, **fields):
    return DevicePositions(ids=ids, x=[300.0] * len(ids), y=[300.0] * len(ids), **fields)


def planned_for(associations):
    return set(associations[-1].device_ids) if associations else None


def test_devices_join_leave_and_go_silent_through_several_gateways(ros, scenario):
    associations = ros.collect(topics.ASSOCIATIONS)
    ros.start("planner", scenario, **QUICK)
    first = [near_middle("a", "b")]
    ros.stream(topics.POSITIONS, lambda: first[0], topics.ANY_PUBLISHER)  # best effort
    ros.wait(lambda: planned_for(associations) == {"a", "b"})

    second = ros.stream(topics.POSITIONS, lambda: DevicePositions(ids=["c"], lat=[50.002], lon=[8.004]))
    ros.wait(lambda: planned_for(associations) == {"a", "b", "c"})
    assert "" not in associations[-1].servers

    first[0] = near_middle("a", departed=["b"])
    ros.wait(lambda: planned_for(associations) == {"a", "c"})

    second.cancel()
    ros.wait_for_warning("planner", "dropped after 3 s of silence: c")
    ros.wait(lambda: planned_for(associations) == {"a"})

    ros.stream(topics.TASK_LOADS, lambda: TaskLoads(ids=["a"], deadline_s=[1e-3]))
    ros.wait(lambda: associations[-1].servers == [""])


def test_a_late_subscriber_sees_the_plan(ros, scenario):
    ros.start("planner", scenario)
    ros.stream(topics.POSITIONS, lambda: near_middle("a"))
    ros.wait(lambda: ros.figure("planner", "plan_number") == "1")

    late = [ros.collect(topic) for topic in (topics.PLAN, topics.ASSOCIATIONS, topics.WAYPOINT.of("uav_3"))]
    ros.wait(lambda: all(late))
    assert (late[0][0].plan_number, late[0][0].score, late[1][0].device_ids) == (1, 1, ["a"])


def test_bad_messages_are_reported_and_skipped(ros, scenario):
    associations = ros.collect(topics.ASSOCIATIONS)
    planner = ros.start("planner", scenario, **QUICK)
    faults = {
        "position is not a finite place near the origin: 'nan'": (
            topics.POSITIONS,
            DevicePositions(ids=["good", "nan"], x=[1.0, math.nan], y=[1.0, 1.0]),
        ),
        "y has 1 entries for 2 ids": (
            topics.POSITIONS,
            DevicePositions(ids=["p", "q"], x=[1.0, 2.0], y=[1.0]),
        ),
        "unknown ids cannot depart: nobody": (topics.POSITIONS, DevicePositions(departed=["nobody"])),
        "skipped loads for unknown ids: ghost": (
            topics.TASK_LOADS,
            TaskLoads(ids=["ghost"], task_bits=[1.0]),
        ),
        "deadline_s is impossible: 'good'": (topics.TASK_LOADS, TaskLoads(ids=["good"], deadline_s=[-1.0])),
        "task_bits has 2 entries for 1 ids": (
            topics.TASK_LOADS,
            TaskLoads(ids=["good"], task_bits=[1.0, 2.0]),
        ),
    }
    for topic, message in faults.values():
        ros.stream(topic, lambda message=message: message)
    for words in faults:
        ros.wait_for_warning("planner", words)

    ros.wait(lambda: planned_for(associations) == {"good"})
    assert associations[-1].servers[0].startswith("uav_")
    assert planner.poll() is None
    assert "Traceback" not in ros.log("planner")


def test_silent_inputs_and_unknown_parameters_are_reported(ros, scenario):
    ros.start("planner", scenario, device_timeout_s=0.5, sead=1)
    ros.wait(lambda: "'sead' is unknown; did you mean 'seed'?" in ros.log("planner"))
    ros.wait_for_warning("planner", "devices/positions: silent, with 0 publishers")


def test_nothing_is_sent_before_the_first_tick_of_the_clock(ros, scenario):
    plans = ros.collect(topics.PLAN)
    ros.start("planner", scenario, use_sim_time=True)
    ros.stream(topics.POSITIONS, lambda: near_middle("a"))
    ros.wait(lambda: "nothing publishes the clock" in ros.log("planner"))
    assert not plans
    assert not ros.diagnostics

    ticks = iter(range(5000, 10**6))
    ros.stream(topics.CLOCK, lambda: encode.clock_message(next(ticks) / 10))
    ros.wait(lambda: plans)
    assert 500 < decode.seconds(plans[0].header.stamp) < 1000


def test_timers_run_during_a_solve_and_the_planner_can_be_switched(ros, scenario):
    plans = ros.collect(topics.PLAN)
    ros.start("planner", scenario, plugin.install(ros.folder), planner="gated")
    ros.stream(topics.POSITIONS, lambda: near_middle("a"))
    ros.wait(lambda: ros.figure("planner", "round") == "1")
    heard = len(ros.statuses("planner"))
    ros.wait(lambda: len(ros.statuses("planner")) > heard + 2)
    assert (ros.figure("planner", "state"), plans) == ("solving", [])

    refused = ros.set_parameter("planner", "planner", "hodl")
    assert not refused.successful
    assert "did you mean 'hold'?" in refused.reason

    assert ros.set_parameter("planner", "planner", "hold").successful
    ros.wait(lambda: plans)
    assert plans[-1].planner == "hold"

    assert ros.set_parameter("planner", "planner", "crashing").successful
    ros.wait_for_warning("planner", "the planner crashed: ZeroDivisionError")
    assert 'support/plugin.py", line' in ros.log("planner")
    assert plans[-1].planner == "hold"


def test_the_papers_method_flies_until_auto_is_compiled(ros, scenario):
    plans = ros.collect(topics.PLAN)
    ros.start("planner", scenario, {"NUMBA_CACHE_DIR": str(ros.folder / "kernels")})
    ros.stream(topics.POSITIONS, lambda: near_middle("a"))
    ros.wait_for_warning("planner", "auto is being compiled; using hold until then")
    ros.wait(lambda: plans and plans[-1].planner == "auto", timeout_s=240)
    assert plans[0].planner == "hold"


def test_parameters_are_described_and_take_whole_numbers_for_floats(ros, scenario):
    plans = ros.collect(topics.PLAN)
    ros.start("planner", scenario, replan_distance_m=20)
    ros.stream(topics.POSITIONS, lambda: near_middle("a"))
    ros.wait(lambda: plans)

    assert ros.set_parameter("planner", "replan_interval_s", 20).successful
    assert ros.set_parameter("planner", "seed", 7.0).successful
    ros.wait(lambda: plans[-1].seed == 7)
    assert "must be at least 0" in ros.set_parameter("planner", "hold.theta", -1).reason
    assert not ros.set_parameter("planner", "scenario", "other.yaml").successful

    names = ros.call(ListParameters, "/planner/list_parameters", ListParameters.Request()).result.names
    ours = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    request = DescribeParameters.Request(names=ours)
    descriptors = ros.call(DescribeParameters, "/planner/describe_parameters", request).descriptors
    assert len(descriptors) == len(ours) > 5
    assert all(descriptor.description for descriptor in descriptors)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_ending_the_node_in_mid_solve_is_quiet_and_leaves_no_child(ros, scenario, how):
    planner = ros.start("planner", scenario, plugin.install(ros.folder), planner="gated")
    ros.stream(topics.POSITIONS, lambda: near_middle("a"))
    ros.wait(lambda: ros.figure("planner", "round") == "1")
    children = descendants(planner.pid)

    planner.send_signal(how)
    assert planner.wait(30) == (0 if how == signal.SIGINT else -how)
    assert children
    ros.wait(lambda: not any(map(alive, children)))
    assert "Traceback" not in ros.log("planner")


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"scenario": "nowhere.yaml"}, "nowhere.yaml"), ({"seed": -1}, "seed: must be from 0")],
)
def test_bad_start_up_input_is_one_line_and_exit_code_2(ros, scenario, parameters, words):
    assert ros.start("planner", **{"scenario": scenario, **parameters}).wait(60) == 2
    assert words in ros.log("planner")
    assert len(ros.log("planner").splitlines()) == 1
