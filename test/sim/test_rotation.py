"""Batteries in the whole loop: steady service, swapping, a stated end, and reach."""

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros.dispatch.reach import holding
from uavmec_ros.sim.loop import HoveringLoop
from uavmec_ros.sim.world import World

CENTRES = [[150, 150], [450, 150], [150, 450], [450, 450]]
SMALL = {"capacity_wh": 40, "charge_w": 350}


def crowds(centres):
    return np.vstack([np.random.default_rng(0).normal(centre, 20, (20, 2)) for centre in centres])


def fly(scenario, duration_s):
    """The loop, the times of its windows, and the devices served in each. No reserve may be touched."""
    loop, services = HoveringLoop(World(scenario, steps_a_second=5)), []
    for _ in range(duration_s):
        services += loop.run_second()
        assert loop.world.vehicles.charge.min() >= scenario.fleet.battery.reserve
    return loop, *np.transpose([(service.time_s, service.served) for service in services])


def four_crowds(sites=4, **fleet):
    return tiny("most_served", crowds(CENTRES[:sites]), fleet={"size": 4, "range_m": [100, 120], **fleet})


@pytest.mark.parametrize("battery", [SMALL, {**SMALL, "swap_s": 60}])
def test_uavs_that_take_off_together_do_not_tire_together(battery):
    _, times_s, served = fly(four_crowds(battery=battery), 1500)
    assert served.max() == 80
    assert np.percentile(served[times_s > 100], 5) >= 20


def test_an_operation_that_one_charge_covers_is_served_in_full():
    _, times_s, served = fly(four_crowds(battery=SMALL, operation_s=380), 380)
    assert served[times_s > 100].min() == 80


@pytest.mark.parametrize("ground", [{"charge_w": 0}, {"swap_s": 3600}])
def test_batteries_that_cannot_be_refilled_in_time_are_shared_out_over_the_operation(ground):
    _, times_s, served = fly(four_crowds(battery={**SMALL, **ground}, operation_s=700), 700)
    assert np.percentile(served[times_s > 100], 5) == 40


def test_a_uav_that_may_take_off_but_could_not_stay_has_its_battery_swapped_first():
    battery = {"capacity_wh": 35, "swap_s": 60, "launch": 0.5}
    _, times_s, served = fly(four_crowds(3, size=3, battery=battery), 700)
    assert np.percentile(served[times_s > 100], 5) >= 20


def test_a_battery_too_small_for_any_stay_is_named_and_no_site_is_promised():
    scenario = four_crowds(battery={"capacity_wh": 15})
    loop, _, served = fly(scenario, 30)
    assert not served.any()
    assert "fleet.battery.capacity_wh" in loop.dispatcher.problems()[0]
    assert holding(scenario, loop.tracker.pads, np.array([[150.0, 150, 50]])).beyond_reach == 1


def test_the_fleet_that_is_said_to_hold_a_plan_without_end_does():
    loop, _, _ = fly(few := four_crowds(2, size=2, battery=SMALL), 30)
    needed = holding(few, loop.tracker.pads, loop.dispatcher.plan.deployment.positions).uavs_needed
    _, times_s, served = fly(four_crowds(2, size=needed, spares=needed - 2, battery=SMALL), 2500)
    assert np.percentile(served[times_s > 100], 2) == 40


def test_a_crowd_beyond_the_batteries_reach_does_not_keep_the_near_one_unserved():
    devices = crowds([[200, 200], [2900, 200], [2900, 500], [2900, 800]])
    fleet = {"size": 2, "pads": [100, 200], "battery": {"capacity_wh": 40}, "range_m": [100, 120]}
    _, _, served = fly(tiny("most_served", devices, fleet=fleet, side_m=3000), 90)
    assert served[-1] == 20
