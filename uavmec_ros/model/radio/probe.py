"""Try a radio on a few of a scenario's links, so that a mistake in an added model is named at once."""

import numpy as np

from uavmec_ros.model.errors import InputError
from uavmec_ros.model.scenario import Scenario

DEVICES_TRIED = 32


def check_gains(scenario: Scenario) -> None:
    """Raise InputError unless the radio gives one gain of 0 or more for each link that is tried."""
    radio = scenario.radio
    devices = scenario.devices.positions(slice(None, None, len(scenario.devices) // DEVICES_TRIED + 1))
    corners = np.asarray(scenario.airspace.bounds)
    antennas = scenario.airspace.ground.above(
        np.vstack([corners, corners.mean(axis=0)]), scenario.fleet.altitude_m[0]
    )
    gains = np.asarray(radio.gain_between(devices, antennas[:, None]))
    method = f"{type(radio).__name__}.{'gain' if radio.radial else 'gain_between'}"
    if gains.shape != (wanted := (len(antennas), len(devices))):
        raise InputError(f"{method} gave shape {gains.shape} for links of shape {wanted}", ("radio",))
    if (wrong := gains[~(gains >= 0)]).size:
        raise InputError(
            f"{method} gave {wrong[0]:g}; a gain is a ratio of 0 or more, not decibels", ("radio",)
        )
