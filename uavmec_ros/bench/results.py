"""The rows that runs yield, and the means that tables, figures and claims read from them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from uavmec_ros.bench.study import Claim, Sweep
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.objectives import Objective


@dataclass(frozen=True, kw_only=True)
class Run:
    """One planner on one scenario with one seed: a row of the CSV. What is unknown is NaN."""

    scenario: str
    objective: Objective
    planner: str
    seed: int
    devices: int
    score: float = math.nan
    bound: float = math.nan
    gap: float = math.nan
    best_known: float = math.nan
    wall_s: float = math.nan
    cpu_s: float = math.nan
    peak_mb: float = math.nan
    uavs: float = math.nan
    served: float = math.nan
    utilisation: float = math.nan
    jain_index: float = math.nan
    latency_s: float = math.nan
    complete: bool = False
    error: str = ""

    @property
    def served_share(self) -> float:
        return self.served / self.devices


class NotMeasured(Exception):
    """A figure needs runs that are absent, failed or left devices unserved that had to be served."""


class Results:
    def __init__(self, runs: Iterable[Run]) -> None:
        self.groups: dict[tuple[str, str], list[Run]] = {}
        for run in runs:
            self.groups.setdefault((run.scenario, run.planner), []).append(run)

    def __iter__(self) -> Iterator[Run]:
        return (run for runs in self.groups.values() for run in runs)

    def mean(self, scenario: str, planner: str, metric: str = "score") -> float:
        """Over the seeds. NaN unless all are complete: a mean of the others would flatter the planner."""
        runs = self.groups.get((scenario, planner), [])
        if not runs or not all(run.complete for run in runs):
            return math.nan
        return float(np.mean([getattr(run, metric) for run in runs]))

    def means(self, sweep: Sweep, planner: str, metric: str = "") -> Floats:
        """Along `sweep`, of its own metric by default."""
        return np.array(
            [self.mean(case.name, planner, metric or sweep.metric) for case in sweep.points.values()]
        )

    def curve(self, sweep: Sweep, planner: str, metric: str = "") -> Floats:
        """`means`, for a claim that needs all of them."""
        means = self.means(sweep, planner, metric)
        if np.isnan(means).any():
            case = list(sweep.points.values())[np.isnan(means).argmax()]
            raise NotMeasured(f"no complete result of {planner} on {case.name}")
        return means

    def verdict(self, claim: Claim) -> tuple[str, str]:
        """Whether `claim` reproduced, in words, and the evidence."""
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                holds, evidence = claim.check(self)
        except NotMeasured as reason:
            return "not measured", str(reason)
        return "yes" if holds else "no", evidence
