"""The part of the world that a scenario needs, and where it lies in a file's coordinates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, Mask, grid_over
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.geodesy import Origin

SAMPLES_ACROSS = 200
"""The share of the area that a file covers is counted on a grid this many points across."""


@dataclass(frozen=True, eq=False)
class Region:
    """`bounds`, which are `[[west, south], [east, north]]` in `map` metres, hold the `area` and more."""

    origin: Origin
    area: BaseGeometry
    bounds: Floats

    def grid(self, across: int) -> Floats:
        """Rows of `[x, y]` from corner to corner of the bounds."""
        return grid_over(self.bounds, across).reshape(-1, 2)

    @cached_property
    def samples(self) -> Floats:
        """Rows of `[x, y]` that are spread evenly over the area."""
        low, high = np.reshape(self.area.bounds, (2, 2))
        half_m = (high - low) / SAMPLES_ACROSS / 2
        points = grid_over(np.array([low + half_m, high - half_m]), SAMPLES_ACROSS).reshape(-1, 2)
        inside = points[shapely.intersects_xy(self.area, *points.T)]
        return inside if len(inside) else shapely.get_coordinates(self.area)


class Projection:
    """Between `map` and a file's coordinate system, in which x is east or the longitude."""

    def __init__(self, crs: Any, origin: Origin) -> None:
        self._origin = origin
        if not crs:
            raise InputError("has no coordinate system, so it cannot be placed; give it one in a GIS")
        try:
            self._from_degrees = pyproj.Transformer.from_crs(4326, pyproj.CRS(crs).to_2d(), always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError("has a coordinate system that is not tied to the Earth") from None

    def to_file(self, xy: Floats) -> Floats:
        lat, lon = self._origin.to_lat_lon(xy).T
        return np.column_stack(self._from_degrees.transform(lon, lat))

    def to_map(self, points: Floats) -> Floats:
        lon, lat = self._from_degrees.transform(points[:, 0], points[:, 1], direction="INVERSE")
        return self._origin.to_map(lat, lon)

    def misplaced(self, bounds: Any) -> InputError:
        """The error for a file whose `bounds`, in its own coordinates, miss the area."""
        x, y = np.reshape(bounds, (2, 2)).mean(axis=0)
        lon, lat = self._from_degrees.transform(x, y, direction="INVERSE")
        where = f"round latitude {lat:.4f}, longitude {lon:.4f}" if abs(lat) <= 90 else "nowhere on Earth"
        return InputError(
            f"covers none of the area: it lies {where}, and the origin is at {self._origin.lat:.4f}, "
            f"{self._origin.lon:.4f}; check `origin`, and the file's coordinate system"
        )


def share_in_words(missing: Mask) -> str:
    return f"{missing.mean():.0%}" if missing.mean() >= 0.01 else "under 1%"
