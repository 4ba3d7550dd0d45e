"""Terrain, buildings and zones with heights, from the files that people have."""

import subprocess
import sys

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely

from support.files import write_scenario
from support.reference import REFERENCE, needs_reference
from support.sites import ORIGIN, write_footprints, write_raster
from uavmec_ros import InputError, Origin, load_scenario
from uavmec_ros.bags.snapshot import scenario_from_json, scenario_to_json
from uavmec_ros.files.site.heights import metres

SLOPE = np.tile(400 + 2.0 * np.arange(40), (40, 1))  # 1 in 10, to the east
WHOLE_AREA = (-50, -50, -40, -40), (640, -50, 650, -40), (-50, 640, -40, 650), (640, 640, 650, 650)
CORNERS = [(box, {"height": 9}) for box in WHOLE_AREA]


@pytest.fixture
def load(tmp_path):
    return lambda **keys: load_scenario(
        write_scenario(tmp_path, "most_served", [[100, 100]], **{"origin": ORIGIN, **keys})
    )


def roofs_m(airspace, xy):
    buildings = airspace.buildings
    return buildings.highest_roof_m(np.array(xy, float), 1e-3, np.ones(len(buildings), bool)).tolist()


def test_z_is_0_at_the_origin_and_devices_and_masts_stand_on_the_ground(load, tmp_path, caplog):
    (tmp_path / "masts.csv").write_text("x,y,height_m,cpu_hz,range_m\n500,0,20,1e9,100\n")
    scenario = load(terrain=write_raster(tmp_path / "t.tif", SLOPE), base_stations="masts.csv")
    np.testing.assert_allclose(
        scenario.airspace.ground.elevation_m([[0, 0], [333, 77]]), [0, 33.3], atol=1e-6
    )
    np.testing.assert_allclose(scenario.devices.positions(), [[100, 100, 10]], atol=1e-6)
    np.testing.assert_allclose(scenario.base_stations[0].position, [500, 0, 70], atol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 3e-4), ("EPSG:32632", 25.0), ("EPSG:2056", 25.0)])
def test_a_raster_may_be_in_any_coordinate_system(load, tmp_path, crs, cell):
    to_file = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = to_file.transform(ORIGIN["lon"], ORIGIN["lat"])
    grid = rasterio.Affine(cell, 0, x - 20 * cell, 0, -cell, y + 60 * cell)
    columns, rows = np.meshgrid(*[np.arange(80) + 0.5] * 2)
    lon, lat = to_file.transform(grid.c + cell * columns, grid.f - cell * rows, direction="INVERSE")
    values = Origin(**ORIGIN).to_map(lat, lon) @ [0.1, 0.05] + 300
    ground = load(terrain=write_raster(tmp_path / "t.tif", values, crs=crs, transform=grid)).airspace.ground
    np.testing.assert_allclose(ground.elevation_m([[500, 100], [20, 580]]), [55, 31], atol=0.01)


@pytest.mark.parametrize(("mark", "declared"), [(-9999.0, True), (-32768.0, False), (np.nan, False)])
def test_missing_ground_is_counted_and_taken_from_the_nearest(load, tmp_path, caplog, mark, declared):
    values = np.where(np.arange(40) < 20, SLOPE, mark)
    ground = load(
        terrain=write_raster(tmp_path / "t.tif", values, nodata=mark if declared else None)
    ).airspace.ground
    assert "t.tif: has no elevation for 50% of the area" in caplog.text
    assert ground.elevation_m([550, 300]) == pytest.approx(29)


def test_ground_beyond_the_raster_is_counted(load, tmp_path, caplog):
    load(terrain=write_raster(tmp_path / "t.tif", SLOPE[:, :20]))
    assert "has no elevation for 50% of the area" in caplog.text


BAD_RASTERS = {
    "no such file": lambda path: None,
    "is empty": lambda path: path.touch(),
    "GDAL can": lambda path: path.write_bytes(b"\x01\x02 not a raster"),
    "is damaged": lambda path: (write_raster(path, SLOPE), path.write_bytes(path.read_bytes()[:2000])),
    "has no coordinate system": lambda path: write_raster(path, SLOPE, crs=None),
    "covers none of the area: it lies round latitude 47.40": lambda path: write_raster(path, SLOPE, west=9e3),
    "covers none of the area": lambda path: write_raster(path, SLOPE, crs="EPSG:32755"),
    "every cell there is marked as missing": lambda path: write_raster(path, 0 * SLOPE - 1, nodata=-1),
    "is a picture": lambda path: write_raster(path, np.zeros((40, 40, 3), np.uint8)),
}


