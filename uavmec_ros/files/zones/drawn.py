"""A zone as a file draws it: in degrees, with the heights that it states."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, Key


class Level(NamedTuple):
    """A floor or a ceiling. Its `reference` is AGL (the ground), AMSL (the sea) or WGS84 (the ellipsoid)."""

    metres: float
    reference: str = "AGL"


NO_FLOOR, NO_CEILING = Level(0.0), Level(math.inf)


class Circle(NamedTuple):
    lon_lat: Floats
    radius_m: float


Rings = Sequence[Floats]
"""An outline and its holes, each open or closed, as rows of `[lon, lat]`."""


class Label(NamedTuple):
    """Which zone it is: the file, the key that leads to the zone there, and its name if it has one."""

    source: str
    key: Key = ()
    name: str = ""

    def error(self, cause: str, key: Key = ()) -> InputError:
        """`key` leads on from the zone to the value at fault."""
        named = f"in the zone '{self.name}', {cause}" if self.name else cause
        return InputError(named, (*self.key, *key), self.source)

    def __str__(self) -> str:
        place = str(InputError("", self.key, self.source))
        return f"'{self.name}' ({place})" if self.name else place


@dataclass(frozen=True, eq=False)
class DrawnZone:
    """One volume. A zone of several parts or layers has one of these for each, with the same label.

    Attributes:
        inclusion: A fence says whether UAVs must stay inside it. Other files do not.
        fault: Why it is no zone, such as that it is a line. That matters only if its `outline` is near.
    """

    label: Label
    outline: Rings | Circle
    inclusion: bool | None = None
    floor: Level = NO_FLOOR
    ceiling: Level = NO_CEILING
    fault: str = ""


@dataclass
class Drawing:
    """What a file holds. `left_out` counts what is not among its `zones`, by a word for the reason."""

    zones: list[DrawnZone] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
