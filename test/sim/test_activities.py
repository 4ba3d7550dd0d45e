"""The timeline and the worst service, as `uavmec sim` and the report take them from a run."""

import dataclasses

import numpy as np
import pytest

from support.recordings import made_up
from support.scenarios import tiny
from uavmec_ros import solve
from uavmec_ros.cli.sim_summary import summary
from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.sim.activities import Activity, activities, working_states
from uavmec_ros.sim.logbook import MOST_MOMENTS, Logbook
from uavmec_ros.sim.steadiness import steadiness


def labels(states, charges):
    return [Activity(code).label for code in activities(states, np.array(charges))]


def said(states):
    goals = np.tile([300.0, 300, 50], (len(states), 1))
    return FlightState(1, Mode.FLYING, states, goals, goals * [1, 1, 0], goals)


def test_a_uav_that_follows_its_crowd_is_serving():
    state = said(["in_transit", "in_transit", "in_transit", "returning"])
    positions = np.array([[280, 300, 50], [100, 300, 50], [300, 300, 5], [300, 300, 50]])
    states = working_states(tiny("most_served", fleet={"size": 4}), state, positions)
    assert states == ["on_station", "in_transit", "in_transit", "returning"]


def test_a_parked_uav_charges_until_it_is_as_full_as_it_gets():
    states = ["on_station", "returning", "parked", "parked", "parked", "lost"]
    expected = ["serving", "in transit", "charging", "waiting", "waiting", "lost"]
    assert labels(states, [0.4, 0.3, 0.3, 1, 1, 1]) == expected
    assert labels(["parked"] * 2, [np.nan] * 2) == ["waiting"] * 2


def test_the_worst_service_leaves_out_the_first_flight_but_no_later_gap():
    served = [0, 2, 10, 10, 1, 10, 10, 10]
    services = made_up([[1, 1]] * 10, duration_s=8, steps=8).services
    steady = steadiness(
        [dataclasses.replace(each, served=n) for each, n in zip(services, served, strict=True)]
    )
    assert (steady.worst, steady.worst_s) == (0.1, 5)
    assert steady.mean == pytest.approx(51 / 60)


def test_the_summary_of_a_long_run_has_an_even_timeline():
    scenario = tiny("most_served", fleet={"size": 2})
    logbook = Logbook(scenario, Tracker(scenario))
    logbook.note_plan(0, 1, plan := solve(scenario, "hold"))
    for time_s in range(0, 6001, 10):
        logbook.flight_state = said(["on_station" if time_s <= 1500 else "returning", "parked"])
        logbook.note_time(time_s)
    lines = dict(summary(logbook, plan))
    assert (lines["uav_1"], lines["uav_2"]) == ("#" * 15 + "-" * 45, "." * 60)
    assert lines["fleet"].endswith("% in transit (-), 50% waiting (.)")
    assert logbook.activities().shape[1] <= MOST_MOMENTS
