import json

import numpy as np
import pytest

from support.files import devices_of
from support.reference import REFERENCE, needs_reference
from uavmec_ros import InputError, Origin
from uavmec_ros.files.tables import table

ORIGIN = Origin(lat=53.4, lon=-2.3)
CLEAN = "id,lat,lon,deadline_s\nSüd,53.401,-2.302,1.5\n007,53.402,-2.301,2\n"


@pytest.fixture
def read(tmp_path):
    def read(content, origin=ORIGIN, **layout):
        path = tmp_path / "d.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return devices_of(path, origin, **layout)[0]

    return read


def geojson(*points):
    return json.dumps({"type": "FeatureCollection", "features": [
        {"type": "Feature", "id": name, "properties": {"deadline_s": deadline_s},
         "geometry": {"type": "Point", "coordinates": coordinates}}
        for name, coordinates, deadline_s in points
    ]})  # fmt: skip


SAME = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1")},
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1,5", "1,50"),
    "title": "Sensors, by lat and lon,,\nExported,2024\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "padding": CLEAN.replace(",", " , ").replace("Süd", '"Süd"'),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "comment": CLEAN + "# checked in May\n",
    "markdown": f"```csv\n{CLEAN}```\n",
    "minus sign": CLEAN.replace("-", "−"),
    "usual names": "Lng,LATITUDE,Sensor ID,Deadline (s)\n-2.302,53.401,Süd,1.5\n-2.301,53.402,007,2",
    "prefixed names": CLEAN.replace("id,lat,lon", "stop_id,stop_lat,stop_lon"),
    "pair": 'id,Where,deadline_s\nSüd,"53.401, -2.302",1.5\n007,"(53.402, -2.301)",2',
    "pair, lon first": 'id,"lon, lat",deadline_s\nSüd,"-2.302, 53.401",1.5\n007,"-2.301,53.402",2',
    "pair, decimal commas": "id;Ort;deadline_s\nSüd;53,401, -2,302;1,5\n007;53,402, -2,301;2",
    "wkt": "id,geom,deadline_s\nSüd,POINT (-2.302 53.401),1.5\n007,point z(-2.301 53.402 8),2",
    "geojson": geojson(("Süd", [-2.302, 53.401], 1.5), ("007", [-2.301, 53.402, 8], 2)),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_devices(read, form):
    devices = read(SAME[form])
    assert devices.ids == ("Süd", "007")
    np.testing.assert_array_equal(devices.xy, ORIGIN.to_map([53.401, 53.402], [-2.302, -2.301]))
    assert devices.deadline_s.tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "d.csv: is empty"),
        (b"\x01\x02\x03\x04", "is binary"),
        (b"PK\x03\x04", "is a damaged archive"),
        ("id,x,y\n", "has no rows"),
        ("id,a,b\nd,1,2", r"d.csv:1: has no positions among its columns \(id, a, b\)"),
        ("x,y,x\n1,2,3", "could each be x"),
        ("id,x,y\na,1,2\n\na,3,4", r"d.csv:4: id: 'a' is repeated, first at .*d.csv:2"),
        ("id,x,y\n,1,2", "d.csv:2: id: is blank"),
        ("Title\nx,y\n1,", "d.csv:3: y: is blank"),
        ("x,y\n1,nan", "d.csv:2: y: expected a number, got 'nan'"),
        ("x,y\n1,1e999", "expected a finite number"),
        ("x,y\n1,5,2,5", "d.csv:2: has 4 cells under 2 titles"),
        ('x,y,note\n1,2,"open\n3,4,lost', "d.csv:2: a quote is not closed"),
        ("id,x,y\na,1,2\nTotal,1,2", "d.csv:3: is a row of totals"),
        ("x,y,deadline_s\n1,2,3\n1,2,-3", "d.csv:3: deadline_s: must be above 0"),
        ('x,y,task_bits\n1.5,2,"480,000"', "'480,000' may have decimals or thousands"),
        ("x;y;task_bits\n1,5;2;480.000", "'480.000' may have decimals or thousands"),
        ("x,y,dedline_s\n1,2,3", "'dedline_s' looks like 'deadline_s'"),
        ("x,y,tx_power_dbm\n1,2,3", "'tx_power_dbm' looks like 'tx_power_w'"),
        ("lat,lon\n144.9,-37.8", "d.csv:2: .* they look swapped"),
        ("lat,lon\n53.4,-2.3\n-2.3,53.4", "d.csv:3: .* they look swapped"),
        ("lat,lon\n5812345,321000", "d.csv:2: .*projected"),
        ("x,y\n321000,5812345", "d.csv:1: 'x' and 'y' are 5,821 km from zero.*projected"),
        ("X,Y\n-2.30215,53.4011\n-2.3012,53.4023", "look like degrees"),
        (geojson(("a", [-2.3, 53.4], 1), ("a", [-2.3, 53.4], 1)), r"features\[1\]: id: 'a' is repeated"),
        ('{"type": "LineString", "coordinates": []}', "expected a Point"),
    ],
)
def test_a_fault_is_named_with_its_row(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stray_position_does_not_drag_the_centre(read):
    with pytest.raises(InputError, match=r"d.csv:3: latitude 0, longitude 0 .* from the other positions"):
        read("lat,lon\n53.4,-2.3\n0,0\n53.5,-2.3", origin=None)


def test_rows_are_numbered_without_an_id_column(read):
    assert read("zone_id,x,y\n7,1,2\n7,3,4").ids == ("d1", "d2")
    assert read("id,x,y\na,1,2\na,3,4", columns={"id": None}).ids == ("d1", "d2")


def test_columns_can_be_named_or_ignored(read):
    columns = {"lat": "Y", "lon": "X", "id": "Name", "deadline_s": "due"}
    devices = read("Name,X,Y,due,rate\ngate,-2.3,53.4,5,high", columns=columns, ignore=["rate"])
    assert (devices.ids, devices.deadline_s.tolist()) == (("gate",), [5])
    np.testing.assert_allclose(devices.xy, 0, atol=1e-6)
    with pytest.raises(InputError, match="has no column 'Y' for lat"):
        read(CLEAN, columns=columns)


def test_blank_fields_and_grouped_digits(read):
    devices = read('x,y,task_bits\n1,2,"1,250,000"\n3,4,\n5,6,NA\n7,8,96 000\n9,9')
    np.testing.assert_array_equal(devices.task_bits, [1.25e6, np.nan, np.nan, 96e3, np.nan])


def test_one_legacy_byte_does_not_garble_the_rest(read):
    assert read(b"id,x,y\nS\xfcd,1,2\n" + "Café,3,4".encode()).ids == ("Süd", "Café")


def test_another_code_page_is_warned_of(read, caplog):
    assert len(read("id,x,y\nВорота,1,2".encode("cp1251"))) == 1
    assert "save the file as UTF-8" in caplog.text


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="more than the limit of 1 rows"):
        read(CLEAN)


@needs_reference
@pytest.mark.parametrize(
    ("name", "count", "first", "lat"),
    [
        ("melbourne_parking_bay_sensors", 3309, "51614", -37.81),
        ("melbourne_pedestrian_sensors", 43, "22", -37.81),
        ("melbourne_base_stations", 125, "10003026", -37.81),
        ("trafford_cctv_cameras", 163, "1001", 53.43),
    ],
)
def test_public_files_load_as_they_are(name, count, first, lat):
    devices, origin = devices_of(REFERENCE / "data" / f"{name}.csv")
    assert (len(devices), devices.ids[0], round(origin.lat, 2)) == (count, first, lat)
