import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import UNSERVED, BaseStation, Deployment, Mission, solve
from uavmec_ros.model.scoring import unserved, unserved_reasons


def reasons(scenario, positions, home):
    deployment = Deployment.of(scenario, range(len(positions)), positions, home)
    return unserved_reasons(scenario, deployment)


def mission_reasons(xy, **keys):
    """With every UAV on the ground, and no device served."""
    scenario = tiny("deadline_mission", xy, **keys)
    own, shared = np.zeros((len(xy), 30)), np.zeros((0, len(xy), 30))
    idle = Mission((), np.zeros((0, 30, 3)), scenario.devices.ids, own.any(axis=1), own, own, shared, shared)
    return list(unserved_reasons(scenario, idle).values())


@pytest.mark.parametrize("entries", [1, 1000])
def test_most_served_counts_uavs_and_base_stations(entries, monkeypatch):
    monkeypatch.setattr(unserved, "TABLE_ENTRIES", entries)
    mast = BaseStation(id="mast", position=(600, 600, 25), cpu_hz=1e10, range_m=50)
    xy = [[0, 0], [10, 0], [20, 0], [185, 0], [590, 600]]
    scenario = tiny("most_served", xy, task={"deadline_s": [10, 10, 0.2, 0.2, 10]}, base_stations=(mast,))
    found = reasons(scenario, [[0, 0, 50]], [0] + [UNSERVED] * 4)
    assert found == {"d2": "capacity", "d3": "deadline", "d4": "range", "d5": "capacity"}


@pytest.mark.parametrize(("relay_delay_s", "reason"), [(1e-4, "capacity"), (0.1, "deadline")])
def test_fewest_uavs_may_relay_to_a_faster_server(relay_delay_s, reason):
    fleet = {"size": 2, "cpu_hz": [2e8, 7e9], "relay_delay_s": relay_delay_s}
    scenario = tiny("fewest_uavs", [[0, 0], [5000, 0], [5, 0], [2500, 0]], fleet=fleet, side_m=5000)
    found = reasons(scenario, [[0, 0, 30], [5000, 0, 30]], [0, 1, UNSERVED, UNSERVED])
    assert found == {"d3": reason, "d4": "range"}


@pytest.mark.parametrize("objective", ["fewest_uavs", "most_served"])
def test_with_nothing_deployed_nobody_is_in_range(objective):
    assert reasons(tiny(objective, 1), [], [UNSERVED]) == {"d1": "range"}


def test_a_mission_tells_time_from_energy():
    xy = [[300, 300]] * 5 + [[90_000, 300]]
    task = {"deadline_s": [30, 3, 0.5, 30, 30, 30], "energy_j": [2, 2, 2, 1e-4, 0, 2]}
    assert mission_reasons(xy, task=task) == [
        "capacity",
        "deadline",
        "deadline",
        "energy",
        "energy",
        "deadline",
    ]


def test_a_device_out_of_reach_needs_the_energy_to_compute_for_itself():
    needed_j = 1e-28 * (9e9 / 30) ** 3 * 30
    task = {"task_bits": 9e6, "energy_j": [1.01 * needed_j, 0.99 * needed_j]}
    assert mission_reasons([[900_000, 0]] * 2, task=task) == ["capacity", "energy"]


@pytest.mark.parametrize("objective", ["most_served", "deadline_mission"])
def test_solve_explains_exactly_the_unserved(objective):
    scenario = tiny(objective, 3, task={"deadline_s": [30, 1e-3, 30]})
    plan = solve(scenario, "static" if objective == "deadline_mission" else "hold")
    assert list(plan.unserved) == list(scenario.devices.subset(~plan.solution.served).ids)
    assert "d2" in plan.unserved


def test_a_mission_device_that_no_uav_can_come_near_is_out_of_range():
    scenario = tiny("deadline_mission", [[300, 300], [300, 800]], fleet={"range_m": 150})
    assert unserved_reasons(scenario, scenario.objective.rules.grounded(scenario)) == {
        "d1": "capacity",
        "d2": "range",
    }
