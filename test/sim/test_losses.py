"""No healthy UAV is lost with another: seen from outside, through `simulate`."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from support.scenarios import tiny
from uavmec_ros import simulate
from uavmec_ros.model.faults import Fault

CROWDS = np.vstack([np.random.default_rng(0).normal([x, 110], 15, (30, 2)) for x in (330, 440, 550)])
IN_A_ROW = {"size": 3, "pads": [[40, 100], [60, 100], [80, 100]], "battery": {"capacity_wh": 25}}
ON_A_GRID = {"size": 9, "spares": 6, "pads": [100, 100], "battery": {"capacity_wh": 25}}


def fly(fleet, faults, duration_s, devices=CROWDS):
    scenario = tiny("most_served", devices, fleet={"max_devices": 30, **fleet}, faults=faults)
    return simulate(scenario, duration_s, planner="hold")


@pytest.mark.parametrize("at_s", [12, 20, 28])
@pytest.mark.parametrize(("fleet", "lost"), [(IN_A_ROW, 0), (IN_A_ROW, 1), (ON_A_GRID, 0), (ON_A_GRID, 1)])
def test_a_loss_in_take_off_strands_no_neighbour(fleet, lost, at_s):
    run = fly(fleet, [Fault(at_s=at_s, kind="uav_silent", target=f"uav_{lost + 1}")], 450)
    assert run.charge.min() >= 0.2
    aloft = [positions[positions[:, 2] > 1] for positions in run.positions]
    assert min(pdist(each).min(initial=np.inf) for each in aloft) >= 10


def test_after_a_drop_a_uav_lands_nearby_and_keeps_its_reserve():
    fleet = IN_A_ROW | {"battery": {"capacity_wh": 40}}
    run = fly(fleet, [Fault(at_s=100, kind="battery_drop", target="uav_2", share=0.61)], 220)
    assert run.charge.min() >= 0.2
    assert run.positions[-1, 1, 2] < 0.1
    assert run.positions[-1, 1, 0] > 250


def test_a_uav_that_is_heard_again_with_little_left_lands_where_it_is():
    fleet = IN_A_ROW | {"operation_s": 150}  # or it would leave early, to relieve the others
    run = fly(fleet, [Fault(at_s=100, kind="uav_silent", target="uav_2", duration_s=235)], 450)
    assert run.positions[330, 1, 0] > 250
    assert run.charge.min() >= 0.2
    touchdown_s = 335 + np.argmax(run.positions[335:, 1, 2] < 0.1)
    assert np.linalg.norm(run.positions[touchdown_s, 1, :2] - run.positions[330, 1, :2]) < 20
