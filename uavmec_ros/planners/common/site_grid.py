"""The hover sites for a scenario in which position matters: one in each cell of a square grid."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace

MAX_CELLS_ACROSS = 512
WINDOW_CELLS = (8, 96)
"""The least and the most cells across a device's window."""
MARGIN = 0.1
"""The grid extends past the devices by this share of their extent, since the best site may lie outside."""
INSET = 1e-6
"""A site is at least this share of a cell from the cell's sides, so that rounding cannot put it next door."""


@dataclass(frozen=True, eq=False)
class SiteGrid:
    """Sites in the airspace round the devices, and the window of cells in which each device may be heard.

    Attributes:
        corner: The grid's south-west corner, `[x, y]`.
        cell_m: The side of a cell.
        points: Where each cell's links are worked out, shape (columns, rows, 2): its site if it has one.
        sites: The site that stands for each cell, shape (columns, rows, 2): its own, or else the nearest.
        window: The columns and rows of a window.
    """

    corner: Floats
    cell_m: float
    points: Floats
    sites: Floats
    window: Ints

    @classmethod
    def covering(
        cls, scenario: Scenario, airspace: Airspace, reach_m: float, window_entries: float, held: Floats
    ) -> Self:
        """The finest grid whose windows have about `window_entries` cells.

        Args:
            scenario: Gives the devices and the fleet.
            airspace: Where sites may be, as seen from above.
            reach_m: A window holds every cell within this ground distance of its device.
            window_entries: The cells that can be afforded for each device and height.
            held: Points `[x, y]` of the airspace that must be sites, one to a cell, shape (points, 2).
        """
        fleet = scenario.fleet
        overhead = airspace.nearest(scenario.devices.xy)
        wanted = np.vstack([overhead, held])
        room_m = fleet.altitude_m[0] + fleet.min_separation_m * np.sqrt(fleet.size)
        margin_m = MARGIN * np.ptp(wanted, axis=0).max() + room_m
        low = np.maximum(wanted.min(axis=0) - margin_m, airspace.bounds[0])
        high = np.minimum(wanted.max(axis=0) + margin_m, airspace.bounds[1])
        side_m = (high - low).max()
        across = np.clip(np.sqrt(window_entries), *WINDOW_CELLS)
        cell_m = float(max(min(2 * reach_m, side_m) / across, side_m / MAX_CELLS_ACROSS))

        corner = low - cell_m / np.pi  # no edge of a box-shaped airspace then runs along a cell's side
        shape = ((high - corner) // cell_m).astype(np.intp) + 1
        centres = corner + cell_m * (np.indices(shape).reshape(2, -1).T + 0.5)
        # Later candidates win their cell: one that the airspace only grazes may still get a site.
        on_a_grid = [airspace.nearest(centres), centres[airspace.contains(centres)]]
        # Among buildings, a place over a device looks along its street.
        in_town = scenario.airspace.buildings is not None
        candidates = np.vstack([*on_a_grid, overhead, held] if in_town else [overhead, *on_a_grid, held])
        cell, within = np.divmod((candidates - corner) / cell_m, 1)
        sound = ((within > INSET) & (within < 1 - INSET) & (cell >= 0) & (cell < shape)).all(axis=1)
        index = np.ravel_multi_index(cell[sound].astype(np.intp).T, shape)
        owners, last = np.unique(index[::-1], return_index=True)
        points = centres.copy()
        points[owners] = candidates[sound][::-1][last]
        sites = points[owners[KDTree(points[owners]).query(points)[1]]]
        window = np.minimum(shape, int(2 * min(reach_m, side_m) / cell_m) + 3)
        return cls(corner, cell_m, points.reshape(*shape, 2), sites.reshape(*shape, 2), window)

    def first_cells(self, xy: Floats) -> Ints:
        """The column and row at which the window of a device at each of `xy` starts, shape (devices, 2)."""
        first = np.floor((xy - self.corner) / self.cell_m + 0.5 - self.window / 2)
        return np.clip(first, 0, self.points.shape[:2] - self.window).astype(np.intp)

    def window_cells(self, first_cells: Ints) -> tuple[Ints, Ints]:
        """The columns and rows of the windows that start at `first_cells`, each of shape (windows, cells)."""
        cells = first_cells[:, None] + np.indices(tuple(self.window)).reshape(2, -1).T
        return cells[..., 0], cells[..., 1]

    def cells_of(self, xy: Floats) -> tuple[Ints, Ints]:
        """The column and the row of each point."""
        return cells_of(xy, self.corner, self.cell_m, self.points.shape[:2])


def cells_of(xy: Floats, corner: Floats, cell_m: float, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """The column and the row of the nearest cell of a grid. A point at NaN gets the first."""
    cell = np.nan_to_num((xy[..., :2] - corner) / cell_m).clip(0, np.subtract(shape, 1)).astype(np.intp)
    return cell[..., 0], cell[..., 1]
