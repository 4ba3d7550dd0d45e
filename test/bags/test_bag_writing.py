"""The writer, against two other readers: mcap-ros2-support, and the container code of rosbags."""

import resource
from contextlib import contextmanager

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.rosbag2 import Reader

from support.bags import Script, typestore
from uavmec_ros import InputError
from uavmec_ros.bags.writing import BagWriter, Offer


class Run:
    def __init__(self, folder):
        self.folder, self.bag, self._rng = folder, BagWriter(folder, typestore()), np.random.default_rng(0)
        self._channel = self.bag.add_topic("/plan", "uavmec_ros/msg/Plan", Offer(1, latched=True))

    def second(self, time_s, flush=True):
        script = Script()
        script.plan(time_s, "hold", {f"uav_{i}": self._rng.random(3) for i in range(200)}, {"é": "uav_1"})
        self.bag.write(self._channel, time_s * 10**9, script.rows[0][-1])
        if flush:
            self.bag.flush()

    def seconds_read(self):
        with open(self.folder / "bag_0.mcap", "rb") as file:
            reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
            plans = [each.decoded_message for each in reader.iter_decoded_messages()]
        assert all(plan.associations.device_ids == ["é"] for plan in plans)
        seconds = [plan.header.stamp.sec for plan in plans]
        with Reader(self.folder) as reader:
            assert [time_ns // 10**9 for _, time_ns, _ in reader.messages()] == seconds
            assert reader.message_count == len(seconds)
        return seconds


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_the_bag_is_whole_after_every_flush_and_indexed_once_closed(tmp_path):
    run = Run(tmp_path / "new" / "bag")
    for time_s in (1, 2):
        run.second(time_s)
        assert run.seconds_read() == list(range(1, time_s + 1))
    run.second(3, flush=False)
    assert run.seconds_read() == [1, 2]
    run.bag.close()
    assert run.seconds_read() == [1, 2, 3]
    with open(run.folder / "bag_0.mcap", "rb") as file:
        assert make_reader(file).get_summary().statistics.message_count == 3
    with Reader(run.folder) as reader:
        (qos,) = reader.connections[0].ext.offered_qos_profiles
        assert (qos.reliability.name, qos.durability.name, qos.depth) == ("RELIABLE", "TRANSIENT_LOCAL", 1)
        assert reader.start_time == 10**9


def test_a_write_that_runs_out_of_space_halfway_leaves_a_whole_bag(tmp_path):
    run = Run(tmp_path / "bag")
    run.second(1)
    run.second(2)
    with (
        files_limited_to((run.folder / "bag_0.mcap").stat().st_size + 1000),
        pytest.raises(OSError, match="large"),
    ):
        run.second(3)
    assert run.seconds_read() == [1, 2]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "file").write_text("kept")
    (tmp_path / "link").symlink_to("nowhere")
    for taken in (tmp_path, tmp_path / "file", tmp_path / "link"):
        with pytest.raises(InputError, match="never overwritten"):
            BagWriter(taken, typestore())
    with pytest.raises(InputError, match="cannot be made"):
        BagWriter(tmp_path / "file" / "bag", typestore())
    assert (tmp_path / "file").read_text() == "kept"
