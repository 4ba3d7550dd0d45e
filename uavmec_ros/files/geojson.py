"""The features of a GeoJSON file (RFC 7946)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyproj

from uavmec_ros.files.crs import coordinate_system
from uavmec_ros.files.documents import optional
from uavmec_ros.model.errors import InputError, Key
from uavmec_ros.model.settings import expected, finite, list_of

_MAX_KEY_LENGTH = 32
_COLLECTIONS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


@dataclass(frozen=True, slots=True)
class Feature:
    """One geometry, which is empty for a feature that has none.

    `key` leads to it, and `properties` include the feature's own `id`.
    """

    key: Key
    geometry: dict[str, Any]
    properties: dict[str, Any]

    @property
    def kind(self) -> str:
        return self.geometry.get("type", "no geometry")


def features(content: Any) -> list[Feature]:
    """Every geometry of a FeatureCollection, a Feature or a bare geometry."""
    return list(_walk(content, (), {}))


def stated_crs(content: Any) -> pyproj.CRS | None:
    """What the `crs` of the 2008 specification names. A file without one is in WGS 84 degrees."""

    def named(crs: Any) -> pyproj.CRS:
        if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
            crs = properties.get("name", properties.get("code"))
        return coordinate_system(crs)

    return optional(content, "crs", named, None)


def _walk(node: Any, key: Key, properties: dict[str, Any]) -> Iterator[Feature]:
    if len(key) > _MAX_KEY_LENGTH:
        raise InputError("nests too deep", key[:2])
    if not isinstance(node, dict) or not isinstance(kind := node.get("type"), str):
        raise InputError(expected("a GeoJSON object with a 'type'", node).cause, key)
    if kind == "Feature":
        if not isinstance(own := node.get("properties") or {}, dict):
            raise InputError("expected keys and values", (*key, "properties"))
        if node.get("id") is not None and "id" not in (title.strip("_@ ").casefold() for title in own):
            own = {"id": node["id"], **own}
        if node.get("geometry") is None:
            yield Feature((*key, "geometry"), {}, own)
        else:
            yield from _walk(node["geometry"], (*key, "geometry"), own)
    elif plural := _COLLECTIONS.get(kind):
        if not isinstance(members := node.get(plural), list):
            raise InputError("expected a list", (*key, plural))
        for index, member in enumerate(members):
            yield from _walk(member, (*key, plural, index), properties)
    else:
        yield Feature(key, node, properties)


def position(value: Any) -> tuple[float, ...]:
    """The first two numbers of a position; a height after them is dropped."""
    if not isinstance(value, list) or len(value) < 2:
        raise expected("a pair of coordinates", value)
    first, second = value[:2]
    if type(first) is type(second) is float and math.isfinite(first + second):  # a short cut for large files
        return first, second
    return list_of(finite)((first, second))
