"""The parts of a device's response time (Islambouli and Sharafeddine, eqs. 3-5)."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Links
from uavmec_ros.model.scenario import Scenario


def service_rates_hz(scenario: Scenario) -> Floats:
    """The mean tasks a second that each UAV of the fleet can compute."""
    return scenario.fleet.cpus_hz / scenario.devices.cycles.mean()


def usable_upload_s(scenario: Scenario, antennas: Floats, devices: Ints, slack: float = 1.0) -> Floats:
    """Over the whole band; infinite for a link below the threshold of eq. 9."""
    return upload_at_snr_s(scenario, Links(scenario, antennas, devices).snr(), devices, slack)


def upload_at_snr_s(scenario: Scenario, snr: Floats, devices: Ints, slack: float = 1.0) -> Floats:
    """As `usable_upload_s`, for links of known quality. The threshold gives way by a factor of `slack`."""
    with np.errstate(divide="ignore", over="ignore"):
        upload_s = scenario.devices.task_bits[devices] / scenario.radio.rate_bps(snr)
    return np.where(snr * slack >= scenario.radio.min_snr, upload_s, np.inf)


def queue_s(spare_hz: Floats) -> Floats:
    """The M/M/1 delay of eq. 5; infinite for a queue that grows without end.

    It is its own inverse: given a delay, it returns the spare rate that the delay needs.
    """
    return np.divide(1, spare_hz, out=np.full(np.shape(spare_hz), np.inf), where=spare_hz > 0)
