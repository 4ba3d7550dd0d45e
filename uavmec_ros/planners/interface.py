"""What a planner is, and what it is handed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uavmec_ros.model.plan import Plan, Solution
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.settings import Settings

Progress = Callable[[int, float], None]
"""Called after each round of a search, with the round's number and the best score so far."""


@dataclass(eq=False)
class Search:
    """One run of a planner: its randomness, its warm start and its stopping rule.

    `previous` may be for other devices than today's. A planner checks `expired` between rounds,
    and then returns the best valid solution that it has. One that proves a limit that no valid
    plan can beat sets `bound`.
    """

    rng: np.random.Generator
    previous: Plan | None = None
    deadline: float = math.inf  # on time.monotonic()
    progress: Progress | None = None
    history: list[float] = field(default_factory=list)
    bound: float | None = None

    @property
    def timed(self) -> bool:
        """Whether there is a time limit, which a planner may use up in place of its count of work."""
        return self.deadline < math.inf

    @property
    def remaining_s(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining_s == 0

    def record(self, best: float) -> None:
        """Note the best score after a round."""
        self.history.append(float(best))
        if self.progress is not None:
            self.progress(len(self.history), float(best))


@dataclass(frozen=True)
class Planner:
    """A method for one objective. `propose` gets at least one device, and an instance of `options`.

    `prepare` loads heavy libraries or compiled code. It is called before the clock starts.
    """

    name: str
    objective: Objective
    propose: Callable[[Scenario, Any, Search], Solution]
    options: type[Settings] = Settings
    prepare: Callable[[], object] = lambda: None
