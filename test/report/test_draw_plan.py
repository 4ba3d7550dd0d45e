import dataclasses

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import InputError, MissionSettings, solve
from uavmec_ros.model.plan import Score
from uavmec_ros.report.plans import draw_plan

PLANNERS = {"most_served": "hold", "deadline_mission": "greedy_deadline"}


@pytest.fixture(scope="module", params=PLANNERS)
def solved(request):
    scenario = tiny(request.param, [[20, 20], [580, 580], [20, 580]])
    return scenario, solve(scenario, planner=PLANNERS[request.param])


def marks(figure):
    axes = figure.axes[0]
    return [line.get_xydata().tolist() for line in axes.lines], [
        dots.get_offsets().tolist() for dots in axes.collections
    ]


def test_the_order_of_the_scenarios_devices_does_not_matter(solved):
    scenario, plan = solved
    shuffled = scenario.with_devices(scenario.devices.subset(np.array([2, 0, 1])))
    assert marks(draw_plan(shuffled, plan)) == marks(draw_plan(scenario, plan))


@pytest.mark.parametrize(
    ("score", "ending"),
    [
        (Score(3), "seed 0"),
        (Score(3, 4), "bound 4, gap 25.0%"),
        (Score(0.5, 0.45), "bound 0.45, gap 10.0%"),
        (Score(0, 0), "bound 0, gap 0.0%"),
        (Score(12345, 12345), "bound 12345, gap 0.0%"),
    ],
)
def test_the_subtitle_gives_the_bound_and_the_gap(solved, score, ending):
    scenario, plan = solved
    axes = draw_plan(scenario, dataclasses.replace(plan, score=score)).axes[0]
    assert next(text.get_text() for text in axes.texts if "planned by" in text.get_text()).endswith(ending)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"objective": "fewest_uavs"}, "and the scenario for fewest_uavs"),
        ({"devices": 2}, "this one has no d3"),
        ({"devices": 5}, "leaves out the scenario's d4, d5"),
        ({"fleet": {"size": 1}}, "this one has no uav_2"),
    ],
)
def test_a_plan_for_another_scenario_is_refused(solved, other, cause):
    scenario, plan = solved
    with pytest.raises(InputError, match=cause):
        draw_plan(tiny(**{"objective": scenario.objective, "devices": 3, **other}), plan)


def test_a_mission_of_another_length_is_refused():
    plan = solve(tiny("deadline_mission", 2), planner="local_only")
    longer = tiny("deadline_mission", 2, mission=MissionSettings(duration_s=40, slot_s=1, capacitance=1e-28))
    with pytest.raises(InputError, match="the plan has 30 slots, and the scenario 40"):
        draw_plan(longer, plan)
