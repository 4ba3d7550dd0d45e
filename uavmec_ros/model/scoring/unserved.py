"""Why a solution leaves each unserved device: what would fail even if it had no rivals."""

from collections.abc import Callable, Mapping

import numpy as np

from uavmec_ros.model.arrays import Ints, Mask
from uavmec_ros.model.plan import Solution

TABLE_ENTRIES = 2**16
"""Devices are taken a few at a time, so that no table by server or by slot grows past this."""


def explain_unserved(
    solution: Solution, tests: Callable[[Ints], Mapping[str, Mask]], entries_per_device: int
) -> dict[str, str]:
    """For each unserved device, by id: the first test that it fails, or "capacity" if it passes them all.

    Args:
        solution: Says which devices are unserved.
        tests: Takes rows of the devices, and gives which of them pass each test, by the reason's name.
        entries_per_device: The size of the tables that `tests` builds, for each device.
    """
    unserved = np.flatnonzero(~solution.served)
    batch = max(TABLE_ENTRIES // max(entries_per_device, 1), 1)
    reasons: list[str] = []
    for start in range(0, len(unserved), batch):
        passed = tests(unserved[start : start + batch])
        reasons += np.select([~met for met in passed.values()], list(passed), "capacity").tolist()
    return {solution.device_ids[row]: reason for row, reason in zip(unserved.tolist(), reasons, strict=True)}
