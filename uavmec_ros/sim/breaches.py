"""Watch the vehicles' true state for breaches of separation, airspace and reserve."""

import math

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario


class Breaches:
    """Keeps the worst of each kind. The paper's mission, which turns at once, is held only to its reserve."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._ids = scenario.fleet.ids
        self._worst: dict[str, tuple[float, str]] = {}  # by how much, and in words

    def check(self, time_s: float, positions: Floats, charge: Floats) -> None:
        fleet = self._scenario.fleet
        airspace = self._scenario.airspace
        ids = self._ids
        lowest = int(charge.argmin())
        if charge[lowest] < fleet.battery.reserve:
            words = f"{ids[lowest]} was down to {charge[lowest]:.1%}, against {fleet.battery.reserve:.0%}"
            self._note("reserve", -charge[lowest], time_s, words)
        if self._scenario.idealised:
            return
        for a, b in KDTree(positions).query_pairs(fleet.min_separation_m):
            apart_m = math.dist(positions[a], positions[b])
            if apart_m < fleet.min_separation_m:
                words = (
                    f"{ids[a]} and {ids[b]} were {apart_m:.1f} m apart, against {fleet.min_separation_m:g} m"
                )
                self._note("separation", -apart_m, time_s, words)
        for uav in np.flatnonzero(~airspace.contains(positions)).tolist():
            clearance_m = airspace.clearance_m
            if airspace.buildings is not None:
                away_m = float(airspace.buildings.distance_m(positions[uav], clearance_m))
                if away_m < clearance_m:
                    words = f"{ids[uav]} was {away_m:.1f} m from a building, against {clearance_m:g} m"
                    self._note("airspace", clearance_m - away_m, time_s, words)
                    continue
            outside_m = math.dist(positions[uav], airspace.nearest(positions[uav]))
            self._note("airspace", outside_m, time_s, f"{ids[uav]} was {outside_m:.2g} m outside")

    def lines(self) -> dict[str, str]:
        """What happened, by the kind of breach."""
        return {kind: words for kind, (_, words) in self._worst.items()}

    def to_json(self) -> dict[str, tuple[float, str]]:
        return self._worst

    def recall(self, stored: dict[str, tuple[float, str]]) -> None:
        self._worst = {kind: (float(amount), str(words)) for kind, (amount, words) in stored.items()}

    def _note(self, kind: str, amount: float, time_s: float, words: str) -> None:
        if kind not in self._worst or amount > self._worst[kind][0]:
            self._worst[kind] = float(amount), f"{words}, at {time_s:.0f} s"
