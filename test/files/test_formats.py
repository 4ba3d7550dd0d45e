"""Every form gives the same devices. What is not read is refused by name, and a damaged file by its own."""

import gzip
import zipfile

import numpy as np
import pytest
import shapely

from support.files import SAMPLES, devices_of, trace_of
from support.forms import GRID, HAS_LIBKML, device_forms, write_gis, write_gpx, write_kml, zipped
from uavmec_ros import InputError, Origin
from uavmec_ros.files.tables import opening
from uavmec_ros.files.zones.no_fly import Place, no_fly_zones
from uavmec_ros.files.zones.opening import read_zones

ORIGIN = Origin(lat=46.95, lon=7.44)
NAMES = ["Süd", "007", "a b", 'q"1', "x,y", "A&B", "p;2", "北", "12", "gate"]
POINTS = shapely.points([[7.44, 46.95], [7.441, 46.951]])
CSV = b"id,lat,lon\na,46.95,7.44\n"


def draw(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, len(NAMES) + 1))
    origin = Origin(lat=rng.uniform(38, 62), lon=rng.uniform(6, 12))
    xy = rng.uniform(-1, 1, (count, 2)) * rng.choice([50, 2000, 30_000])
    return origin, rng.permutation(NAMES)[:count].tolist(), xy, rng.uniform(0.1, 60, count).round(4).tolist()


def packed(content):
    """With no time in it, since a test's id must be the same in every worker."""
    return gzip.compress(content, mtime=0)


@pytest.mark.parametrize("seed", range(8))
def test_one_set_of_devices_reads_back_the_same_from_every_form(seed, tmp_path):
    origin, ids, xy, deadline_s = draw(seed)
    for form, (path, layout) in device_forms(
        tmp_path, ids, origin.to_lat_lon(xy)[:, ::-1], deadline_s
    ).items():
        devices, _ = devices_of(path, origin, **layout)
        assert list(devices.ids) == ids, form
        np.testing.assert_allclose(devices.xy, xy, atol=0.01, err_msg=form)
        if "gpx" not in form and (HAS_LIBKML or not form.startswith("km")):
            np.testing.assert_allclose(devices.deadline_s, deadline_s, err_msg=form)


def mutated(rng, content):
    content, at = bytearray(content), int(rng.integers(len(content)))
    match rng.integers(5):
        case 0:
            del content[at:]
        case 1:
            del content[at : at + rng.integers(1, 30)]
        case 2:
            content[at:at] = rng.choice([b"\0", b'"', b"\n", b"-", b"1e999", b"null", b"[]", b"<", b"9" * 40])
        case 3:
            content[at:at] = content[rng.integers(len(content)) :][:40]
        case 4:
            for each in rng.integers(len(content), size=4):
                content[each] = rng.integers(256)
    return content


def assert_read_or_named(path, read, rng, times):
    original = path.read_bytes()
    for _ in range(times):
        path.write_bytes(mutated(rng, original))
        try:
            read(path)
        except InputError as error:
            assert path.name in str(error)  # noqa: PT017  (it may also be read)
    path.write_bytes(original)


def test_a_mutated_table_is_read_or_named(tmp_path):
    origin, ids, xy, deadline_s = draw(0)
    rng = np.random.default_rng(0)
    for path, layout in device_forms(tmp_path, ids, origin.to_lat_lon(xy)[:, ::-1], deadline_s).values():
        assert_read_or_named(path, lambda path, layout=layout: devices_of(path, **layout), rng, 12)
    for name in ("walks_timestamp.csv", "sumo_fcd.csv", "spaces.txt", "walk.gpx"):
        (tmp_path / name).write_bytes((SAMPLES / name).read_bytes())
        assert_read_or_named(tmp_path / name, trace_of, rng, 40)


