"""The part of a raster that lies over a region, in metres."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError, RasterioIOError
from rasterio.windows import Window

from uavmec_ros.files.site.region import Projection, Region
from uavmec_ros.model.arrays import FOOT_M, Floats, Mask
from uavmec_ros.model.errors import InputError

MAX_CELLS = 16_000_000
"""A finer raster is averaged down to this many cells."""
POSSIBLE_M = (-450.0, 9000.0)
"""No land lies outside these. Such a value marks a gap, in a file that does not declare its mark."""

# In rasterio 1.3, a RasterioIOError is no RasterioError.
_DAMAGED = (RasterioError, RasterioIOError, CRSError, UnicodeError)


class NotARasterError(InputError):
    """GDAL does not take the file for one."""


@dataclass(frozen=True, eq=False)
class Patch:
    """Some of a raster's cells.

    Attributes:
        values_m: Shape (rows, columns); NaN where the file has none.
        transform: From a column and a row, counted from the first cell's corner, to the file's coordinates.
    """

    values_m: Floats
    transform: Any
    projection: Projection

    def cells_at(self, xy: Floats) -> Floats:
        """Rows of `[row, column]`, in which a cell's centre is a whole number."""
        column, row = _applied(~self.transform, self.projection.to_file(xy)).T
        return np.column_stack([row, column]) - 0.5

    def to_map(self, columns_and_rows: Floats) -> Floats:
        return self.projection.to_map(_applied(self.transform, columns_and_rows))

    def missing(self, xy: Floats) -> Mask:
        """Which points lie outside the raster, or in a cell with no value."""
        cells = np.nan_to_num(self.cells_at(xy).round(), nan=-1).clip(-1, self.values_m.shape).astype(np.intp)
        return np.isnan(np.pad(self.values_m, (0, 1), constant_values=np.nan)[*cells.T])


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The raster. Any InputError within names the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            try:
                raster = rasterio.open(path.resolve())
            except RasterioIOError:
                cause = "is not a raster that GDAL can open; convert it to GeoTIFF"
                raise NotARasterError(cause if path.stat().st_size else "is empty", (), str(path)) from None
            with raster:
                yield raster
    except _DAMAGED as error:
        raise InputError(f"is damaged: {error.__cause__ or error}", source=str(path)) from None
    except InputError as error:
        raise error if error.source else InputError(error.cause, error.key, str(path)) from None


def read_patch(raster: Any, region: Region) -> Patch:
    """The cells over the region's bounds, or the nearest to them. Some of them lie over its area."""
    patch = read_window(raster, region, region.grid(9))
    if patch.missing(region.samples).all():
        cells = patch.cells_at(region.samples)
        if not ((cells >= -0.5) & (cells < np.subtract(patch.values_m.shape, 0.5))).all(axis=1).any():
            raise patch.projection.misplaced(raster.bounds)
        raise InputError("has no values anywhere in the area: every cell there is marked as missing")
    return patch


def read_window(raster: Any, region: Region, xy: Floats) -> Patch:
    """The cells round the points `xy`, or the nearest to them."""
    if raster.count == 0 or (raster.count >= 3 and raster.dtypes[0] == "uint8"):
        raise InputError("is a picture or a container, and not one band of heights")
    projection = Projection(raster.crs and raster.crs.to_wkt(), region.origin)
    if raster.transform.is_degenerate or raster.transform.is_identity:
        raise InputError("does not say where its cells are; georeference it in a GIS")
    cells = _applied(~raster.transform, projection.to_file(xy))
    if not np.isfinite(cells).all():
        raise projection.misplaced(raster.bounds)
    size = np.array([raster.width, raster.height])
    first = np.clip(np.floor(cells.min(axis=0)) - 1, 0, size - 1)
    width, height = np.clip(np.ceil(cells.max(axis=0)) + 1, first + 1, size) - first
    window = Window(*first, width, height)
    thinning = math.ceil(math.sqrt(width * height / MAX_CELLS))
    if thinning > 1:
        logging.getLogger(__name__).warning(
            "%s: averaged over %d by %d cells", raster.name, thinning, thinning
        )
    shape = math.ceil(height / thinning), math.ceil(width / thinning)
    values = raster.read(1, window=window, out_shape=shape, masked=True, resampling=Resampling.average)
    values_m = values.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]
    if any(word in (raster.units[0] or "").lower() for word in ("ft", "foot", "feet")):
        values_m *= FOOT_M
    values_m[~((values_m > POSSIBLE_M[0]) & (values_m < POSSIBLE_M[1]))] = np.nan
    a, b, c, d, e, f = raster.window_transform(window)[:6]
    wider, higher = width / shape[1], height / shape[0]
    return Patch(values_m, rasterio.Affine(a * wider, b * higher, c, d * wider, e * higher, f), projection)


def _applied(transform: Any, points: Floats) -> Floats:
    matrix = np.reshape(transform[:6], (2, 3))
    with np.errstate(invalid="ignore"):
        return points @ matrix[:, :2].T + matrix[:, 2]
