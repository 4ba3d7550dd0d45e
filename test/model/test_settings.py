import dataclasses

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import BaseStation, Devices, Fleet, InputError, MissionSettings, Settings, setting

FLEET = {"size": 2, "cpu_hz": 1e9, "altitude_m": 50}
MAST = {"position": [0, 0, 20], "cpu_hz": 1e9, "range_m": 100}


def test_one_value_stands_for_all():
    fleet = Fleet.from_mapping({**FLEET, "size": 2.0})
    assert (fleet.ids, fleet.cpus_hz.tolist(), fleet.altitude_m) == (("uav_1", "uav_2"), [1e9, 1e9], (50, 50))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_device": 3}, "max_device: unknown key; did you mean 'max_devices'"),
        ({"size": 1.5}, "size: expected a whole number"),
        ({"size": True}, "size: expected a finite number"),
        ({"size": None}, "size: expected a finite number, got nothing"),
        ({"cpu_hz": np.nan}, "cpu_hz: expected a finite number"),
        ({"cpu_hz": [1e9, 0]}, r"cpu_hz\[1\]: must be above 0"),
        ({"cpu_hz": [1e9] * 3}, "cpu_hz: has 3 entries"),
        ({"altitude_m": [60, 50]}, r"altitude_m: expected a number or \[min, max\]"),
        ({"range_m": [10, 50]}, "range_m: does not reach the ground"),
        ({"cpu_sharing": "yes"}, "cpu_sharing: expected true or false"),
        ({"pads": [[0, 0], [1]]}, r"pads\[1\]: expected \[x, y\]"),
    ],
)
def test_a_bad_setting_is_named_by_its_path(change, message):
    with pytest.raises(InputError, match=message):
        Fleet.from_mapping({**FLEET, **change})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fleet.from_mapping({"size": 1}), "cpu_hz: is required"),
        (lambda: Fleet.from_mapping([]), "expected keys and values"),
        (lambda: MissionSettings(duration_s=10, slot_s=3, capacitance=1), "whole number of slots"),
        (lambda: Devices.at([[0, 0, 0]]), r"xy: expected rows of \[x, y\]"),
        (lambda: Devices.at([[0, np.nan]]), "xy: not a position near the origin for d1"),
        (lambda: Devices.at([[0, 0], [1, 1]], ["a", "a"]), "ids: repeated: a"),
        (lambda: Devices.at([[0, 0], [1, 1]], task_bits=[1, -1]), "task_bits: -1 is impossible, for d2"),
        (lambda: Devices.at([[0, 0]], task_bits=[1, 1]), "task_bits: 2 values for 1 devices"),
        (lambda: dataclasses.replace(tiny("most_served"), objective="fewest_uavs"), "rate_hz: is required"),
        (lambda: tiny("most_served", fleet={"range_m": None}), "fleet.range_m: is required"),
        (lambda: tiny("deadline_mission", mission=None), "mission: is required"),
        (lambda: tiny("deadline_mission", no_fly=[(290, 290, 310, 310)]), "fleet.pads: .* no-fly zone"),
        (lambda: tiny("fewest_uavs", base_stations=(BaseStation(id="a", **MAST),)), "only most_served"),
        (lambda: tiny("most_served", base_stations=(BaseStation(id="uav_1", **MAST),)), "already a server"),
    ],
)
def test_an_unusable_scenario_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_defaults_fill_only_what_devices_leave_out():
    assert tiny("most_served", 2, task={"deadline_s": [3, np.nan]}).devices.deadline_s.tolist() == [3, 10]


def test_a_plain_check_gives_a_named_error_and_a_plain_field_is_taken_as_it_is():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Wall(Settings):
        x_m: float = setting(float)
        loss_db: float = 25.0

    assert Wall.from_mapping({"x_m": 3, "loss_db": 10}) == Wall(x_m=3.0, loss_db=10)
    with pytest.raises(InputError, match=r"x_m: could not convert .*'east'"):
        Wall.from_mapping({"x_m": "east"})
