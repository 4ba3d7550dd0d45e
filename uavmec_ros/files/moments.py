"""The moment of a trace that a single plan is made for."""

import numpy as np

from uavmec_ros.model.devices import Devices
from uavmec_ros.model.trace import Trace
from uavmec_ros.sim.trace import TracedCrowd


def busiest_moment(trace: Trace) -> tuple[float, Devices]:
    """The first time at which the most devices are present, and those devices.

    Their spots do not depend on a plan's seed, so every command finds the same ones.
    """
    time_s = _busiest_s(trace)
    crowd = TracedCrowd(trace, {}, np.random.default_rng(0))
    crowd.step(time_s)
    return time_s, crowd.devices.subset(crowd.present)


def _busiest_s(trace: Trace) -> float:
    """The total is linear between rows, so it peaks at one. It is summed from its jumps and slopes."""
    times_s, moment = np.unique(trace.time_s, return_inverse=True)
    first, size = trace.first_rows, len(times_s)
    if trace.count is None:
        after = moment[np.roll(first, -1) - 1] + 1
        jumps = np.bincount(moment[first], minlength=size) - np.bincount(after, minlength=size)[:size]
        return float(times_s[jumps.cumsum().argmax()])
    count, rows = np.rint(trace.count), np.flatnonzero(np.diff(trace.track) == 0)
    slope = (count[rows + 1] - count[rows]) / (trace.time_s[rows + 1] - trace.time_s[rows])
    slopes = (np.bincount(moment[rows], slope, size) - np.bincount(moment[rows + 1], slope, size)).cumsum()
    changes = np.bincount(moment[first], count[first], size) + np.append(0, slopes[:-1] * np.diff(times_s))
    return float(times_s[np.rint(changes.cumsum()).argmax()])
