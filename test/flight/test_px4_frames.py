import numpy as np
import pytest

from support.px4_autopilot import project
from uavmec_ros.flight.px4.frames import LocalFrame
from uavmec_ros.flight.px4.protocol import Estimate
from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.site.geodesy import Origin


@pytest.mark.parametrize("place", [(47.4, 8.5), (0, 0), (-70, 179.999)])
@pytest.mark.parametrize("target", [(300.0, -200.0, 5.0), (300.2, -200.0, 5.0), (4000.0, 3000.0, 50.0)])
def test_px4_frames_use_px4s_sphere_and_convert_both_ways(place, target):
    origin = Origin(lat=place[0], lon=place[1])
    home = origin.to_lat_lon([300, -200]).tolist()
    standing = Estimate(np.array([0, 0, -1.5]), np.zeros(3), *home, 400.0, 0)
    frame = LocalFrame(origin, standing)
    frame.update(standing, 0.1, on_ground=True)

    local = frame.to_local(Motion(np.array(target), np.array([1.0, 2, 3]), np.array([4.0, 5, 6])))
    north_east = project(*home, *origin.to_lat_lon(target[:2]))
    np.testing.assert_allclose(local, [[*north_east, -1.5 - target[2]], [2, 1, -3], [5, 4, -6]], atol=1e-3)

    frame.update(standing._replace(position=local.position, velocity=local.velocity), 0.1, on_ground=False)
    np.testing.assert_allclose([frame.position, frame.velocity], [target, [1, 2, 3]], atol=1e-3)
    assert frame.ground_altitude_m == 401.5
