"""How far a server reaches and whom it serves, as the live and the recorded view both show it."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import LOCAL, UNSERVED, Mission
from uavmec_ros.model.scenario import Scenario

STEPS = 500


def uav_coverage_m(scenario: Scenario, heights_m: Floats) -> Floats:
    """The radius of the ground that a UAV covers from each height; 0 where no circle limits it.

    The limit is the fleet's slant range or, if that is nearer, the least SNR of a typical device.
    """
    radius_m = np.minimum(
        ground_radius_m(scenario.fleet.max_range_m, heights_m), _heard_m(scenario, heights_m)
    )
    return np.where(np.isinf(radius_m), 0, radius_m)


def _heard_m(scenario: Scenario, heights_m: Floats) -> Floats:
    """How far a typical device keeps `min_snr_db`; infinite if that is everywhere, or is no circle."""
    radio, powers_w = scenario.radio, scenario.devices.tx_power_w
    power_w = float(np.median(powers_w)) if len(powers_w) else scenario.device_defaults.get("tx_power_w")
    if radio.radial is None or radio.min_snr_db is None or power_w is None:
        return np.full(len(heights_m), np.inf)
    ground_m = np.linspace(0, np.linalg.norm(np.ptp(scenario.airspace.bounds, axis=0)), STEPS)
    heard = radio.radial.snr(power_w, ground_m, np.maximum(heights_m, 1)[:, None]) >= radio.min_snr
    return np.where(heard[:, -1], np.inf, (ground_m * heard).max(axis=1))


def ground_radius_m(slant_m: float, heights_m: Floats | float) -> Floats:
    return np.sqrt(np.maximum(slant_m**2 - np.square(heights_m), 0))


def mission_servers(mission: Mission) -> Ints:
    """For each device: the row of the UAV that computes most for it, or LOCAL, or UNSERVED."""
    cycles = mission.uav_cpu_hz.sum(axis=2)
    helper = cycles.argmax(axis=0) if len(cycles) else 0
    return np.where(mission.served, np.where(cycles.any(axis=0), helper, LOCAL), UNSERVED)
