"""The keys of a scenario file that make its airspace: `area`, `no_fly`, `terrain` and `buildings`."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.documents import optional, referred_file, required
from uavmec_ros.files.zones import Zone, joint_area, read_zones, ring_polygon
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.settings import known_keys, list_of, name, non_negative, positive
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.compiled.warm_up import warm_up
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.layers import EVERY_HEIGHT

SURROUND_M = 300.0
"""The site is read this far beyond the area and the devices, for those that join later."""

NoFly = list[tuple[BaseGeometry, tuple[float, float]]]
"""Zones, each with its floor and its ceiling."""


def read_airspace(spec: dict[str, Any], folder: Path, origin: Origin | None) -> Airspace:
    """The area and the zones, on flat and empty ground."""

    def zones(value: Any) -> list[Zone]:
        if isinstance(value, str):
            return read_zones(referred_file(value, folder), origin)
        return [Zone(ring_polygon(value))]

    def area(value: Any) -> tuple[BaseGeometry, NoFly]:
        found = zones(value)
        if not (inside := [zone for zone in found if zone.inclusion is not False]):
            raise InputError(f"{value} has no polygon or inclusion fence")
        outside = [(zone.shape, EVERY_HEIGHT) for zone in found if zone.inclusion is False]
        if len(inside) == 1:
            return inside[0].shape, outside
        return joint_area(inside, str(referred_file(value, folder))), outside

    def shapes(value: Any) -> list[BaseGeometry]:
        found = zones(value)
        if not (outside := [zone.shape for zone in found if not zone.inclusion]) and value != spec["area"]:
            raise InputError(f"{value} has no polygon or exclusion fence")
        return outside

    def no_fly(value: Any) -> NoFly:
        if not isinstance(value, dict):
            return [(shape, EVERY_HEIGHT) for shape in shapes(value)]
        known_keys(value, ["ring", "file", "floor_m", "ceiling_m"])
        if ("ring" in value) == ("file" in value):
            raise InputError("needs either `ring` or `file`")
        heights_m = _heights_m(value)
        if "ring" in value:
            return [(required(value, "ring", ring_polygon), heights_m)]
        return [(shape, heights_m) for shape in required(value, "file", lambda file: shapes(name(file)))]

    def no_fly_list(value: Any) -> tuple[NoFly, ...]:
        return (
            (no_fly(value),) if isinstance(value, str | dict) or _is_ring(value) else list_of(no_fly)(value)
        )

    shape, fenced_off = required(spec, "area", area)
    listed = [zone for group in optional(spec, "no_fly", no_fly_list, ()) for zone in group]
    closed = dict.fromkeys([*listed, *fenced_off])  # both keys may name one fence
    return Airspace(shape, tuple(zone for zone, _ in closed), tuple(heights_m for _, heights_m in closed))


def with_site(
    airspace: Airspace, spec: dict[str, Any], folder: Path, origin: Origin | None, places: Floats
) -> Airspace:
    """`airspace` with the terrain and the buildings, as far as they matter to it and to `places` (n, 2)."""
    for key in ("terrain", "buildings"):
        if spec.get(key) is None:
            continue
        from uavmec_ros.files import site  # GDAL takes a while to load

        with under(key):
            path = referred_file(spec[key], folder, folders=True)
            if origin is None:
                raise InputError("needs an `origin` in the scenario, to be placed on the map")
        warm_up()
        corners = np.vstack([np.reshape(airspace.area.bounds, (2, 2)), places])
        bounds = np.array([corners.min(axis=0) - SURROUND_M, corners.max(axis=0) + SURROUND_M])
        region = site.Region(origin, airspace.area, bounds)
        if key == "terrain":
            airspace = dataclasses.replace(airspace, ground=site.read_terrain(path, region))
        else:
            airspace = dataclasses.replace(
                airspace, buildings=site.read_buildings(path, region, airspace.ground)
            )
    return airspace


def _heights_m(zone: dict[str, Any]) -> tuple[float, float]:
    floor_m = optional(zone, "floor_m", non_negative, 0.0)
    ceiling_m = optional(zone, "ceiling_m", positive, math.inf)
    if ceiling_m <= floor_m:
        raise InputError(f"must be above floor_m, {floor_m:g}", ("ceiling_m",))
    return floor_m, ceiling_m


def _is_ring(value: Any) -> bool:
    match value:
        case [[int() | float(), *_], *_]:
            return True
    return False
