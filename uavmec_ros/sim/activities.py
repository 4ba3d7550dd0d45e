"""What a UAV was doing through a run, from its flight state and its battery."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from uavmec_ros.dispatch.dispatcher import ARRIVING_S
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.model.arrays import Floats, Ints, ground_distance_m
from uavmec_ros.model.scenario import Scenario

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


def working_states(scenario: Scenario, state: FlightState, positions: Floats) -> list[str]:
    """Each UAV's state, with "on_station" for one that is near its site: it serves as it follows a crowd."""
    fleet = scenario.fleet
    across_s = ground_distance_m(state.goals, positions) / fleet.max_speed_mps
    up_s = (state.goals[:, 2] - positions[:, 2]) / fleet.max_climb_mps
    is_near = (np.maximum(across_s, up_s) < ARRIVING_S) & scenario.objective.hovers
    return np.where(is_near & (np.array(state.states) == "in_transit"), "on_station", state.states).tolist()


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
