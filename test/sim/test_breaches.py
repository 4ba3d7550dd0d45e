import numpy as np

from support.scenarios import tiny
from uavmec_ros.sim.breaches import Breaches


def test_the_worst_breach_of_each_kind_is_named():
    breaches = Breaches(tiny("most_served", fleet={"size": 2}, no_fly=[(200, 0, 220, 300)]))
    breaches.check(1, np.array([[100, 100, 50.0], [110, 100, 50]]), np.array([0.2, 1]))
    assert breaches.lines() == {}
    for time_s, x, charge in ((2, 201, 0.19), (3, 203, 0.15), (4, 202, 0.18)):
        breaches.check(time_s, np.array([[x, 100, 50.0], [196, 100, 50]]), np.array([1, charge]))
    assert breaches.lines() == {
        "separation": "uav_1 and uav_2 were 5.0 m apart, against 10 m, at 2 s",
        "airspace": "uav_1 was 3 m outside, at 3 s",
        "reserve": "uav_2 was down to 15.0%, against 20%, at 3 s",
    }
