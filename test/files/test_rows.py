"""Coordinates that are not what they seem, bad rows, and rows outside the area."""

import numpy as np
import pytest

from support.files import SAMPLES, devices_of, write_scenario
from uavmec_ros import InputError, Origin, load_scenario

MESSY = "id,x,y,deadline_s\na,1,2,3\nb,,2,3\nc,1,2,soon\na,5,5,3\nd,1,2,3,4\ne,2e6,0,3\nf,7,8,9\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "d.csv").write_text(text)
        return tmp_path / "d.csv"

    return write


def test_all_bad_rows_are_reported_at_once_in_order(write):
    with pytest.raises(InputError) as raised:
        devices_of(write(MESSY))
    *lines, last = str(raised.value).splitlines()
    causes = [
        "3: x: is blank",
        "4: deadline_s: expected a",
        "5: id: 'a' is repeated",
        "6: has 5 cells",
        "7: x 2000000",
    ]
    assert all(f"d.csv:{cause}" in line for line, cause in zip(lines, causes, strict=True))
    assert last == "5 of its 7 rows cannot be used; mend the file, or leave those out with `skip_bad_rows`"


def test_many_bad_rows_are_counted_and_placed(write):
    with pytest.raises(InputError, match=r"and 3 more, at line 23, line 24, line 25\n23 of its 24 rows"):
        devices_of(write("x,y\n1,2\n" + "1,\n" * 23))


def test_bad_rows_are_skipped_on_request_and_the_rest_keep_their_values_and_numbers(write, caplog):
    devices, _ = devices_of(write(MESSY), skip_bad_rows=True)
    assert (devices.ids, devices.deadline_s.tolist()) == (("a", "f"), [3, 9])
    assert "skipped 5 of its 7 rows" in caplog.text
    assert devices_of(write("x,y\n1,2\n?,2\n3,4"), skip_bad_rows=True)[0].ids == ("d1", "d3")
    with pytest.raises(InputError, match="none is left"):
        devices_of(write("x,y\n1,\n2,\n"), skip_bad_rows=True)


def test_a_device_that_leaves_the_area_is_absent_until_it_is_back(write, tmp_path):
    write("id,time_s,x,y\ncab,0,10,10\ncab,5,20,10\ncab,10,-900,10\ncab,15,30,10\nbus,3,-5,0\n")
    trace = {"file": "d.csv", "only_in_area": True}
    trace = load_scenario(write_scenario(tmp_path, "most_served", trace=trace)).trace
    assert (trace.ids, trace.track.tolist(), trace.time_s.tolist()) == (
        ("cab", "cab#2"),
        [0, 0, 1],
        [0, 5, 15],
    )


def test_the_areas_file_supplies_the_origin_for_a_table_that_is_mostly_elsewhere(write, tmp_path):
    write("lat,lon\n" + "40.7,-74\n" * 5 + "46.95,7.44\n")
    keys = {"area": str(SAMPLES / "area.geojson"), "devices": {"file": "d.csv", "only_in_area": True}}
    stations = {"file": "d.csv", "only_in_area": True, "cpu_hz": 1e9, "range_m": 99}
    scenario = load_scenario(write_scenario(tmp_path, "most_served", **keys, base_stations=stations))
    assert (scenario.devices.ids, [each.id for each in scenario.base_stations]) == (("d6",), ["bs_6"])
    assert scenario.origin.lat == pytest.approx(46.95, abs=0.01)


