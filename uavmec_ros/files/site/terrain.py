"""An elevation raster as the ground of a scenario."""

import logging
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from uavmec_ros.files.site.rasters import opened, read_patch, read_window
from uavmec_ros.files.site.region import Region, share_in_words
from uavmec_ros.model.site.ground import Terrain, quadratic_terms

ORIGIN = np.zeros((1, 2))


def read_terrain(path: Path, region: Region) -> tuple[Terrain, float]:
    """The terrain, in which z is 0 on the ground at the origin, and the raster's own value there.

    For a missing value the nearest stands in, with a warning.
    """
    with opened(path) as raster:
        patch = read_patch(raster, region)
        at_origin = read_window(raster, region, ORIGIN)
    if (missing := patch.missing(region.samples)).any():
        logging.getLogger(__name__).warning(
            "%s: has no elevation for %s of the area; the nearest that it has stands in",
            path,
            share_in_words(missing),
        )
    cells = patch.values_m
    if (gaps := np.isnan(cells)).any():
        cells = cells[*distance_transform_edt(gaps, return_distances=False, return_indices=True)]
    datum_m = map_coordinates(at_origin.values_m, at_origin.cells_at(ORIGIN).T, order=1, mode="nearest")
    if np.isnan(datum_m).any():
        datum_m = map_coordinates(cells, patch.cells_at(ORIGIN).T, order=1, mode="nearest")

    points = region.grid(9)
    terms = quadratic_terms(points)
    scale = np.abs(terms).max(axis=0)  # or the squares would swamp the rest
    to_cell = np.linalg.lstsq(terms / scale, patch.cells_at(points), rcond=None)[0].T / scale
    return Terrain(cells - datum_m, to_cell), float(datum_m[0])