@pytest.mark.parametrize(
    "name", ["ed269.json", "ed318_circle.json", "zone.kml", "zone.kmz", "fence.txt", "fence.plan"]
)
def test_a_mutated_zone_file_is_read_or_named(name, tmp_path):
    place = Place(shapely.box(-900, -900, 900, 900), ORIGIN, None)
    (path := tmp_path / name).write_bytes((SAMPLES / name).read_bytes())
    assert_read_or_named(
        path, lambda path: no_fly_zones(read_zones(path), name, place), np.random.default_rng(0), 60
    )


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "is an old Excel or Office file; save it as .xlsx or CSV"),
        ("a.parquet", b"PAR1\x15\x04", "is Parquet; export its positions as CSV"),
        ("a.csv", b"%PDF-1.7", "is a PDF; convert it to CSV"),
        ("a.tar.gz", packed(bytes(257) + b"ustar\0" + bytes(249)), "is a tar archive; unpack it"),
        ("a.csv.gz", packed(packed(CSV)), "is an archive within an archive"),
        ("a.csv.gz", packed(CSV)[:-9], "is a damaged archive"),
        ("a.dbf", b"\x03\x19", "is one part of a shapefile; give the .shp file"),
        ("a.shp", b"\0\0\x27\x0a", "lacks its .shx file"),
        (
            "a.xml",
            b'<?xml version="1.0"?>\n<!-- by SUMO -->\n<fcd-export>',
            "SUMO's XML; convert it .* xml2csv",
        ),
        ("a.kml", b"<OGRVRTDataSource>", "is XML of an unknown kind, <OGRVRTDataSource>"),
        ("a.csv", b"<!DOCTYPE html>\n<html>", "is a web page"),
        ("a.csv", b"version https://git-lfs.github.com/spec/v1", "is a Git LFS pointer"),
        ("a.log", b"$GPGGA,123519,4807.038,N", "is an NMEA log; convert it to GPX"),
        ("a.json", b'[{"lat": 1, "lon": 2}]', "is JSON, but not GeoJSON; convert it"),
        ("a.gpx", b'<gpx>\n<wpt lat="4x6.9" lon="7"/></gpx>', "a.gpx:2: expected a lat and a lon"),
        (
            "a.kml",
            b"<kml>\n<Point><coordinates>7,4x6</coordinates></Point></kml>",
            "a.kml:2: expected 'longitude,",
        ),
        ("a.kml", b"<kml><gx:Track></gx:Track></kml>", "convert the file to GPX"),
    ],
)
def test_what_is_not_read_is_refused_by_name(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        devices_of(tmp_path / name)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.zip", "a.kmz", "a.xlsx"])
def test_the_limit_on_size_holds_for_what_an_archive_expands_to(name, tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MAX_TABLE_BYTES", 10**5)
    (large := tmp_path / "a.csv").write_bytes(CSV * 10**4)
    path = tmp_path / name
    path.write_bytes(gzip.compress(large.read_bytes()) if "gz" in name else zipped(path, large).read_bytes())
    with pytest.raises(InputError, match=f"{name}: expands to more than the limit of 0.1 MB"):
        devices_of(path)


def test_xml_is_read_in_the_encoding_that_it_declares(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?>'
    text += '<gpx><wpt lat="46" lon="7"><name>Ворота</name></wpt></gpx>'
    (tmp_path / "a.gpx").write_bytes(text.encode("cp1251"))
    assert devices_of(tmp_path / "a.gpx")[0].ids == ("Ворота",)


def test_a_name_in_an_archive_leads_nowhere_else(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(f"{tmp_path}/b.csv", CSV)
    assert devices_of(tmp_path / "a.zip")[0].ids == ("a",)
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


def test_of_an_archive_of_unlike_tables_one_is_chosen(tmp_path):
    with zipfile.ZipFile(tmp_path / "gtfs.zip", "w") as archive:
        archive.writestr("routes.txt", "route_id,name\n1,Ring\n")
        archive.writestr("stops.txt", "stop_id,stop_lat,stop_lon\ns,46.95,7.44\n")
        archive.writestr("README.txt", "Made up.")
    with pytest.raises(InputError, match=r"stops.txt:1: has other columns than .*routes.txt.*`layer`"):
        devices_of(tmp_path / "gtfs.zip")
    assert devices_of(tmp_path / "gtfs.zip", layer="stops.txt")[0].ids == ("s",)


def test_of_several_layers_the_one_with_points_is_read_or_one_is_asked_for(tmp_path, caplog):
    caplog.set_level("INFO")
    path = write_gis(tmp_path / "a.gpkg", shapely.buffer(POINTS, 0.01), {"id": ["p", "q"]}, layer="parks")
    write_gis(path, POINTS, {"id": ["a", "b"]}, layer="masts")
    assert devices_of(path)[0].ids == ("a", "b")
    assert "passed over the layer 'parks'" in caplog.text
    write_gis(path, POINTS, {"id": ["c", "d"]}, layer="cameras")
    with pytest.raises(InputError, match="from the layers 'masts', 'cameras'; choose one with `layer`"):
        devices_of(path)
    assert devices_of(path, layer="cameras")[0].ids == ("c", "d")


def test_a_files_own_coordinate_system_is_needed_and_is_not_overruled(tmp_path):
    with pytest.raises(InputError, match="does not say what its coordinate system is"):
        devices_of(write_gis(tmp_path / "a.shp", POINTS, {"id": ["a", "b"]}, None))
    with pytest.raises(InputError, match=r"says that it is in ETRS89.*; leave `crs` out"):
        devices_of(write_gis(tmp_path / "a.gpkg", POINTS, {"id": ["a", "b"]}, GRID), crs="EPSG:27700")


def test_a_map_has_lines_among_its_points_and_gpx_has_waypoints_beside_its_track(tmp_path, caplog):
    caplog.set_level("INFO")
    path = write_kml(tmp_path / "a.kml", [*POINTS, shapely.LineString(POINTS)], ["a", "b", "path"])
    assert devices_of(path)[0].ids == ("a", "b")
    assert "passed over 1 placemark with no point" in caplog.text
    fixes = "".join(
        f'<trkpt lat="46.95" lon="7.44{i}"><time>2025-05-06T09:0{i}:00Z</time></trkpt>' for i in (0, 1)
    )
    path = write_gpx(tmp_path / "a.gpx", f'<wpt lat="46" lon="7"/><trk><trkseg>{fixes}</trkseg></trk>')
    assert trace_of(path).time_s.tolist() == [0, 60]
    assert "passed over its waypoints" in caplog.text
    assert len(devices_of(path, layer="waypoints")[0]) == 1


@pytest.mark.parametrize(
    "style", [("164", "yyyy-mm-dd h:mm"), ("164", "[$-409]d/m/yy;@"), ("14", "0.0"), ("164", "[h]:mm")]
)
def test_a_sheets_times_are_read_whole_whatever_their_style_shows(style, tmp_path):
    number, code = style

    def row(index, *values):
        cells = (
            f'<c r="{column}{index}" s="{int(column == "A")}"><v>{value}</v></c>'
            for column, value in zip("ABC", values, strict=True)
        )
        return f'<row r="{index}">{"".join(cells)}</row>'

    path = write_gis(tmp_path / "a.xlsx", None, {"time": [0.0], "x": [0.0], "y": [0.0]})
    with zipfile.ZipFile(path) as workbook:
        parts = {name: workbook.read(name).decode() for name in workbook.namelist()}
    header = parts["xl/worksheets/sheet1.xml"].partition('<row r="2"')[0]
    parts["xl/worksheets/sheet1.xml"] = (
        f"{header}{row(2, 45783.375, 0, 0)}{row(3, 45783.5, 90, 0)}</sheetData></worksheet>"
    )
    parts["xl/styles.xml"] = (
        f'<styleSheet><numFmts><numFmt numFmtId="164" formatCode="{code}"/></numFmts>'
        f'<cellXfs><xf numFmtId="0"/><xf numFmtId="{number}"/></cellXfs></styleSheet>'
    )
    with zipfile.ZipFile(path, "w") as workbook:
        for name, content in parts.items():
            workbook.writestr(name, content)
    assert trace_of(path).time_s.tolist() == [0, 3 * 3600]
