"""Positions that the dispatcher keeps from before must keep the planners' separation too."""

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros.dispatch.dispatcher import Dispatcher, ReplanSettings
from uavmec_ros.dispatch.hysteresis import apply_hysteresis
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.planners.association import associate


def along_x(*east_m):
    return {uav: np.array([x, 50, 50.0]) for uav, x in enumerate(east_m)}


@pytest.mark.parametrize(("gap_m", "kept"), [(16, 2), (15.99, 1)])
def test_a_flying_swarm_is_adopted_less_the_sites_that_break_the_clearance(gap_m, kept):
    scenario = tiny("most_served", fleet={"size": 2})
    dispatcher = Dispatcher(scenario, Tracker(scenario))
    dispatcher.adopt(along_x(100, 100 + gap_m), plan_number=3)
    dispatcher.job(0.0, scenario.devices, ReplanSettings())
    job = dispatcher.job(5.0, scenario.devices, ReplanSettings())
    assert len(job["standing"].deployment.uav_ids) == kept


@pytest.mark.parametrize(("newcomer_m", "first_ends_at_m"), [(60, 50), (59.99, 30)])
def test_a_useless_move_is_taken_back_unless_another_uav_needs_the_place(newcomer_m, first_ends_at_m):
    scenario = tiny("most_served", [[50, 50]] * 20, fleet={"size": 2, "max_devices": 10})
    standing, proposed = associate(scenario, along_x(50)), associate(scenario, along_x(30, newcomer_m))
    kept = apply_hysteresis(scenario, standing, proposed, horizon_s=120)
    assert kept.positions[:, 0].tolist() == [first_ends_at_m, newcomer_m]
