"""Zones from GeoJSON, from ED-318, which extends it, and from ED-269."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import groupby
from typing import Any

import numpy as np

from uavmec_ros.files.crs import WGS_84, to_degrees
from uavmec_ros.files.documents import mapping, required
from uavmec_ros.files.geojson import Feature, features, position, stated_crs
from uavmec_ros.files.zones import official
from uavmec_ros.files.zones.drawn import Circle, Drawing, DrawnZone, Label, Rings
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, Key, under
from uavmec_ros.model.settings import MAX_DISTANCE_M, list_of, number

_NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")
_radius = number(0.01, MAX_DISTANCE_M)

ToDegrees = Callable[[Floats], Floats]


def geojson_zones(content: Any, source: str, now: datetime | None) -> Drawing:
    """With `now`, zones that are not in force are left out."""
    crs, drawing = stated_crs(content) or WGS_84, Drawing()
    for key, grouped in groupby(
        features(content), lambda each: each.key[:2] if "features" in each.key else ()
    ):
        parts = list(grouped)
        label = Label(source, key, official.zone_name(parts[0].properties))
        if now and (reason := official.not_in_force(parts[0].properties, now)):
            drawing.left_out[reason] += 1
            continue
        for part in parts:
            if part.kind in _NOT_AREAS and "extent" not in part.geometry:
                with _within(label, (*part.key[len(key) :], "coordinates")):
                    corners = to_degrees(
                        crs, np.reshape(_positions(part.geometry.get("coordinates")), (-1, 2))
                    )
                drawing.zones.append(DrawnZone(label, [corners], fault=_not_an_area(part.kind)))
                continue
            with _within(label, part.key[len(key) :]):
                floor, ceiling = official.levels(_layer(part))
                outlines = _outlines(part.geometry, lambda points: to_degrees(crs, points))
            drawing.zones += [DrawnZone(label, outline, None, floor, ceiling) for outline in outlines]
    return drawing


def ed269_list(content: Any) -> list[tuple[Key, Any]] | None:
    """The zones of an ED-269 file, each after its key; None if it is not one."""
    listed: list[tuple[Key, Any]] = [((), content)]
    if isinstance(content, list):
        listed = [((index,), zone) for index, zone in enumerate(content)]
    for key in ("features", "UASZoneList", "ZoneList"):
        if isinstance(content, dict) and isinstance(content.get(key), list):
            listed = [((key, index), zone) for index, zone in enumerate(content[key])]
    volumes = (
        volume for _, zone in listed if isinstance(zone, dict) for volume in _as_list(zone.get("geometry"))
    )
    return (
        listed if any(isinstance(each, dict) and "horizontalProjection" in each for each in volumes) else None
    )


def ed269_zones(listed: list[tuple[Key, Any]], source: str, now: datetime | None) -> Drawing:
    drawing = Drawing()
    for key, zone in listed:
        with under(*key):
            label = Label(source, key, official.zone_name(mapping(zone)))
        if now and (reason := official.not_in_force(zone, now)):
            drawing.left_out[reason] += 1
            continue
        for index, volume in enumerate(_as_list(zone.get("geometry"))):
            with _within(label, ("geometry", index)):
                floor, ceiling = official.levels(mapping(volume))
                unit_m = official.unit_of(volume) or 1.0
                shape = required(volume, "horizontalProjection", mapping)
                with under("horizontalProjection"):
                    outlines = _outlines(shape, lambda points: points, unit_m)
            drawing.zones += [DrawnZone(label, outline, None, floor, ceiling) for outline in outlines]
    return drawing


def _outlines(geometry: dict[str, Any], in_degrees: ToDegrees, unit_m: float = 1.0) -> list[Rings | Circle]:
    """`unit_m` is that of an ED-269 circle's radius."""

    def ring(corners: Any) -> Floats:
        return in_degrees(np.reshape(list_of(position)(corners), (-1, 2)))

    def centre(value: Any) -> Floats:
        return in_degrees(np.array([position(value)]))[0]

    kind = geometry.get("type", "no geometry")
    if kind == "Polygon":
        return [required(geometry, "coordinates", list_of(ring))]
    if kind == "MultiPolygon":
        return list(required(geometry, "coordinates", list_of(list_of(ring))))
    if kind == "Circle":
        return [Circle(required(geometry, "center", centre), unit_m * required(geometry, "radius", _radius))]
    if kind == "Point" and "extent" in geometry:
        radius_m = required(geometry, "extent", lambda extent: required(extent, "radius", _radius))
        return [Circle(required(geometry, "coordinates", centre), radius_m)]
    raise InputError(_not_an_area(kind))


def _not_an_area(kind: object) -> str:
    return f"expected a Polygon, a MultiPolygon or a circle, got '{kind}'; draw its outline, or remove it"


def _positions(value: Any, depth: int = 2) -> list[tuple[float, ...]]:
    """All that there are, in lists of lists."""
    if depth and isinstance(value, list) and value and isinstance(value[0], list):
        return [each for part in value for each in _positions(part, depth - 1)]
    return [position(value)]


def _layer(feature: Feature) -> dict[str, Any]:
    """Where its heights are. Some authorities publish ED-269's keys as the properties of plain GeoJSON."""
    places = (feature.geometry.get("layer"), feature.properties.get("geometry"), feature.properties)
    return next(place for place in places if isinstance(place, dict))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) and value else [value]


@contextmanager
def _within(label: Label, key: Key) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise label.error(error.cause, (*key, *error.key)) from None
