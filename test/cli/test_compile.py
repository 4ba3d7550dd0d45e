from support.scenarios import tiny
from uavmec_ros import Objective, solve
from uavmec_ros.cli import main
from uavmec_ros.model.compiling import kernel_cache
from uavmec_ros.planners.common.compiled_planner import auto_planner
from uavmec_ros.planners.registry import find_planner


def test_after_compile_every_auto_is_ready_and_says_nothing(caplog):
    assert main(["compile"]) == 0
    assert all(auto_planner(objective).ready() for objective in Objective)
    solve(tiny("most_served"))
    assert caplog.text == ""


def test_a_planner_that_is_not_compiled_says_so_once(monkeypatch, caplog):
    find_planner(Objective.MOST_SERVED).prepare()
    caplog.clear()
    monkeypatch.setattr(kernel_cache, "is_complete", lambda sources: False)
    planner = auto_planner(Objective.MOST_SERVED)
    assert not planner.ready()
    planner.prepare()
    planner.prepare()
    assert planner.ready()
    assert caplog.text.count("compiling auto for most_served") == 1
