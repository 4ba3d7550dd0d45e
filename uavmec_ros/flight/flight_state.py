"""A summary of the fleet, from which either planning node can carry on after a restart."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from uavmec_ros.model.arrays import Floats


class Mode(StrEnum):
    FLYING = "flying"
    HOLDING = "holding"
    RETURNING = "returning"


@dataclass(frozen=True, eq=False)
class FlightState:
    """The fields of the FlightState message, which describes them."""

    plan_number: int
    mode: Mode
    states: list[str]
    goals: Floats
    pads: Floats
    last_heard: Floats

    def same_as(self, other: "FlightState | None") -> bool:
        return other is not None and all(map(np.array_equal, vars(self).values(), vars(other).values()))
