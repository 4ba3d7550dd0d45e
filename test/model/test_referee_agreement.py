"""Our scorer and the independent referee, on random plans from either side of the rules."""

import dataclasses

import numpy as np
import pytest
import yaml

from support.reference import needs_reference, referee_verdict
from support.scenarios import SETUPS
from uavmec_ros import (
    LOCAL,
    UNSERVED,
    AirToGround,
    Deployment,
    Mission,
    Plan,
    judge,
    load_scenario,
    save_plan,
)
from uavmec_ros.model.plan import Score
from uavmec_ros.model.scoring.mission import finished

DEVICES, UAVS, SLOTS = 6, 3, 6
TASKS = {
    "fewest_uavs": {"deadline_s": 0.004, "rate_hz": 250},
    "most_served": {"deadline_s": 1.8},
    "lowest_latency": {},
    "deadline_mission": {"task_bits": 1e6, "deadline_s": 5, "energy_j": 0.6},
}


def write_scenario(folder, objective, rng):
    setup = SETUPS[objective]
    task = {**setup["task"], **TASKS[objective]}
    columns = [
        rng.uniform(0, 200, (DEVICES, 2)),
        list(task.values()) * rng.uniform(0.6, 1.4, (DEVICES, len(task))),
    ]
    rows = [["id", "x", "y", *task], *([f"d{i}", *row] for i, row in enumerate(np.hstack(columns)))]
    (folder / "devices.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    radio = {key: value for key, value in dataclasses.asdict(setup["radio"]).items() if value is not None}
    spec = {
        "format": 1,
        "objective": objective,
        "devices": "devices.csv",
        "device_defaults": task,
        "area": [[0, 0], [200, 0], [200, 200], [0, 200]],
        "no_fly": [[[120, 120], [150, 120], [150, 150], [120, 150]]],
        "radio": dict(
            radio, model="air_to_ground" if isinstance(setup["radio"], AirToGround) else "log_distance"
        ),
        "fleet": dict(
            setup["fleet"],
            size=UAVS,
            cpu_hz=(setup["fleet"]["cpu_hz"] * rng.uniform(0.6, 1.4, UAVS)).tolist(),
            altitude_m=[50, 100],
            max_devices=3,
            min_separation_m=4 if objective == "deadline_mission" else 30,
            cpu_sharing=bool(rng.integers(2)),
            pads=[100, 100],
            max_climb_mps=50,  # the referee has no such limits
            max_descent_mps=50,
        ),
    }
    if objective == "most_served":
        spec["base_stations"] = [{"id": "mast", "position": [100, 100, 25], "cpu_hz": 5e9, "range_m": 110}]
    if objective == "deadline_mission":
        spec["mission"] = {"duration_s": SLOTS, "slot_s": 1, "capacitance": 1e-28}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(spec))
    return folder / "scenario.yaml"


def random_deployment(scenario, rng):
    others = {"fewest_uavs": [], "most_served": [UAVS, UNSERVED], "lowest_latency": [LOCAL]}
    home, server = rng.choice([*range(UAVS), *others[scenario.objective]], (2, DEVICES))
    positions = rng.uniform([-3, -3, 49], [203, 203, 101], (UAVS, 3))
    relaying = scenario.objective == "fewest_uavs"
    return Deployment.of(scenario, rng.permutation(UAVS), positions, home, server if relaying else None)


def random_mission(scenario, rng):
    def up_to(limit, *shape):
        return rng.random((*shape, DEVICES, SLOTS)) * limit * rng.choice([1, 1.5], p=[0.9, 0.1])

    devices, paths = scenario.devices, np.tile([100.0, 100, 75], (UAVS, SLOTS, 1))
    paths[:, 1:-1] += rng.uniform(-22, 22, (UAVS, SLOTS - 2, 3))
    paths[0, -1, 0] += rng.random() < 0.05
    mission = Mission(
        scenario.fleet.ids,
        paths,
        devices.ids,
        np.ones(DEVICES, bool),
        up_to(devices.tx_power_w[:, None]),
        up_to(devices.cpu_hz[:, None]),
        up_to(1 / DEVICES, UAVS),
        up_to(10 ** rng.uniform(4, 7), UAVS) * (np.arange(SLOTS) > 1),
    )
    return dataclasses.replace(mission, served=finished(scenario, mission) | (rng.random(DEVICES) < 0.05))


def too_close_between_slots(scenario, solution):
    """By sampling the legs, since the referee looks only at their ends."""
    if scenario.objective.hovers:
        return False
    points = np.linspace(solution.paths[:, 1:-2], solution.paths[:, 2:-1], 200)
    gaps_m = [np.linalg.norm(points[:, a] - points[:, b], axis=-1) for a in range(UAVS) for b in range(a)]
    return np.min(gaps_m) < scenario.fleet.min_separation_m


@needs_reference
@pytest.mark.parametrize("objective", SETUPS)
def test_the_scorer_agrees_with_the_referee(objective, tmp_path):
    rng, valid = np.random.default_rng(0), []
    draw = random_mission if objective == "deadline_mission" else random_deployment
    for _ in range(60):
        path = write_scenario(tmp_path, objective, rng)
        scenario = load_scenario(path)
        solution = draw(scenario, rng)
        ours = judge(scenario, solution)
        about = {"objective": scenario.objective, "planner": "random", "seed": 0, "solve_time_s": 0}
        save_plan(Plan(**about, score=Score(ours.value), solution=solution), tmp_path / "plan.json")
        theirs = referee_verdict(path, tmp_path / "plan.json")
        assert ours.value == pytest.approx(theirs["value"])
        broken = bool(theirs["violations"]) or too_close_between_slots(scenario, solution)
        assert bool(ours.violations) == broken, (ours, theirs)
        valid.append(not ours.violations)
    assert 10 <= sum(valid) <= 50
