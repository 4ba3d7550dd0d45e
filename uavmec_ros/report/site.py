"""Relief and buildings as seen from above, and the links that they block."""

import base64
import io

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, Ints, Mask, at_height, grid_over
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.buildings import Buildings

BUILDING = "#b4b9c2"
RELIEF = LinearSegmentedColormap.from_list("relief", ["#e9f1e4", "#f6f1e1", "#eadbc5"])
ROOFS = LinearSegmentedColormap.from_list("roofs", ["#dcdee2", "#7d8591"])
RELIEF_CELLS = 400
BACKDROP_PX = 2000


def draw_site(axes: Axes, airspace: Airspace, bounds: Floats) -> None:
    """Within `bounds`, which are `[[west, south], [east, north]]`. Taller buildings are darker."""
    if not airspace.ground.flat:
        grid = grid_over(bounds, RELIEF_CELLS)
        x, y = grid[0, :, 0], grid[:, 0, 1]
        elevation_m = airspace.ground.elevation_m(grid)
        if np.ptp(elevation_m) > 0:
            lit = LightSource().shade(
                elevation_m[::-1], RELIEF, blend_mode="soft", dx=x[1] - x[0], dy=y[1] - y[0]
            )
            axes.imshow(lit, extent=(x[0], x[-1], y[0], y[-1]), zorder=0.1, aspect=axes.get_aspect())
            axes.contour(x, y, elevation_m, 12, colors="#a89f88", linewidths=0.35, linestyles="-", zorder=0.2)
    if (buildings := airspace.buildings) is not None:
        heights_m = building_heights_m(airspace, buildings)
        order = np.argsort(heights_m)
        shades = ROOFS(np.sqrt(heights_m[order].clip(0) / heights_m.max()))
        outlines = [outline(footprint) for footprint in buildings.footprints[order]]
        axes.add_collection(
            PathCollection(outlines, facecolors=shades, linewidths=0, zorder=0.3), autolim=False
        )


def backdrop(airspace: Airspace, bounds: Floats) -> str | None:
    """`draw_site` as a PNG in a data URL, or None if there is nothing to draw."""
    if airspace.ground.flat and airspace.buildings is None:
        return None
    size_m = np.ptp(bounds, axis=0)
    figure = Figure(figsize=tuple(np.maximum(size_m / size_m.max(), 0.01) * 10), dpi=BACKDROP_PX / 10)
    axes = figure.add_axes((0, 0, 1, 1))
    draw_site(axes, airspace, bounds)
    axes.set(xlim=bounds[:, 0], ylim=bounds[:, 1])
    axes.set_axis_off()
    picture = io.BytesIO()
    figure.savefig(picture, format="png", transparent=True)
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"


def building_heights_m(airspace: Airspace, buildings: Buildings) -> Floats:
    centroids = shapely.get_coordinates(shapely.centroid(buildings.footprints))
    return airspace.ground.height_m(at_height(centroids, buildings.top_m))


def blocked_links(scenario: Scenario, xy: Floats, unserved: Mask, uavs: Floats) -> Ints:
    """For each device at `xy`: the nearest of `uavs`, if that is in range but hidden; or else UNSERVED.

    Only the `unserved` are looked at. A device or a UAV at NaN is passed over.
    """
    blocked = np.full(len(xy), UNSERVED)
    radio, ground = scenario.radio, scenario.airspace.ground
    rows, aloft = np.flatnonzero(unserved & ~np.isnan(xy[:, 0])), np.flatnonzero(ground.aloft(uavs))
    if radio.sees_site and len(rows) and len(aloft):
        devices = ground.above(xy[rows], radio.device_height_m)
        distance_m, nearest = KDTree(uavs[aloft]).query(devices)
        hidden = (distance_m <= scenario.fleet.max_range_m) & radio.blocked(devices, uavs[aloft[nearest]])
        blocked[rows[hidden]] = aloft[nearest[hidden]]
    return blocked


def outline(shape: BaseGeometry) -> Path:
    """Holes wind against their outlines, which leaves them unfilled."""
    polygons = map(shapely.geometry.polygon.orient, shapely.get_parts(shape))
    rings = (ring for polygon in polygons for ring in (polygon.exterior, *polygon.interiors))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
