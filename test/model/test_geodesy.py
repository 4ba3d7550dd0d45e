import numpy as np
import pytest

from support.reference import needs_reference, referee
from uavmec_ros import Origin

MELBOURNE = Origin(lat=-37.8142, lon=144.9632)


def test_a_hundredth_of_a_degree_at_the_equator():
    xy = Origin(lat=0, lon=0).to_map([0, 0.01], [0.01, 0])
    np.testing.assert_allclose(xy, [[1113.195, 0], [0, 1105.743]], atol=1e-3)


def test_metres_survive_a_round_trip():
    xy = np.random.default_rng(0).uniform(-2e4, 2e4, (50, 2))
    np.testing.assert_allclose(MELBOURNE.to_map(*MELBOURNE.to_lat_lon(xy).T), xy, atol=1e-3)


def test_the_centre_of_points_across_the_180th_meridian():
    centre = Origin.centre_of([10, 12], [179, -177])
    assert (centre.lat, centre.lon) == pytest.approx((11, -179))


@needs_reference
def test_the_projection_is_east_and_north_of_enu():
    lat, lon = np.random.default_rng(0).uniform([-38, 144.7], [-37.6, 145.2], (50, 2)).T
    expected = referee().east_north(lat, lon, {"lat": MELBOURNE.lat, "lon": MELBOURNE.lon})
    np.testing.assert_allclose(MELBOURNE.to_map(lat, lon), expected, atol=1e-5)
