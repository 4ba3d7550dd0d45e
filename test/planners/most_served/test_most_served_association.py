"""Who offloads to whom, for UAVs at given positions."""

import dataclasses
import itertools

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import BaseStation, judge
from uavmec_ros.planners.most_served import association
from uavmec_ros.planners.most_served.association import associate
from uavmec_ros.planners.most_served.packing import pack

SPREAD = np.array([[150, 150, 50], [450, 200, 50], [300, 450, 50]], float)


def crowd(seed, unlike):
    rng = np.random.default_rng(seed)
    task = {"task_bits": rng.uniform(2e5, 8e5, 300), "deadline_s": rng.uniform(4, 15, 300)}
    mast = BaseStation(id="mast", position=[300, 300, 20], cpu_hz=4e9, range_m=150)
    return tiny("most_served", 300, seed=seed, task=task if unlike else None, base_stations=(mast,))


@pytest.mark.parametrize("seed", range(20))
def test_pack_finds_a_largest_set_that_fits(seed):
    rng = np.random.default_rng(seed)
    allowance, cycles, most = rng.uniform(0, 12, 8), rng.uniform(0.5, 4, 8), rng.integers(2, 9)
    subsets = (list(rows) for size in range(1, most + 1) for rows in itertools.combinations(range(8), size))
    largest = max(len(rows) for rows in subsets if cycles[rows].sum() <= allowance[rows].min())
    rows = pack(allowance, cycles, most)
    assert len(rows) == largest
    assert cycles[rows].sum() <= allowance[rows].min()


@pytest.mark.parametrize("unlike", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_rules_hold_as_uavs_fly_and_a_repeat_loses_nothing(seed, unlike):
    scenario, keep = crowd(seed, unlike), None
    for east_m in (0, 10, 80):
        keep = associate(scenario, [2, 0, 1], SPREAD + np.array([east_m, 0, 0]), keep)
        assert judge(scenario, keep).violations == ()
    again = associate(scenario, scenario.fleet.indices(keep.uav_ids), keep.positions, keep)
    assert again.assignments() == keep.assignments() or again.served.sum() > keep.served.sum()


def test_a_device_is_handed_over_only_to_make_room():
    positions = [[100, 100, 50], [300, 100, 50]]
    alone = tiny("most_served", [[190, 100]], fleet={"max_devices": 1})
    keep = associate(alone, [0], positions[:1])
    assert associate(alone, [0, 1], [positions[0], [190, 100, 50]], keep).assignments()["d1"][0] == "uav_1"
    joined = tiny("most_served", [[190, 100], [10, 100]], fleet={"max_devices": 1})
    assert associate(joined, [0, 1], positions, keep).server.tolist() == [1, 0]


def test_devices_and_uavs_are_matched_by_id():
    scenario = crowd(0, unlike=False)
    keep = associate(scenario, [0, 1, 2], SPREAD)
    served = scenario.with_devices(scenario.devices.subset(np.flatnonzero(keep.served)[::-1]))
    after = associate(served, [2, 1, 0], SPREAD[::-1], keep)
    assert after.assignments().items() <= keep.assignments().items()


def test_uavs_in_transit_stay_where_they_are():
    positions = [[-5, 0, 3], [-5, 0, 4]]
    found = associate(tiny("most_served", [[0, 0]] * 2, fleet={"max_devices": 1}), [0, 1], positions)
    assert found.positions.tolist() == positions
    assert found.served.all()


def test_no_devices_or_no_servers():
    assert associate(tiny("most_served", 0), [0], SPREAD[:1]).uav_ids == ()
    assert not associate(tiny("most_served"), [], []).served.any()
    assert not associate(tiny("most_served"), [0], [[0, 0, 500]]).served.any()


def test_a_limit_on_links_keeps_those_in_use(monkeypatch):
    scenario = dataclasses.replace(crowd(1, unlike=True), base_stations=())
    keep = associate(scenario, [0, 1, 2], SPREAD)
    monkeypatch.setattr(association, "MAX_LINKS", 30)
    assert associate(scenario, [0, 1, 2], SPREAD, keep).served.sum() >= keep.served.sum()
