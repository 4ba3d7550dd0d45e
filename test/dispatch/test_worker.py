import pytest

from support import plugin
from support.scenarios import tiny
from support.waiting import wait_until
from uavmec_ros import PlanningError, solve
from uavmec_ros.dispatch.worker import Worker


@pytest.fixture
def worker(tmp_path, monkeypatch):
    for name, value in plugin.install(tmp_path).items():
        monkeypatch.setenv(name, value)
    worker = Worker()
    yield worker
    worker.close()


def test_a_new_job_replaces_one_under_way(worker):
    scenario = tiny("most_served", no_fly=[(100, 100, 300, 300)])
    worker.submit(solve, scenario=scenario, planner="gated")
    wait_until(lambda: worker.poll() is None and worker.progress == (1, 0))
    worker.submit(solve, scenario=scenario, planner="hold")
    assert wait_until(worker.poll).solution.assignments() == solve(scenario, "hold").solution.assignments()
    assert not worker.busy


@pytest.mark.parametrize(("planner", "words"), [("crashing", "ZeroDivisionError"), ("dying", "process died")])
def test_it_reports_a_failure_and_carries_on(worker, planner, words):
    worker.submit(solve, scenario=tiny("most_served"), planner=planner)
    with pytest.raises(PlanningError, match=words):
        wait_until(worker.poll)
    worker.submit(solve, scenario=tiny("most_served"), planner="hold")
    assert wait_until(worker.poll).score.value > 0
