"""A fence as the `geoFence` of a QGroundControl .plan file."""

from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from uavmec_ros.files.exports.fence import Fence
from uavmec_ros.model.site.geodesy import Origin


def geofence(fence: Fence, origin: Origin) -> dict[str, Any]:
    """Each polygon is an open, clockwise ring. Every position has the latitude first."""
    circles, polygons = [], []
    for outline in fence.outlines:
        item = {"version": 1, "inclusion": outline is fence.inclusion}
        if circle := outline.circle:
            centre = origin.to_lat_lon(circle.centre).tolist()
            circles.append({**item, "circle": {"center": centre, "radius": circle.radius_m}})
        else:
            corners = shapely.get_coordinates(orient(outline.shape, sign=-1))[:-1]
            polygons.append({**item, "polygon": origin.to_lat_lon(corners).tolist()})
    return {"version": 2, "circles": circles, "polygons": polygons}


def bow_m(fence: Fence, origin: Origin) -> float:
    """The farthest that a side strays from its line in `map`, when drawn straight in degrees as PX4 does."""
    farthest_m = 0.0
    for outline in fence.outlines:
        if outline.circle is None:
            corners = shapely.get_coordinates(outline.shape)
            degrees = np.unwrap(origin.to_lat_lon(corners), period=360, axis=0)
            middles = origin.to_map(*((degrees[:-1] + degrees[1:]) / 2).T)
            off_m = shapely.distance(shapely.points(middles), outline.shape.exterior)
            farthest_m = max(farthest_m, float(off_m.max()))
    return farthest_m
