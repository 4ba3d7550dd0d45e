"""The features of a GeoJSON file (RFC 7946), and its points as a table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from uavmec_ros.files.coordinates import PROJECTED
from uavmec_ros.files.documents import Document, optional
from uavmec_ros.files.tables import MAX_ROWS, Table, plain
from uavmec_ros.model.errors import InputError, Key, under
from uavmec_ros.model.settings import expected, finite, list_of

MAX_PROPERTIES = 1_000
_MAX_KEY_LENGTH = 32
_COLLECTIONS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


@dataclass(frozen=True)
class Feature:
    """One geometry. `key` leads to it, and `properties` include the feature's own `id`."""

    key: Key
    kind: str
    coordinates: Any
    properties: dict[str, Any]


def features(content: Any) -> list[Feature]:
    """Every geometry of a FeatureCollection, a Feature or a bare geometry."""
    crs = optional(content, "crs", str, "CRS84")
    if not re.search(r"CRS84|\b(4326|4979|4258|4269|4283|7844)\b", crs):  # all within metres of WGS 84
        raise InputError(f"is not WGS 84; {PROJECTED}", ("crs",))
    return list(_walk(content, (), {}))


def _walk(node: Any, key: Key, properties: dict[str, Any]) -> Iterator[Feature]:
    if len(key) > _MAX_KEY_LENGTH:
        raise InputError("nests too deep", key[:2])
    if not isinstance(node, dict) or not isinstance(kind := node.get("type"), str):
        raise InputError(expected("a GeoJSON object with a 'type'", node).cause, key)
    if kind == "Feature":
        if not isinstance(own := node.get("properties") or {}, dict):
            raise InputError("expected keys and values", (*key, "properties"))
        if node.get("id") is not None and "id" not in map(plain, own):
            own = {"id": node["id"], **own}
        yield from _walk(node.get("geometry"), (*key, "geometry"), own)
    elif plural := _COLLECTIONS.get(kind):
        if not isinstance(members := node.get(plural), list):
            raise InputError("expected a list", (*key, plural))
        for index, member in enumerate(members):
            yield from _walk(member, (*key, plural, index), properties)
    else:
        yield Feature(key, kind, node.get("coordinates"), properties)


def position(value: Any) -> tuple[float, ...]:
    """The first two numbers of a position; a height after them is dropped."""
    if not isinstance(value, list) or len(value) < 2:
        raise expected("a pair of coordinates", value)
    first, second = value[:2]
    if type(first) is type(second) is float and math.isfinite(first + second):  # a short cut for large files
        return first, second
    return list_of(finite)((first, second))


def point_table(document: Document) -> Table:
    """A row for each point, with the columns `lon`, `lat` and the features' properties."""
    with document.located():
        points = [(point, feature) for feature in features(document.content) for point in _points(feature)]
        titles = dict.fromkeys(title for _, feature in points for title in feature.properties)
        if len(points) > MAX_ROWS or len(titles) > MAX_PROPERTIES:
            raise InputError(
                f"has more than the limit of {MAX_ROWS:,} points or {MAX_PROPERTIES:,} properties"
            )
    kept = [title for title in titles if plain(title) not in ("lon", "lat")]
    rows = [
        [
            *map(repr, point),
            *("" if (v := feature.properties.get(title)) is None else str(v) for title in kept),
        ]
        for point, feature in points
    ]

    def locate(row: int) -> str:
        key = points[row][1].key
        return f"{document.path}: features[{key[1]}]" if "features" in key else str(document.path)

    return Table(str(document.path), ["lon", "lat", *kept], rows, locate)


def _points(feature: Feature) -> tuple[tuple[float, ...], ...]:
    if feature.kind not in ("Point", "MultiPoint"):
        raise InputError(f"expected a Point, got '{feature.kind}'", feature.key)
    with under(*feature.key, "coordinates"):
        return (
            list_of(position)(feature.coordinates)
            if "Multi" in feature.kind
            else (position(feature.coordinates),)
        )
