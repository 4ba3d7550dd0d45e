"""Compile the kernels of terrain and buildings, or load them, before a loop that flies needs one."""

import logging
from functools import cache
from pathlib import Path

import numpy as np
import shapely

from uavmec_ros.model.compiling import kernel_cache
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import Terrain

SOURCES = Path(__file__).parent


def ready() -> bool:
    return kernel_cache.is_complete(SOURCES)


@cache
def warm_up() -> None:
    """Call every kernel."""
    if not ready():
        logging.getLogger(__name__).warning(
            "compiling the code for real sites, which takes 10 s; `uavmec compile` does it ahead of time"
        )
    start, end = np.zeros(3), np.ones(3)
    terrain = Terrain(np.zeros((2, 2)), np.zeros((2, 6)))
    terrain.heights_along_m(start, end)
    terrain.hides(start, end, (0, 0))
    buildings = Buildings.on(terrain, np.array([shapely.box(0, 0, 1, 1)]), np.ones(1), np.zeros(1))
    buildings.distance_m(start, 1)
    buildings.clear_of(start, end, 1)
    buildings.highest_roof_m(start, 1, np.ones(1, bool))
    buildings.hide(start, end, (0, 0))
    kernel_cache.mark_complete(SOURCES)
