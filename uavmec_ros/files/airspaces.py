"""The keys of a scenario file that make its airspace: `area`, `no_fly`, `terrain` and `buildings`."""

import dataclasses
import logging
import math
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.documents import optional, referred_file, required
from uavmec_ros.files.zones.drawn import Drawing, DrawnZone
from uavmec_ros.files.zones.levels import SeaLevel
from uavmec_ros.files.zones.no_fly import NoFlyZone, Place, no_fly_zones
from uavmec_ros.files.zones.opening import read_zones
from uavmec_ros.files.zones.placing import centre_of, joint_area, ring_polygon
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, counted, few, under
from uavmec_ros.model.settings import expected, known_keys, list_of, name, non_negative, positive
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.compiled.warm_up import warm_up
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.ground import FLAT
from uavmec_ros.model.site.layers import EVERY_HEIGHT

if TYPE_CHECKING:
    from uavmec_ros.files.site import Region

SURROUND_M = 300.0
"""The site is read this far beyond the area and the devices, for those that join later."""


class Area:
    """The `area` of a scenario in `folder`: a ring, or a file that is read once."""

    def __init__(self, spec: dict[str, Any], folder: Path) -> None:
        self._spec, self._folder = spec, folder
        self._shapes: dict[Origin | None, BaseGeometry] = {}

    @cached_property
    def path(self) -> Path | None:
        return required(
            self._spec,
            "area",
            lambda value: referred_file(value, self._folder) if isinstance(value, str) else None,
        )

    @cached_property
    def drawing(self) -> Drawing:
        return Drawing() if self.path is None else read_zones(self.path)

    def centre(self) -> Origin | None:
        """Of a file's polygons."""
        return None if self.path is None else centre_of(self._inside())

    def on_map(self, origin: Origin | None) -> BaseGeometry:
        if origin not in self._shapes:
            if self.path is None:
                self._shapes[origin] = required(self._spec, "area", ring_polygon)
            else:
                self._shapes[origin] = joint_area(self._inside(), _needed(origin, self.path), str(self.path))
        return self._shapes[origin]

    def _inside(self) -> list[DrawnZone]:
        if not (inside := [zone for zone in self.drawing.zones if zone.inclusion is not False]):
            raise InputError(f"{self._spec['area']} has no polygon or inclusion fence", ("area",))
        return inside


def read_airspace(
    spec: dict[str, Any],
    folder: Path,
    area: Area,
    origin: Origin | None,
    places: Floats,
    band_m: tuple[float, float],
) -> Airspace:
    """The whole airspace.

    Args:
        spec: The scenario's keys.
        folder: Where its files are.
        area: Made of the same two.
        origin: The scenario's, if it has one.
        places: The terrain and the buildings are read as far as they matter to these too, shape (n, 2).
        band_m: The fleet's altitudes. Zones that close all of them over the whole area are named in an error.
    """
    shape, sea = area.on_map(origin), None
    if spec.get("terrain") is not None:
        from uavmec_ros.files.site import read_terrain  # GDAL takes a while to load

        sea = SeaLevel(*read_terrain(*_site_file(spec, "terrain", folder, shape, origin, places)))
    zones = _NoFly(folder, area, origin, sea).read(spec)
    _check_room(shape, zones, band_m)
    closed = dict.fromkeys((zone.shape, zone.heights_m) for zone in zones)  # both keys may name one fence
    ground = FLAT if sea is None else sea.terrain
    airspace = Airspace(
        shape, tuple(zone for zone, _ in closed), tuple(heights for _, heights in closed), ground
    )
    if spec.get("buildings") is None:
        return airspace
    from uavmec_ros.files.site import read_buildings

    buildings = read_buildings(*_site_file(spec, "buildings", folder, shape, origin, places), ground)
    return dataclasses.replace(airspace, buildings=buildings)


