"""What a stretch of flight delivered and cost, measured alike whether it was recorded or replayed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Plan
from uavmec_ros.sim.meter import Service


@dataclass(eq=False)
class ReplayOutcome:
    services: list[Service] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)
    distance_m: float = 0.0
    lowest_charge: float = math.nan

    def note_legs(self, legs: Floats) -> None:
        """Each leg is one UAV's move in one second."""
        self.distance_m += float(np.linalg.norm(legs, axis=1).sum())

    def note_charges(self, charges: Floats) -> None:
        self.lowest_charge = float(np.fmin.reduce(charges, initial=self.lowest_charge))

    def figures(self, of_mission: bool = False) -> dict[str, float]:
        """NaN for what was not measured. Means are over windows; a mission's last window is all of it."""
        windows = self.services[-1:] if of_mission else self.services
        figures = {
            "score": _mean(plan.score.value for plan in self.plans),
            "served": _mean(window.served for window in windows),
            "devices": _mean(window.devices for window in windows),
            "missed_share": _mean(window.deadline_misses for window in windows)
            / (_mean(window.tasks for window in windows) or math.nan),
            "latency_mean_s": _mean(window.latency_mean_s for window in windows),
            "latency_p95_s": _mean(window.latency_p95_s for window in windows),
            "uavs_airborne": _mean(window.uavs_airborne for window in windows),
            "handovers": sum(window.handovers for window in windows) if windows else math.nan,
            "distance_m": self.distance_m,
            "lowest_charge": self.lowest_charge,
            "solve_time_s": _mean(plan.solve_time_s for plan in self.plans),
        }
        if of_mission:
            del figures["handovers"]
        return figures


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