@pytest.mark.parametrize("key", ["terrain", "buildings"])
@pytest.mark.parametrize("cause", BAD_RASTERS)
def test_a_bad_raster_is_named_with_its_cause(load, tmp_path, key, cause):
    BAD_RASTERS[cause](tmp_path / "bad.tif")
    with pytest.raises(InputError, match=cause) as error:
        load(**{key: "bad.tif"})
    assert "bad.tif" in str(error.value)


def test_a_site_needs_an_origin(load, tmp_path):
    with pytest.raises(InputError, match=r"scenario.yaml:\d+: terrain: needs an `origin`"):
        load(terrain=write_raster(tmp_path / "t.tif", SLOPE), origin=None)


@pytest.mark.parametrize(
    ("text", "height_m"),
    [
        *[("12.13 m", 12.13), ("12,5", 12.5), (" 7M", 7), (18, 18), ("9;12", 12), ("10-15", 15)],
        *[("40'", 12.192), ("40 ft", 12.192), ("11'4\"", 3.4544)],
        *[(text, np.nan) for text in (None, "", "tall", "0", -3, np.nan, "9999")],
    ],
)
def test_heights_as_people_write_them(text, height_m):
    assert metres(text) == pytest.approx(height_m, nan_ok=True)


def test_openstreetmap_tags_parts_and_guesses(load, tmp_path, caplog):
    name = write_footprints(
        tmp_path / "b.geojson",
        *CORNERS,
        ((200, 0, 220, 20), {"building": "yes", "height": "12.13 m", "building:levels": "9"}),
        ((240, 0, 260, 20), {"building": "yes", "building:levels": "4"}),
        ((280, 0, 300, 20), {"building": "yes"}),
        ((200, 200, 260, 220), {"building": "church", "height": "60"}),
        ((200, 200, 240, 220), {"building:part": "yes", "height": "20"}),
        ((400, 0, 420, 20), {"building:part": "yes", "building:levels": "3", "building:min_level": "2"}),
        (shapely.Point(5, 5), {"building": "entrance"}),
        (shapely.Polygon([(500, 0), (520, 20), (520, 0), (500, 20)]), {"height": "5"}),  # it crosses itself
    )
    airspace = load(buildings=name).airspace
    roofs = roofs_m(airspace, [[210, 10], [250, 10], [290, 10], [220, 210], [250, 210], [410, 10], [502, 10]])
    np.testing.assert_allclose(roofs, [12.13, 12, 12.0975, 20, 60, 9, 5])
    assert airspace.buildings.distance_m(np.array([410, 10, 2.0]), 10) == pytest.approx(4)
    assert "of 11 heights, 1 were guessed and 2 taken from storeys" in caplog.text
    assert "passed over 1 features that are not polygons" in caplog.text
    assert "has no data" not in caplog.text


def test_the_area_beyond_a_survey_is_counted(load, tmp_path, caplog):
    load(buildings=write_footprints(tmp_path / "b.geojson", ((-200, -200, 200, 800), {"HEIGHT": 9})))
    assert "b.geojson: has no data for 50% of the area" in caplog.text


@pytest.mark.parametrize(("good", "bad"), [('"Feature"', '"feature "'), ('"Polygon"', '"Polygone"')])
def test_a_malformed_feature_is_counted(load, tmp_path, caplog, good, bad):
    path = tmp_path / write_footprints(tmp_path / "b.geojson", *CORNERS)
    path.write_text(path.read_text().replace(good, bad, 1))
    assert len(load(buildings=path.name).airspace.buildings) == 3
    assert "passed over 1 features that are malformed" in caplog.text


