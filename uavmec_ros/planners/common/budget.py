"""How much a search may do, and how it cools while it does it.

Without a time limit, a search stops after a count of *work*, so that a seed reproduces its plan on any
machine. Each solver counts work in a unit of its own, chosen to take about the same time on any scenario.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.planners.interface import Search

BOUND_TIME_SHARE = 1 / 3
"""The most of the time left that goes to proving a bound, since a better plan is worth more."""


def work_for(devices: int, work_by_devices: Mapping[int, float]) -> float:
    """The default work for this many `devices`, interpolated between the sizes for which it was measured."""
    return float(np.interp(devices, list(work_by_devices), list(work_by_devices.values())))


class Budget:
    """What one stage of a search may spend. It is exhausted once either its work or its time is.

    Args:
        search: Gives the time limit, if there is one.
        work: The work allowed.
        time_share: The share of the time that is now left which the stage may take.

    Attributes:
        spent: The work done so far.
    """

    def __init__(self, search: Search, work: float = math.inf, time_share: float = 1.0) -> None:
        self.work = work
        self.spent = 0.0
        self._search = search
        remaining_s = search.remaining_s
        self._time_s = time_share * remaining_s if search.timed else math.inf
        self._kept_for_later_s = remaining_s - self._time_s if search.timed else 0.0

    def spend(self, work: float) -> None:
        self.spent += work

    @property
    def work_left(self) -> float:
        return max(self.work - self.spent, 0.0)

    @property
    def remaining_s(self) -> float:
        """The time left for the stage; infinite without a time limit."""
        return max(self._search.remaining_s - self._kept_for_later_s, 0.0)

    @property
    def progress(self) -> float:
        """From 0 to 1: the share spent of the work or of the time, whichever is greater."""
        remaining_s = self.remaining_s
        if self.work_left == 0 or remaining_s == 0:
            return 1.0
        time_used = 1 - remaining_s / self._time_s if self._time_s < math.inf else 0.0
        return max(self.spent / self.work, time_used)

    @property
    def exhausted(self) -> bool:
        return self.work_left == 0 or self.remaining_s == 0


@dataclass(frozen=True)
class Cooling:
    """A geometric cooling schedule, from the temperature `hot` to `cold`.

    Cooling by `Budget.progress` ends cold even if a time limit cuts the work short.
    """

    hot: float
    cold: float

    def at(self, progress: float) -> float:
        """The temperature when `progress`, from 0 to 1, of the annealing is done."""
        return float(self.hot * (self.cold / self.hot) ** progress) if self.hot else 0.0

    def steps(self, count: int) -> Floats:
        """The temperatures of `count` even steps, from the first to the last."""
        return np.geomspace(self.hot, self.cold, count) if self.hot else np.zeros(count)
