"""The positions in a table, and what kind of coordinates they are."""

import logging
import re
from dataclasses import dataclass

import numpy as np
import pyproj

from uavmec_ros.files.crs import WGS_84, coordinate_system, is_used_at, to_degrees
from uavmec_ros.files.tables.columns import Columns
from uavmec_ros.files.tables.layout import MAP, TableLayout
from uavmec_ros.files.tables.rows import Rows
from uavmec_ros.files.tables.table import Table, plain
from uavmec_ros.files.tables.titles import axes
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError

_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}°?\s*[,; ]\s*{_NUMBER}°?\s*[)\]]?")
_WKT = re.compile(rf"(?:SRID=\d+;)?POINT\s*Z?M?\s*\(\s*{_NUMBER}\s+{_NUMBER}[^)]*\)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Positions:
    """One for each row.

    Attributes:
        points: Rows of `[lon, lat]` on WGS 84 if `in_degrees`, and else of `[x, y]` in `map` metres.
        system: What the file has them in, in words.
    """

    points: Floats
    in_degrees: bool
    system: str


def position_columns(table: Table, columns: Columns, layout: TableLayout) -> list[str]:
    """Find them, as `columns.used["position"]`. Returns their roles, of which there are one or two."""
    for role in ("position", "lat_lon", "lon_lat"):
        if role in columns.named:
            columns.used["position"] = [columns.named[role]]
            return [role]
    pairs = [["lat", "lon"], ["x", "y"]]
    if layout.crs is not None and layout.strict and table.geometry is None:
        pairs.reverse()
    for roles in [pair for pair in pairs if columns.named.keys() & set(pair)] or pairs:
        found = [column for column in map(columns.find, roles) if column is not None]
        if len(found) == 2:
            columns.used["position"] = found
            return roles
    column = columns.only("the position", [each for each in columns.free() if _holds_points(table, each)])
    if column is None:
        advice = "expected x and y, lat and lon, or one column of 'lat, lon' or WKT points"
        raise columns.lacking("positions", f"{advice}; name others with `columns`")
    columns.used["position"] = [column]
    return ["position"]


def read_positions(
    table: Table, columns: Columns, rows: Rows, layout: TableLayout, roles: list[str]
) -> Positions:
    """From the columns that `position_columns` found. A row with no position is rejected."""
    found, crs = columns.used["position"], layout.coordinate_system
    if len(roles) == 1:
        title = table.header[found[0]]
        points = _from_one_column(
            table, rows, found[0], roles[0], is_grid=crs is not None and crs.is_projected
        )
        crs = _stated_in_wkt(table, found[0]) or crs
        in_degrees = plain(title) != "xy" and layout.crs != MAP
    else:
        points = np.column_stack([_filled(table, rows, column) for column in found])
        in_degrees = roles[0] == "lat"
        points = _with_hemispheres(table, columns, points)[:, ::-1] if in_degrees else points
    if table.geometry is not None and list(found) == [1, 0]:
        return Positions(points, True, table.geometry)
    fits_degrees = (np.abs(points[rows.kept]) <= 180).all()
    if crs is None or (in_degrees and crs.is_projected and fits_degrees):
        return Positions(points, in_degrees, "WGS 84 degrees" if in_degrees else "metres from the origin")
    lon_lat = to_degrees(crs, points)
    if rows.kept.any() and not is_used_at(crs, np.median(lon_lat[rows.kept], axis=0)):
        east, north = np.median(points[rows.kept], axis=0)
        raise table.error(
            f"east {east:.10g}, north {north:.10g} is not where {crs.name} is used; check `crs`"
        )
    return Positions(lon_lat, True, "WGS 84 degrees" if crs is WGS_84 else crs.name)


def _filled(table: Table, rows: Rows, column: int) -> Floats:
    values = rows.numbers(column)
    rows.reject(np.isnan(values), "is blank, but every row needs a position", table.header[column])
    return values


def _with_hemispheres(table: Table, columns: Columns, lat_lon: Floats) -> Floats:
    """GPS loggers give the signs in two columns of their own, as N or S and as E or W."""
    letters = {column: {cell.upper() for cell in table.sample(column)} for column in columns.free()}
    found = [[column for column, own in letters.items() if own and own <= set(pair)] for pair in ("NS", "EW")]
    if list(map(len, found)) != [1, 1] or np.any(lat_lon < 0):
        return lat_lon
    columns.used["hemispheres"] = used = [found[0][0], found[1][0]]
    negative = [[cell.upper() in ("S", "W") for cell in table.columns[column]] for column in used]
    return np.where(np.transpose(negative), -lat_lon, lat_lon)


def _holds_points(table: Table, column: int) -> bool:
    sample = map(_with_points, table.columns[column][:20])
    return any(_WKT.fullmatch(cell) or ("." in cell and _PAIR.fullmatch(cell)) for cell in sample)


def _from_one_column(table: Table, rows: Rows, column: int, role: str, is_grid: bool) -> Floats:
    """Unless the role or the title says otherwise, WKT has east first, and a pair of degrees north."""
    title = table.header[column]
    titled_east_first = axes(title) == ["lon", "lat"] or plain(title).startswith(("lonlat", "lnglat"))
    east_first = role == "lon_lat" or (
        role == "position" and (is_grid or titled_east_first or plain(title) == "xy")
    )
    if role == "position" and not (east_first or axes(title)) and table.columns[column][0].startswith("["):
        logging.getLogger(__name__).warning(
            "%s: '%s' is read as [latitude, longitude]; if that is wrong, name it as the column for lon_lat",
            table.name,
            title,
        )
    points, faults = np.full((len(table), 2), np.nan), {}
    for row, cell in enumerate(table.columns[column]):
        if match := _PAIR.fullmatch(_with_points(cell)):
            points[row] = match.group(1, 2) if east_first else match.group(2, 1)
        elif match := _WKT.fullmatch(cell):
            points[row] = match.group(2, 1) if role == "lat_lon" else match.group(1, 2)
        else:
            faults[row] = f"expected 'lat, lon' or a WKT point, got {cell[:40]!r}"
    rows.reject_each(faults, title)
    return points


def _stated_in_wkt(table: Table, column: int) -> pyproj.CRS | None:
    """PostGIS writes the coordinate system before each point, as `SRID=27700;`."""
    codes = {cell[5:].partition(";")[0] for cell in table.columns[column] if cell[:5].upper() == "SRID="}
    codes.discard("0")  # which stands for none
    if len(codes) > 1:
        raise table.error(f"'{table.header[column]}' has points in several coordinate systems")
    try:
        return coordinate_system(codes.pop()) if codes else None
    except InputError as error:
        raise table.error(error.cause) from None


def _with_points(pair: str) -> str:
    """`47,39; 8,54` as `47.39; 8.54`."""
    return re.sub(r"(?<=\d),(?=\d)", ".", pair) if pair.count(",") > 1 and "." not in pair else pair
