"""Positions as a file gives them, and the usual ways in which they are wrong."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import on_map
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import MAX_DISTANCE_M
from uavmec_ros.model.site.geodesy import Origin

Blame = Callable[[str, int], InputError]
"""Makes the error for a cause and the row at fault."""

PROJECTED = "if these are projected coordinates (such as UTM), export them as WGS 84 latitude and longitude"
_TOO_FAR = f"is more than {MAX_DISTANCE_M / 1000:,.0f} km from"


@dataclass(frozen=True, eq=False)
class Metres:
    """Rows of `[x, y]` in the `map` frame."""

    xy: Floats
    blame: Blame

    def on_map(self, origin: Origin | None) -> Floats:
        if not (near := on_map(self.xy)).all():
            x, y = self.xy[row := int(near.argmin())]
            raise self.blame(f"x {x:.10g}, y {y:.10g} {_TOO_FAR} the origin; {PROJECTED}", row)
        return self.xy


@dataclass(frozen=True, eq=False)
class Degrees:
    """Latitudes and longitudes on WGS 84."""

    lat: Floats
    lon: Floats
    blame: Blame

    def __post_init__(self) -> None:
        if not (possible := (np.abs(self.lat) <= 90) & (np.abs(self.lon) <= 180)).all():
            row = int(possible.argmin())
            swapped = abs(self.lat[row]) <= 180 and abs(self.lon[row]) <= 90
            raise self._error(row, f"is impossible; {'they look swapped' if swapped else PROJECTED}")

    def centre(self) -> Origin:
        """The mean position, provided that no stray one drags it away."""
        middle = np.argsort(self.lat)[len(self.lat) // 2]
        self._near(Origin(lat=self.lat[middle], lon=self.lon[middle]), "the other positions")
        return Origin.centre_of(self.lat, self.lon)

    def on_map(self, origin: Origin | None) -> Floats:
        if origin is None:
            raise self.blame("latitude and longitude need an `origin` in the scenario", 0)
        return self._near(origin, f"the origin ({origin.lat:.5f}, {origin.lon:.5f})")

    def _near(self, origin: Origin, what: str) -> Floats:
        xy = origin.to_map(self.lat, self.lon)
        if not (near := on_map(xy)).all():
            row = int(near.argmin())
            swapped = on_map(origin.to_map(self.lon[[row]], self.lat[[row]])).all()
            raise self._error(row, f"{_TOO_FAR} {what}" + ("; they look swapped" if swapped else ""))
        return xy

    def _error(self, row: int, cause: str) -> InputError:
        return self.blame(f"latitude {self.lat[row]:.10g}, longitude {self.lon[row]:.10g} {cause}", row)
