"""A device is handed over only when it must be, or when that pays."""

import dataclasses

import numpy as np
import pytest

from support.scenarios import HOVERING, tiny
from uavmec_ros import Deployment, judge, solve
from uavmec_ros.dispatch.handover import HANDOVER_COST, net_merit
from uavmec_ros.dispatch.positions import positions_of
from uavmec_ros.planners.association import associate, carry_on
from uavmec_ros.planners.lowest_latency import association as lowest_latency

PAIR = {0: [100, 100, 50], 1: [300, 100, 50]}


def walked(scenario, step_m, rng):
    xy = scenario.devices.xy + rng.normal(0, step_m, scenario.devices.xy.shape)
    return scenario.with_devices(dataclasses.replace(scenario.devices, xy=xy))


def test_carrying_on_hands_no_device_over_to_make_room():
    keep = associate(tiny("most_served", [[190, 100]]), {0: PAIR[0]})
    joined = tiny("most_served", [[190, 100], [10, 100]], fleet={"max_devices": 1})
    assert associate(joined, PAIR, keep).server.tolist() == [1, 0]
    assert carry_on(joined, PAIR, keep).server.tolist() == [0, -1]


def test_a_device_that_walks_out_of_range_goes_to_a_server_with_room():
    keep = associate(tiny("most_served", [[100, 100]]), PAIR)
    assert carry_on(tiny("most_served", [[280, 100]]), PAIR, keep).assignments()["d1"][0] == "uav_1"
    assert carry_on(tiny("most_served", [[290, 100]]), PAIR, keep).assignments()["d1"][0] == "uav_2"


@pytest.mark.parametrize("objective", HOVERING)
def test_carrying_on_keeps_the_rules_as_a_crowd_walks(objective, monkeypatch):
    monkeypatch.setattr(lowest_latency, "LIVE_TABLE_ENTRIES", 0)
    scenario, rng = tiny(objective, 150), np.random.default_rng(0)
    first = keep = solve(scenario, options={"effort": 0.1}).deployment
    positions = positions_of(scenario, first)
    for _ in range(10):
        scenario = walked(scenario, 2, rng)
        keep = carry_on(scenario, positions, keep)
        assert judge(scenario, keep).violations == ()
        assert np.sum(keep.home >= 0) >= 0.9 * np.sum(first.home >= 0)


def test_a_large_swarm_gives_its_free_places_to_local_devices(monkeypatch):
    monkeypatch.setattr(lowest_latency, "LIVE_TABLE_ENTRIES", 0)
    scenario = tiny("lowest_latency", [[100, 100]] * 15)
    keep = associate(scenario, {})
    assert np.sum(carry_on(scenario, {0: [100, 100, 20]}, keep).server == 0) == scenario.fleet.max_devices


def test_a_handover_is_counted_against_a_plan_but_a_first_link_is_not():
    scenario = tiny("most_served", [[200, 100]] * 3)
    before, after = (
        Deployment.of(scenario, list(PAIR), list(PAIR.values()), np.array(home))
        for home in ([0, 0, -1], [0, 1, 1])
    )
    assert net_merit(scenario, before, after) == pytest.approx(3 - HANDOVER_COST)
