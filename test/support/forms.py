"""Write one set of points, or of polygons, in each form that is read."""

import csv
import gzip
import json
import warnings
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pyogrio
import pyogrio.raw
import pyproj
import shapely

GRID = "EPSG:3035"
"""Equal-area, for all Europe, and with the northing as its first axis."""
HAS_LIBKML = "LIBKML" in pyogrio.list_drivers()


def projected(shapes, crs):
    to_grid = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shapes, lambda corners: np.column_stack(to_grid.transform(*corners.T.tolist())))


def write_gis(path, shapes, fields, crs="EPSG:4326", **options):
    """`shapes` are in degrees, or None for a sheet. `fields` has the values of each, by title."""
    drivers = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".xlsx": "XLSX"}
    values = [np.array(each, object if isinstance(each[0], str) else None) for each in fields.values()]
    if shapes is not None:
        kinds = {shape.geom_type for shape in shapes if shape}
        options |= {"geometry_type": kinds.pop() if len(kinds) == 1 else "Unknown", "crs": crs}
        shapes = shapely.to_wkb(projected(np.array(shapes), crs or 4326))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.raw.write(path, shapes, values, list(fields), driver=drivers[path.suffix], **options)
    return path


def write_text(path, columns, delimiter=",", header=True, encoding="utf-8", decimal_mark="."):
    def cell(value):
        return value if isinstance(value, str) else repr(float(value)).replace(".", decimal_mark)

    with path.open("w", encoding=encoding, newline="") as file:
        rows = [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]
        csv.writer(file, delimiter=delimiter).writerows([list(columns)] * header + rows)
    return path


def write_geojson(path, shapes, fields, crs=None):
    features = [
        {
            "type": "Feature",
            "properties": {title: values[row] for title, values in fields.items()},
            "geometry": shapely.geometry.mapping(shape),
        }
        for row, shape in enumerate(projected(np.array(shapes), crs) if crs else shapes)
    ]
    stated = (
        {"crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{crs.replace(':', '::')}"}}}
        if crs
        else {}
    )
    path.write_text(json.dumps({"type": "FeatureCollection", **stated, "features": features}))
    return path


def write_kml(path, shapes, names, **fields):
    def corners(shape):
        return "<coordinates>" + " ".join(f"{x!r},{y!r},0" for x, y in shape.coords) + "</coordinates>"

    def geometry(shape):
        if shape.geom_type != "Polygon":
            return f"<{shape.geom_type}>{corners(shape)}</{shape.geom_type}>"
        rings = [("outer", shape.exterior), *(("inner", hole) for hole in shape.interiors)]
        sides = (
            f"<{side}BoundaryIs><LinearRing>{corners(ring)}</LinearRing></{side}BoundaryIs>"
            for side, ring in rings
        )
        return f"<Polygon>{''.join(sides)}</Polygon>"

    placemarks = ""
    for row, (shape, name) in enumerate(zip(shapes, names, strict=True)):
        data = "".join(
            f'<Data name="{title}"><value>{each[row]}</value></Data>' for title, each in fields.items()
        )
        extended = f"<ExtendedData>{data}</ExtendedData>" * bool(data)
        placemarks += f"<Placemark><name>{escape(name)}</name>{extended}{geometry(shape)}</Placemark>\n"
    path.write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n{placemarks}</Document></kml>', "utf-8"
    )
    return path


def write_gpx(path, body):
    path.write_text(f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n{body}</gpx>', "utf-8")
    return path


def zipped(path, *members, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.write(member, folder + member.name)
    return path


def gzipped(path):
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    return packed


def device_forms(folder, ids, lon_lat, deadline_s):
    """Each form by its name: the file, and what the user must say of it."""
    points = shapely.points(lon_lat)
    east, north = shapely.get_coordinates(projected(points, GRID)).T
    fields = {"id": ids, "deadline_s": deadline_s}
    columns = {**fields, "lat": lon_lat[:, 1], "lon": lon_lat[:, 0]}
    wkt = [f"POINT ({x!r} {y!r})" for x, y in lon_lat.tolist()]
    ewkt = [f"SRID=3035;POINT({x!r} {y!r})" for x, y in zip(east.tolist(), north.tolist(), strict=True)]
    marks = zip(lon_lat.tolist(), ids, strict=True)
    waypoints = "".join(
        f'<wpt lat="{y!r}" lon="{x!r}"><name>{escape(name)}</name></wpt>\n' for (x, y), name in marks
    )
    plain = {
        "csv": write_text(folder / "a.csv", columns),
        "tsv in utf-16": write_text(folder / "a.tsv", columns, "\t", encoding="utf-16"),
        "decimal commas": write_text(folder / "b.csv", columns, ";", decimal_mark=","),
        "spaces": write_text(folder / "a.txt", columns, " "),
        "wkt": write_text(folder / "c.csv", {**fields, "geom": wkt}),
        "postgis": write_text(folder / "d.csv", {**fields, "geom": ewkt}),
        "xlsx": write_gis(folder / "a.xlsx", None, columns),
        "geojson": write_geojson(folder / "a.geojson", points, fields),
        "projected geojson": write_geojson(folder / "b.geojson", points, fields, GRID),
        "geopackage": write_gis(folder / "a.gpkg", points, fields),
        "projected geopackage": write_gis(folder / "b.gpkg", points, fields, GRID),
        "geopackage table": write_gis(folder / "c.gpkg", None, columns),
        "shapefile": write_gis(folder / "s.shp", points, fields, "EPSG:32632"),
        "kml": write_kml(folder / "doc.kml", points, ids, deadline_s=deadline_s),
        "gpx": write_gpx(folder / "a.gpx", waypoints),
    }
    packed = {
        f"gzipped {form}": gzipped(plain[form]) for form in ("csv", "geojson", "gpx", "geopackage", "xlsx")
    }
    packed["kmz"] = zipped(folder / "a.kmz", plain["kml"])
    packed["zipped csv"] = zipped(folder / "a.zip", plain["csv"])
    packed["zipped shapefile"] = zipped(folder / "b.zip", *folder.glob("s.*"), folder="data/")
    numbers = {"id": "1", "deadline_s": "2", "lat": "3", "lon": "4"}
    return {form: (path, {}) for form, path in (plain | packed).items()} | {
        "grid": (write_text(folder / "e.csv", {**fields, "Easting": east, "Northing": north}), {"crs": GRID}),
        "no header": (write_text(folder / "f.csv", columns, header=False), {"columns": numbers}),
        "spaces and no header": (write_text(folder / "b.txt", columns, " ", False), {"columns": numbers}),
        "no .prj": (write_gis(folder / "t.shp", projected(points, GRID), fields, None), {"crs": GRID}),
    }
