"""Tighten a scenario, so that its rules still hold when each vehicle is a little off its setpoint."""

import dataclasses
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy.spatial.distance import pdist

from uavmec_ros.model.arrays import Floats, ground_distance_m
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.radio import Radio
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import non_negative, setting

TASK_MARGIN = 0.02
"""A mission is planned for tasks larger by this share, since no vehicle flies its path exactly."""
HORIZONTAL_WANDER = 2 / 3
"""The share of `position_error_m` by which a hovering UAV wanders; the rest is overshoot in flight."""
VERTICAL_WANDER = 1 / 3
"""The same, up and down."""
WANDER_BEARINGS = 8
"""Under a radio that is not radial, a link is tried from this many directions round the waypoint."""


@dataclass(frozen=True, kw_only=True)
class WorstCaseRadio(Radio):
    """`radio`, as heard from the worst place to which a hovering UAV may wander from its waypoint.

    For a radial radio that is the place farthest from the device, at the top or the bottom. For any other
    it is the worst of a sample of places, so a shadow narrower than their spacing can be missed.
    """

    radio: Radio = setting(lambda radio: radio)
    horizontal_m: float = setting(non_negative)
    vertical_m: float = setting(non_negative)

    @classmethod
    def around(cls, radio: Radio, horizontal_m: float, vertical_m: float) -> Self:
        shared = {field.name: getattr(radio, field.name) for field in dataclasses.fields(Radio)}
        return cls(**shared, radio=radio, horizontal_m=horizontal_m, vertical_m=vertical_m)

    def gain_between(self, device: Floats, antenna: Floats) -> Floats:
        if self.radial:  # every direction is alike, so measure along x
            farthest = np.zeros((*np.broadcast_shapes(device.shape, antenna.shape)[:-1], 3))
            farthest[..., 0] = ground_distance_m(device, antenna) + self.horizontal_m
            farthest[..., 2] = antenna[..., 2] - device[..., 2]
            device, places = np.zeros(3), [farthest]
        else:
            bearings = np.linspace(0, 2 * np.pi, WANDER_BEARINGS, endpoint=False)
            offsets = self.horizontal_m * np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
            places = [antenna, *(antenna + offset for offset in offsets)]
        gains = (self.radio.gain_between(device, place + shift) for place in places for shift in self._shifts)
        return reduce(np.minimum, gains)

    def max_gain(self, device: Floats, low: Floats, high: Floats) -> Floats:
        return np.minimum(*(self.radio.max_gain(device, low + shift, high + shift) for shift in self._shifts))

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """For the planners that do not read the shared link table yet."""
        return self.gain_between(np.zeros(3), np.stack(np.broadcast_arrays(ground_m, 0.0, height_m), axis=-1))

    def best_gain(self, ground_m: Floats, low_m: Floats, high_m: Floats) -> Floats:
        ground_m, low_m, high_m = np.broadcast_arrays(ground_m, low_m, high_m)
        low, high = (np.stack([ground_m, 0 * ground_m, up_m], axis=-1) for up_m in (low_m, high_m))
        return self.max_gain(np.zeros(3), low, high)

    def snr(self, tx_power_w: Floats, ground_m: Floats, height_m: Floats) -> Floats:
        return tx_power_w * self.gain(ground_m, height_m) / self.noise_w

    def rate_bps(self, snr: Floats) -> Floats:
        return self.radio.rate_bps(snr)

    @property
    def radial(self) -> bool:
        return self.radio.radial

    @property
    def scattered(self) -> float:
        return self.radio.scattered

    @property
    def _shifts(self) -> Floats:
        return np.array([[0, 0, self.vertical_m], [0, 0, -self.vertical_m]])


def with_margins(scenario: Scenario) -> Scenario:
    """What the live loop plans for. Its plans are valid for `scenario` too."""
    return _for_hovering(scenario) if scenario.objective.hovers else _for_mission(scenario)


def _for_hovering(scenario: Scenario) -> Scenario:
    fleet, radio = scenario.fleet, scenario.radio
    horizontal_m = HORIZONTAL_WANDER * fleet.position_error_m
    vertical_m = VERTICAL_WANDER * fleet.position_error_m
    range_m = _shortened_range_m(fleet, float(np.hypot(horizontal_m, vertical_m)))
    link_can_fail = scenario.objective.rules.has_deadlines or radio.min_snr_db is not None
    if horizontal_m > 0 and link_can_fail:
        radio = WorstCaseRadio.around(radio, horizontal_m, vertical_m)
    return dataclasses.replace(
        scenario,
        fleet=dataclasses.replace(fleet, min_separation_m=fleet.clearance_m, range_m=range_m, pads=None),
        radio=radio,
        airspace=scenario.airspace.shrunk(fleet.position_error_m),
        faults=(),
    )


def _shortened_range_m(fleet: Fleet, margin_m: float) -> tuple[float, float] | None:
    if fleet.range_m is None:
        return None
    longest_m = fleet.range_m[1] - margin_m
    if longest_m <= fleet.altitude_m[0]:
        raise InputError("leaves no reach once position_error_m is allowed for", ("fleet", "range_m"))
    return min(fleet.range_m[0], longest_m), longest_m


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
    range_m = _shortened_range_m(fleet, fleet.position_error_m + spline_m)
    fleet = dataclasses.replace(fleet, min_separation_m=separation_m, range_m=range_m)
    return dataclasses.replace(scenario, fleet=fleet, airspace=airspace)
