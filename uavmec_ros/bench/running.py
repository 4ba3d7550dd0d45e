"""Run jobs side by side in worker processes, so that no planner's failure stops the others."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping

from uavmec_ros.bench.measuring import MeasuredPlan, figures, measured_solve
from uavmec_ros.bench.results import Run
from uavmec_ros.bench.study import PACEMAKER, PEER, Job
from uavmec_ros.dispatch.worker import Worker
from uavmec_ros.model.errors import PlanningError
from uavmec_ros.model.plan import Plan

POLL_S = 0.01


def run_jobs(
    jobs: Iterable[Job], processes: int, time_limit_s: float | None, report: Callable[[Job, Run], None]
) -> None:
    """Call `report` as each job ends. However this ends, it leaves no process behind.

    Jobs run planner by planner, since a process serves only one. The peer's come last, as they
    need the times of the others.
    """
    waiting = deque(sorted(jobs, key=lambda job: (job.entrant.planner == PEER, job.entrant.planner)))
    lanes = [_Lane() for _ in range(min(processes, len(waiting)))]
    taken_s: dict[tuple[str, str, int], float] = {}
    try:
        while waiting or any(lane.job for lane in lanes):
            for lane in lanes:
                if (job := lane.job) and (run := lane.poll()):
                    if not run.error:
                        taken_s[job.key] = run.cpu_s
                    report(job, run)
                if waiting and not lane.job and not _waits(waiting[0], lanes):
                    job = waiting.popleft()
                    if refused := lane.start(job, _limit_s(job, time_limit_s, taken_s)):
                        report(job, refused)
            time.sleep(POLL_S)
    finally:
        for lane in lanes:
            lane.close()


def _waits(job: Job, lanes: Iterable["_Lane"]) -> bool:
    return job.entrant.planner == PEER and any(lane.job and lane.job.key == _pace_key(job) for lane in lanes)


def _limit_s(job: Job, limit_s: float | None, taken_s: Mapping[tuple[str, str, int], float]) -> float | None:
    return taken_s.get(_pace_key(job), limit_s) if job.entrant.planner == PEER else limit_s


def _pace_key(job: Job) -> tuple[str, str, int]:
    return job.case.name, PACEMAKER, job.seed


class _Lane:
    """One job at a time. The process is replaced with the planner, so none carries another's memory."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self._worker: Worker[Plan] | None = None
        self._loaded: tuple[str, str] | None = None

    def start(self, job: Job, time_limit_s: float | None) -> Run | None:
        """Returns a row only if the job cannot start."""
        entrant = job.entrant
        self._scenario = scenario = entrant.adapt(job.case.draw(job.seed))
        self._row = Run(
            scenario=job.case.name,
            objective=scenario.objective,
            planner=entrant.label,
            seed=job.seed,
            devices=len(scenario.devices),
        )
        if entrant.planner == PEER and time_limit_s is None:
            return dataclasses.replace(self._row, error=f"no run of {PACEMAKER} to take the time from")
        if self._worker is None or self._loaded != (scenario.objective, entrant.planner):
            self.close()
            self._worker, self._loaded = Worker(), (scenario.objective, entrant.planner)
        self.job = job
        self._worker.submit(
            measured_solve,
            scenario=scenario,
            planner=entrant.planner,
            seed=job.seed,
            options=entrant.options,
            time_limit_s=time_limit_s,
        )
        return None

    def poll(self) -> Run | None:
        """The job's row, once it has ended."""
        assert self._worker is not None
        try:
            if (plan := self._worker.poll()) is None:
                return None
            assert isinstance(plan, MeasuredPlan)
            outcome = figures(self._scenario, plan)
        except PlanningError as error:
            outcome = {"error": str(error)}
        self.job = None
        return dataclasses.replace(self._row, **outcome)

    def close(self) -> None:
        if self._worker is not None:
            self._worker.close()
