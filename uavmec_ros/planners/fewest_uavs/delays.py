"""The parts of a device's response time (Islambouli and Sharafeddine, eqs. 3-5)."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.bisection import largest_passing


def service_rates_hz(scenario: Scenario) -> Floats:
    """The mean tasks a second that each UAV of the fleet can compute."""
    return scenario.fleet.cpus_hz / scenario.devices.cycles.mean()


def queue_s(spare_hz: Floats) -> Floats:
    """The M/M/1 delay of eq. 5; infinite for a queue that grows without end.

    It is its own inverse: given a delay, it returns the spare rate that the delay needs.
    """
    return np.divide(1, spare_hz, out=np.full(np.shape(spare_hz), np.inf), where=spare_hz > 0)


def largest_group(
    upload_s: Floats, deadline_s: Floats, waits_s: Floats, relayed_s: Floats | float = np.inf
) -> Ints:
    """How many of the first devices of each row can share one home, and all be in time.

    The arrays are (rows, devices), and `upload_s` is over the whole band. `waits_s` is the delay of the
    home's queue with one device, with two, and so on. A device takes `relayed_s` instead if that is less.
    """
    rows, most = upload_s.shape

    def all_in_time(size: Ints) -> Mask:
        wait_s = np.minimum(waits_s[np.arange(rows), size - 1, None], relayed_s)
        late = size[:, None] * upload_s + wait_s > deadline_s
        return ~np.any(late & (np.arange(most) < size[:, None]), axis=1)

    return largest_passing(all_in_time, rows, most)
