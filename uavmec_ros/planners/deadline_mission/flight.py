"""The paths of a mission, and the rules that make them fit to fly."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import path_violations


@dataclass(frozen=True, eq=False)
class Flight:
    uavs: Ints  # indices into the fleet
    paths: Floats  # (UAVs, slots, 3)

    @classmethod
    def grounded(cls, scenario: Scenario) -> Self:
        return cls(np.zeros(0, np.intp), np.zeros((0, scenario.mission_slots.slots, 3)))

    def ids(self, scenario: Scenario) -> tuple[str, ...]:
        ids = scenario.fleet.ids
        return tuple(ids[uav] for uav in self.uavs)


@dataclass(frozen=True)
class Limits:
    """The longest move in a slot, and the greatest change from one move to the next."""

    move_m: float
    change_m: float

    @classmethod
    def of(cls, scenario: Scenario, share: float = 1.0) -> Self:
        """`share` of the fleet's limits."""
        fleet, slot_s = scenario.fleet, scenario.mission_slots.slot_s
        return cls(
            share * fleet.max_speed_mps * slot_s, share * (fleet.max_accel_mps2 or math.inf) * slot_s**2
        )

    @property
    def clearance_m(self) -> float:
        """How far the quadratic B-spline over a path can cut its corners."""
        return self.change_m / 8 if math.isfinite(self.change_m) else 0.01


def flyable(scenario: Scenario, flight: Flight) -> bool:
    """Whether the paths keep the scorer's rules, and their separation between slots as well."""
    paths = flight.paths
    return not any(path_violations(scenario, flight.ids(scenario), paths)) and all(
        keeps_apart(scenario, path, paths[:uav]) for uav, path in enumerate(paths)
    )


def keeps_apart(scenario: Scenario, path: Floats, others: Floats) -> bool:
    distance_m = np.linalg.norm(closest_approach(scenario, path, others), axis=-1)
    return bool(np.all(distance_m * SLACK >= scenario.fleet.min_separation_m))


def closest_approach(scenario: Scenario, path: Floats, others: Floats) -> Floats:
    """The shortest vector from each of `others` to `path` during each move: (others, moves, 3).

    Where two start closer than the separation, their first and last moves count only at the end aloft.
    """
    offset = path - others
    close = np.linalg.norm(offset[:, 0], axis=-1) * SLACK < scenario.fleet.min_separation_m
    offset[close, 0], offset[close, -1] = offset[close, 1], offset[close, -2]
    start, move = offset[:, :-1], np.diff(offset, axis=1)
    along = -(start * move).sum(axis=-1) / np.maximum((move**2).sum(axis=-1), 1e-18)
    return start + along.clip(0, 1)[..., None] * move
