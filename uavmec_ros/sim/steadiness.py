"""How steady the service of a whole run was."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavmec_ros.sim.meter import Service

SETTLED_SHARE = 0.9
"""A run counts from when it first reaches this share of its median service. Before that, UAVs fly out."""


class Steadiness(NamedTuple):
    """Shares of the devices that were served, over the windows.

    Attributes:
        worst_s: The end of the worst window.
        handovers: For each device and hour.
    """

    mean: float
    fifth_percentile: float
    worst: float
    worst_s: float
    handovers: float


def steadiness(services: Sequence[Service]) -> Steadiness | None:
    """None if no window had a device."""
    services = [service for service in services if service.devices]
    if not services:
        return None
    shares = np.array([service.served / service.devices for service in services])
    first = int(np.argmax(shares >= SETTLED_SHARE * np.median(shares)))
    services, shares = services[first:], shares[first:]
    device_hours = sum(service.devices * service.window_s for service in services) / 3600
    return Steadiness(
        mean=float(shares.mean()),
        fifth_percentile=float(np.percentile(shares, 5)),
        worst=float(shares.min()),
        worst_s=services[shares.argmin()].time_s,
        handovers=sum(service.handovers for service in services) / device_hours,
    )
