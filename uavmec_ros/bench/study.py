"""What is to be measured: planners on cases, the sweeps that cases form, and the claims to check."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from uavmec_ros.model.scenario import Scenario

if TYPE_CHECKING:
    from uavmec_ros.bench.results import Results

PEER = "mealpy"
PACEMAKER = "auto"
"""The peer gets the CPU time that this planner took, which other load on the machine does not change."""


@dataclass(frozen=True)
class Entrant:
    """A planner as it is entered: `label` tells apart two entries of one planner."""

    label: str
    planner: str
    options: Mapping[str, object] = field(default_factory=dict)
    adapt: Callable[[Scenario], Scenario] = lambda scenario: scenario


def entrants(*planners: str) -> tuple[Entrant, ...]:
    """Each planner under its own name, with its default options."""
    return tuple(Entrant(planner, planner) for planner in planners)


@dataclass(frozen=True)
class Case:
    """`draw` gives the scenario for a seed. Cases of one name must draw the same scenarios."""

    name: str
    draw: Callable[[int], Scenario]
    entrants: Sequence[Entrant]


@dataclass(frozen=True)
class Sweep:
    """Cases along one axis, as in one figure of a paper. `metric` is a field of Run."""

    title: str
    axis: str
    points: Mapping[Any, Case]  # by a number, or by a name
    metric: str = "score"


Finding = tuple[bool, str]
"""Whether a claim holds, and the figures that decide it."""


@dataclass(frozen=True)
class Claim:
    text: str
    check: Callable[["Results"], Finding]


@dataclass(frozen=True)
class Job:
    case: Case
    entrant: Entrant
    seed: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.case.name, self.entrant.label, self.seed


@dataclass(frozen=True)
class Study:
    title: str
    cases: Sequence[Case]
    seeds: int = 1
    sweeps: Sequence[Sweep] = ()
    claims: Sequence[Claim] = ()

    @classmethod
    def of_sweeps(cls, title: str, seeds: int, sweeps: Sequence[Sweep], claims: Sequence[Claim]) -> Self:
        return cls(title, [case for sweep in sweeps for case in sweep.points.values()], seeds, sweeps, claims)

    @property
    def planners(self) -> list[str]:
        return list(dict.fromkeys(entrant.planner for case in self.cases for entrant in case.entrants))

    def only(self, planners: Iterable[str]) -> Self:
        """With no other planners than these."""
        kept = set(planners)
        cases = [
            dataclasses.replace(case, entrants=[each for each in case.entrants if each.planner in kept])
            for case in self.cases
        ]
        return dataclasses.replace(self, cases=cases)

    def jobs(self) -> list[Job]:
        """Each run once, however many sweeps share its case."""
        every = (
            Job(case, entrant, seed)
            for case in self.cases
            for entrant in case.entrants
            for seed in range(self.seeds)
        )
        return list({job.key: job for job in every}.values())
