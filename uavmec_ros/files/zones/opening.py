"""The zones of any file or archive."""

from datetime import datetime
from pathlib import Path

import numpy as np
import shapely

from uavmec_ros.files.archives import unpacked
from uavmec_ros.files.crs import to_degrees
from uavmec_ros.files.documents import required
from uavmec_ros.files.formats import Format, Source
from uavmec_ros.files.gis import Layer, read_layers
from uavmec_ros.files.text import MEGABYTE
from uavmec_ros.files.zones import official
from uavmec_ros.files.zones.drawn import Drawing, DrawnZone, Label
from uavmec_ros.files.zones.fences import qgc_fence, text_fence
from uavmec_ros.files.zones.from_json import ed269_list, ed269_zones, geojson_zones

MAX_ZONE_BYTES = 20 * MEGABYTE


def read_zones(path: Path, now: datetime | None = None) -> Drawing:
    """With `now`, official zones that are advisory or have expired are left out."""
    whole = Drawing()
    with unpacked(path, MAX_ZONE_BYTES) as sources:
        for source in sources:
            drawing = _read(source, now)
            whole.zones += drawing.zones
            whole.left_out += drawing.left_out
    return whole


def _read(source: Source, now: datetime | None) -> Drawing:
    if source.format is Format.TEXT:
        return Drawing(text_fence(source))
    if source.format is Format.JSON:
        return _from_json(source, now)
    if source.format in (Format.XLSX, Format.GPX):
        raise source.refusal(
            "a workbook" if source.format is Format.XLSX else "GPX", "draw the zones as GeoJSON or KML"
        )
    drawing = Drawing()
    for layer in read_layers(source):
        if layer.shapes is not None:
            _add_layer(drawing, source, layer, now)
    return drawing


def _from_json(source: Source, now: datetime | None) -> Drawing:
    document = source.json()
    content = document.content
    with document.located():
        if (listed := ed269_list(content)) is not None:
            return ed269_zones(listed, source.name, now)
        if isinstance(content, dict) and ("geoFence" in content or content.get("fileType") == "Plan"):
            return Drawing(required(content, "geoFence", lambda fence: qgc_fence(fence, source.name)))
        if not isinstance(content, dict) or "type" not in content:
            raise source.refusal(
                "JSON, but neither GeoJSON, ED-269, ED-318 nor a QGroundControl plan", "convert it to GeoJSON"
            )
        return geojson_zones(content, source.name, now)


def _add_layer(drawing: Drawing, source: Source, layer: Layer, now: datetime | None) -> None:
    """A closed line counts as its polygon. Points are labels as a rule, and are left out."""
    if layer.crs is None:
        raise source.error("does not say what its coordinate system is; give it one in a GIS")
    assert layer.shapes is not None
    for row, shape in enumerate(layer.shapes):
        properties = {title: cells[row] for title, cells in layer.fields.items()}
        label = Label(f"{layer.place}: feature {layer.numbers[row]}", (), official.zone_name(properties))
        if now and (reason := official.not_in_force(properties, now)):
            drawing.left_out[reason] += 1
            continue
        if not shape:
            if source.format is not Format.KML:  # where a placemark may be a mere note
                raise label.error("the shape is missing or malformed")
            continue
        parts = [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.geom_type != "Point"]
        if not parts:
            drawing.left_out["without an outline"] += 1
        for part in parts:
            is_open = part.geom_type != "Polygon" and not part.is_closed
            fault = "expected a polygon, got a line that is not closed" if is_open else ""
            rings = shapely.get_rings(part) if part.geom_type == "Polygon" else np.array([part])
            outline = [to_degrees(layer.crs, shapely.get_coordinates(ring)) for ring in rings]
            drawing.zones.append(DrawnZone(label, outline, fault=fault))
