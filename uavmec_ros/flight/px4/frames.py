"""Between `map`, which the swarm shares, and the local frame that each vehicle has for itself."""

import math
from typing import NamedTuple

import numpy as np
import pyproj

from uavmec_ros.flight.px4.protocol import Estimate
from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.ground import FLAT, Ground

SPHERE = pyproj.Geod(a=6_371_000, b=6_371_000)
"""PX4's projection is azimuthal equidistant on this sphere: it keeps bearing and range from the origin."""
TANGENT_M = 50.0
"""Within this of a point, a linear map stands in for the projections, and is true to a millimetre."""


class _Tangent(NamedTuple):
    """A point as north and east of the vehicle's origin and in `map`, and how steps from it convert."""

    local: Floats
    xy: Floats
    to_map: Floats
    to_local: Floats


class LocalFrame:
    """East and north go through latitude and longitude, so they need no correction after a reset.

    z is tied to the ground on which the vehicle last stood, as the terrain has it. That level was measured
    by the estimator, and so it jumps when the estimator does. The jump is measured, not read from `delta_z`:
    that tells only of the last reset, and PX4 has been seen to give it the wrong sign when the origin moves.
    """

    def __init__(
        self,
        origin: Origin,
        estimate: Estimate,
        ground_altitude_m: float | None = None,
        ground: Ground = FLAT,
    ) -> None:
        """For one first met in the air, z is 0 at `ground_altitude_m`, or is tied to where it started up."""
        self._origin = origin
        self._estimate = estimate
        self._ground = ground
        self._tangent = _tangent_at(origin, estimate)
        self._ground_z_m = float(ground.elevation_m(origin.to_map(estimate.ref_lat, estimate.ref_lon)))
        if ground_altitude_m is not None:
            self._ground_z_m = estimate.ref_alt_m - ground_altitude_m

    def update(self, estimate: Estimate, elapsed_s: float, on_ground: bool) -> None:
        """`elapsed_s` is the time since the estimate before."""
        before = self._estimate
        self._estimate = estimate
        origin_moved = (estimate.ref_lat, estimate.ref_lon) != (before.ref_lat, before.ref_lon)
        if origin_moved or math.dist(estimate.position[:2], self._tangent.local) > TANGENT_M:
            self._tangent = _tangent_at(self._origin, estimate)
        if on_ground:
            self._ground_z_m = estimate.position[2] + float(self._ground.elevation_m(self.position))
        elif estimate.z_resets != before.z_resets:
            self._ground_z_m += estimate.position[2] - before.position[2] - before.velocity[2] * elapsed_s

    @property
    def ground_altitude_m(self) -> float:
        """The altitude above sea level at which z is 0, going by where the vehicle last stood."""
        return self._estimate.ref_alt_m - self._ground_z_m

    @property
    def position(self) -> Floats:
        """The vehicle's position in `map`."""
        tangent = self._tangent
        local = self._estimate.position
        x, y = tangent.xy + tangent.to_map @ (local[:2] - tangent.local)
        return np.array([x, y, self._ground_z_m - local[2]])

    @property
    def velocity(self) -> Floats:
        """The vehicle's velocity in `map`."""
        return _swapped(self._estimate.velocity)

    def to_local(self, setpoint: Motion) -> Motion:
        """A setpoint in `map`, as north, east and down of the vehicle's own origin."""
        tangent = self._tangent
        xy = setpoint.position[:2]
        if math.dist(xy, tangent.xy) < 2 * TANGENT_M:
            north, east = tangent.local + tangent.to_local @ (xy - tangent.xy)
        else:
            north, east = self._projected(xy)
        position = np.array([north, east, self._ground_z_m - setpoint.position[2]])
        return Motion(position, _swapped(setpoint.velocity), _swapped(setpoint.acceleration))

    def _projected(self, xy: Floats) -> tuple[float, float]:
        lat, lon = self._origin.to_lat_lon(xy).tolist()
        bearing_deg, _, range_m = SPHERE.inv(self._estimate.ref_lon, self._estimate.ref_lat, lon, lat)
        bearing = math.radians(bearing_deg)
        return range_m * math.cos(bearing), range_m * math.sin(bearing)


def _tangent_at(origin: Origin, estimate: Estimate) -> _Tangent:
    local = estimate.position[:2].copy()
    north, east = (local + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])).T
    ref_lon, ref_lat = np.full(3, estimate.ref_lon), np.full(3, estimate.ref_lat)
    lon, lat, _ = SPHERE.fwd(ref_lon, ref_lat, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    xy = origin.to_map(lat, lon)
    to_map = (xy[1:] - xy[0]).T
    return _Tangent(local, xy[0], to_map, np.linalg.inv(to_map))


def _swapped(vector: Floats) -> Floats:
    """ENU to NED, or back. The two norths differ by about 0.01 degrees a kilometre, which is ignored."""
    return np.array([vector[1], vector[0], -vector[2]])
