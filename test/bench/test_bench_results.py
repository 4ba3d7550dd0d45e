import csv
import io
import math

import pytest

from support.scenarios import HOVERING, tiny
from uavmec_ros import BaseStation, Objective, judge
from uavmec_ros.bench import peer, running
from uavmec_ros.bench.figures import draw_results
from uavmec_ros.bench.measuring import figures, measured_solve
from uavmec_ros.bench.results import Results, Run
from uavmec_ros.bench.study import Case, Study, entrants
from uavmec_ros.bench.tables import csv_text, summary
from uavmec_ros.model.errors import PlanningError


def row(scenario="park", planner="hold", **fields):
    fields = {"seed": 0, "devices": 9, "complete": True, **fields}
    return Run(scenario=scenario, objective=Objective.MOST_SERVED, planner=planner, **fields)


def measure(scenario, planner):
    return figures(scenario, measured_solve(scenario, planner, 0, {}, None))


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", " =a", "\ta"])
def test_a_name_is_never_a_formula(name):
    [cells] = csv.DictReader(io.StringIO(csv_text([row(name, name, error=name)])))
    assert cells["scenario"] == cells["planner"] == cells["error"] == f"'{name}"
    assert cells["bound"] == ""


def test_the_table_has_means_and_notes_and_no_empty_column():
    runs = [row("a|b\n$^$", score=2), row("a|b\n$^$", score=5, complete=False), row(error="broke")]
    lines = summary(Study("Title", []), Results(runs)).splitlines()
    assert [" ".join(line.split()) for line in (lines[2], *lines[4:])] == [
        "| Scenario | Planner | Runs | Score | Note |",
        r"| a\|b $^$ | hold | 2 | 3.5 | 1 left devices unserved |",
        "| park | hold | 1 | | 1 failed: broke |",
    ]


def test_a_mean_needs_every_seed_to_be_complete():
    assert Results([row(score=2), row(score=4)]).mean("park", "hold") == 3
    assert math.isnan(Results([row(score=2), row(score=4, complete=False)]).mean("park", "hold"))


def test_the_figure_shows_how_far_each_planner_is_behind():
    runs = [row("$^$", "auto", score=10, cpu_s=1), row("$^$", score=8, cpu_s=0.1), row(complete=False)]
    figure = draw_results(Study("", []), Results(runs))
    figure.savefig(io.BytesIO(), dpi=20)
    assert {line.get_label(): line.get_xdata()[0] for line in figure.axes[0].lines} == {
        "auto": 0,
        "hold": 0.2,
    }


def test_utilisation_counts_idle_stations_and_fairness_counts_the_queue():
    station = BaseStation(id="far", position=[5000, 0, 10], cpu_hz=1e10, range_m=100)
    measured = measure(tiny("most_served", [[50, 50]] * 10, base_stations=(station,)), "hold")
    task_s = 480e3 * 3960 / 1e10
    assert (measured["served"], measured["uavs"]) == (10, 1)
    assert measured["utilisation"] == pytest.approx((10 * task_s / 10 + 0) / 2)
    assert 5.5**2 / 38.5 < measured["jain_index"] < 0.85  # of 1 to 10, raised a little by the upload


def test_a_mission_device_finishes_when_its_last_cycle_runs():
    measured = measure(tiny("deadline_mission", 2, task={"task_bits": 1e6}), "local_only")
    assert (measured["served"], measured["jain_index"]) == (2, 1)
    assert 2 <= measured["latency_s"] <= 30
    assert math.isnan(measured["utilisation"])


def test_the_peer_gets_the_time_that_auto_took_on_the_same_seed(monkeypatch):
    limits_s = {}

    class InProcess:
        def submit(self, function, *, scenario, planner, seed, options, time_limit_s):
            limits_s[planner, seed] = time_limit_s
            self.plan = function(scenario, "fixed", seed, options, None) if seed < 2 else None

        def poll(self):
            if self.plan is None:
                raise PlanningError("broke")
            return self.plan

        def close(self):
            pass

    monkeypatch.setattr(running, "Worker", InProcess)
    study, runs = Study("", [Case("park", lambda _: tiny("most_served"), entrants("mealpy", "auto"))], 3), {}
    running.run_jobs(study.jobs(), 6, None, lambda job, run: runs.update({(run.planner, run.seed): run}))
    assert [limits_s["mealpy", seed] for seed in (0, 1)] == [runs["auto", seed].cpu_s for seed in (0, 1)]
    assert "no run of auto" in runs["mealpy", 2].error


@pytest.mark.skipif(not peer.installed(), reason="needs mealpy, from the extra `peer`")
@pytest.mark.parametrize("objective", HOVERING)
def test_the_peer_keeps_the_rules(objective):
    scenario = tiny(objective, no_fly=[(20, 20, 150, 150)], fleet={"min_separation_m": 40})
    plan = measured_solve(scenario, "mealpy", 0, {}, 0.2)
    verdict = judge(scenario, plan.solution)
    assert (verdict.value, verdict.violations) == (plan.score.value, ())
    assert plan.solution.uav_ids
