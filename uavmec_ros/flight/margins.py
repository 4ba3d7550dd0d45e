"""Tighten a scenario, so that its rules still hold when each vehicle is a little off its setpoint."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.radio import Metres, Radio
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.settings import non_negative, setting

TASK_MARGIN = 0.02
"""A mission is planned for tasks larger by this share, since no vehicle flies its path exactly."""
HOVER_LEVEL, HOVER_UPRIGHT = 2 / 3, 1 / 3
"""The shares of `position_error_m` by which a hovering UAV wanders; the rest is overshoot in flight."""


@dataclass(frozen=True, kw_only=True)
class CautiousRadio(Radio):
    """The gain of `radio` from the worst place to which a hovering UAV may wander."""

    radio: Radio = setting(lambda radio: radio)
    level_m: float = setting(non_negative)
    upright_m: float = setting(non_negative)

    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        above, below = (self.radio.gain(ground_m + self.level_m, height_m + up) for up in self._ups_m)
        return np.minimum(above, below)

    def best_gain(self, ground_m: Metres, low_m: Metres, high_m: Metres) -> Floats:
        above, below = (
            self.radio.best_gain(ground_m + self.level_m, np.maximum(low_m + up, 0), np.abs(high_m + up))
            for up in self._ups_m
        )
        return np.minimum(above, below)

    @property
    def _ups_m(self) -> tuple[float, float]:
        return self.upright_m, -self.upright_m


def with_margins(scenario: Scenario) -> Scenario:
    """What the live loop plans for. Its plans are valid for `scenario` too."""
    if scenario.objective is Objective.DEADLINE_MISSION:
        return _for_mission(scenario)
    fleet, radio = scenario.fleet, scenario.radio
    level_m, upright_m = HOVER_LEVEL * fleet.position_error_m, HOVER_UPRIGHT * fleet.position_error_m
    range_m = fleet.range_m
    if range_m is not None:
        longest_m = range_m[1] - float(np.hypot(level_m, upright_m))
        if longest_m <= fleet.altitude_m[0]:
            raise InputError("leaves no reach once position_error_m is allowed for", ("fleet", "range_m"))
        range_m = min(range_m[0], longest_m), longest_m
    if level_m > 0 and scenario.objective is not Objective.LOWEST_LATENCY:  # which has no link to lose
        shared = {field.name: getattr(radio, field.name) for field in dataclasses.fields(Radio)}
        radio = CautiousRadio(**shared, radio=radio, level_m=level_m, upright_m=upright_m)
    return dataclasses.replace(
        scenario,
        fleet=dataclasses.replace(fleet, min_separation_m=fleet.clearance_m, range_m=range_m, pads=None),
        radio=radio,
        airspace=scenario.airspace.shrunk(fleet.position_error_m),
        faults=(),
    )


def _for_mission(scenario: Scenario) -> Scenario:
    """The paths start over the pads, so those must keep the margins too."""
    fleet, pads = scenario.fleet, scenario.mission_pads
    if scenario.idealised:
        return scenario
    spline_m = fleet.accel_mps2 * scenario.mission_slots.slot_s**2 / 8  # between the flight and the path
    separation_m = fleet.clearance_m + 2 * spline_m
    if pdist(pads).min(initial=np.inf) < separation_m:
        cause = f"each UAV needs its own, {separation_m:.3g} m from the others, to fly a mission"
        raise InputError(cause, ("fleet", "pads"))
    airspace = scenario.airspace.shrunk(fleet.position_error_m + spline_m)
    if not airspace.contains(pads).all():
        cause = f"must be {fleet.position_error_m + spline_m:.3g} m inside the airspace to fly a mission"
        raise InputError(cause, ("fleet", "pads"))
    fleet = dataclasses.replace(fleet, min_separation_m=separation_m)
    return dataclasses.replace(scenario, fleet=fleet, airspace=airspace)
