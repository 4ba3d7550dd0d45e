"""What a planner is, and what it is handed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Plan, Solution
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings

Progress = Callable[[int, float], None]
"""Called after each round of a search, with the round's number and the best score so far."""


@dataclass(eq=False)
class Search:
    """One run of a planner: its randomness, its warm start and its stopping rule.

    A planner checks `expired` between rounds, and then returns the best valid solution that it has.

    Attributes:
        rng: The one source of random numbers, so that a seed reproduces its plan.
        previous: The last plan, if there is one. It may be for other devices than today's.
        deadline: When to stop, in seconds on `time.monotonic()`.
        progress: Hears of each call of `record`.
        history: The best score after each round so far.
        bound: A limit that no valid plan can beat. A planner that proves one sets it.
    """

    rng: np.random.Generator
    previous: Plan | None = None
    deadline: float = math.inf
    progress: Progress | None = None
    history: list[float] = field(default_factory=list)
    bound: float | None = None

    @property
    def timed(self) -> bool:
        """Whether there is a time limit, which a planner may use up in place of its count of work."""
        return self.deadline < math.inf

    @property
    def remaining_s(self) -> float:
        """The seconds until the deadline; infinite without one."""
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        return self.remaining_s == 0

    def record(self, best: float) -> None:
        """Note the best score after a round."""
        self.history.append(float(best))
        if self.progress is not None:
            self.progress(len(self.history), float(best))


@dataclass(frozen=True)
class Planner:
    """A method for one objective.

    Attributes:
        name: What `solve`, `--planner` and the parameter `planner` call it.
        objective: The objective that it plans for.
        propose: Takes a scenario with at least one device, an instance of `options` and a Search. Returns
            a Deployment or a Mission, which the scorer then judges.
        options: The Settings class of its options.
        prepare: Loads heavy libraries or compiled code. It is called before the clock starts.
        ready: Whether `prepare` would be quick. Until it would, the live loop uses another planner.
    """

    name: str
    objective: Objective
    propose: Callable[[Scenario, Any, Search], Solution]
    options: type[Settings] = Settings
    prepare: Callable[[], object] = lambda: None
    ready: Callable[[], bool] = lambda: True
