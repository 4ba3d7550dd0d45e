import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from support.reference import ROOT
from support.scenarios import HOVERING, tiny
from uavmec_ros import LOCAL, UNSERVED, BaseStation, Deployment, InputError, Plan, solve
from uavmec_ros.model.plan import Score
from uavmec_ros.report.deployment import draw_deployment
from uavmec_ros.report.saving import save_figure


def plan_of(scenario, positions, home, server=None):
    deployment = Deployment.of(scenario, range(len(positions)), positions, home, server)
    return Plan(
        objective=scenario.objective, planner="p", seed=0, solve_time_s=0, score=Score(1), solution=deployment
    )


def test_each_kind_of_device_has_its_own_mark(legend):
    scenario = tiny("fewest_uavs", 5, no_fly=[(0, 0, 9, 9)])
    plan = plan_of(
        scenario, [[50, 50, 30], [150, 150, 40]], [0, 1, 0, LOCAL, UNSERVED], [0, 1, 1, LOCAL, UNSERVED]
    )
    figure = draw_deployment(scenario, plan, {"uav_1": [[0, 0, 0], [50, 50, 30]], "uav_9": []})
    kinds = ["direct (2)", "relayed (1)", "local (1)", "unserved (1)"]
    assert legend(figure) == ["no-fly zone", "UAV", *kinds, "relay", "flown"]
    assert figure.axes[0].get_title("left") == plan.summary
    direct, relayed = (marks.get_facecolors().tolist() for marks in figure.axes[0].collections[:2])
    assert direct[0] != direct[1] == relayed[0]


def test_discs_show_the_ground_in_range_and_names_stay_text(tmp_path):
    station = BaseStation(id=r"$\oops{$", position=(100, 100, 30), cpu_hz=1e9, range_m=50)
    scenario = tiny("most_served", 2, base_stations=(station,), fleet={"range_m": 130})
    figure = draw_deployment(scenario, plan_of(scenario, [[300, 300, 50]], [0, 1]))
    save_figure(figure, tmp_path / "f.png")
    assert [patch.radius for patch in figure.axes[0].patches if isinstance(patch, Circle)] == [120, 40]
    assert {"uav_1", station.id} <= {text.get_text() for text in figure.axes[0].texts}


def test_a_large_fleet_is_labelled_by_number():
    scenario = tiny("most_served", 2000, fleet={"size": 100})
    positions = np.column_stack([scenario.devices.xy[:100], np.full(100, 50)])
    figure = draw_deployment(scenario, plan_of(scenario, positions, np.arange(2000) % 100))
    assert {"1", "100"} <= {text.get_text() for text in figure.axes[0].texts}


@pytest.mark.parametrize("objective", HOVERING)
def test_a_plan_for_no_devices_is_an_empty_map(tmp_path, objective):
    scenario = tiny(objective, 0)
    save_figure(draw_deployment(scenario, solve(scenario)), tmp_path / "f.svg")
    assert "<svg" in (tmp_path / "f.svg").read_text()


def test_a_plan_for_other_devices_is_refused():
    plan = plan_of(tiny("most_served", 2), [[1, 1, 50]], [0, 0])
    with pytest.raises(InputError, match="this one has no d2"):
        draw_deployment(tiny("most_served", 1), plan)


@pytest.mark.parametrize(
    ("name", "start"), [("f.PNG", b"\x89PNG"), ("new/f.pdf", b"%PDF"), ("f.jpg", b"\xff\xd8")]
)
def test_the_suffix_chooses_the_format(tmp_path, name, start):
    figure = Figure()
    figure.add_subplot()
    save_figure(figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"must end in one of: \.png"):
        save_figure(Figure(), tmp_path / "f.docx")


def test_the_library_does_not_import_matplotlib():
    code = "import sys, uavmec_ros; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
