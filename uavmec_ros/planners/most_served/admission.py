"""Which devices a server takes, and what the base stations serve before any UAV is sent (Wang et al.)."""

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.model.scenario import Scenario


def admit(scenario: Scenario, antenna: Floats, cpu_hz: float, asking: Ints, range_m: float) -> Ints:
    """Of the devices that are `asking`, those that an idle server finishes in time (eq. 10).

    They are taken in order of the time left after their upload: nearest first, if their tasks are alike.
    One that does not fit is passed over. Any part of the result also finishes in time.
    """
    upload_s = Links(scenario, antenna, asking, range_m * ROUNDING).usable_upload_s()
    left_s = scenario.devices.deadline_s[asking] - upload_s
    compute_s = scenario.devices.cycles[asking] / cpu_hz
    line = np.argsort(-left_s, kind="stable")
    taken = [line[:0]]
    busy_s = 0.0
    while True:
        line = line[busy_s + compute_s[line] <= left_s[line]]
        if not len(line):
            return asking[np.concatenate(taken)]
        done_s = busy_s + np.cumsum(compute_s[line])
        count = np.count_nonzero(done_s <= left_s[line])
        taken.append(line[:count])
        line = line[count:]
        busy_s = done_s[count - 1]


def serve_from_stations(scenario: Scenario) -> Ints:
    """Each device's base station, or UNSERVED: the fixed deployment of section VI.

    A device asks the station that it hears best among those in range, and no other.
    """
    devices, stations = scenario.devices, scenario.base_stations
    tree = KDTree(devices.positions())
    asked = np.full(len(devices), UNSERVED)
    best_gain = np.zeros(len(devices))
    for index, station in enumerate(stations):
        in_range = np.array(tree.query_ball_point(station.position, station.range_m), np.intp)
        gain = Links(scenario, np.array(station.position), in_range).gain()
        louder = gain > best_gain[in_range]
        asked[in_range[louder]] = index
        best_gain[in_range[louder]] = gain[louder]

    server = np.full(len(devices), UNSERVED)
    for index, station in enumerate(stations):
        asking = np.flatnonzero(asked == index)
        server[admit(scenario, np.array(station.position), station.cpu_hz, asking, station.range_m)] = index
    return server
