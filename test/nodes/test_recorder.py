import resource

import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.rosbag2 import Reader

from support.files import write_scenario
from uavmec_ros import load_scenario, solve
from uavmec_ros.bags import read_recording
from uavmec_ros.codec import decode, encode
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.description import SwarmLaunch

XY = [[300, 300], [320, 300]]


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path, "most_served", XY, fleet={"size": 1, "pads": [310, 310]})


def second_reading(bag):
    """The topic and log time of every message, each of which mcap-ros2-support must be able to decode."""
    with open(bag / "bag_0.mcap", "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        return [(each.channel.topic, each.message.log_time / 1e9) for each in reader.iter_decoded_messages()]


def written(ros):
    return int(ros.figure("recorder", "messages") or 0)


def test_a_simulation_is_recorded_whole_and_opens_without_its_files(ros, scenario, tmp_path):
    bag, metrics = tmp_path / "bag", ros.collect(topics.METRICS)
    ros.launch(SwarmLaunch(scenario=str(scenario), planner="hold", record=str(bag), time_scale=20))
    ros.wait(lambda: written(ros) and sum(each.served == 2 for each in metrics) >= 3)
    for process in ros.processes.values():
        process.terminate()
    assert ros.processes["recorder"].wait(30) == 0
    scenario.unlink()
    (tmp_path / "devices.csv").unlink()

    recording = read_recording(bag)
    assert recording.notes == []
    assert recording.devices.at(recording.end_s).xy.tolist() == recording.scenario.devices.xy.tolist() == XY
    assert (recording.plans[0].plan.score.value, recording.services[-1].served) == (2, 2)
    assert recording.uavs["uav_1"].positions[:, 2].max() > 10
    messages = second_reading(bag)
    with Reader(bag) as reader:
        assert reader.message_count == len(messages)
        assert {topic for topic, _ in messages} == reader.topics.keys() - {"/mission"}
        assert {"/scenario", "/uav_1/trajectory", "/uav_1/battery", "/associations"} < reader.topics.keys()


def test_the_bag_starts_at_the_first_tick_with_what_was_latched_and_survives_a_kill(ros, scenario, tmp_path):
    plan, plans = solve(load_scenario(scenario), "hold"), ros.publisher(topics.PLAN)
    plans.publish(encode.plan_message(400, 7, plan))
    bag = tmp_path / "bag"
    recorder = ros.start("recorder", scenario, directory=str(bag), use_sim_time=True)
    ros.wait(lambda: plans.get_subscription_count() and "nothing publishes the clock" in ros.log("recorder"))
    assert second_reading(bag) == []

    ticks = iter(range(5000, 10**6))  # a tenth of a second each, so never faster than the wall clock
    ros.stream(topics.CLOCK, lambda: encode.clock_message(next(ticks) / 10))
    ros.wait(lambda: written(ros))
    safe_s = next(ticks) / 10
    ros.wait(lambda: decode.seconds(ros.diagnostics[-1].header.stamp) >= safe_s + 2)
    recorder.kill()
    recorder.wait()

    recording = read_recording(bag)
    assert 500 <= recording.start_s == recording.plans[0].time_s
    assert recording.plans[0].number == 7
    assert recording.end_s >= safe_s
    assert len(recording.notes) == 1
    assert max(time_s for _, time_s in second_reading(bag)) == recording.end_s


def test_a_full_disk_stops_the_recording_but_not_the_node(ros, scenario, tmp_path):
    bag = tmp_path / "bag"
    recorder = ros.start("recorder", scenario, directory=str(bag))
    devices = load_scenario(scenario).devices
    ros.stream(topics.POSITIONS, lambda: encode.positions_message(1, devices))
    ros.wait(lambda: written(ros) > 15)
    size = (bag / "bag_0.mcap").stat().st_size + 20_000  # which leaves room for the log and metadata.yaml
    resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (size, size))
    ids = [f"{i * 0.7**0.5:.17f}" for i in range(2000)]
    ros.stream(topics.TASK_LOADS, lambda: topics.TASK_LOADS.type(ids=ids))
    ros.wait_for_warning("recorder", "has stopped: File too large")
    ros.wait(lambda: ros.figure("recorder", "state") == "stopped")

    recording = read_recording(bag)
    assert recording.devices.at(recording.end_s).xy.tolist() == XY
    assert max(time_s for _, time_s in second_reading(bag)) == recording.end_s
    recorder.terminate()
    assert recorder.wait(30) == 0
