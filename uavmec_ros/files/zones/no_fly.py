"""The no-fly zones that a file has for an area, and a line on what was left out."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.zones.drawn import Drawing, DrawnZone
from uavmec_ros.files.zones.levels import SeaLevel, heights_m, needs_terrain
from uavmec_ros.files.zones.placing import NEAR_M, Surroundings
from uavmec_ros.model.errors import counted, few
from uavmec_ros.model.site.geodesy import Origin

_log = logging.getLogger(__name__)


class NoFlyZone(NamedTuple):
    """On the map, with its floor and its ceiling above the ground, and what a message calls it."""

    shape: BaseGeometry
    heights_m: tuple[float, float]
    name: str


@dataclass(frozen=True)
class Place:
    """Where the zones are needed."""

    area: BaseGeometry
    origin: Origin
    sea: SeaLevel | None


def no_fly_zones(drawing: Drawing, source: str, place: Place) -> list[NoFlyZone]:
    """Those of the file `source` that are near the area. Inclusion fences are not among them."""
    surroundings = Surroundings(place.area, place.origin)
    drawn = [zone for zone in drawing.zones if not zone.inclusion]
    near = {zone: shape for zone in drawn if (shape := surroundings.placed(zone)) is not None}
    for zone in drawn:
        if zone not in near:
            surroundings.refuse_if_swapped(zone)
    _report(source, drawing, drawn, list(near))
    if place.sea is None and (guessed := [str(zone.label) for zone in near if needs_terrain(zone)]):
        _log.warning(
            "with no `terrain`, a floor above the sea is taken as the ground, and a ceiling as none, in %s",
            few(dict.fromkeys(guessed)),
        )
    box = place.area.envelope.buffer(NEAR_M / 50)
    zones = []
    for zone, shape in near.items():
        matters = shape.intersection(box) or shape if needs_terrain(zone) else shape
        zones.append(NoFlyZone(shape, heights_m(zone, matters, place.sea), str(zone.label)))
    return zones


def _report(source: str, drawing: Drawing, drawn: Sequence[DrawnZone], near: Sequence[DrawnZone]) -> None:
    kept = len({zone.label for zone in near})
    left_out = dict(drawing.left_out)
    if far := len({zone.label for zone in drawn}) - kept:
        left_out[f"over {NEAR_M / 1000:g} km from the area"] = far
    line = f"{source}: {counted(kept, 'no-fly zone')}"
    if left_out:
        line += "; left out " + ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())
    if drawn or left_out:
        _log.log(logging.WARNING if left_out else logging.INFO, "%s", line)
