"""What people call the columns of a table."""

from collections.abc import Iterable

from uavmec_ros.files.tables.layout import ROLES
from uavmec_ros.files.tables.table import plain, words

_LAT = {"lat", "latitude", "latitud", "latitudine", "breite", "breitengrad"}
_LON = {"lon", "lng", "long", "longitude", "longitud", "longitudine", "länge", "längengrad"}
_X = {"xm", "east", "eastm", "easting", "eastings", "xcoord", "xcoordinate", "posx", "pointx"}
_Y = {"ym", "north", "northm", "northing", "northings", "ycoord", "ycoordinate", "posy", "pointy"}
ALIASES = {
    "id": {"device", "deviceid"},
    "lat": _LAT,
    "lon": _LON,
    "x": _X,
    "y": _Y,
    "position": {"location", "geometry", "geom", "thegeom", "wkt", "coordinates", "latlon", "latlng"},
    "height_m": {"height", "z", "zm"},
    "cycles_per_bit": {"cyclesper"},  # a shapefile's titles have ten letters at most
}
GIS_ROW_NUMBERS = {"objectid", "fid", "ogcfid", "gid"}
GRID_AXES = {"easting", "eastings", "northing", "northings"}
MOVERS = {
    "track", "trajectory", "traj", "trip", "device", "node", "agent", "tag", "mmsi", "uid", "icao24", "ue",
    "person", "pedestrian", "user", "individual", "animal", "vehicle", "car", "taxi", "cab", "bus", "driver",
}  # fmt: skip
"""Words for a thing that has a track."""
STANDING = {"sensor", "counter", "site", "station", "location", "place", "camera", "mast"}
"""Words for one that stands still."""
TIME_WORDS = {
    "time", "times", "seconds", "timestamp", "datetime", "timestep", "date", "epoch", "unix", "unixtime",
    "utc", "t", "ts", "elapsed", "sim", "simtime", "gps", "local", "stamp", "zeit", "datum", "uhrzeit",
}  # fmt: skip
RECORD_WORDS = ("updat", "upload", "creat", "modif", "edit", "instal", "last")
"""A time whose title has one of these is that of the record, and not of a position."""


def axes(title: str) -> list[str]:
    """Which of latitude and longitude the title mentions, in its order."""
    return ["lat" if word in _LAT else "lon" for word in words(title) if word in _LAT or word in _LON]


def tells_of(title: str, role: str) -> bool:
    """Whether a word of the title shows the role, as in `stop_lat` and `vehicle_x`."""
    return axes(title) == [role] or (role in ("x", "y") and words(title)[-1:] == [role])


class Vocabulary:
    """The titles by which a header is told from the lines above it, and from data."""

    def __init__(self, more: Iterable[str]) -> None:
        titles = (title for title in (*ROLES, *more) if not title.isdigit())
        self._known = set(map(plain, titles)).union(*ALIASES.values())

    def count(self, titles: Iterable[str]) -> int:
        """How many of them are known."""
        return sum(plain(title) in self._known or len(axes(title)) == 1 for title in titles)
