"""The best gain that any device can have at a given distance, on which every bound on a score rests."""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, at_height
from uavmec_ros.model.radio import LineOfSight
from uavmec_ros.model.scenario import Scenario

MAX_GAIN = 1e60
"""Stands in for a radio's infinite limit, so that arithmetic on it stays finite."""

SLICES = 48
"""A band of heights is cut this often, because a radio's limit overstates least over a thin band."""

SECTORS = 4
"""For a radio that is not radial, this many boxes in each quadrant cover the ground outside a circle.
They reach in to 0.8 of its radius."""

RADII = 48
"""For such a radio, the circles for which the limit is worked out."""

DEVICES_AT_ONCE = 512


def gain_envelope(
    scenario: Scenario, ground_m: Floats, band_m: tuple[float, float], slices: int = SLICES
) -> Floats:
    """A gain that no device's link exceeds, if its antenna is at least `ground_m` away on the ground.

    Args:
        scenario: Gives the radio and the devices.
        ground_m: Horizontal distances, of any shape.
        band_m: The least and the greatest z of the antenna. The scorer's tolerance is added.
        slices: Into how many the band is cut, for a radial radio. Fewer are quicker, and looser.

    Returns:
        The limits as ratios, shaped like `ground_m`.
    """
    lowest_m, highest_m = scenario.device_z_m
    slack_m = 0.0 if scenario.airspace.ground.flat else (SLACK - 1) * scenario.fleet.altitude_m[1]
    low_m = min(band_m[0] / SLACK, band_m[0] * SLACK) - slack_m
    high_m = max(band_m[1] / SLACK, band_m[1] * SLACK) + slack_m
    radial = scenario.radio.radial
    if radial is None:
        return _envelope_of_boxes(scenario, ground_m, low_m, high_m)
    cuts_m = np.array([low_m, high_m])
    if low_m > 0 and band_m[0] < band_m[1]:
        cuts_m = np.geomspace(low_m, high_m, slices + 1)
    cuts_m = cuts_m.reshape(-1, *[1] * ground_m.ndim)
    limits = radial.best_gain(ground_m, cuts_m[:-1] - highest_m, cuts_m[1:] - lowest_m)
    return _greatest(limits, (len(cuts_m) - 1, *ground_m.shape))


def _envelope_of_boxes(scenario: Scenario, ground_m: Floats, low_m: float, high_m: float) -> Floats:
    """Ask the radio about the boxes round each device, at a few radii, and round the distances down."""
    span_m = scenario.span_m
    radii_m = min(ground_m.max(initial=0), span_m) * np.linspace(0, 1, RADII) ** 2
    angles = np.linspace(0, np.pi / 2, SECTORS + 1)
    inner_corners = np.column_stack([np.cos(angles[1:]), np.sin(angles[:-1])]).round(12) / SLACK
    quadrants = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]).repeat(SECTORS, axis=0)
    near = (quadrants * np.tile(inner_corners, (4, 1)))[:, None] * radii_m[:, None]  # (boxes, radii, 2)
    far = span_m * quadrants[:, None]

    gain = np.zeros(RADII)
    positions = scenario.devices.positions()
    if isinstance(scenario.radio, LineOfSight):  # its limit is by distance, so the extremes of z will do
        positions = at_height(np.zeros(2), np.clip([low_m, high_m], *scenario.device_z_m))
    for start in range(0, len(positions), DEVICES_AT_ONCE):
        devices = positions[start : start + DEVICES_AT_ONCE, None, None]
        low = at_height(devices[..., :2] + np.minimum(near, far), low_m)
        high = at_height(devices[..., :2] + np.maximum(near, far), high_m)
        by_box = _greatest(scenario.radio.max_gain(devices, low, high), low.shape[:-1])
        gain = np.maximum(gain, by_box.max(axis=0))
    gain = np.minimum.accumulate(gain)  # a limit at one distance holds beyond it too
    return gain[np.searchsorted(radii_m, ground_m, "right").clip(min=1) - 1]


def _greatest(limits: Floats, shape: tuple[int, ...]) -> Floats:
    """Along the first axis of `shape`. A radio may give one limit for all."""
    return np.asarray(np.minimum(np.broadcast_to(limits, shape).max(axis=0), MAX_GAIN))
