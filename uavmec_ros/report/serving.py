"""How far a server reaches and whom it serves, as the live and the recorded view both show it."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import LOCAL, UNSERVED, Mission
from uavmec_ros.model.scenario import Objective, Scenario

STEPS = 500


def uav_coverage_m(scenario: Scenario, heights_m: Floats) -> Floats:
    """The radius of the ground that a UAV covers from each height; 0 where nothing limits its range.

    The limit is the fleet's slant range or, for `fewest_uavs`, the least SNR of a typical device.
    """
    radio, range_m = scenario.radio, scenario.fleet.range_m
    if scenario.objective is Objective.MOST_SERVED and range_m is not None:
        return ground_radius_m(range_m[1], heights_m)
    powers_w = scenario.devices.tx_power_w
    power_w = float(np.median(powers_w)) if len(powers_w) else scenario.device_defaults.get("tx_power_w")
    if scenario.objective is not Objective.FEWEST_UAVS or radio.min_snr_db is None or power_w is None:
        return np.zeros(len(heights_m))
    ground_m = np.linspace(0, np.linalg.norm(np.ptp(scenario.airspace.bounds, axis=0)), STEPS)
    heard = radio.snr(power_w, ground_m, np.maximum(heights_m, 1)[:, None]) >= radio.min_snr
    return np.where(heard[:, -1], 0, (ground_m * heard).max(axis=1))


def ground_radius_m(slant_m: float, heights_m: Floats | float) -> Floats:
    return np.sqrt(np.maximum(slant_m**2 - np.square(heights_m), 0))


def mission_servers(mission: Mission) -> Ints:
    """For each device: the row of the UAV that computes most for it, or LOCAL, or UNSERVED."""
    cycles = mission.uav_cpu_hz.sum(axis=2)
    helper = cycles.argmax(axis=0) if len(cycles) else 0
    return np.where(mission.served, np.where(cycles.any(axis=0), helper, LOCAL), UNSERVED)