@pytest.mark.parametrize(
    ("table", "origin", "words"),
    [
        ("x,y\n7.44,46.95\n7.45,46.96\n", None, "look like degrees"),
        ("x,y\n46.9501,7.4402\n47.3702,8.5403\n46.2003,6.1404\n", None, "look like degrees"),
        ("x,y\n7.441,46.951\n", Origin(lat=46.9, lon=7.4), "look like degrees"),
        ("X,Y,FID\n-122.41,37.77,1\n-74.01,40.71,2\n-87.63,41.88,3\n", None, "look like degrees"),
        ("x,y\n8.54,47.37\n7.45,46.95\n7.59,47.56\n9.37,47.42\n", None, "look like degrees"),
        ("x,y\n8.5412,47.3712\n-999,-999\n8.5431,47.3722\n", None, "look like degrees"),
        ("Easting,Northing\n28001,38744\n39000,31000\n", None, "are 48 km from zero"),
        ("x,y\n530034,180381\n0,0\n531000,181000\n", None, "km from zero"),
    ],
)
def test_degrees_and_grids_are_not_read_as_metres_unless_the_user_says_so(write, table, origin, words):
    with pytest.raises(InputError, match=words):
        devices_of(write(table), origin)
    first = [float(cell) for cell in table.split()[1].split(",")[:2]]
    assert devices_of(write(table), origin, crs="map")[0].xy[0].tolist() == first


@pytest.mark.parametrize("seed", range(20))
def test_metres_near_the_origin_are_read_as_they_are(write, seed):
    rng = np.random.default_rng(seed)
    xy = (rng.uniform(0, 1, (rng.integers(3, 40), 2)) * rng.choice([20, 80, 150, 20_000])).round(
        rng.integers(8)
    )
    table = "x,y\n" + "".join(f"{x},{y}\n" for x, y in xy)
    np.testing.assert_array_equal(devices_of(write(table), Origin(lat=47.4, lon=8.5))[0].xy, xy)


def test_a_scenario_on_a_grid_with_no_origin_still_opens_but_not_with_one(write, tmp_path, caplog):
    write("x,y\n451200,206100\n")
    keys = {"devices": "d.csv", "area": [[451000, 206000], [452000, 206000], [451000, 207000]]}
    assert load_scenario(write_scenario(tmp_path, "most_served", **keys)).devices.xy.tolist() == [
        [451200, 206100]
    ]
    assert "496 km from zero" in caplog.text
    with pytest.raises(InputError, match="496 km from zero"):
        load_scenario(write_scenario(tmp_path, "most_served", **keys, origin={"lat": 51.75, "lon": -1.26}))


def test_a_coordinate_system_that_the_numbers_do_not_fit_is_refused(write):
    with pytest.raises(InputError, match=r"is not where CH1903. / LV95 is used"):
        devices_of(write("x,y\n451200,206100\n"), crs="EPSG:2056")


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("a,10,20\nb,30,40\n", {"id": "1", "x": "2", "y": "3"}),
        ("Made up\n\na\t10,0\t20,0\nb\t30,0\t40,0\n", {"id": "1", "x": "2", "y": "3"}),
        ("who,p,q\na,10,20\nb,30,40\n", {"id": "1", "x": "2", "y": "3"}),
        ("who,2019,q\na,10,20\nb,30,40\n", {"id": "who", "x": "2019", "y": "q"}),
        ("0,1,2\na,10,20\nb,30,40\n", {"id": "0", "x": "1", "y": "2"}),
        ("a,10,20,\nb,30,40,5\n", {"id": "1", "x": "2", "y": "3"}),
    ],
)
def test_columns_go_by_number_and_no_row_is_taken_for_a_header(write, table, columns):
    devices, _ = devices_of(write(table), columns=columns)
    assert (devices.ids, devices.xy.tolist()) == (("a", "b"), [[10, 20], [30, 40]])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("LATITUDE,N/S,LONGITUDE,E/W\n33.45,S,70.66,W\n", {}),
        ("1;POINT(-33.45 -70.66)\n", {"lat_lon": "2"}),
        ('coordinates\n"[-70.66, -33.45]"\n', {"lon_lat": "coordinates"}),
    ],
)
def test_signs_and_order_may_be_given_apart_and_the_note_says_where_that_is(write, caplog, table, columns):
    caplog.set_level("INFO")
    origin = devices_of(write(table), columns=columns)[1]
    assert (origin.lat, origin.lon) == pytest.approx((-33.45, -70.66))
    assert "near latitude -33.45, longitude -70.66" in caplog.text
