"""Latitude and longitude to and from the `map` frame: metres east and north on WGS 84."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.settings import Settings, number, setting


@dataclass(frozen=True, kw_only=True)
class Origin(Settings):
    """The point at which the `map` plane touches the WGS 84 ellipsoid: `lat` and `lon` in degrees."""

    lat: float = setting(number(-90, 90))
    lon: float = setting(number(-180, 180))

    @classmethod
    def centre_of(cls, lat: ArrayLike, lon: ArrayLike) -> Self:
        """The mean of points given in degrees. They may straddle the 180th meridian."""
        mean_lon = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)
        return cls(lat=float(np.mean(np.asarray(lat))), lon=float(mean_lon))

    def to_map(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """From degrees to `[x, y]` in `map` metres, shape (..., 2); infinite on the far side of Earth."""
        return np.stack(_tangent_plane(self)(lon, lat), axis=-1)

    def to_lat_lon(self, xy: ArrayLike) -> Floats:
        """From `[x, y]` in `map` metres, shape (..., 2), to `[lat, lon]` in degrees."""
        xy = np.asarray(xy, float)
        lon, lat = _tangent_plane(self)(xy[..., 0], xy[..., 1], inverse=True)
        return np.stack([lat, lon], axis=-1)


@lru_cache(maxsize=8)
def _tangent_plane(origin: Origin) -> pyproj.Proj:
    # On the ellipsoid's surface, the orthographic projection equals east and north of ENU.
    return pyproj.Proj(proj="ortho", lat_0=origin.lat, lon_0=origin.lon, ellps="WGS84")
