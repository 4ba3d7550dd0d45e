"""Files of named points, such as devices and base stations: which column is which."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from uavmec_ros.files.coordinates import Degrees, Metres
from uavmec_ros.files.documents import parse_json
from uavmec_ros.files.geojson import point_table
from uavmec_ros.files.tables import Table, parse_table, plain, words
from uavmec_ros.files.text import MEGABYTE, read_text
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.site.geodesy import Origin

MAX_TABLE_BYTES = 200 * MEGABYTE
ROLES = ("id", "x", "y", "lat", "lon", "position")
"""What `columns` can name, beside the fields."""

_LAT = {"lat", "latitude", "latitud", "latitudine", "breite", "breitengrad"}
_LON = {"lon", "lng", "long", "longitude", "longitud", "longitudine", "länge", "längengrad"}
_ALIASES = {
    "id": {"device", "deviceid"},
    "lat": _LAT,
    "lon": _LON,
    "x": {"xm", "east", "eastm", "easting", "xcoord", "xcoordinate", "posx", "pointx"},
    "y": {"ym", "north", "northm", "northing", "ycoord", "ycoordinate", "posy", "pointy"},
    "position": {"location", "geometry", "geom", "thegeom", "wkt", "coordinates", "latlon", "latlng"},
    "height_m": {"height", "z", "zm"},
}
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}°?\s*[,; ]\s*{_NUMBER}°?\s*[)\]]?")
_WKT = re.compile(rf"(?:SRID=\d+;)?POINT\s*Z?M?\s*\(\s*{_NUMBER}\s+{_NUMBER}[^)]*\)", re.IGNORECASE)


@dataclass(frozen=True)
class TableLayout:
    """What the user says of a file's columns: the title for each role or field, and titles to pass over.

    An `id` of None numbers the rows. Unless `strict`, a title that the file lacks is not an error.
    """

    columns: Mapping[str, str | None] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    strict: bool = True


class PointFile:
    """A CSV, TSV or GeoJSON file with a point in each row, and perhaps a column for each of `fields`."""

    def __init__(self, path: Path, fields: Sequence[str], layout: TableLayout) -> None:
        self._layout = layout
        self.table = read_table(path, fields, layout)
        if not self.table.rows:
            raise InputError("has no rows", source=str(path))
        self._ignored = set(map(plain, layout.ignore))
        self._named = self._named_columns()
        self.positions = self._positions()
        self._fields = {name: column for name in fields if (column := self._column(name)) is not None}
        self._refuse_misspelt([name for name in fields if name not in self._fields])

    def ids(self, prefix: str) -> list[str]:
        """Each row's id; without an id column, `prefix` and the row's number."""
        column = self._id_column()
        if column is None:
            return [f"{prefix}{row + 1}" for row in range(len(self.table.rows))]
        ids, first = self._names(column), dict[str, int]()
        for row, name in enumerate(ids):
            if first.setdefault(name, row) != row:
                cause = (
                    f"'{name}' is repeated, first at {self.table.locate(first[name])}; give each point "
                    "one row (not one for each time), or number the rows with `columns: {id: null}`"
                )
                raise self.table.error(cause, row, column)
        return ids

    def labels(self) -> list[str]:
        """Each row's id, in a file that has many rows for each."""
        column = self._column("id")
        if column is None:
            column = self.table.only("id", self._ends_in_id)
        if column is None or self._layout.columns.get("id", "") is None:
            raise self._error(
                f"needs an id among its columns ({few(self.table.header, 12)}); name it with `columns`"
            )
        return self._names(column)

    def centre(self) -> Origin | None:
        """The origin that the file supplies, if it is in degrees."""
        return self.positions.centre() if isinstance(self.positions, Degrees) else None

    def has(self, name: str) -> bool:
        return name in self._fields

    def values(self, name: str) -> Floats:
        """The field `name` of each row, or NaN where the file does not give it."""
        column = self._fields.get(name)
        return np.full(len(self.table.rows), np.nan) if column is None else self.table.numbers(column)

    def _names(self, column: int) -> list[str]:
        names = self.table.cells(column)
        if "" in names:
            raise self.table.error("is blank", names.index(""), column)
        return names

    def _ends_in_id(self, title: str) -> bool:
        return words(title)[-1:] == ["id"] and self._free(title)

    def _named_columns(self) -> dict[str, int]:
        named, header = {}, self.table.header
        for role, title in self._layout.columns.items():
            if title is None:
                continue
            column = header.index(title) if header.count(title) == 1 else self.table.find(title)
            if column is not None:
                named[role] = column
            elif self._layout.strict:
                raise self._error(f"has no column '{title}' for {role}; it has {few(header, 12)}")
        return named

    def _free(self, title: str) -> bool:
        """Whether the user has left the column for us to make sense of."""
        return (
            plain(title) not in self._ignored and self.table.header.index(title) not in self._named.values()
        )

    def _column(self, role: str) -> int | None:
        """The column that the user named; else the one with the role's name, an alias, or a telling word."""
        if role in self._named:
            return self._named[role]
        tests: list[Callable[[str], bool]] = [
            lambda title: plain(title) == plain(role),
            lambda title: plain(title) in _ALIASES.get(role, ()),
            lambda title: _axes(title) == [role],
        ]
        for test in tests:
            matching = {title for title in self.table.header if test(title) and self._free(title)}
            if matching:
                return self.table.only(role, matching.__contains__)
        return None

    def _id_column(self) -> int | None:
        if self._layout.columns.get("id", "") is None:
            return None
        if (column := self._column("id")) is not None:
            return column
        for column, title in enumerate(self.table.header):
            # `Sensor ID` names the rows; `zone_id`, which many share, does not.
            if (
                self._ends_in_id(title)
                and len(set(self.table.cells(column)) - {""}) > len(self.table.rows) / 2
            ):
                return column
        return None

    def _positions(self) -> Degrees | Metres:
        if "position" in self._named:
            return self._from_one_column(self._named["position"])
        pairs = [("lat", "lon"), ("x", "y")]
        for first, second in [pair for pair in pairs if self._named.keys() & set(pair)] or pairs:
            one, other = self._column(first), self._column(second)
            if one is None or other is None:
                continue
            if first == "lat":
                return Degrees(self._filled(one), self._filled(other), self.table.error)
            xy = np.column_stack([self._filled(one), self._filled(other)])
            if "x" not in self._named and _look_like_degrees(xy):
                x, y = self.table.header[one], self.table.header[other]
                raise self._error(
                    f"'{x}' and '{y}' look like degrees, not metres; say which with "
                    f"`columns: {{lon: {x}, lat: {y}}}` or `columns: {{x: {x}, y: {y}}}`"
                )
            return Metres(xy, self.table.error)
        column = self.table.only("the position", self._holds_positions)
        if column is None:
            raise self._error(
                f"has no positions among its columns ({few(self.table.header, 12)}); expected x and y, "
                "lat and lon, or one column of 'lat, lon' or WKT points; name others with `columns`"
            )
        return self._from_one_column(column)

    def _filled(self, column: int) -> Floats:
        values = self.table.numbers(column)
        if (blank := np.isnan(values)).any():
            raise self.table.error("is blank, but every row needs a position", int(blank.argmax()), column)
        return values

    def _holds_positions(self, title: str) -> bool:
        column = self.table.header.index(title)
        sample = [_with_points(row[column].strip()) for row in self.table.rows[:20]]
        return self._free(title) and any(
            _WKT.fullmatch(cell) or ("." in cell and _PAIR.fullmatch(cell)) for cell in sample
        )

    def _from_one_column(self, column: int) -> Degrees | Metres:
        """WKT has the longitude first. A pair has the latitude first, unless its title says otherwise."""
        title, points = self.table.header[column], []
        metres = plain(title) == "xy"
        east_first = metres or _axes(title) == ["lon", "lat"] or plain(title).startswith(("lonlat", "lnglat"))
        for row, cell in enumerate(self.table.cells(column)):
            if match := _PAIR.fullmatch(_with_points(cell)):
                points.append(match.group(1, 2) if east_first else match.group(2, 1))
            elif match := _WKT.fullmatch(cell):
                points.append(match.group(1, 2))
            else:
                raise self.table.error(f"expected 'lat, lon' or a WKT point, got {cell[:40]!r}", row, column)
        east, north = np.array(points, float).T
        if metres:
            return Metres(np.column_stack([east, north]), self.table.error)
        return Degrees(north, east, self.table.error)

    def _refuse_misspelt(self, absent: Sequence[str]) -> None:
        by_plain = {plain(name): name for name in absent}
        for column, title in enumerate(self.table.header):
            near = difflib.get_close_matches(plain(title), by_plain, n=1, cutoff=0.75)
            if near and self._free(title) and column not in self._fields.values():
                name = by_plain[near[0]]
                raise self._error(
                    f"the column '{title}' looks like '{name}'; rename it, use it as it is with "
                    f"`columns: {{{name}: {title}}}`, or pass over it with `ignore: [{title}]`"
                )

    def _error(self, cause: str) -> InputError:
        return InputError(cause, source=self.table.source)


