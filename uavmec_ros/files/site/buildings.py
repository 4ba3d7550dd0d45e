"""Buildings from footprints with heights, or from a raster of heights above the ground."""

import dataclasses
import logging
import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import pyogrio.raw
import shapely
from rasterio.features import shapes

from uavmec_ros.files.site.heights import LEVEL_M, heights_of
from uavmec_ros.files.site.rasters import NotARasterError, opened, read_patch
from uavmec_ros.files.site.region import Projection, Region, share_in_words
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.site.buildings import Buildings, Shapes
from uavmec_ros.model.site.ground import Ground
from uavmec_ros.model.site.shapes import polygons

LEAST_HEIGHT_M = 2.0
"""In a raster, what is lower than this is taken for cars, hedges and noise."""
HEIGHT_STEPS_M = (0.5, 2.0, 8.0)
"""A raster's heights are rounded up to the first of these that leaves it few enough prisms."""
MAX_PRISMS = 300_000
SURVEY_EDGE_M = 100.0
"""A file of footprints is taken to cover the ground this far beyond its outermost."""
SLIVER_M = 0.25
"""What a building's parts leave of its outline is dropped where it is not twice as wide as this."""

_log = logging.getLogger(__name__)
_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, ValueError)


class _Found(NamedTuple):
    """Footprints in `map`, their heights above the ground, and which of the area's samples lack data."""

    footprints: Shapes
    top_m: Floats
    bottom_m: Floats
    missing: Mask


def read_buildings(path: Path, region: Region, ground: Ground) -> Buildings:
    """It warns of heights that were guessed, and of any of the area that the file does not cover."""
    try:
        with opened(path) as raster:
            found = _from_raster(raster, region)
    except NotARasterError:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, on what it has mended
                found = _from_footprints(path, region)
        except InputError as error:
            raise InputError(error.cause, source=str(path)) from None
    if found.missing.any():
        _log.warning(
            "%s: has no data for %s of the area, which is taken as empty", path, share_in_words(found.missing)
        )
    return Buildings.on(ground, found.footprints, found.top_m, found.bottom_m)


def _from_raster(raster: Any, region: Region) -> _Found:
    """Each patch of one height becomes a prism."""
    patch = read_patch(raster, region)
    heights_m = np.nan_to_num(patch.values_m)
    built = heights_m >= LEAST_HEIGHT_M
    if not built.any():
        raise InputError(f"has nothing near the area that is {LEAST_HEIGHT_M:g} m high")
    if built.all():
        raise InputError("is built on everywhere; it must hold heights above the ground, and not elevations")
    for step_m in HEIGHT_STEPS_M:
        steps = np.ceil(heights_m / step_m).astype(np.int32)
        outlines = list(islice(shapes(steps, built), MAX_PRISMS + 1))
        if len(outlines) <= MAX_PRISMS:
            break
    else:
        raise InputError(
            f"makes over {MAX_PRISMS:,} prisms; resample it to larger cells, or use a smaller area"
        )
    footprints = np.array([shapely.geometry.shape(outline) for outline, _ in outlines], object)
    top_m = step_m * np.array([height for _, height in outlines])
    footprints = _solid(shapely.transform(footprints, patch.to_map))
    missing = patch.missing(region.samples)
    if raster.nodata == 0:  # which marks open ground
        missing &= dataclasses.replace(patch, values_m=heights_m).missing(region.samples)
    return _Found(footprints, top_m, np.zeros(len(top_m)), missing)


