from pathlib import Path

import numpy as np
import pytest

from support.files import write_scenario
from uavmec_ros.bags.writing import BagWriter, Offer, typestore_with
from uavmec_ros.cli import main


@pytest.fixture
def bag(tmp_path):
    """One report of one device, and no scenario."""
    store, kind = typestore_with(Path(__file__).parents[2] / "msg"), "uavmec_ros/msg/DevicePositions"
    header = store.types["std_msgs/msg/Header"](store.types["builtin_interfaces/msg/Time"](5, 0), "map")
    message = store.types[kind](header, ["pump"], np.ones(1), np.ones(1), np.ones(0), np.ones(0), [])
    writer = BagWriter(tmp_path / "run.1", store)
    channel = writer.add_topic("/devices/positions", kind, Offer(10, latched=False))
    writer.write(channel, 5 * 10**9, bytes(store.serialize_cdr(message, kind)))
    writer.close()
    return tmp_path / "run.1"


def test_the_page_is_written_beside_the_bag(bag, capsys):
    assert main(["report", f"{bag}/", "--scenario", str(write_scenario(bag.parent, "most_served"))]) == 0
    assert capsys.readouterr().out == f"{bag}.html\n"
    assert '"devices":["pump"]' in Path(f"{bag}.html").read_text()


def test_bad_input_is_named_and_nothing_is_written(bag, capsys):
    for arguments, words in [
        ([bag], "--scenario"),
        ([bag / "elsewhere"], "elsewhere"),
        ([bag, "-o", bag / "metadata.yaml"], "must end in .html"),
    ]:
        assert main(["report", *map(str, arguments)]) == 2
        assert words in capsys.readouterr().err
    assert not list(bag.parent.rglob("*.html"))