def read_table(path: Path, fields: Sequence[str], layout: TableLayout) -> Table:
    text = read_text(path, MAX_TABLE_BYTES)
    if path.suffix.lower() in (".json", ".geojson") or re.match(r"\s*\{", text):
        return point_table(parse_json(path, text))
    titles = [*ROLES, *fields, *filter(None, layout.columns.values())]
    known = set(map(plain, titles)).union(*_ALIASES.values())
    return parse_table(text, str(path), lambda title: plain(title) in known or len(_axes(title)) == 1)


def _axes(title: str) -> list[str]:
    """Which of latitude and longitude the title mentions, in its order."""
    return ["lat" if word in _LAT else "lon" for word in words(title) if word in _LAT or word in _LON]


def _with_points(pair: str) -> str:
    """`47,39; 8,54` as `47.39; 8.54`."""
    return re.sub(r"(?<=\d),(?=\d)", ".", pair) if pair.count(",") > 1 and "." not in pair else pair


def _look_like_degrees(xy: Floats) -> bool:
    """As metres, the points would be a huddle less than a metre wide, measured to a tenth of a millimetre."""
    huddled = 0 < np.ptp(xy, axis=0).max() < 1 and np.abs(xy).max() <= 180
    return bool(huddled and np.any(xy != xy.round(3)))
