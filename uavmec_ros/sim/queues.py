"""Single-server queues, a whole batch of tasks at a time."""

import numpy as np

from uavmec_ros.model.arrays import Floats


def finish_times_s(arrivals_s: Floats, services_s: Floats, free_s: float = 0.0) -> Floats:
    """When each task leaves a first-come first-served server that is busy until `free_s`.

    `arrivals_s` must be sorted. This is Lindley's recursion, solved as a running maximum.
    """
    work_s = np.cumsum(services_s)
    idle_s = np.maximum.accumulate(arrivals_s - (work_s - services_s))
    return np.asarray(work_s + np.maximum(idle_s, free_s))


def busy_s(starts_s: Floats, ends_s: Floats) -> float:
    """For how long at least one of the intervals lasts. `starts_s` must be sorted."""
    covered_until_s = np.maximum.accumulate(ends_s)
    fresh_from_s = np.maximum(starts_s, np.concatenate([starts_s[:1], covered_until_s[:-1]]))
    return float(np.sum(covered_until_s - fresh_from_s))
