import pytest

from support.files import write_scenario
from uavmec_ros import load_scenario, save_plan, solve
from uavmec_ros.cli import main

PLANNERS = {
    "fewest_uavs": "imo",
    "most_served": "hold",
    "lowest_latency": "pso_ga_g",
    "deadline_mission": "greedy_deadline",
}
MISSION = {"duration_s": 30, "slot_s": 1, "capacitance": 1e-28}


def planned(folder, objective):
    """The paths of a scenario and of a plan for it."""
    keys = {"mission": MISSION} if objective == "deadline_mission" else {}
    scenario = write_scenario(folder, objective, [[50, 50], [150, 120]], **keys)
    save_plan(solve(load_scenario(scenario), planner=PLANNERS[objective]), folder / "plan.json")
    return str(scenario), str(folder / "plan.json")


@pytest.mark.parametrize("objective", PLANNERS)
def test_every_objective_is_drawn_beside_its_plan(objective, tmp_path, capsys):
    assert main(["plot", *planned(tmp_path, objective)]) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'plan.png'}\n"
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_devices_may_come_in_another_order(tmp_path):
    (tmp_path / "mine.csv").write_text("id,x,y\nd2,150,120\nd1,50,50\n")
    options = ["--devices", str(tmp_path / "mine.csv"), "-o", str(tmp_path / "new" / "f.svg")]
    assert main(["plot", *planned(tmp_path, "deadline_mission"), *options]) == 0
    assert "Convergence" in (tmp_path / "new" / "f.svg").read_text()


def test_a_plan_that_does_not_fit_names_both_files_and_the_cause(tmp_path, capsys):
    scenario, plan = planned(tmp_path, "deadline_mission")
    write_scenario(tmp_path, "most_served", [[50, 50]])
    assert main(["plot", scenario, plan]) == 2
    assert f"{plan}: does not fit {scenario}: the plan is for deadline_mission" in capsys.readouterr().err
    assert not (tmp_path / "plan.png").exists()
