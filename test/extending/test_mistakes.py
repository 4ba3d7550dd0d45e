"""What a first radio, objective or planner gets wrong is named, and never gives a plan that looks sound."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pytest

from support import most_bits
from support.radios import HotSpot, with_radio
from support.scenarios import tiny
from uavmec_ros import (
    Deployment,
    HoveringObjective,
    InputError,
    LogDistance,
    Planner,
    associate,
    judge,
    register,
    solve,
)

pytestmark = pytest.mark.usefixtures("fresh_registries")


def scenario_for(**attributes):
    """A scenario of three devices, for `most_bits` with some of its attributes replaced."""
    register(type("Changed", (most_bits.MostBits,), attributes)())
    register(most_bits.PLANNER)
    like = tiny("most_served", [[30, 50], [60, 50], [90, 50]], side_m=120)
    return dataclasses.replace(like, objective="most_bits")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda gain: 10 * np.log10(gain), "gain_between gave -.*not decibels"),
        (lambda gain: gain * np.nan, "gain_between gave nan"),
        (lambda gain: gain[..., None], "gain_between gave shape"),
    ],
)
def test_gains_that_are_no_gains(spoil, cause):
    @dataclass(frozen=True, kw_only=True)
    class Spoilt(LogDistance):
        def gain_between(self, device, antenna):
            return spoil(super().gain_between(device, antenna))

    with pytest.raises(InputError, match=f"radio: Spoilt.{cause}"):
        solve(with_radio(tiny("most_served"), Spoilt))


def test_a_gain_from_a_mixin_does_not_keep_the_parents_limit():
    class Boost:
        def gain_between(self, device, antenna):
            return 100 * super().gain_between(device, antenna)

    @dataclass(frozen=True, kw_only=True)
    class Boosted(Boost, LogDistance):
        pass

    @dataclass(frozen=True, kw_only=True)
    class Limited(HotSpot):
        def max_gain(self, device, low, high):
            return 1.0

    @dataclass(frozen=True, kw_only=True)
    class Renamed(Limited):
        model = "renamed"

    box = np.zeros(3), np.full(3, 50.0), np.full(3, 60.0)
    assert with_radio(tiny("most_served"), Boosted).radio.max_gain(*box) == np.inf
    assert with_radio(tiny("most_served"), Renamed).radio.max_gain(*box) == 1


def test_a_response_time_that_is_not_a_number_meets_no_deadline():
    scenario = scenario_for(response_s=lambda self, scenario, offloads: offloads.upload_s * np.nan)
    assert not associate(scenario, {0: [60, 50, 50]}).served.any()
    verdict = judge(scenario, Deployment.of(scenario, [0], [[60, 50, 50]], np.zeros(3, int)))
    assert verdict.violations == ("past the deadline: d1, d2, d3",)


def test_a_score_that_is_not_a_number_is_no_score():
    scenario = scenario_for(score=lambda *_: np.nan)
    assert judge(scenario, associate(scenario, {})).violations == ("the score of most_bits is not a number",)


def test_local_computing_needs_a_cpu():
    with pytest.raises(InputError, match="cpu_hz"):
        scenario_for(local_computing=True)


def test_with_local_computing_the_summary_gives_the_score():
    register(type("Local", (most_bits.MostBits,), {"local_computing": True, "device_fields": ()})())
    register(most_bits.PLANNER)
    plan = solve(dataclasses.replace(tiny("lowest_latency", 3), objective="most_bits"))
    assert plan.summary.startswith(f"score {plan.score.value:.4g} for 3 devices")


@pytest.mark.parametrize("fields", ["cpu_hz", ("priority",)])
def test_device_fields_that_no_device_can_have(fields):
    with pytest.raises(TypeError, match="device_fields must be a tuple of names from task_bits"):
        scenario_for(device_fields=fields)


def test_an_objective_with_no_name_or_no_instance():
    methods = {"response_s": most_bits.MostBits.response_s, "benefits": most_bits.MostBits.benefits}
    with pytest.raises(TypeError, match="Nameless needs a `name`"):
        register(type("Nameless", (HoveringObjective,), methods)())
    with pytest.raises(TypeError, match=r"register\(MostBits\(\)\)"):
        register(most_bits.MostBits)


def test_a_planner_that_could_never_be_chosen():
    with pytest.raises(InputError, match="'most_served/auto' is taken"):
        register(Planner("auto", "most_served", most_bits.propose))
    with pytest.raises(InputError, match="did you mean 'most_served'"):
        register(Planner("mine", "most_serve", most_bits.propose))


def test_positions_that_are_no_positions():
    scenario = scenario_for()
    with pytest.raises(InputError, match=r"expected \[x, y, z\] for UAV 0"):
        associate(scenario, {0: [60, 50]})
    with pytest.raises(InputError, match="a UAV's index, from 0 to 2, got 'uav_0'"):
        associate(scenario, {"uav_0": [60, 50, 50]})


def test_a_plan_in_place_of_its_solution():
    scenario = scenario_for()
    assert judge(scenario, solve(scenario)).violations == ("judge takes `plan.solution`, not the Plan",)
