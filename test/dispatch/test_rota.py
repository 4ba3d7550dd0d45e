"""The rota, checked by playing it against the batteries."""

import math

import numpy as np
import pytest

from uavmec_ros.dispatch.cycle import Cycle
from uavmec_ros.dispatch.rota import Ceiling, Turns, longest_hold_s, steady_rota

CHARGED = Cycle(stay_s=1200, launch_stay_s=1050, transit_s=100, refill=1.6, swap_s=None)
SWAPPED = Cycle(stay_s=1200, launch_stay_s=1050, transit_s=100, refill=0, swap_s=120)
ONCE = Cycle(stay_s=1200, launch_stay_s=1050, transit_s=100, refill=0, swap_s=None)


def fresh(cycle, size):
    """A fleet that has just reached its sites."""
    return Turns(size, np.zeros(size), np.full(size, float(cycle.stay_s)))


def on_station(rota, until_s):
    times_s = np.arange(0.5, until_s)[:, None]
    return np.sum((rota.arrive_s <= times_s) & (times_s < rota.leave_s), axis=1)


@pytest.mark.parametrize("cycle", [CHARGED, SWAPPED])
@pytest.mark.parametrize("size", [3, 6, 9])
def test_the_level_within_the_limit_is_held_and_no_battery_is_overdrawn(cycle, size):
    level = math.floor(size * cycle.duty)
    rota = steady_rota(cycle, fresh(cycle, size), level, Ceiling(size, level + 1))
    assert on_station(rota, 2 * cycle.period_s).min() >= level
    for uav in range(size):
        stay_s, left_at_s = cycle.stay_s, None
        for arrive_s, leave_s in zip(rota.arrive_s[uav::size], rota.leave_s[uav::size], strict=True):
            if left_at_s is not None:
                ground_s = arrive_s - left_at_s - cycle.transit_s
                assert ground_s >= (cycle.swap_s or 0) - 0.01
                charged_s = stay_s - cycle.transit_s + cycle.refill * ground_s
                stay_s = cycle.stay_s if cycle.swap_s else min(charged_s, cycle.stay_s)
            assert stay_s >= max(leave_s - arrive_s, cycle.launch_stay_s) - 0.01
            stay_s, left_at_s = stay_s - (leave_s - arrive_s), leave_s


def test_a_short_run_has_the_whole_fleet():
    rota = steady_rota(CHARGED, fresh(CHARGED, 6), 3, Ceiling(6, 4))
    assert on_station(rota, 120).min() == 6


def test_an_operation_within_one_charge_keeps_everyone_to_its_end():
    rota = steady_rota(CHARGED, fresh(CHARGED, 6), 6, Ceiling(6, 6), until_s=1000)
    assert on_station(rota, 1000).min() == 6


def test_without_charging_the_fleet_shares_out_its_flying_time():
    assert longest_hold_s(ONCE, fresh(ONCE, 6), 6) == pytest.approx(1200)
    assert longest_hold_s(ONCE, Turns(0, np.zeros(6), np.full(6, 1200.0)), 2) == pytest.approx(3600)


def test_a_large_fleet_holds_its_level_for_as_long_as_a_small_one_in_proportion():
    def hold_s(size, level):
        return longest_hold_s(CHARGED, Turns(0, np.zeros(size), np.full(size, 1200.0)), level)

    assert hold_s(3000, 1950) == pytest.approx(hold_s(20, 13), rel=0.02)
    assert hold_s(3000, 1951) <= hold_s(3000, 1950)


def test_no_sortie_is_flown_that_would_shorten_the_hold():
    turns = Turns(0, np.zeros(20), np.full(20, 1200.0))
    hold_s = longest_hold_s(CHARGED, turns, 13)
    assert hold_s == pytest.approx(2692, abs=1)  # with 50 sorties; 55 have no gap either, but last 2,496 s
    rota = steady_rota(CHARGED, turns, 13, Ceiling(13, 13), until_s=2650)
    assert on_station(rota, 2650).min() == 13


@pytest.mark.parametrize(
    ("turns", "until_s"),
    [
        (
            Turns(7, np.array([0.0] * 7 + [50]), np.array([240.0] * 7 + [1200])),
            160,
        ),  # too late for the eighth
        (Turns(8, np.zeros(8), np.full(8, 690.0)), 700),  # the charge falls a little short
    ],
)
def test_nobody_is_sent_to_charge_when_the_end_is_near(turns, until_s):
    rota = steady_rota(CHARGED, turns, 8, Ceiling(8, 8), until_s)
    assert on_station(rota, until_s - 10).min() == turns.serving
