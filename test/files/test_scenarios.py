import json
import math

import numpy as np
import pytest

from support.reference import CASES, REFERENCE, ROOT, needs_reference, referee
from uavmec_ros import Airspace, BaseStation, InputError, Origin, load_scenario
from uavmec_ros.files.documents import MAX_YAML_BYTES
from uavmec_ros.sim.crowd import crowd_for

ORIGIN = Origin(lat=53.4, lon=-2.3)
LINES = {
    "objective": "most_served",
    "origin": "{lat: 53.4, lon: -2.3}",
    "area": "[[0, 0], [500, 0], [500, 500], [0, 500]]",
    "devices": "d.csv",
    "device_defaults": "{task_bits: 480e3, cycles_per_bit: 3960, deadline_s: 10, tx_power_w: 0.1}",
    "fleet": "{size: 2, cpu_hz: 1e10, altitude_m: 50, range_m: 190}",
    "radio": "{model: log_distance, bandwidth_hz: 1e6, noise_dbm: -60, gain_at_1m_db: -30, exponent: 2}",
}


@pytest.fixture
def load(tmp_path):
    """Load LINES, with changed keys (None removes one) and with `files` beside the scenario."""

    def load(files=None, other=None, **changes):
        for name, content in {"d.csv": "id,x,y\na,1,2\n", **(files or {})}.items():
            (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        lines = (f"{key}: {value}\n" for key, value in (LINES | changes).items() if value is not None)
        (tmp_path / "s.yaml").write_text("".join(lines))
        return load_scenario(tmp_path / "s.yaml", other and tmp_path / other)

    return load


def square(low, high, order=1):
    """An open ring of [lat, lon], or of [lon, lat] for an `order` of -1."""
    return ORIGIN.to_lat_lon([[low, low], [high, low], [high, high], [low, high]])[:, ::order].tolist()


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_load(path):
    scenario = load_scenario(path)
    devices = crowd_for(scenario, np.random.default_rng(0)).devices
    assert len(devices) >= 10
    assert Airspace(scenario.airspace.area).contains(devices.xy).all()  # a device may stand in a no-fly zone


@needs_reference
def test_the_reference_cases_read_as_the_referee_reads_them():
    for path in CASES.glob("*.yaml"):
        ours, theirs = load_scenario(path), referee().Scenario(path)
        assert list(ours.devices.ids) == theirs.ids
        np.testing.assert_allclose(ours.devices.xy, theirs.position[:, :2], atol=1e-5)
        np.testing.assert_equal(ours.devices.fields, theirs.device)


def test_numbers_flags_names_and_merges(load):
    scenario = load(
        fleet="{size: 010, cpu_hz: '1e9', altitude_m: 50, range_m: 1_000, cpu_sharing: yes}",
        base_stations="[&a {id: 007, position: [0, 0, 9], cpu_hz: 1e9, range_m: 50}, {<<: *a, id: no}]",
        crowd="{speed_mps: 1.5}",
        planners="{hold: }",
    )
    fleet = scenario.fleet
    assert (fleet.size, fleet.cpu_hz, fleet.range_m, fleet.cpu_sharing) == (10, (1e9,), (1000, 1000), True)
    assert [(each.id, each.range_m) for each in scenario.base_stations] == [("007", 50), ("no", 50)]
    assert (scenario.crowd.speed_mps, scenario.planners) == (1.5, {"hold": {}})


def test_devices_may_be_absent_or_replaced(load):
    assert len(load(devices=None).devices) == 0
    files = {"clean.csv": "id,x,y\nb,1,2", "named.csv": "Name,x,y\nc,1,2"}
    devices = "{file: gone.csv, columns: {id: Name}}"
    assert load(files, "clean.csv", devices=devices).devices.ids == ("b",)
    assert load(files, "named.csv", devices=devices).devices.ids == ("c",)


def test_the_origin_defaults_to_the_devices_centre(load):
    origin = load({"d.csv": "lat,lon\n53.40,-2.30\n53.42,-2.32"}, origin=None).origin
    assert (origin.lat, origin.lon) == pytest.approx((53.41, -2.31))


BOMB = "[&a0 [1, 1], " + ", ".join(f"&a{i + 1} [{', '.join([f'*a{i}'] * 9)}]" for i in range(12)) + "]"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flete": 1}, r"s.yaml:8: flete: unknown key; did you mean 'fleet'\?"),
        ({"crowd": "\n  groups: 2\n  sped_mps: 1"}, "s.yaml:10: crowd.sped_mps: .*'speed_mps'"),
        ({"crowd": "\n  groups: 2\n  groups: 3"}, "s.yaml:10: crowd.groups: is repeated; .* line 9"),
        ({"crowd": "{groups: many}"}, "s.yaml:8: crowd.groups: expected a finite number, got 'many'"),
        ({"crowd": "\n\tgroups: 2"}, "s.yaml:9: .*use spaces"),
        ({"crowd": "{groups: 2"}, "not valid YAML.* from line 8"),
        ({"crowd": BOMB}, "crowd: expands to more than"),
        ({"crowd": "&a [*a]"}, "contains itself"),
        ({"crowd": "\n" + "- " * 2000}, "nests deeper than"),
        ({"format": 2, "novelty": 1}, "s.yaml:8: format: is 2, .*upgrade"),
        ({"objective": "most_serve"}, "s.yaml:1: objective: .*'most_served'"),
        ({"fleet": "{size: 2}"}, "s.yaml:6: fleet.cpu_hz: is required"),
        ({"device_defaults": "{}"}, "s.yaml:5: device_defaults.task_bits: is required"),
        ({"area": None}, "s.yaml: area: is required"),
        ({"area": "[[0, 0], [9, 9], [9, 0], [0, 9]]"}, r"s.yaml:3: area: .*crosses itself at \[4.5, 4.5\]"),
        ({"area": "[[0, 0], [1, 1], [2, 2]]"}, "encloses nothing"),
        ({"area": "[[4e5, 4e5], [5e5, 4e5], [5e5, 5e5]]"}, "s.yaml:4: devices: the nearest is 566 km"),
        ({"no_fly": "\n- [[0, 0], [1, 0], [1, 1]]\n- [[0, 0], [1, 1]]"}, r"s.yaml:10: no_fly\[1\]: .*3 diff"),
        ({"devices": "gone.csv"}, "s.yaml:4: devices: no such file: .*gone.csv"),
        ({"area": "."}, "s.yaml:3: area: .*is a folder"),
        ({"devices": "[1]"}, "s.yaml:4: devices: expected a file name"),
        ({"devices": "{file: d.csv, columns: {latt: Y}}"}, "devices.columns.latt: .*'lat'"),
        ({"planners": "{hodl: {}}"}, "s.yaml:8: planners.hodl: .*'hold'"),
        ({"planners": "\n  hold:\n    zzz: 1"}, "s.yaml:10: planners.hold.zzz: unknown key"),
        ({"base_stations": "d.csv"}, "d.csv:2: cpu_hz: is required"),
    ],
)
def test_a_fault_is_named_with_its_line_and_key(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(**changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b" \n", "is empty"), (b"# soon", "only comments"), (b"a\0\1", "binary"), (b"[1]", "keys and values")],
)
def test_a_file_that_is_no_scenario(tmp_path, content, message):
    (tmp_path / "s.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"s.yaml.*{message}"):
        load_scenario(tmp_path / "s.yaml")


def test_a_path_that_cannot_be_read(tmp_path):
    (tmp_path / "big").write_bytes(b"#" * (MAX_YAML_BYTES + 1))
    for name, message in (("gone", "no such file"), (".", "is a folder"), ("big", "limit of 2 MB")):
        with pytest.raises(InputError, match=message):
            load_scenario(tmp_path / name)


def test_base_stations_from_a_table(load):
    files = {"b.csv": "id,x,y,height,range_m\nmast,1,2,30,\nroof,3,4,,80"}
    assert load(files, base_stations="{file: b.csv, cpu_hz: 1e10, range_m: 150}").base_stations == (
        BaseStation(id="mast", position=(1, 2, 30), cpu_hz=1e10, range_m=150),
        BaseStation(id="roof", position=(3, 4, 25), cpu_hz=1e10, range_m=80),
    )


@needs_reference
def test_a_public_list_of_cell_sites(load):
    sites = f"{{file: {REFERENCE}/data/melbourne_base_stations.csv, cpu_hz: 1e10, range_m: 150}}"
    assert len(load(origin="{lat: -37.81, lon: 144.96}", base_stations=sites).base_stations) == 125


def test_geojson_zones_keep_their_parts_and_holes(load):
    parts = [[square(0, 300, -1), square(100, 200, -1)], [square(400, 500, -1)]]
    files = {
        "a.geojson": {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": parts}},
        "z.geojson": {"type": "Polygon", "coordinates": [square(10, 20, -1)]},
    }
    airspace = load(files, area="a.geojson", no_fly="[z.geojson, [[30, 30], [40, 30], [40, 40]]]").airspace
    assert airspace.free.area == pytest.approx(300**2 - 100**2 + 100**2 - 100 - 50)


@pytest.mark.parametrize("no_fly", [None, "f.plan"])
def test_a_fence_gives_the_area_and_its_exclusions(load, no_fly):
    fence = {
        "polygons": [{"inclusion": True, "polygon": square(0, 400)}],
        "circles": [{"inclusion": False, "circle": {"center": square(200, 0)[0], "radius": 50}}],
    }
    airspace = load({"f.plan": {"geoFence": fence}}, area="f.plan", no_fly=no_fly).airspace
    [circle] = airspace.no_fly
    assert airspace.area.area == pytest.approx(400**2)
    assert 1 <= circle.area / (math.pi * 50**2) < 1.01
    assert circle.exterior.distance(circle.centroid) == pytest.approx(50)


def inclusions(*squares, circles=()):
    polygons = [{"inclusion": True, "polygon": square(*each)} for each in squares]
    return {"geoFence": {"polygons": polygons, "circles": list(circles)}}


def test_the_area_is_what_all_inclusion_fences_share(load, caplog):
    area = load({"f.plan": inclusions((0, 300), (200, 500))}, area="f.plan").airspace.area
    assert area.bounds == pytest.approx((200, 200, 300, 300), abs=1e-3)
    assert "f.plan: the area is only what its 2 inclusion fences share" in caplog.text


def test_an_inclusion_circle_cuts_an_inclusion_polygon(load):
    circle = {"inclusion": True, "circle": {"center": square(0, 9)[0], "radius": 100}}
    area = load({"f.plan": inclusions((0, 300), circles=[circle])}, area="f.plan").airspace.area
    assert 0.99 < area.area / (math.pi * 100**2 / 4) <= 1


@pytest.mark.parametrize(
    "other", [(400, 500), (200, 300), (199.99, 300)], ids=["apart", "touching", "sliver"]
)
def test_inclusion_fences_that_share_no_ground_unite_with_a_warning(load, caplog, other):
    area = load({"f.plan": inclusions((0, 200), other)}, area="f.plan").airspace.area
    assert area.area == pytest.approx(200**2 + 100**2, rel=1e-3)
    assert "f.plan: its 2 inclusion fences share no ground, so the area is their union" in caplog.text


def test_inclusion_fences_do_not_matter_to_no_fly(load):
    fence = inclusions((0, 100), (400, 500))
    fence["geoFence"]["polygons"].append({"inclusion": False, "polygon": square(200, 300)})
    assert load({"f.plan": fence}, no_fly="f.plan").airspace.free.area == pytest.approx(500**2 - 100**2)


@pytest.mark.parametrize(
    ("zone", "message"),
    [
        ({"type": "Polygon", "coordinates": [square(0, 9)]}, "z.json: latitude -2.3, .*swapped"),
        ({"type": "Polygon", "coordinates": [[[3e5, 5e6]] * 3]}, "projected"),
        (
            {"type": "Polygon", "crs": {"properties": {"name": "EPSG:0"}}},
            "crs: .* no known coordinate system",
        ),
        ({"type": "Polygon", "coordinates": [[square(0, 9, -1)[i] for i in (0, 2, 1, 3)]]}, "itself at lat"),
        ({"type": "Point", "coordinates": [0, 0]}, "expected a Polygon"),
        ({"type": "FeatureCollection", "features": []}, "s.yaml:8: no_fly: z.json has no polygon"),
        ({"geoFence": {"polygons": [{"polygon": square(0, 9)}]}}, r"polygons\[0\].inclusion: is required"),
    ],
)
def test_a_faulty_zone_is_named(load, zone, message):
    with pytest.raises(InputError, match=message):
        load({"z.json": zone}, no_fly="z.json")


def test_a_geographic_zone_needs_an_origin(load):
    with pytest.raises(InputError, match="need an `origin`"):
        load({"z.json": {"type": "Polygon", "coordinates": [square(0, 9, -1)]}}, no_fly="z.json", origin=None)
