"""The scene that is given to the ray tracer. The tracing itself is a benchmark."""

import numpy as np
import pytest
import shapely

from support.sites import RIDGE, site
from uavmec_ros.bench.ray_tracing import building_triangles, ground_triangles


def area_m2(triangles):
    return np.linalg.norm(np.cross(*np.diff(triangles, axis=1).swapaxes(0, 1)), axis=1).sum() / 2


@pytest.mark.skipif(not hasattr(shapely, "constrained_delaunay_triangles"), reason="needs shapely 2.1")
def test_a_building_is_closed_on_every_side():
    airspace = site([(100, 100, 120, 110, 30, 10)])
    triangles = building_triangles(airspace.buildings, airspace.ground)
    assert area_m2(triangles) == pytest.approx(2 * 20 * 10 + 2 * (20 + 10) * 20)


def test_the_ground_reaches_beyond_the_area_and_follows_the_terrain():
    assert area_m2(ground_triangles(site())) == pytest.approx(1200**2)
    assert np.abs(RIDGE.height_m(ground_triangles(site(ground=RIDGE)))).max() < 1e-9
