"""Official zones, zones from a GIS, and ArduPilot's fences."""

import json
import math

import numpy as np
import pytest
import shapely

from support.files import write_scenario
from support.forms import GRID, write_geojson, write_gis, write_kml, zipped
from support.reference import REFERENCE, needs_reference
from support.sites import ORIGIN, write_raster
from uavmec_ros import InputError, Origin, load_scenario

EVERY = (0, math.inf)


def degrees(shape):
    return shapely.transform(shape, lambda xy: Origin(**ORIGIN).to_lat_lon(xy)[:, ::-1])


def box(*bounds):
    return shapely.geometry.mapping(degrees(shapely.box(*bounds)))


YARD = box(100, 100, 200, 200)
CENTRE = degrees(shapely.Point(300, 300)).coords[0]


def ed269(projection=YARD, lower=(0, "AGL"), upper=(120, "AGL"), unit="M", **rest):
    volume = {"uomDimensions": unit, "horizontalProjection": projection}
    for side, (limit, reference) in (("lower", lower), ("upper", upper)):
        volume |= {f"{side}Limit": limit, f"{side}VerticalReference": reference}
    return {"identifier": "Z1", "name": "Yard", "restriction": "PROHIBITED", "geometry": [volume], **rest}


def ed318(geometry=YARD, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": {"name": [{"text": "Yard"}], **properties}}


@pytest.fixture
def load(tmp_path):
    """The airspace with a file as `key`: a path, text, or what is to be JSON."""

    def load(content, key="no_fly", block=None, name="z.json", **keys):
        if not hasattr(content, "suffix"):
            (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
            content = name
        keys = {"origin": ORIGIN, key: {"file": str(content), **block} if block else str(content), **keys}
        return load_scenario(write_scenario(tmp_path, "most_served", **keys)).airspace

    return load


@pytest.mark.parametrize(
    ("zone", "heights_m"),
    [
        (ed269(lower=(100, "AGL"), upper=(400, "AGL"), unit="FT"), (30.48, 121.92)),
        (ed269(upper=(99999, "AGL")), EVERY),
        (ed269(lower=(60, "AGL"), upper=(None, None)), (60, math.inf)),
        (ed269(lower=(60, "?"), upper=("high", "AGL")), EVERY),
        (ed269(lower=(60, "AGL"), unit="FL"), EVERY),
        (ed269(lower=(90, "AGL"), upper=(30, "AGL")), EVERY),
        (ed318(YARD | {"layer": {"lower": 200, "lowerReference": "AGL", "uom": "ft"}}), (60.96, math.inf)),
        (ed318(lowerLimit=30, lowerVerticalReference="AGL", uomDimensions="M"), (30, math.inf)),
    ],
)
def test_a_zone_brings_its_heights_and_a_doubtful_limit_is_none(load, zone, heights_m):
    ((shape, found_m),) = load(zone).zones
    assert (shape.bounds, found_m) == (
        pytest.approx((100, 100, 200, 200), abs=1e-3),
        pytest.approx(heights_m),
    )


@pytest.mark.parametrize(("reference", "margins_m"), [("AMSL", (0, 0)), ("WGS84", (-86, 107))])
def test_heights_above_the_sea_count_from_the_terrain_on_the_safe_side(
    load, tmp_path, caplog, reference, margins_m
):
    zone = ed269(lower=(700, reference), upper=(800, reference))
    assert load(zone).zone_heights_m == (EVERY,)
    assert "with no `terrain`, a floor above the sea is taken as the ground" in caplog.text
    slope = np.tile(500 + 0.1 * np.arange(-90, 700, 20), (40, 1))  # 510 m to 520 m beneath the zone
    ((floor_m, ceiling_m),) = load(zone, terrain=write_raster(tmp_path / "t.tif", slope)).zone_heights_m
    assert 177 <= floor_m - margins_m[0] <= 180
    assert 290 <= ceiling_m - margins_m[1] <= 293


@pytest.mark.parametrize(
    ("zone", "radius_m"),
    [
        (ed269({"type": "Circle", "center": CENTRE, "radius": 50}), 50),
        (ed269({"type": "Circle", "center": CENTRE, "radius": 500}, unit="FT"), 152.4),
        (ed318({"type": "Point", "coordinates": CENTRE, "extent": {"subType": "Circle", "radius": 50}}), 50),
    ],
)
def test_a_circle_is_closed_whole(load, zone, radius_m):
    (shape,) = load(zone).no_fly
    assert shape.exterior.distance(shapely.Point(300, 300)) == pytest.approx(radius_m)


@pytest.mark.parametrize(
    "wrap", [list, lambda zones: {"features": zones}, lambda zones: {"UASZoneList": zones}]
)
def test_advisory_expired_and_far_zones_are_left_out_and_counted(load, caplog, wrap):
    past, future = {"endDateTime": "2020-01-01T00:00:00Z"}, {"startDateTime": "2999-01-01T00:00:00Z"}
    crossed = {"type": "Polygon", "coordinates": [[[1, 1], [2, 2], [2, 1], [1, 2]]]}
    left_out = [
        ed269(restriction="NO_RESTRICTION"),
        ed269(applicability=[past]),
        ed269(box(7e3, 0, 8e3, 99)),
        ed269(crossed),
    ]
    doubtful = [
        {"restriction": "CONDITIONAL"},
        {"restriction": None},
        {"applicability": [past, future]},
        {"applicability": [past | {"permanent": "YES"}]},
        {"applicability": [{"endDateTime": "soon"}]},
        {"applicability": [{"schedule": [{"day": ["SUN"]}]}]},
        {"applicability": []},
    ]
    kept = [ed269(box(10 * index, 0, 10 * index + 5, 5), **keys) for index, keys in enumerate(doubtful)]
    assert len(load(wrap(left_out + kept)).no_fly) == 7
    assert "z.json: 7 no-fly zones; left out 1 advisory, 1 expired, 2 over 5 km from the area" in caplog.text


def test_the_scenario_may_give_the_date_of_the_flight_and_heights_of_its_own(load):
    zone = ed269(applicability=[{"endDateTime": "2020-01-01T12:00:00Z"}])
    assert load(zone).no_fly == load(zone, block={"date": "2020-01-02"}).no_fly == ()
    assert load(zone, block={"date": "2020-01-01", "floor_m": 70}).zone_heights_m == ((70, math.inf),)


def test_a_zone_with_corners_beyond_the_map_is_kept_where_it_reaches_the_area(load):
    lon, lat = CENTRE
    airspace = load(ed318(shapely.geometry.mapping(shapely.box(lon, lat, lon + 60, lat + 30))))
    assert airspace.free.area == pytest.approx(600**2 - 300**2, rel=1e-3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            {"features": [ed269(), ed269({"type": "Circle", "center": CENTRE})]},
            r"features\[1\].*radius: in the zone 'Z1 Yard'",
        ),
        (
            ed318({"type": "Polygon", "coordinates": [[YARD["coordinates"][0][i] for i in (0, 2, 1, 3)]]}),
            "'Yard', the polygon crosses",
        ),
        (ed318({"type": "Point", "coordinates": CENTRE}), "in the zone 'Yard', expected a Polygon"),
        (ed318(None), "in the zone 'Yard', .*got 'no geometry'"),
        (
            {"features": [ed269(box(-9, -9, 700, 700))]},
            r"covers the whole area .*'Z1 Yard' \(.*z.json: features\[0\]",
        ),
        (
            {"zones": list(range(999))},
            r"z.json: is JSON, but neither GeoJSON, ED-269, ED-318 nor a QGroundControl plan;",
        ),
    ],
)
def test_an_error_names_the_zone(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


def test_what_is_far_away_need_not_be_a_zone_and_a_mask_of_the_world_is_far_within_its_hole(load, caplog):
    world = shapely.box(-180, -85, 180, 85).difference(shapely.box(5, 45, 11, 49))
    shapes = [YARD, {"type": "Point", "coordinates": [10, 50]}, shapely.geometry.mapping(world)]
    assert (
        len(load({"type": "FeatureCollection", "features": [ed318(each, name=[]) for each in shapes]}).no_fly)
        == 1
    )
    assert "left out 2 over 5 km" in caplog.text


def test_an_outline_that_is_pinched_is_mended(load):
    ring = degrees(
        shapely.LineString(
            [(0, 0), (100, 0), (100, 100), (99, 100), (100, 101), (99, 101), (100, 100.5), (0, 100)]
        )
    )
    assert load(ed318({"type": "Polygon", "coordinates": [list(ring.coords)]})).no_fly[
        0
    ].area == pytest.approx(1e4, rel=0.01)


def test_zones_are_the_same_in_every_form(load, tmp_path):
    shapes = [
        shapely.box(0, 0, 300, 300).difference(shapely.box(100, 100, 200, 200)),
        shapely.box(400, 400, 500, 450),
    ]
    drawn, fields = degrees(np.array(shapes)), {"name": ["Ring", "Yard"]}
    paths = [
        write_geojson(tmp_path / "z.geojson", drawn, fields, GRID),
        write_gis(tmp_path / "z.gpkg", drawn, fields, GRID),
        write_gis(tmp_path / "s.shp", drawn, fields, "EPSG:32632"),
        write_kml(
            tmp_path / "z.kml", [drawn[0], shapely.LineString(drawn[1].exterior), drawn[1].centroid], "abc"
        ),
    ]
    for path in [
        *paths,
        zipped(tmp_path / "z.kmz", paths[-1]),
        zipped(tmp_path / "z.zip", *tmp_path.glob("s.*")),
    ]:
        for found in (shapely.union_all(load(path).no_fly), load(path, "area").area):
            assert found.symmetric_difference(shapely.union_all(shapes)).area < 5, path.name


def fence_text(*corners):
    return "".join(f"{lat} {lon}\n" for lat, lon in Origin(**ORIGIN).to_lat_lon(corners).tolist())


def test_ardupilots_fence_has_its_return_point_first_and_mission_planners_polygon_has_none(load):
    ring = [(0, 0), (400, 0), (400, 400), (0, 400)]
    for text in (
        "#saved by APM Planner\n" + fence_text((90, 90), *ring, ring[0]),
        fence_text(*ring, ring[0]),
    ):
        assert load(text, "area", name="f.fen").area.area == pytest.approx(400**2)
    with pytest.raises(InputError, match="a corner or ArduPilot's return point; close the ring"):
        load(fence_text(*ring), "area", name="f.txt")
    with pytest.raises(InputError, match=r"f.txt:1: expected 'latitude longitude'.*convert any other text"):
        load("name,wkt\nyard,POLYGON", name="f.txt")


def test_a_waypoint_file_has_inclusions_and_exclusions(load):
    places = fence_text((9, 9), (0, 0), (400, 0), (0, 400), (100, 100)).splitlines()
    commands = [(5000, 0), (5001, 3), (5001, 3), (5001, 3), (5004, 20)]
    items = (
        f"0\t0\t0\t{number}\t{size}\t0\t0\t0\t{place}\t0\t1\n"
        for (number, size), place in zip(commands, places, strict=True)
    )
    airspace = load("QGC WPL 110\n" + "".join(items), "area", name="f.waypoints")
    assert airspace.free.area == pytest.approx(400**2 / 2 - math.pi * 20**2, rel=1e-4)


@needs_reference
@pytest.mark.parametrize(
    ("name", "lat_lon", "date", "heights_m", "line"),
    [
        (
            "interuss_ed269",
            (46.5453, 6.6166),
            None,
            [(0, 120), (30, 120), (60, 120)],
            "1 no-fly zone; left out 2 expired, 1 advisory, 2 over",
        ),
        (
            "interuss_ed269",
            (46.612893, 7.67807),
            "2023-01-01",
            [(0, 120), (50, 120), (100, 120)],
            "1 no-fly zone; left out 1 advisory, 4 over",
        ),
        ("interuss_ed269", (46.430758, 6.913146), "2023-01-01", [EVERY, (0, 120)], "2 no-fly zones"),
        (
            "interuss_ed269",
            (46.818857, 7.315521),
            None,
            [(0, 76.2)],
            "1 no-fly zone; left out 2 expired, 1 advisory",
        ),
        ("interuss_ed318", (46.94, 7.4355), None, [(60, math.inf)], "1 no-fly zone; left out 2 over"),
        ("eurocontrol_ed318_two_layers", (49.02, 2.6), "2019-06-01", [(50, 150), (0, 50)], "1 no-fly zone"),
        ("eurocontrol_ed318_two_layers", (49.02, 2.6), None, [], "0 no-fly zones; left out 1 expired"),
    ],
)
def test_public_zone_files(load, caplog, name, lat_lon, date, heights_m, line):
    caplog.set_level("INFO")
    area = [[-4000, -4000], [4000, -4000], [4000, 4000], [-4000, 4000]]
    origin = dict(zip(("lat", "lon"), lat_lon, strict=True))
    airspace = load(REFERENCE / "site/data" / f"{name}.json", block={"date": date}, origin=origin, area=area)
    assert list(airspace.zone_heights_m) == heights_m
    assert line in caplog.text