def _from_footprints(path: Path, region: Region) -> _Found:
    footprints, columns, projection = _read_features(path, region)
    bounds = shapely.total_bounds(footprints)
    footprints = shapely.transform(footprints, projection.to_map)
    with np.errstate(invalid="ignore"):
        on_map = np.isfinite(shapely.length(footprints))
    near = np.flatnonzero(on_map)[
        shapely.intersects(shapely.envelope(footprints[on_map]), shapely.box(*region.bounds.ravel()))
    ]
    if not len(near):
        raise projection.misplaced(bounds)
    covered = shapely.multipoints(shapely.get_coordinates(footprints[on_map])).convex_hull.buffer(
        SURVEY_EDGE_M
    )
    solid = _solid(footprints[near])
    enclosing = shapely.area(solid) > 0
    if not enclosing.any():
        raise InputError("has no polygons near the area; buildings are footprints, or a raster of heights")
    if not enclosing.all():
        _log.warning("%s: passed over %d features that are not polygons", path, np.sum(~enclosing))
    rows = near[enclosing]
    heights = heights_of({name: values[rows] for name, values in columns.items()}, len(rows))
    if heights.guessed.any() or heights.from_levels.any():
        _log.warning(
            "%s: of %d heights, %d were guessed and %d taken from storeys of %g m",
            path,
            len(rows),
            heights.guessed.sum(),
            heights.from_levels.sum(),
            LEVEL_M,
        )
    solid = _less_their_parts(
        solid[enclosing], heights.is_part, heights.is_part & (heights.bottom_m == 0) & ~heights.guessed
    )
    left = shapely.area(solid) > 0
    missing = ~shapely.intersects_xy(covered, *region.samples.T)
    return _Found(solid[left], heights.top_m[left], heights.bottom_m[left], missing)


def _read_features(path: Path, region: Region) -> tuple[Shapes, dict[str, Any], Projection]:
    """Those that have a geometry, in the file's coordinates. Of several layers, the buildings' is read."""
    try:
        layers = {name: kind for name, kind in pyogrio.list_layers(path.resolve()) if kind}
        named = [name for name in layers if "building" in name.lower()]
        of_polygons = [name for name, kind in layers.items() if "Polygon" in kind]
        if len(chosen := named or of_polygons or list(layers)) != 1:
            cause = (
                f"has the layers {few(layers)}; keep only that of the buildings"
                if layers
                else "has no geometry"
            )
            raise InputError(cause)
        meta, _, geometry, fields = pyogrio.raw.read(
            path.resolve(), layer=chosen[0], force_2d=True, datetime_as_string=True
        )
    except InputError:
        raise
    except _GDAL_ERRORS:
        cause = "is neither footprints nor a raster that GDAL can read; convert it to GeoJSON or GeoTIFF"
        raise InputError(cause if path.stat().st_size else "is empty") from None
    features = shapely.from_wkb(geometry, on_invalid="ignore")
    columns = dict(zip(meta["fields"], fields, strict=True))
    kept = ~shapely.is_missing(features) & ~shapely.is_empty(features)
    if unreadable := max(len(features), _geometries_in_json(path)) - kept.sum():
        _log.warning("%s: passed over %d features that are malformed or have no shape", path, unreadable)
    if "building" in columns and "other_tags" in columns:  # a whole OpenStreetMap, with parks and lakes too
        kept &= [
            bool(tag) or '"building:part"' in str(rest)
            for tag, rest in zip(columns["building"], columns["other_tags"], strict=True)
        ]
    if not kept.any():
        raise InputError("has no buildings")
    return (
        features[kept],
        {name: values[kept] for name, values in columns.items()},
        Projection(meta["crs"], region.origin),
    )


def _geometries_in_json(path: Path) -> int:
    """GDAL drops a malformed GeoJSON feature in silence, so they are counted here. 0 for other formats."""
    if path.suffix.lower() not in (".geojson", ".json"):
        return 0
    return len(re.findall(rb'"geometry"\s*:\s*\{', path.read_bytes()))


def _solid(footprints: Shapes) -> Shapes:
    """Each as valid polygons. A point or a line becomes an empty one."""
    kinds = [shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON]
    solid = footprints.copy()
    for row in np.flatnonzero(
        ~(shapely.is_valid(footprints) & np.isin(shapely.get_type_id(footprints), kinds))
    ):
        parts = shapely.get_parts(shapely.make_valid(footprints[row]))
        solid[row] = shapely.MultiPolygon([polygon for part in parts for polygon in polygons(part)])
    return solid


def _less_their_parts(footprints: Shapes, is_part: Mask, replacing: Mask) -> Shapes:
    """In OpenStreetMap an outline has its tower's height, and its parts give the shape."""
    outlines, parts = np.flatnonzero(~is_part), footprints[replacing]
    outline, part = shapely.STRtree(parts).query(footprints[outlines], "intersects")
    for each in np.unique(outline):
        rest = shapely.difference(footprints[outlines[each]], shapely.union_all(parts[part[outline == each]]))
        kept = [piece for piece in polygons(rest) if not piece.buffer(-SLIVER_M).is_empty]
        footprints[outlines[each]] = shapely.MultiPolygon(kept)
    return footprints
