"""Between `map`, which the swarm shares, and the local frame that each vehicle has for itself."""

import math

import numpy as np
import pyproj

from uavmec_ros.flight.px4.protocol import Estimate
from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.geodesy import Origin

SPHERE = pyproj.Geod(a=6_371_000, b=6_371_000)
"""PX4's projection is azimuthal equidistant on this sphere: it keeps bearing and range from the origin."""


class LocalFrame:
    """East and north go through latitude and longitude, so they need no correction after a reset.

    Height counts from the ground on which the vehicle last stood. That level was measured by the
    estimator, and so it jumps when the estimator does. The jump is measured, not read from `delta_z`:
    that tells only of the last reset, and PX4 has been seen to give it the wrong sign when the origin moves.
    """

    def __init__(self, origin: Origin, estimate: Estimate) -> None:
        self._origin = origin
        self._estimate = estimate
        self._ground_z_m = 0.0  # for a vehicle first met in the air: where its estimator started

    def update(self, estimate: Estimate, elapsed_s: float, on_ground: bool) -> None:
        """`elapsed_s` is the time since the estimate before."""
        before = self._estimate
        self._estimate = estimate
        if on_ground:
            self._ground_z_m = estimate.position[2]
        elif estimate.z_resets != before.z_resets:
            self._ground_z_m += estimate.position[2] - before.position[2] - before.velocity[2] * elapsed_s

    @property
    def ground_altitude_m(self) -> float:
        """The altitude above sea level of the ground on which the vehicle last stood."""
        return self._estimate.ref_alt_m - self._ground_z_m

    @property
    def position(self) -> Floats:
        """The vehicle's position in `map`."""
        estimate = self._estimate
        north, east, down = estimate.position
        bearing_deg = math.degrees(math.atan2(east, north))
        range_m = math.hypot(east, north)
        lon, lat, _ = SPHERE.fwd(estimate.ref_lon, estimate.ref_lat, bearing_deg, range_m)
        return np.array([*self._origin.to_map(lat, lon), self._ground_z_m - down])

    @property
    def velocity(self) -> Floats:
        """The vehicle's velocity in `map`."""
        return _swapped(self._estimate.velocity)

    def to_local(self, setpoint: Motion) -> Motion:
        """A setpoint in `map`, as north, east and down of the vehicle's own origin."""
        lat, lon = self._origin.to_lat_lon(setpoint.position[:2]).tolist()
        bearing_deg, _, range_m = SPHERE.inv(self._estimate.ref_lon, self._estimate.ref_lat, lon, lat)
        bearing = math.radians(bearing_deg)
        down = self._ground_z_m - setpoint.position[2]
        position = np.array([range_m * math.cos(bearing), range_m * math.sin(bearing), down])
        return Motion(position, _swapped(setpoint.velocity), _swapped(setpoint.acceleration))


def _swapped(vector: Floats) -> Floats:
    """ENU to NED, or back. The two norths differ by about 0.01 degrees a kilometre, which is ignored."""
    return np.array([vector[1], vector[0], -vector[2]])
