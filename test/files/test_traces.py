import numpy as np
import pytest

from support.files import write_scenario
from support.reference import REFERENCE, needs_reference
from uavmec_ros import InputError, load_scenario
from uavmec_ros.sim.crowd import crowd_for

WALKS = "time_s,id,x,y\n104,b,50,50\n100,a,0,0\n102,b,50,30\n102,a,20,0\n103,a,20,40\n"
COUNTS = "time_s,id,x,y,count\n0,gate,100,100,4\n10,gate,100,100,24\n20,gate,100,100,8\n10,bar,300,0,6\n"


@pytest.fixture
def load(tmp_path):
    def load(table, trace=None, encoding="utf-8", **keys):
        (tmp_path / "t.csv").write_text(table, encoding)
        trace = {"file": "t.csv", **trace} if trace else "t.csv"
        return load_scenario(write_scenario(tmp_path, "most_served", trace=trace, **keys))

    return load


def play(scenario, seed=0):
    return crowd_for(scenario, np.random.default_rng(seed))


def test_a_device_moves_between_its_rows_and_is_present_from_the_first_to_the_last(load):
    scenario = load(WALKS)
    crowd, seen = play(scenario), []
    for _ in range(6):
        present = crowd.devices.subset(crowd.present)
        seen.append(dict(zip(present.ids, present.xy.tolist(), strict=True)))
        for _ in range(10):
            crowd.step(0.1)
    assert seen == [
        {"a": [0, 0]},
        {"a": [10, 0]},
        {"a": [20, 0], "b": [50, 30]},
        {"a": [20, 40], "b": [50, 40]},
        {"b": [50, 50]},
        {},
    ]
    assert scenario.trace.duration_s == 4
    assert (crowd.devices.task_bits == scenario.device_defaults["task_bits"]).all()


def test_a_place_fills_and_empties_while_its_devices_stand_still(load):
    scenario = load(COUNTS, {"scale": 0.5, "spread_m": 10})
    crowd, counts = play(scenario), []
    devices = crowd.devices
    for _ in range(6):
        counts.append((crowd.present[:12].sum(), crowd.present[12:].sum()))
        crowd.step(5)
    assert counts == [(2, 0), (7, 0), (12, 3), (8, 3), (4, 3), (4, 3)]
    assert crowd.devices is devices
    assert devices.ids[11:] == ("gate_12", "bar_1", "bar_2", "bar_3")
    assert 5 < np.linalg.norm(devices.xy[:12] - 100, axis=1).max() <= 10
    assert np.array_equal(play(scenario).devices.xy, devices.xy)
    assert not np.array_equal(play(scenario, seed=1).devices.xy, devices.xy)


def test_a_spreadsheet_in_degrees_supplies_the_origin(load):
    table = "Counts\nTime (s);Sensor ID;Latitude;Longitude;People\n0;Süd;47,5;8,5;2\n60;Süd;47,5;8,5;3,0\n"
    scenario = load(table, {"columns": {"count": "People"}}, "utf-16")
    assert (scenario.origin.lat, scenario.origin.lon) == pytest.approx((47.5, 8.5))
    assert play(scenario).devices.ids == ("Süd_1", "Süd_2", "Süd_3")


@pytest.mark.parametrize(
    ("table", "trace", "words"),
    [
        ("id,x,y\na,1,2\n", None, "t.csv:1: has no time_s"),
        ("time_s,x,y\n0,1,2\n0,5,6\n", None, "t.csv:1: needs an id"),
        (WALKS + ",a,1,2\n", None, "t.csv:7: time_s: is blank"),
        (WALKS + "08:00,a,1,2\n", None, "t.csv:7: time_s: expected a number"),
        (WALKS + "1,,1,2\n", None, "t.csv:7: id: is blank"),
        (WALKS + "100,a,1,2\n", None, r"t.csv:7: 'a' already has a row for 100, at .*t.csv:3"),
        (WALKS, {"scale": 2}, "trace.scale: applies to counts"),
        (COUNTS + "30,bar,1,2,-1\n", None, "t.csv:6: count: must be from 0"),
        (COUNTS, {"scale": 1e6}, "trace.scale: the counts give 30,000,000 devices"),
        (COUNTS, {"scale": 1e-3}, "trace.scale: the counts give 0 devices"),
        (COUNTS, {"spread": 5}, "did you mean 'spread_m'"),
        ("time_s,id,x,y\n0,a,500000,2\n", None, "trace: the nearest is .* km from the area"),
    ],
)
def test_a_bad_trace_is_refused_with_place_and_cause(load, table, trace, words):
    with pytest.raises(InputError, match=words):
        load(table, trace)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"crowd": {"speed_mps": 1}}, "crowd: cannot move"),
        ({"device_defaults": {}}, "task_bits: is required"),
    ],
)
def test_the_rest_of_the_scenario_must_suit_a_trace(load, keys, words):
    with pytest.raises(InputError, match=words):
        load(WALKS, **keys)


@needs_reference
def test_a_day_of_pedestrian_counts_is_met_at_every_hour(load):
    path = REFERENCE / "data" / "melbourne_crowd_day.csv"
    crowd = play(load(path.read_text(), {"scale": 1 / 12}))
    time_s, count = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 4), unpack=True)
    for hour in range(24):
        assert crowd.present.sum() == np.rint(count[time_s == hour * 3600] * (1 / 12)).sum()
        crowd.step(3600)
