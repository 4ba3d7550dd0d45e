"""A UAV's round of flying out, serving, flying home and charging, and the limit that it sets."""

import math
from dataclasses import dataclass

import numpy as np

from uavmec_ros.flight.endurance import Endurance, hungriest_power_w
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet

EARLY_S = 20.0
"""A UAV leaves this long before the trajectory node would force it to."""
SLACK_S = 25.0
"""A stay is planned this much shorter than it could be, for the relief's take-off and for traffic."""
LEAST_STAY_S = 120.0
"""A UAV is sent only to a site at which it can stay this long."""
LEAST_REFILL = 1e-3
"""Slower charging takes weeks, and counts as none."""


@dataclass(frozen=True)
class Cycle:
    """Charge is counted in seconds of flight.

    Attributes:
        stay_s: At a site, on a full battery.
        launch_stay_s: The same, on the least charge with which a UAV is sent.
        transit_s: Out and back.
        refill: The seconds of flight that a second on the ground gives back; 0 with `swap_s`.
        swap_s: The time on the ground for a full battery, if they are swapped.
    """

    stay_s: float
    launch_stay_s: float
    transit_s: float
    refill: float
    swap_s: float | None

    @classmethod
    def of(cls, fleet: Fleet, endurance: Endurance, transit_s: float) -> "Cycle":
        battery = fleet.battery
        stay_s, launch_stay_s = usable_s(endurance, np.array([1.0, battery.launch])) - transit_s - SLACK_S
        launch_stay_s = max(launch_stay_s, min(LEAST_STAY_S, stay_s))
        refill = battery.charge_w / hungriest_power_w(fleet)
        if battery.swap_s is not None or refill < LEAST_REFILL:
            refill = 0.0
        return cls(float(stay_s), float(launch_stay_s), transit_s, refill, battery.swap_s)

    @property
    def is_flyable(self) -> bool:
        """Whether the live loop would send a UAV with a full battery on it."""
        return self.stay_s + SLACK_S > LEAST_STAY_S

    @property
    def repeats(self) -> bool:
        """Whether a UAV that has landed can fly again."""
        return self.refill > 0 or self.swap_s is not None

    @property
    def ground_s(self) -> float:
        """To be full again after a whole stay."""
        if self.swap_s is not None:
            return self.swap_s
        return (self.stay_s + self.transit_s) / self.refill if self.refill else math.inf

    @property
    def period_s(self) -> float:
        return self.stay_s + self.transit_s + self.ground_s

    @property
    def duty(self) -> float:
        """The share of its time that a UAV can be on station, without end. No schedule can beat it."""
        return self.stay_s / self.period_s if self.is_flyable else 0.0


def usable_s(endurance: Endurance, charge: Floats) -> Floats:
    """The flying time that there is to plan with. Infinite where the charge is unknown."""
    return endurance.left_s(charge) - EARLY_S


def round_trips_s(endurance: Endurance, pads: Floats, sites: Floats) -> Floats:
    """For each of `sites`, from the nearest of `pads` and back; infinite if there is no route."""
    nearest = pads[np.linalg.norm(sites[:, None] - pads, axis=2).argmin(axis=1)]
    pairs = zip(nearest, sites, strict=True)
    return np.array([endurance.flight_s(pad, site) + endurance.flight_s(site, pad) for pad, site in pairs])
