import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.common.separation import ground_crowded, sidestep


def test_the_fastest_uavs_fly_first_and_never_outnumber_the_devices():
    scenario = tiny("most_served", 3, fleet={"size": 4, "cpu_hz": [1e9, 3e9, 2e9, 3e9]})
    assert fastest_uavs(scenario).tolist() == [1, 3, 2]


def test_a_uav_is_grounded_only_by_one_that_flies():
    positions = ground_crowded(tiny("most_served"), np.array([[[0.0, 0, 50], [6, 0, 50], [12, 0, 50]]]))
    np.testing.assert_array_equal(positions[0, :, 0], [0, np.nan, 12])


def test_sidestep_moves_only_a_blocked_uav():
    wanted, others = np.array([[50.0, 50, 50], [80, 50, 50]]), np.full((2, 1, 3), 50.0)
    placed = sidestep(tiny("most_served"), wanted, others)
    assert np.linalg.norm(placed - wanted, axis=1) == pytest.approx([10, 0], abs=1e-3)


def test_sidestep_grounds_a_uav_that_has_no_room():
    spot = np.array([[2.0, 2, 50]])
    assert np.isnan(sidestep(tiny("most_served", side_m=5), spot, spot[None])).all()
