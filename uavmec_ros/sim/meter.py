"""Sum a window of tasks up into the service that was delivered."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Mask
from uavmec_ros.sim.workloads import Batch

STANDARD_ERRORS = 3


@dataclass(frozen=True, kw_only=True)
class Service:
    """The fields of the Metrics message, which describes them. `time_s` is the end of the window."""

    time_s: float
    plan_number: int
    window_s: float
    devices: int
    served: int
    tasks: int
    deadline_misses: int
    latency_mean_s: float
    latency_p50_s: float
    latency_p95_s: float
    latency_p99_s: float
    fairness: float
    utilisation: float
    uavs_airborne: int
    handovers: int = 0


def jain_index(values: Floats) -> float:
    """1 if all the values are equal, down to 1/n if one takes all (Wang et al., eq. 24)."""
    return float(values.sum() ** 2 / (len(values) * np.square(values).sum())) if values.any() else math.nan


def latency_figures(task_s: Floats, device_mean_s: Floats) -> dict[str, float]:
    """The fields of Service that describe latency."""
    values = [task_s.mean(), *np.percentile(task_s, [50, 95, 99])] if len(task_s) else [math.nan] * 4
    names = (f"latency_{name}_s" for name in ("mean", "p50", "p95", "p99"))
    return {**dict(zip(names, map(float, values), strict=True)), "fairness": jain_index(device_mean_s)}


class Window:
    """The batches of one window, for devices with the given deadlines (NaN for none)."""

    def __init__(self, batches: Sequence[Batch], deadline_s: Floats) -> None:
        self._batches, self._deadline_s = batches, deadline_s
        size = len(deadline_s)
        self._counts = np.array([np.bincount(batch.owner, minlength=size) for batch in batches])
        self._sums_s = np.array([np.bincount(batch.owner, batch.latency_s, size) for batch in batches])
        self._count = self._counts.sum(axis=0)
        self._mean_s = self._sums_s.sum(axis=0) / np.maximum(self._count, 1)

    def served(self) -> Mask:
        """The devices that were never cut off, and whose mean latency kept the deadline.

        Where latency is random, the mean may exceed the deadline by its sampling error.
        """
        limit_s = self._deadline_s * SLACK + STANDARD_ERRORS * self._standard_error_s()
        cut_off = np.any([batch.cut_off for batch in self._batches], axis=0)
        return np.asarray(~cut_off & ~(self._mean_s > limit_s))

    def figures(self) -> dict[str, float]:
        """The fields of Service that follow from the tasks alone."""
        batches = self._batches
        latency_s = np.concatenate([batch.latency_s for batch in batches])
        busy = np.concatenate([batch.busy for batch in batches])
        lost = sum(batch.lost for batch in batches)
        late = sum(int(np.sum(batch.latency_s > self._deadline_s[batch.owner] * SLACK)) for batch in batches)
        return {
            "tasks": len(latency_s) + lost,
            "deadline_misses": late + lost,
            **latency_figures(latency_s, self._mean_s[self._count > 0]),
            "utilisation": float(busy.mean()) if len(busy) else 0.0,
        }

    def _standard_error_s(self) -> Floats:
        """Of each device's mean: by batch means, since the delays in a queue are correlated.

        It is never less than if the times in the queue were independent and exponential.
        """
        queues = [(batch.owner, batch.queued_s) for batch in self._batches if batch.queued_s is not None]
        if not queues:
            return np.zeros(len(self._count))
        batches, count = len(self._batches), np.maximum(self._count, 1)
        residuals_s = self._sums_s - self._counts * self._mean_s
        by_batch_s = np.sqrt(np.square(residuals_s).sum(axis=0) * batches / max(batches - 1, 1)) / count
        queued_s = np.sum([np.bincount(owner, times_s, len(count)) for owner, times_s in queues], axis=0)
        typical_s = np.maximum(queued_s / count, queued_s.sum() / count.sum())
        return np.asarray(np.maximum(by_batch_s, np.minimum(typical_s, self._deadline_s) / np.sqrt(count)))
