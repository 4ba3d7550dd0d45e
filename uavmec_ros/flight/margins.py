"""Tighten a scenario, so that its rules still hold when each vehicle is a little off its setpoint."""

import dataclasses

import numpy as np
from scipy.spatial.distance import pdist

from uavmec_ros.flight.transit import shrunk
from uavmec_ros.flight.worst_case_radio import worst_case_radio
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario

TASK_MARGIN = 0.02
"""A mission is planned for tasks larger by this share, since no vehicle flies its path exactly."""
HORIZONTAL_WANDER = 2 / 3
"""The share of `position_error_m` by which a hovering UAV wanders; the rest is overshoot in flight."""
VERTICAL_WANDER = 1 / 3
"""The same, up and down."""


def with_margins(scenario: Scenario) -> Scenario:
    """What the live loop plans for. Its plans are valid for `scenario` too."""
    return _for_hovering(scenario) if scenario.objective.hovers else _for_mission(scenario)


def _for_hovering(scenario: Scenario) -> Scenario:
    fleet, radio = scenario.fleet, scenario.radio
    horizontal_m = HORIZONTAL_WANDER * fleet.position_error_m
    vertical_m = VERTICAL_WANDER * fleet.position_error_m
    range_m = _shortened_range_m(fleet, float(np.hypot(horizontal_m, vertical_m)))
    link_can_fail = scenario.objective.rules.has_deadlines or radio.min_snr_db is not None or radio.sees_site
    if horizontal_m > 0 and link_can_fail:
        radio = worst_case_radio(radio, horizontal_m, vertical_m)
    return dataclasses.replace(
        scenario,
        fleet=dataclasses.replace(
            fleet,
            min_separation_m=fleet.clearance_m,
            obstacle_clearance_m=fleet.obstacle_clearance_m + fleet.position_error_m,
            range_m=range_m,
            pads=None,
        ),
        radio=radio,
        airspace=shrunk(scenario.airspace, fleet.position_error_m),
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
    if not airspace.contains(airspace.ground.beneath(pads)).all():
        cause = f"must be {fleet.position_error_m + spline_m:.3g} m inside the airspace to fly a mission"
        raise InputError(cause, ("fleet", "pads"))
    clearance_m = fleet.obstacle_clearance_m + (fleet.position_error_m + spline_m)
    spaced = dataclasses.replace(fleet, min_separation_m=separation_m, obstacle_clearance_m=clearance_m)
    # A link is planned at one point of its slot, and is used for all of it.
    off_m = fleet.position_error_m + spline_m + fleet.max_speed_mps * scenario.mission_slots.slot_s / 2
    return _with_link_margins(dataclasses.replace(scenario, fleet=spaced, airspace=airspace), off_m)


def _with_link_margins(scenario: Scenario, horizontal_m: float) -> Scenario:
    """A mission whose stated `range_m` and `min_snr_db` hold when a UAV is `horizontal_m` off its point."""
    fleet, radio = scenario.fleet, scenario.radio
    vertical_m = VERTICAL_WANDER * fleet.position_error_m
    if radio.min_snr_db is not None or radio.sees_site:
        radio = worst_case_radio(radio, horizontal_m, vertical_m)
    if fleet.range_m is not None:
        range_m, low_m = fleet.max_range_m, fleet.altitude_m[0]
        ground_m = np.sqrt(max(range_m**2 - (low_m + vertical_m) ** 2, 0)) - horizontal_m
        longest_m = float(
            np.hypot(max(ground_m, 0), low_m)
        )  # from higher up, that margin is more than enough
        fleet = dataclasses.replace(fleet, range_m=_shortened_range_m(fleet, range_m - longest_m))
    return dataclasses.replace(scenario, fleet=fleet, radio=radio)
