"""Tables from the points of GeoJSON and GIS files: a row for each, with its longitude and latitude first."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyproj
import shapely

from uavmec_ros.files.crs import WGS_84, to_degrees
from uavmec_ros.files.formats import Format, Source
from uavmec_ros.files.geojson import Feature, features, position, stated_crs
from uavmec_ros.files.gis import Layer
from uavmec_ros.files.tables.layout import TableLayout
from uavmec_ros.files.tables.table import Faults, Table, check_length, plain
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import InputError, counted
from uavmec_ros.model.settings import list_of
from uavmec_ros.model.site.buildings import Shapes

MAX_PROPERTIES = 1_000

_GPX_COUNTERS = ("track_fid", "track_seg_id", "track_seg_point_id", "route_fid", "route_point_id")


def geojson_table(source: Source, layout: TableLayout) -> Table:
    document = source.json()
    if not (isinstance(document.content, dict) and "type" in document.content):
        raise source.refusal("JSON, but not GeoJSON", "convert it to CSV or GeoJSON")
    with document.located():
        crs = _settled(source, stated_crs(document.content), layout) or WGS_84
        found = features(document.content)
    points: list[tuple[float, ...]] = []
    owners: list[Feature] = []
    faults = {}
    for feature in found:
        try:
            own = _points(feature)
        except InputError as error:
            faults[len(points)], own = error.cause, ((np.nan, np.nan),)
        points += own
        owners += [feature] * len(own)
    check_length(source.name, len(points))
    titles = dict.fromkeys(title for feature in found for title in feature.properties)
    if len(titles) > MAX_PROPERTIES:
        raise source.error(f"has more than the limit of {MAX_PROPERTIES:,} properties")

    def cells(title: str) -> list[str]:
        values = (feature.properties.get(title) for feature in owners)
        return ["" if value is None else str(value).strip() for value in values]

    def locate(row: int) -> str:
        key = owners[row].key
        return f"{source.name}: features[{key[1]}]" if "features" in key else source.name

    fields = {title: cells(title) for title in titles}
    return _table(source.name, np.reshape(points, (-1, 2)), crs, fields, locate, faults)


def layer_table(source: Source, layer: Layer, layout: TableLayout) -> Table:
    """One that has no geometry may still have columns of coordinates."""
    name = layer.place
    if layer.shapes is None:
        columns = list(layer.fields.values())
        return Table(name, name, list(layer.fields), columns, lambda row: f"{name}: row {layer.numbers[row]}")
    crs = _settled(source, layer.crs, layout)
    if crs is None:
        raise source.error("does not say what its coordinate system is; give it with `crs`, as in EPSG:27700")
    is_point = has_points(layer.shapes)
    owners = np.repeat(
        np.arange(len(is_point)), np.where(is_point, shapely.get_num_coordinates(layer.shapes), 1)
    )
    check_length(source.name, len(owners))
    points = np.full((len(owners), 2), np.nan)
    points[is_point[owners]] = shapely.get_coordinates(layer.shapes[is_point])
    faults = {}
    for row in np.flatnonzero(~is_point[owners]).tolist():
        shape = layer.shapes[owners[row]]
        faults[row] = f"expected a Point, got '{'no geometry' if not shape else shape.geom_type}'"
    each_owner = owners.tolist()
    fields = {title: [cells[owner] for owner in each_owner] for title, cells in layer.fields.items()}
    numbers = layer.numbers[owners]
    table = _table(name, points, crs, fields, lambda row: f"{name}: feature {numbers[row]}", faults)
    return replace(table, named_points=source.format in (Format.KML, Format.GPX))


def has_points(shapes: Shapes) -> Mask:
    kinds = [shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT]
    return np.isin(shapely.get_type_id(shapes), kinds) & ~shapely.is_empty(shapes)


def gpx_table(source: Source, layers: Mapping[str, Layer], layout: TableLayout, prefix: str) -> Table:
    """The points of its tracks or, if it has none, its waypoints. `prefix` starts the id of each track."""
    usual = [name for name in ("track_points", "waypoints", "route_points") if name in layers]
    if not usual:
        raise source.error("has no points")
    name = layout.layer if layout.layer in usual else usual[0]
    layer = layers[name]
    fields = {title: cells for title, cells in layer.fields.items() if title not in _GPX_COUNTERS}
    if name == "track_points":
        if len(set(fields.get("time", []))) < min(2, len(layer.numbers)):
            raise source.error(
                "has a track with no times that differ, so it is neither a trace nor a list of devices"
            )
        labels = _track_names(layers["tracks"], prefix)
        fields = {"track": [labels[int(track)] for track in layer.fields["track_fid"]], **fields}
    table = layer_table(source, replace(layer, fields=fields), layout)
    others = [f"its {other.replace('_', ' ')}" for other in usual if other != name]
    return replace(table, name=source.name, passed_over=others)


def kml_tables(source: Source, layers: Sequence[Layer], layout: TableLayout) -> list[Table]:
    """The points of each folder. A map has lines and shapes among them as a rule, so those are no fault."""
    tables, others = [], 0
    for layer in layers:
        assert layer.shapes is not None
        rows = np.flatnonzero(has_points(layer.shapes))
        others += len(layer.shapes) - len(rows)
        fields = {title: [cells[row] for row in rows] for title, cells in layer.fields.items()}
        if "Name" in fields:
            fields.pop("id", None)  # of the XML element
        if len(rows):
            points = replace(layer, shapes=layer.shapes[rows], fields=fields, numbers=layer.numbers[rows])
            tables.append(layer_table(source, points, layout))
    if not tables:
        raise source.error("has no placemarks that are points")
    plain_fields = all(set(layer.fields) <= {"Name", "Description"} for layer in layers)
    if plain_fields and any(tag in source.text() for tag in ("<ExtendedData", "<TimeStamp")):
        logging.getLogger(__name__).warning(
            "%s: its ExtendedData and times were not read; that takes a newer pyogrio", source.name
        )
    passed_over = [f"{counted(others, 'placemark')} with no point"] if others else []
    return [replace(tables[0], passed_over=passed_over), *tables[1:]]


def _track_names(tracks: Layer, prefix: str) -> list[str]:
    names = tracks.fields.get("name", [])
    if not prefix and all(names) and len(set(names)) == len(tracks.numbers):
        return names
    if prefix and len(tracks.numbers) == 1:
        return [prefix]
    return [f"{prefix or 'track'}_{track + 1}" for track in range(len(tracks.numbers))]


def _points(feature: Feature) -> tuple[tuple[float, ...], ...]:
    coordinates = feature.geometry.get("coordinates")
    if feature.kind == "MultiPoint":
        return list_of(position)(coordinates)
    if feature.kind != "Point":
        raise InputError(f"expected a Point, got '{feature.kind}'")
    return (position(coordinates),)


def _settled(source: Source, own: pyproj.CRS | None, layout: TableLayout) -> pyproj.CRS | None:
    """The file's own coordinate system, or else the user's. A layout that is another file's has no say."""
    given = layout.coordinate_system if layout.strict else None
    if own and given and not own.equals(given, ignore_axis_order=True):
        raise source.error(f"says that it is in {own.name}, and not in {given.name}; leave `crs` out")
    return own or given


def _table(
    name: str,
    points: Floats,
    crs: pyproj.CRS,
    fields: Mapping[str, Sequence[str]],
    locate: Callable[[int], str],
    faults: Faults,
) -> Table:
    kept = {title: cells for title, cells in fields.items() if plain(title) not in ("lon", "lat")}
    degrees = [list(map(repr, axis)) for axis in to_degrees(crs, points).T.tolist()]
    return Table(
        name=name,
        source=name,
        header=["lon", "lat", *kept],
        columns=[*degrees, *kept.values()],
        locate=locate,
        faults=faults,
        geometry="WGS 84" if crs is WGS_84 else crs.name,
    )
