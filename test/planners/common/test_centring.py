import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import solve


@pytest.mark.parametrize("objective", ["most_served", "fewest_uavs"])
def test_a_uav_with_slack_hovers_over_the_middle_of_its_devices(objective):
    scenario = tiny(objective, [[80, 100], [120, 100], [100, 110], [100, 85]])
    (position,) = solve(scenario).deployment.positions
    assert np.linalg.norm(position[:2] - [100, 100]) < 1
