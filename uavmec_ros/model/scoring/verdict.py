"""The result of judging, and the rules of flight that every objective shares."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M


@dataclass(frozen=True)
class Verdict:
    """What the scorer says of a solution.

    Attributes:
        value: The score, in the objective's unit; NaN if the solution is too malformed to have one.
        violations: A sentence for each broken rule. A valid solution has none.
    """

    value: float
    violations: tuple[str, ...]

    @classmethod
    def void(cls, cause: str) -> Self:
        """For a solution so malformed that it has no score."""
        return cls(math.nan, (cause,))


def airspace_violations(scenario: Scenario, uav_ids: Sequence[str], paths: Floats) -> Iterator[str]:
    """Name each UAV that leaves the airspace or the altitude band, at or between its points.

    `paths` has shape (UAVs, points, 3); a hovering UAV has one point.
    """
    low, high = scenario.band_m
    airspace = scenario.airspace
    following = np.concatenate([paths[:, 1:], paths[:, -1:]], axis=1)
    inside = np.all(airspace.covers(paths, following), axis=1)
    heights_m = airspace.ground.height_m(paths)
    in_band = np.all((heights_m * SLACK >= low) & (heights_m <= high * SLACK), axis=1)
    for row, uav in enumerate(uav_ids):
        if not inside[row]:
            buildings, clearance_m = airspace.buildings, max(airspace.clearance_m - EDGE_M, 0)
            clear = buildings is None or buildings.clear_of(paths[row], following[row], clearance_m).all()
            yield f"{uav} leaves the airspace" if clear else f"{uav} is too close to a building"
        if not in_band[row]:
            yield f"{uav} is outside the altitude band"


def separation_violations(scenario: Scenario, uav_ids: Sequence[str], paths: Floats) -> Iterator[str]:
    """Name each pair of UAVs that are too close at one of their points. `paths` is (UAVs, points, 3)."""
    least_m = scenario.fleet.min_separation_m / SLACK
    if least_m > 0:
        pairs = {pair for points in paths.swapaxes(0, 1) for pair in KDTree(points).query_pairs(least_m)}
        for a, b in sorted(pairs):
            yield f"{uav_ids[a]} and {uav_ids[b]} come too close"