@dataclasses.dataclass(frozen=True)
class _NoFly:
    folder: Path
    area: Area
    origin: Origin | None
    sea: SeaLevel | None

    def read(self, spec: dict[str, Any]) -> list[NoFlyZone]:
        """Those of `no_fly`, and then the exclusion fences of the area's file."""
        zones = [zone for item in optional(spec, "no_fly", self._items, ()) for zone in item]
        if self.area.path is not None:
            fences = [zone for zone in self.area.drawing.zones if zone.inclusion is False]
            zones += self._placed(Drawing(fences), self.area.path)
        return zones

    def _items(self, value: Any) -> tuple[list[NoFlyZone], ...]:
        is_one = isinstance(value, str | dict) or _is_ring(value)
        return (self._item(value),) if is_one else list_of(self._item)(value)

    def _item(self, value: Any) -> list[NoFlyZone]:
        if isinstance(value, str):
            return self._file(value, datetime.now(UTC))
        if not isinstance(value, dict):
            return [NoFlyZone(ring_polygon(value), EVERY_HEIGHT, "a ring")]
        known_keys(value, ["ring", "file", "floor_m", "ceiling_m", "date"])
        if ("ring" in value) == ("file" in value):
            raise InputError("needs either `ring` or `file`")
        if "ring" in value:
            return [NoFlyZone(required(value, "ring", ring_polygon), _heights_m(value), "a ring")]
        now = optional(value, "date", _start_of_day, datetime.now(UTC))
        zones = required(value, "file", lambda file: self._file(name(file), now))
        if value.keys() & {"floor_m", "ceiling_m"}:
            return [zone._replace(heights_m=_heights_m(value)) for zone in zones]
        return zones

    def _file(self, value: str, now: datetime) -> list[NoFlyZone]:
        path = referred_file(value, self.folder)
        drawing = read_zones(path, now)
        if drawing.zones and all(zone.fault for zone in drawing.zones):
            raise drawing.zones[0].label.error(drawing.zones[0].fault)
        inclusions = sum(bool(zone.inclusion) for zone in drawing.zones)
        if self.area.path is None or not path.samefile(self.area.path):
            if len(drawing.zones) == inclusions and not drawing.left_out.keys() & {"advisory", "expired"}:
                raise InputError(f"{value} has no polygon or exclusion fence")
            if inclusions:
                logging.getLogger(__name__).warning(
                    "%s: has %s, which UAVs will not keep to; "
                    "for that, give the file as --area (`area` in a scenario)",
                    path,
                    counted(inclusions, "inclusion fence"),
                )
        return self._placed(drawing, path)

    def _placed(self, drawing: Drawing, path: Path) -> list[NoFlyZone]:
        origin = _needed(self.origin, path)
        return no_fly_zones(drawing, str(path), Place(self.area.on_map(origin), origin, self.sea))


def _check_room(area: BaseGeometry, zones: list[NoFlyZone], band_m: tuple[float, float]) -> None:
    low_m, high_m = band_m
    closing = [zone for zone in zones if zone.heights_m[0] < low_m and zone.heights_m[1] > high_m]
    if closing and area.difference(shapely.union_all([zone.shape for zone in closing])).is_empty:
        inside = [zone for zone in closing if zone.shape.intersects(area)]
        inside.sort(key=lambda zone: -zone.shape.intersection(area).area)
        names = few(dict.fromkeys(zone.name for zone in inside))
        raise InputError(f"covers the whole area at the fleet's altitudes, with {names}", ("no_fly",))


def _site_file(
    spec: dict[str, Any], key: str, folder: Path, area: BaseGeometry, origin: Origin | None, places: Floats
) -> tuple[Path, "Region"]:
    from uavmec_ros.files.site import Region

    with under(key):
        path = referred_file(spec[key], folder, folders=True)
        if origin is None:
            raise InputError("needs an `origin` in the scenario, to be placed on the map")
    warm_up()
    corners = np.vstack([np.reshape(area.bounds, (2, 2)), places])
    return path, Region(
        origin, area, np.array([corners.min(axis=0) - SURROUND_M, corners.max(axis=0) + SURROUND_M])
    )


def _needed(origin: Origin | None, path: Path) -> Origin:
    if origin is None:
        raise InputError("latitude and longitude need an `origin` in the scenario", source=str(path))
    return origin


def _heights_m(zone: dict[str, Any]) -> tuple[float, float]:
    floor_m = optional(zone, "floor_m", non_negative, 0.0)
    ceiling_m = optional(zone, "ceiling_m", positive, math.inf)
    if ceiling_m <= floor_m:
        raise InputError(f"must be above floor_m, {floor_m:g}", ("ceiling_m",))
    return floor_m, ceiling_m


def _start_of_day(value: Any) -> datetime:
    try:
        return datetime.strptime(value, "%Y-%m-%d").replace(tzinfo=UTC)
    except (TypeError, ValueError):
        raise expected("a date like 2025-05-06", value) from None


def _is_ring(value: Any) -> bool:
    match value:
        case [[int() | float(), *_], *_]:
            return True
    return False
