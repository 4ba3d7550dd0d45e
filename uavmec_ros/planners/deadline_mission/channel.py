"""The planners' one formula for a link's rate. Every received power here is a ratio to the noise."""

from typing import Any

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.radio import Radio


def sinr(scattered: float, snr: Any, interference: Any) -> Any:
    """The SINR of section IV-A, for numbers or arrays. The `scattered` share of a signal disturbs itself."""
    return snr / (1 + interference + scattered * snr)


def rate_bps(radio: Radio, snr: Floats, interference: Floats | float = 0.0) -> Floats:
    return radio.rate_bps(sinr(radio.scattered, snr, interference))


def interference(snr: Floats) -> Floats:
    """What all the other devices add to each link. `snr` has shape (UAVs, devices, ...)."""
    return snr.sum(axis=1, keepdims=True) - snr
