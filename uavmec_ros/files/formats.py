"""What kind of file it is, by its content. A kind that is not read is refused by name."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from pathlib import Path, PurePath

from uavmec_ros.files.documents import Document, parse_json
from uavmec_ros.files.text import decode, read_bytes, read_text
from uavmec_ros.model.errors import InputError

HEAD_BYTES = 8192


class Format(Enum):
    TEXT = auto()
    JSON = auto()
    KML = auto()
    GPX = auto()
    GEOPACKAGE = auto()
    SHAPEFILE = auto()
    XLSX = auto()
    ZIP = auto()
    GZIP = auto()


_CONVERT = "convert it to CSV, GeoJSON or GeoPackage"
_OGR = "convert it to GeoPackage, with QGIS or `ogr2ogr out.gpkg FILE`"
_EXPORT = "export its positions as CSV"
_UNPACK = "unpack it, and give the file or the folder inside"

_READ = {
    rb"\x1f\x8b": Format.GZIP,
    rb"(?s)SQLite format 3\0.{52}GP": Format.GEOPACKAGE,
    rb"\0\0\x27\x0a": Format.SHAPEFILE,
}
_BINARY = {
    rb"\xd0\xcf\x11\xe0": ("an old Excel or Office file", "save it as .xlsx or CSV"),
    rb"(?s)PK\x03\x04.{26}mimetypeapplication/vnd.oasis": ("an OpenDocument file", "save it as .xlsx or CSV"),
    rb"SQLite format 3\0": ("an SQLite database, but no GeoPackage", _OGR),
    rb"fgb\x03": ("FlatGeobuf", _OGR),
    rb"(?s)\0\0\0.\x0a\x09OSMHeader": ("OpenStreetMap PBF", _OGR),
    rb"PAR1\x15": ("Parquet", _EXPORT),
    rb"ARROW1\0": ("an Arrow file", _EXPORT),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("HDF5 or NetCDF", _EXPORT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _EXPORT),
    rb"\x89MCAP|#ROSBAG V": ("a ROS bag", _EXPORT),
    rb"ULog\x01": ("a PX4 log", "convert it to CSV with `ulog2csv`"),
    rb"(?s)[\x0c\x0e].{7}\.FIT": ("a FIT activity", "convert it to GPX"),
    rb"%PDF-": ("a PDF", _CONVERT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _CONVERT),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF raster", "only `terrain` and `buildings` can be one"),
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"BZh\d1AY&SY": ("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
}
_TEXTS = {
    r"\Aversion https://git-lfs": ("a Git LFS pointer, and not the data", "fetch that with `git lfs pull`"),
    r"(?m)^\$G[A-Z](GGA|RMC),": ("an NMEA log", "convert it to GPX, with GPSBabel"),
    r"(?m)^AC \w+\s*\n(\*.*\n)*A[NY] ": ("OpenAir airspace", "convert it to GeoJSON"),
    r"(?m)^\$node_\(\d+\) set [XY]_": ("an ns-2 movement file", _EXPORT),
    r'\A\x1e?\{.*"Feature".*\}\s*\n\x1e?\{': ("GeoJSON with a feature on each line", _OGR),
    r'(?s)\A\s*\{.*"esriGeometry': ("Esri JSON", _OGR),
    r'\A\s*\{\s*"type"\s*:\s*"Topology"': ("TopoJSON", _OGR),
}
_XML_ROOTS = {
    "fcd-export": ("SUMO's XML", "convert it to CSV with SUMO's xml2csv.py"),
    "osm": ("OpenStreetMap XML", _OGR),
    "featurecollection": ("GML", _OGR),
    "aixmbasicmessage": ("AIXM", "use the zones' ED-269 or ED-318 file, or convert it to GeoJSON"),
    "trainingcenterdatabase": ("a TCX activity", "convert it to GPX"),
    "workbook": ("an Excel 2003 XML file", "save it as .xlsx or CSV"),
    "html": ("a web page", "download the file itself, and not the page about it"),
}
_XML_ROOT = re.compile(
    r"(?s)(?:\s|\ufeff|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+<(?:\w+:)?([\w-]+)[\s>]", re.I
)
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


@dataclass(frozen=True)
class Source:
    """A file that is to be read.

    Attributes:
        path: Where it is, which for one from an archive is a temporary place.
        name: What messages call it, such as `walks.zip/monday.csv`.
        most_bytes: The limit on its size, and on what it expands to.
    """

    path: Path
    name: str
    most_bytes: int

    @property
    def suffix(self) -> str:
        return PurePath(self.name.lower().removesuffix(".gz")).suffix

    @cached_property
    def format(self) -> Format:
        head = read_bytes(self.path, HEAD_BYTES, self.name)
        for mark, found in _READ.items():
            if re.match(mark, head):
                return found
        for mark, (what, advice) in _BINARY.items():
            if re.match(mark, head):
                raise self.refusal(what, advice)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return Format.XLSX if self._is_workbook(head) else Format.ZIP
        if self.suffix in _SHAPEFILE_PARTS:
            raise self.refusal("one part of a shapefile", "give the .shp file")
        return self._text_format(decode(head, "ignore").lstrip("\ufeff"))

    def text(self) -> str:
        return read_text(self.path, self.most_bytes, self.name)

    def json(self) -> Document:
        return parse_json(Path(self.name), self.text())

    def error(self, cause: str) -> InputError:
        return InputError(cause, source=self.name)

    def refusal(self, what: str, advice: str) -> InputError:
        return self.error(f"is {what}; {advice}")

    def _is_workbook(self, head: bytes) -> bool:
        if self.suffix in (".docx", ".pptx", ".xlsb", ".numbers"):
            raise self.refusal(f"a {self.suffix} document", "save its table as .xlsx or CSV")
        return self.suffix in (".xlsx", ".xlsm") or head[30:].startswith((b"[Content_Types]", b"xl/"))

    def _text_format(self, head: str) -> Format:
        if root := _XML_ROOT.match(head):
            tag = root[1].lower()
            if tag in ("kml", "gpx"):
                return Format[tag.upper()]
            raise self.refusal(*_XML_ROOTS.get(tag, (f"XML of an unknown kind, <{root[1]}>", _CONVERT)))
        for mark, (what, advice) in _TEXTS.items():
            if re.search(mark, head):
                raise self.refusal(what, advice)
        is_json = self.suffix in (".json", ".geojson", ".plan") or re.match(
            r"\s*(```\w*\s*)?(\[\s*)?\{", head
        )
        return Format.JSON if is_json else Format.TEXT
