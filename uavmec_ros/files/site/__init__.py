"""Terrain and buildings, in whatever form GDAL reads them. Importing this loads rasterio and pyogrio."""

from uavmec_ros.files.site.buildings import read_buildings
from uavmec_ros.files.site.region import Region
from uavmec_ros.files.site.terrain import read_terrain

__all__ = ["Region", "read_buildings", "read_terrain"]
