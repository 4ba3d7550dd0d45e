"""What a UAV was doing through a run, from its flight state and its battery."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints

LEAST_RISE = 0.002
"""A parked UAV whose charge will rise by less than this share is only waiting."""


class Activity(IntEnum):
    SERVING = 0
    IN_TRANSIT = 1
    CHARGING = 2
    WAITING = 3
    LOST = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


OF_STATE = {
    "on_station": Activity.SERVING,
    "holding": Activity.SERVING,
    "parked": Activity.WAITING,
    "lost": Activity.LOST,
}
"""Any other state is transit."""


def activities(states: Sequence[str], charges: Floats) -> Ints:
    """One UAV's Activity at each of some moments, given its state and its charge then (NaN if unknown).

    A parked UAV is charging if its battery is fuller before it flies again, so a swap counts too.
    """
    codes = np.array([OF_STATE.get(state, Activity.IN_TRANSIT) for state in states], np.intp)
    parked = codes == Activity.WAITING
    for spell in np.split(np.arange(len(codes)), np.flatnonzero(np.diff(parked)) + 1):
        fullest = np.fmax.reduce(charges[spell], initial=0)
        codes[spell[parked[spell] & (charges[spell] < fullest - LEAST_RISE)]] = Activity.CHARGING
    return codes
