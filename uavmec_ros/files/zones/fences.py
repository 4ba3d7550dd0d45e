"""Zones from the fences of QGroundControl and of ArduPilot's ground stations."""

import re
from typing import Any

import numpy as np

from uavmec_ros.files.documents import mapping, optional, required
from uavmec_ros.files.formats import Source
from uavmec_ros.files.geojson import position
from uavmec_ros.files.tables.numerals import parse_number
from uavmec_ros.files.zones.drawn import Circle, DrawnZone, Label, Rings
from uavmec_ros.model.errors import under
from uavmec_ros.model.settings import MAX_DISTANCE_M, flag, list_of, number

POLYGON_COMMANDS = {5001: True, 5002: False}
CIRCLE_COMMANDS = {5003: True, 5004: False}
"""MAVLink's MAV_CMD_NAV_FENCE_*, and whether each is an inclusion."""
WAYPOINT_CELLS = 12

Line = tuple[Label, list[float]]


def qgc_fence(fence: Any, source: str) -> list[DrawnZone]:
    """From the `geoFence` of a plan file."""

    def rings(corners: Any) -> Rings | Circle:
        return [np.reshape(list_of(position)(corners), (-1, 2))[:, ::-1]]

    def circle(disc: Any) -> Rings | Circle:
        centre = np.array(required(disc, "center", position)[::-1])
        return Circle(centre, required(disc, "radius", number(0.01, MAX_DISTANCE_M)))

    if mapping(fence).get("polygon"):  # version 1 has one polygon, to stay inside
        return [DrawnZone(Label(source, ("geoFence",)), required(fence, "polygon", rings), inclusion=True)]
    zones = []
    for plural, key, read in (("polygons", "polygon", rings), ("circles", "circle", circle)):
        for index, item in enumerate(optional(fence, plural, list_of(mapping), ())):
            label = Label(source, ("geoFence", plural, index))
            with under(plural, index):
                zones.append(DrawnZone(label, required(item, key, read), required(item, "inclusion", flag)))
    return zones


def text_fence(source: Source) -> list[DrawnZone]:
    """From lines of `lat lon`, or from a waypoint file of fence items."""
    text = source.text()
    is_waypoints = text.lstrip().startswith("QGC WPL")
    lines: list[Line] = []
    for index, line in enumerate(text.split("\n")):
        if line.strip() and not line.lstrip().startswith(("#", "QGC WPL")):
            label = Label(f"{source.name}:{index + 1}")
            lines.append((label, _numbers(line, WAYPOINT_CELLS if is_waypoints else 2, label)))
    if is_waypoints:
        return _fence_items(lines)
    corners = np.reshape([values for _, values in lines], (-1, 2))[:, ::-1]
    if len(corners) > 2 and np.array_equal(corners[-1], corners[1]):
        corners = corners[1:]  # the first is the point to return to
    elif len(corners) > 2 and not np.array_equal(corners[-1], corners[0]) and source.suffix != ".poly":
        raise source.error(
            "does not show whether its first line is a corner or ArduPilot's return point; "
            "close the ring, by repeating its first corner as the last line"
        )
    return [DrawnZone(Label(source.name), [corners])]


def _numbers(line: str, count: int, label: Label) -> list[float]:
    cells = line.split()
    if len(cells) != count or ", " in line:
        cells = re.split(r"\s*[,;]\s*", line.strip())
    try:
        values = [parse_number(cell, "," if "," in cell else ".") for cell in cells]
        if len(values) == count and np.isfinite(values).all():
            return values
    except ValueError:
        pass
    wanted = "'latitude longitude'" if count == 2 else f"{count} numbers"
    raise label.error(
        f"expected {wanted}, as in ArduPilot's fence files, got {line.strip()[:40]!r}; "
        "convert any other text to GeoJSON"
    )


def _fence_items(lines: list[Line]) -> list[DrawnZone]:
    """A polygon has an item for each corner. The first parameter is their number, or a circle's radius."""
    zones, index = [], 0
    while index < len(lines):
        label, (_, _, _, command, size, _, _, _, lat, lon, _, _) = lines[index]
        taken = 1
        if command in POLYGON_COMMANDS:
            taken = max(int(size), 1)
            corners = [values for _, values in lines[index : index + taken] if values[3:5] == [command, size]]
            if len(corners) != size:
                raise label.error(f"starts a polygon of {size:g} corners, but {len(corners)} follow")
            zones.append(DrawnZone(label, [np.array(corners)[:, [9, 8]]], POLYGON_COMMANDS[int(command)]))
        elif command in CIRCLE_COMMANDS:
            if not 0 < size <= MAX_DISTANCE_M:
                raise label.error(f"has a circle with a radius of {size:g} m")
            zones.append(DrawnZone(label, Circle(np.array([lon, lat]), size), CIRCLE_COMMANDS[int(command)]))
        index += taken
    return zones
