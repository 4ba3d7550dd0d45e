"""Small real sites: as objects, and as the files that users have."""

import dataclasses
import json
from itertools import pairwise

import numpy as np
import rasterio
import shapely

from support.scenarios import SETUPS, tiny
from uavmec_ros import Airspace, Origin
from uavmec_ros.model.radio import LineOfSight
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import FLAT, Terrain

ORIGIN = {"lat": 47.4, "lon": 8.5}
PLANE = "+proj=ortho +lat_0=47.4 +lon_0=8.5 +ellps=WGS84"
RADIO = LineOfSight(
    bandwidth_hz=2e7,
    noise_dbm=-95,
    min_snr_db=5,
    carrier_hz=2.4e9,
    los_loss_db=1,
    nlos_loss_db=60,
    device_height_m=1.5,
)


def terrain_of(elevation, side_m=600, cells=31):
    """From a function of x and y."""
    x, y = np.meshgrid(*[np.linspace(0, side_m, cells)] * 2)
    scale = (cells - 1) / side_m
    return Terrain(elevation(x, y) + 0.0 * x, np.array([[0, 0, scale, 0, 0, 0], [0, scale, 0, 0, 0, 0]]))


RIDGE = terrain_of(lambda x, y: 90 * np.exp(-(((x - 300) / 120) ** 2)) - 0.1 * y)


def site(boxes=(), zones=(), ground=FLAT, clearance_m=10):
    """A box is west, south, east, north, height, perhaps min_height. A zone ends with floor and ceiling."""
    buildings = None
    if len(boxes):
        footprints = np.array([shapely.box(*box[:4]) for box in boxes])
        heights_m = np.array([[*box[4:], 0][:2] for box in boxes], float)
        buildings = Buildings.on(ground, footprints, *heights_m.T)
    no_fly = [shapely.box(*zone[:4]) for zone in zones]
    heights_m = [tuple(zone[4:]) for zone in zones]
    return Airspace(shapely.box(0, 0, 600, 600), no_fly, heights_m, ground, buildings, clearance_m)


def random_site(seed):
    """Buildings, hills and layered zones, in turn and together. The corner at the origin is left open."""
    rng = np.random.default_rng(seed)
    corners = rng.uniform(120, 550, (22, 2))
    boxes = np.column_stack([corners, corners + rng.uniform(10, 60, (22, 2)), rng.uniform(5, 150, 22)])
    zones = [(*boxes[0, :4], 0, 70), (*boxes[1, :4], 60, np.inf)]
    return site(boxes[2:] if seed % 3 != 1 else (), zones, RIDGE if seed % 3 else FLAT)


def in_site(objective, airspace, devices=20, *, fleet=None, **rest):
    fleet = {"altitude_m": [40, 100], **(fleet or {})}
    if objective == "deadline_mission":
        fleet = {"pads": [[30, 30], [70, 30]], **fleet}
    rest = {"radio": RADIO, "origin": Origin(**ORIGIN), **rest}
    return tiny(objective, devices, fleet=fleet, airspace=airspace, side_m=600, **rest)


def own_radio(objective):
    return dataclasses.replace(SETUPS[objective]["radio"], device_height_m=1.5)


def along(path, step_m=0.25):
    """Points all along a path."""
    legs = pairwise(path)
    return np.vstack(
        [path[:1], *(np.linspace(a, b, int(np.linalg.norm(b - a) / step_m) + 2) for a, b in legs)]
    )


def building_distance_m(buildings, points):
    """Worked out with shapely alone."""
    ground_m = shapely.distance(shapely.points(points[:, None, :2]), buildings.footprints)
    vertical_m = np.maximum(
        np.maximum(points[:, 2:] - buildings.top_m, buildings.bottom_m - points[:, 2:]), 0
    )
    return np.hypot(ground_m, vertical_m).min(axis=1)


def write_raster(path, values, cell_m=20.0, west=-100.0, north=700.0, **options):
    values = np.atleast_3d(values).transpose(2, 0, 1)
    options = {"crs": PLANE, "transform": rasterio.Affine(cell_m, 0, west, 0, -cell_m, north), **options}
    layout = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(path, "w", driver="GTiff", dtype=values.dtype, **layout, **options) as raster:
        raster.write(values)
    return path.name


def write_footprints(path, *features):
    """Each is a shape or a box in `map` metres, and its properties."""

    def in_degrees(shape):
        shape = shapely.box(*shape) if isinstance(shape, tuple) else shape
        return shapely.geometry.mapping(
            shapely.transform(shape, lambda xy: Origin(**ORIGIN).to_lat_lon(xy)[:, ::-1])
        )

    listed = [
        {"type": "Feature", "geometry": in_degrees(shape), "properties": tags} for shape, tags in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path.name