def test_a_geopackage_in_a_national_grid(load, tmp_path):
    to_grid = pyproj.Transformer.from_crs(4326, 2056, always_xy=True)
    lat, lon = Origin(**ORIGIN).to_lat_lon(shapely.get_coordinates(shapely.box(200, 200, 240, 240))).T
    footprint = shapely.to_wkb([shapely.Polygon(np.column_stack(to_grid.transform(lon, lat)))])
    options = {"driver": "GPKG", "geometry_type": "Polygon", "crs": "EPSG:2056"}
    pyogrio.raw.write(str(tmp_path / "b.gpkg"), footprint, [np.array([33.0])], ["height"], **options)
    buildings = load(buildings="b.gpkg").airspace.buildings
    np.testing.assert_allclose(shapely.bounds(buildings.footprints), [[200, 200, 240, 240]], atol=0.02)
    assert buildings.top_m.tolist() == [33]


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ([], "has no buildings"),
        ([(shapely.Point(5, 5), {})], "has no polygons near the area"),
        ([((9000, 0, 9010, 10), {"height": 9})], "covers none of the area"),
    ],
)
def test_a_file_with_no_buildings_here_is_refused(load, tmp_path, features, cause):
    with pytest.raises(InputError, match=f"b.geojson: {cause}"):
        load(buildings=write_footprints(tmp_path / "b.geojson", *features))


def test_buildings_from_a_raster_of_heights(load, tmp_path, caplog):
    values = np.zeros((40, 40), np.float32)
    values[20:22, 15:17], values[10, 30], values[5, 5] = 31.2, 8, 1
    airspace = load(buildings=write_raster(tmp_path / "b.tif", values, nodata=0)).airspace
    assert roofs_m(airspace, [[220, 280], [510, 490], [10, 590], [190, 280]]) == [31.5, 8, -np.inf, -np.inf]
    assert not caplog.text
    with pytest.raises(InputError, match="heights above the ground, and not elevations"):
        load(buildings=write_raster(tmp_path / "b.tif", SLOPE))


RING = [[200, 200], [300, 200], [300, 300], [200, 300]]


def test_a_zone_may_have_a_floor_or_a_ceiling(load, tmp_path):
    name = write_footprints(tmp_path / "z.geojson", ((400, 400, 500, 500), {}))
    airspace = load(no_fly=[{"ring": RING, "ceiling_m": 30}, {"file": name, "floor_m": 80}, RING]).airspace
    assert [heights_m for _, heights_m in airspace.zones] == [(0, 30), (80, np.inf), (0, np.inf)]
    assert load(no_fly={"ring": RING}).airspace.is_open


@pytest.mark.parametrize(
    ("zone", "cause"),
    [
        ({"floor_m": 5}, r"no_fly\[0\]: needs either `ring` or `file`"),
        ({"ring": RING, "floor_m": 50, "ceiling_m": 40}, "ceiling_m: must be above floor_m, 50"),
        ({"ring": RING, "ceiling": 40}, "did you mean 'ceiling_m'"),
        ({"ring": RING, "floor_m": -1}, "floor_m: must be at least 0"),
    ],
)
def test_a_bad_zone_is_refused(load, zone, cause):
    with pytest.raises(InputError, match=cause):
        load(no_fly=[zone])


def test_a_bag_holds_the_whole_site(load, tmp_path):
    buildings = write_footprints(
        tmp_path / "b.geojson", *CORNERS, ((200, 0, 220, 20), {"height": 9, "min_height": 4})
    )
    terrain = write_raster(tmp_path / "t.tif", SLOPE)
    scenario = load(terrain=terrain, buildings=buildings, no_fly=[RING, {"ring": RING, "floor_m": 80}])
    before, after = scenario.airspace, scenario_from_json(scenario_to_json(scenario)).airspace
    assert after.zones == before.zones
    for name in ("cells", "to_cell"):
        np.testing.assert_array_equal(getattr(after.ground, name), getattr(before.ground, name))
    for name in ("footprints", "bottom_m", "top_m"):
        np.testing.assert_array_equal(getattr(after.buildings, name), getattr(before.buildings, name))


def test_a_flat_scenario_loads_no_gdal_and_no_numba(tmp_path):
    path = write_scenario(tmp_path, "most_served", [[100, 100]])
    code = (
        "import sys, uavmec_ros as u; u.simulate(u.load_scenario(sys.argv[1]), 3, 'hold');"
        "assert not {'rasterio', 'pyogrio', 'numba'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0


@needs_reference
def test_helsinki_loads_as_it_is(load, caplog):
    area = [[-900, -900], [900, -900], [900, 900], [-900, 900]]
    path = str(REFERENCE / "site/data/helsinki_buildings.geojson")
    buildings = load(buildings=path, area=area, origin={"lat": 60.17, "lon": 24.946}).airspace.buildings
    assert {12.13, 48.5, 70} <= set(buildings.top_m)
    assert "were guessed" in caplog.text
