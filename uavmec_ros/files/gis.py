"""The layers of a GeoPackage, a shapefile, KML, GPX or a workbook, as GDAL reads them."""

import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from uavmec_ros.files.archives import Unpacker
from uavmec_ros.files.crs import coordinate_system
from uavmec_ros.files.formats import Format, Source
from uavmec_ros.files.text import too_large
from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.buildings import Shapes

MAX_FEATURES = 1_000_000
NAMES = {
    Format.GEOPACKAGE: "GeoPackage",
    Format.SHAPEFILE: "shapefile",
    Format.KML: "KML",
    Format.GPX: "GPX",
    Format.XLSX: "workbook",
}

_SUFFIXES = {Format.GEOPACKAGE: "gpkg", Format.SHAPEFILE: "shp"}
_OPTIONS = {"OGR_XLSX_HEADERS": "DISABLE", "OGR_XLSX_FIELD_TYPES": "STRING"}  # we find the header ourselves
_KML_STYLES = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon"}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_KML_CORNERS = re.compile(r"(<(?:\w+:)?coordinates>)([^<]*)")
_KML_CORNER = re.compile(rf"{_NUMBER},{_NUMBER}(?:,{_NUMBER})?,?")
_GPX_POINT = re.compile(r"<(?:wpt|trkpt|rtept)\b([^>]*)>")
_GPX_DEGREES = re.compile(rf"""\b(?:lat|lon)\s*=\s*["']\s*{_NUMBER}\s*["']""")
_DATE_STYLE = re.compile(rb'formatCode="(?:[^"\[&\\]|\[[^]]*\]|\\.)*?(?:yy|dd|:mm|:ss)[^"]*"', re.IGNORECASE)
_BUILT_IN_DATE_STYLE = re.compile(rb'(<(?:\w+:)?xf [^>]*numFmtId=)"(?:1[4-7]|4[5-7])"')


@dataclass(frozen=True, eq=False)
class Layer:
    """A table of features, or a sheet.

    Attributes:
        place: What messages call it, such as `town.gpkg[masts]`.
        crs: None if the file does not say.
        shapes: One for each feature, or None where it has none; None for a layer with no geometry.
        fields: The values of each field that has any, as text.
        numbers: What a GIS, or a spreadsheet, calls each feature.
    """

    name: str
    place: str
    crs: pyproj.CRS | None
    shapes: Shapes | None
    fields: dict[str, list[str]]
    numbers: Ints


def read_layers(source: Source) -> list[Layer]:
    """Those that are not empty."""
    import pyogrio  # GDAL takes a while to load
    from pyogrio.errors import DataLayerError, DataSourceError

    before = {option: pyogrio.get_gdal_config_option(option) for option in _OPTIONS}
    pyogrio.set_gdal_config_options(_OPTIONS)
    try:
        with _staged(source) as path, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, on what it has mended
            names = pyogrio.list_layers(path)[:, 0]
            layers = [_layer(source, path, index, str(name)) for index, name in enumerate(names)]
            _check_all_read(source, path, layers)
    except InputError as error:
        raise error if error.source else source.error(error.cause) from None
    except (DataSourceError, DataLayerError, ValueError, LookupError, RuntimeError, OverflowError) as error:
        detail = re.sub(r"'?/\S*/(?=content)", "", str(error))[:200].partition("; It might help")[0]
        raise source.error(f"is a damaged {NAMES[source.format]} file ({detail})") from None
    finally:
        pyogrio.set_gdal_config_options(before)
    return [layer for layer in layers if len(layer.numbers)]


def _layer(source: Source, path: Path, index: int, name: str) -> Layer:
    from pyogrio.raw import read

    options = {"force_2d": True, "datetime_as_string": True, "return_fids": True}
    meta, numbers, geometry, values = read(path, layer=index, max_features=MAX_FEATURES + 1, **options)
    if len(numbers) > MAX_FEATURES:
        raise source.error(f"has more than the limit of {MAX_FEATURES:,} rows")
    fields = {str(title): _as_text(column) for title, column in zip(meta["fields"], values, strict=True)}
    if source.format is Format.KML:
        fields = {title: cells for title, cells in fields.items() if title not in _KML_STYLES and any(cells)}
    elif source.format is Format.GPX:
        fields = {title: cells for title, cells in fields.items() if any(cells)}
    is_placed = meta["crs"] and "undefined" not in meta["crs"].lower()[:40]  # as a GeoPackage may have it
    is_whole_file = source.format is Format.SHAPEFILE
    return Layer(
        name=source.path.stem if is_whole_file else name,
        place=source.name if is_whole_file else f"{source.name}[{name}]",
        crs=coordinate_system(meta["crs"]) if is_placed else None,
        shapes=None if geometry is None else shapely.from_wkb(geometry, on_invalid="ignore"),
        fields=fields,
        numbers=np.asarray(numbers, np.intp),
    )


