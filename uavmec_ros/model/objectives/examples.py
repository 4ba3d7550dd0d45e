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
