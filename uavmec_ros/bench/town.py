"""Generated hills, and the small town of config/town.yaml.

python -m uavmec_ros.bench.town config
"""

import argparse
import json
from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.buildings import Shapes
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.ground import Terrain

CELLS = 41
ORIGIN = Origin(lat=47.3977, lon=8.5456)
SIDE_M = 800.0
BLOCK_M, STREET_M = 70.0, 20.0
DEVICES = 300


def hills(rng: np.random.Generator, side_m: float, relief_m: float) -> Terrain:
    """Smooth noise over a square from the origin, with `relief_m` from its lowest point to its highest."""
    cells = gaussian_filter(rng.normal(size=(CELLS, CELLS)), CELLS / 8)
    cells_a_metre = (CELLS - 1) / side_m
    to_cell = np.array([[0, 0, cells_a_metre, 0, 0, 0], [0, cells_a_metre, 0, 0, 0, 0]])
    return Terrain((cells - cells[0, 0]) * relief_m / np.ptp(cells), to_cell)


def houses(rng: np.random.Generator) -> tuple[Shapes, Floats]:
    """Footprints and heights: four houses to a block, which rise towards a centre; and a few parks."""
    starts = np.arange(50, SIDE_M - BLOCK_M - 30, BLOCK_M + STREET_M)
    blocks = np.stack(np.meshgrid(starts, starts), axis=-1).reshape(-1, 2)
    blocks = blocks[rng.random(len(blocks)) > 0.12]
    corners = (blocks[:, None] + BLOCK_M / 2 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).reshape(-1, 2)
    low, high = (
        corners + rng.uniform(0, 3, corners.shape),
        corners + BLOCK_M / 2 - rng.uniform(0, 3, corners.shape),
    )
    central = np.exp(-np.square(np.linalg.norm(corners - 0.55 * SIDE_M, axis=1) / (0.25 * SIDE_M)))
    heights_m = (10 + 60 * central) * rng.lognormal(0, 0.45, len(corners))
    return shapely.box(*low.T, *high.T), heights_m.round()


def write_town(folder: Path) -> None:
    """The terrain, the buildings and the devices, which stand in the streets and parks."""
    import rasterio

    rng = np.random.default_rng(7)
    step_m = SIDE_M / (CELLS - 1)
    elevation_m = 420 + hills(rng, SIDE_M, 45).cells[::-1]
    plane = f"+proj=ortho +lat_0={ORIGIN.lat} +lon_0={ORIGIN.lon} +ellps=WGS84"
    grid = rasterio.Affine(step_m, 0, -step_m / 2, 0, -step_m, SIDE_M + step_m / 2)
    layout = {
        "width": CELLS,
        "height": CELLS,
        "count": 1,
        "dtype": "float32",
        "crs": plane,
        "transform": grid,
    }
    with rasterio.open(folder / "town_terrain.tif", "w", driver="GTiff", **layout) as raster:
        raster.write(elevation_m.astype(np.float32), 1)

    footprints, heights_m = houses(rng)
    in_degrees = shapely.transform(footprints, lambda xy: ORIGIN.to_lat_lon(xy)[:, ::-1].round(6))
    features = ",\n".join(
        json.dumps(
            {
                "type": "Feature",
                "properties": {"height": height_m},
                "geometry": shapely.geometry.mapping(shape),
            },
            separators=(",", ":"),
        )
        for shape, height_m in zip(in_degrees, heights_m.tolist(), strict=True)
    )
    (folder / "town_buildings.geojson").write_text(
        f'{{"type":"FeatureCollection","features":[\n{features}\n]}}\n'
    )

    xy = rng.uniform(40, SIDE_M - 40, (10 * DEVICES, 2))
    xy = xy[shapely.distance(shapely.union_all(footprints), shapely.points(xy)) > 4][:DEVICES]
    np.savetxt(folder / "town_devices.csv", xy, "%.1f", ",", header="x,y", comments="")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    write_town(parser.parse_args().folder)