def _as_text(values: Any) -> list[str]:
    """A null is blank. A whole number has no decimals, though a null beside it has made it a float."""
    if values.dtype.kind == "f":
        return ["" if cell == "nan" else cell.removesuffix(".0") for cell in values.astype(str).tolist()]
    return ["" if value is None else str(value).strip() for value in values.tolist()]


@contextmanager
def _staged(source: Source) -> Iterator[Path]:
    """The file under a name by which GDAL takes the right driver, and in a form that it reads right."""
    with tempfile.TemporaryDirectory(prefix="uavmec-") as folder:
        path = Path(folder, f"content.{_SUFFIXES.get(source.format, source.format.name.lower())}")
        if source.format is Format.XLSX:
            _stage_workbook(source, path)
        elif source.format is Format.SHAPEFILE:
            _stage_shapefile(source, path)
        elif source.format is Format.GEOPACKAGE:
            path.symlink_to(source.path.resolve())
        else:
            path.write_text(_checked_xml(source), "utf-8")
        yield path


def _stage_shapefile(source: Source, path: Path) -> None:
    beside = (each for each in source.path.parent.iterdir() if each.stem == source.path.stem)
    parts = {each.suffix.lower(): each for each in beside if each.is_file()} | {".shp": source.path}
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise source.error(
                f"lacks its {suffix} file; a shapefile's parts go together, in a folder or a zip"
            )
    used = {suffix: parts[suffix] for suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg") if suffix in parts}
    if sum(part.stat().st_size for part in used.values()) > source.most_bytes:
        raise too_large(source.name, source.most_bytes)
    for suffix, part in used.items():
        path.with_suffix(suffix).symlink_to(part.resolve())


def _stage_workbook(source: Source, path: Path) -> None:
    """GDAL gives only what a cell's style shows of a date, so every date and duration is styled in full."""
    members = Unpacker(source, path.parent).members(source)
    with zipfile.ZipFile(path, "w") as workbook:
        for name, member in members.items():
            content = member.path.read_bytes()
            if name == "xl/styles.xml":
                content = _DATE_STYLE.sub(b'formatCode="yyyy-mm-dd hh:mm:ss"', content)
                content = _BUILT_IN_DATE_STYLE.sub(rb'\1"22"', content)
            workbook.writestr(name, content)


def _checked_xml(source: Source) -> str:
    """GDAL reads `4x7` as 4, and drops a point that lacks a coordinate, so those are looked for first."""
    text = source.text()
    text = re.sub(r"(?s)\A\s*<\?xml.*?\?>|<!--.*?-->", lambda found: "\n" * found[0].count("\n"), text)

    def fault(found: re.Match[str], cause: str) -> InputError:
        line = text.count("\n", 0, found.start()) + 1
        return InputError(cause, source=f"{source.name}:{line}")

    def tidied(found: re.Match[str]) -> str:
        corners = re.sub(r"\s*,\s*", ",", found[2]).split()
        for corner in corners:
            if not _KML_CORNER.fullmatch(corner):
                raise fault(found, f"expected 'longitude,latitude', got {corner[:40]!r}")
        return found[1] + " ".join(corners) + "\n" * found[2].count("\n")

    if source.format is Format.GPX:
        for point in _GPX_POINT.finditer(text):
            if len(_GPX_DEGREES.findall(point[1])) != 2:
                raise fault(point, f"expected a lat and a lon, got {point[0][:60]}")
    else:
        if track := re.search(r"<gx:Track\b", text):
            raise fault(track, "has a gx:Track, whose times GDAL does not read; convert the file to GPX")
        if link := re.search(r"<NetworkLink[\s>]", text):
            raise fault(
                link, "links to other files, which are not fetched; save what they hold as one KML file"
            )
        text = _KML_CORNERS.sub(tidied, text)
    return '<?xml version="1.0" encoding="UTF-8"?>' + text


def _check_all_read(source: Source, path: Path, layers: list[Layer]) -> None:
    """GDAL passes over a malformed placemark in silence."""
    if source.format is not Format.KML:
        return
    text = path.read_text("utf-8")
    written = len(re.findall(r"<(?:\w+:)?(?:Point|Polygon|LineString)[\s>]", text))
    shapes = np.array(
        [shape for layer in layers if layer.shapes is not None for shape in layer.shapes], object
    )
    parts = shapely.get_parts(shapely.get_parts(shapes))
    if (lost := written - np.sum(~shapely.is_empty(parts))) > 0:
        raise source.error(f"has {written} shapes, of which {lost} are malformed")
