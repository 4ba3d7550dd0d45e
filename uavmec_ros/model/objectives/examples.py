"""Pieces of the example tasks, UAVs and radio with which `uavmec init` starts a scenario."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Example = Mapping[str, Mapping[str, Any]]
"""Blocks of a scenario file, by key."""


class Noted(NamedTuple):
    """A value, and the comment that goes with it."""

    value: Any
    note: str


SEPARATION = Noted(10, "the least distance between two UAVs")
TOWN_RADIO = {
    "model": "air_to_ground",
    "bandwidth_hz": 2e7,
    "noise_dbm": Noted(-95, "thermal noise in that band, with a noise figure of 6 dB"),
    "carrier_hz": 2.4e9,
    "los_a": Noted(9.61, "these four describe a town"),
    "los_b": 0.16,
    "los_loss_db": 1,
    "nlos_loss_db": 20,
}
SITE_RADIO = {
    "model": Noted("line_of_sight", "buildings and hills block a link"),
    **{key: TOWN_RADIO[key] for key in ("bandwidth_hz", "noise_dbm", "carrier_hz")},
    "los_loss_db": 1,
    "nlos_loss_db": Noted(28, "for a link that is blocked"),
    "min_snr_db": Noted(5, "weaker links cannot be used"),
    "device_height_m": 1.5,
}
"""For a scenario with terrain or buildings."""
SITE_FLEET = {
    "altitude_m": Noted([40, 120], "above the ground; the planner chooses each UAV's height"),
    "obstacle_clearance_m": Noted(10, "the least distance to a building, or to the ground"),
}
