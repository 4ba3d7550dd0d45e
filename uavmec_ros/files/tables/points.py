"""A table with a point in each row, from its columns to the map."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.degrees import PROJECTED, TOO_FAR, impossible, why_impossible
from uavmec_ros.files.tables import plausibility
from uavmec_ros.files.tables.columns import Columns
from uavmec_ros.files.tables.layout import MAP, TableLayout
from uavmec_ros.files.tables.opening import read_table
from uavmec_ros.files.tables.plausibility import Likelihood
from uavmec_ros.files.tables.positions import Positions, position_columns, read_positions
from uavmec_ros.files.tables.rows import Rows
from uavmec_ros.files.tables.table import plain, words
from uavmec_ros.files.tables.titles import GIS_ROW_NUMBERS, GRID_AXES
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.devices import on_map
from uavmec_ros.model.errors import InputError, counted
from uavmec_ros.model.site.geodesy import Origin

_log = logging.getLogger(__name__)


class PointFile:
    """Read one in this order: `locate`, then its other columns, then `finish` and `report`.

    Until `finish`, every array and list has an entry for each row of the table, kept or not.

    Attributes:
        positions: As the file has them, once it is located.
        outside: The rows that were left out for being outside the area.
    """

    positions: Positions

    def __init__(self, path: Path, fields: Sequence[str], layout: TableLayout) -> None:
        self.layout = layout
        self.table = read_table(path, fields, layout)
        if not len(self.table):
            raise InputError("has no rows", source=str(path))
        self.columns = Columns(self.table, layout)
        self.rows = Rows(self.table)
        self.outside: Mask = np.zeros(len(self.table), bool)
        self._roles = position_columns(self.table, self.columns, layout)
        self._origin: Origin | None = None

    def locate(self, origin: Origin | None, area: BaseGeometry | None) -> None:
        """Read the positions, and reject those that are not near `origin` or, without one, each other.

        With `only_in_area`, those outside `area` are left out.
        """
        self._origin = origin
        self.positions = read_positions(self.table, self.columns, self.rows, self.layout, self._roles)
        points = self.positions.points
        if self.positions.in_degrees:
            self.rows.reject(impossible(points), lambda row: why_impossible(points[row]))
        if not self.rows.kept.any():
            return
        if not self.positions.in_degrees and self.layout.crs != MAP:
            self._check_metres(points[self.rows.kept])
        centre = origin or self._middle()
        xy = self._on_map(centre)
        if self.layout.only_in_area:
            if area is None or (origin is None and self.positions.in_degrees):
                raise self.table.error(
                    "`only_in_area` needs an area, and an `origin` if that is a ring in metres"
                )
            self.outside = self.rows.kept & ~shapely.intersects_xy(area, *xy.T)
            self.rows.pass_over(self.outside, "outside the area")
        self._reject_far(xy, centre)

    def rough_points(self) -> Floats:
        """The positions that can be read, in any units. It judges no row, so it may come before `locate`."""
        rows = Rows(self.table)
        return read_positions(self.table, self.columns, rows, self.layout, self._roles).points[rows.kept]

    def finish(self) -> tuple[Floats, Origin | None]:
        """Settle the bad rows. Returns the `[x, y]` of those that are kept, and the origin.

        That is the given one or, for positions in degrees, else their centre.
        """
        origin = self._origin
        if origin is None and self.positions.in_degrees and self.rows.kept.any():
            lon, lat = self.positions.points[self.rows.kept].T
            origin = Origin.centre_of(lat, lon)
        xy = self._on_map(origin)
        self._reject_far(xy, origin)
        self.rows.settle(self.layout.skip_bad_rows)
        if not self.layout.stored:
            self._warn_of_strays(xy[self.rows.kept])
        return xy[self.rows.kept], origin

    def report(self, what: str, **details: str) -> None:
        """Log in a line what the table was taken for. `details` say more of some of the columns' roles."""
        columns, details = self.columns, {"position": self.positions.system, **details}
        if self.positions.in_degrees:
            lon, lat = np.median(self.positions.points[self.rows.kept], axis=0)
            details["position"] += f", near latitude {lat:.2f}, longitude {lon:.2f}"
        parts = [f"{what} from {counted(int(self.rows.kept.sum()), 'row')}"]
        for role in sorted(columns.used, key=lambda role: (role != "id", role != "time", role != "position")):
            used = columns.used[role]
            is_geometry = role == "position" and self.table.geometry is not None and list(used) == [1, 0]
            titles = "its points" if is_geometry else columns.titles(used)
            parts.append(f"{role} = {titles}" + (f" ({details[role]})" if role in details else ""))
        passed_over = list(self.rows.passed_over)
        if unused := columns.unused():
            passed_over.append(f"{counted(len(unused), 'column')} ({columns.titles(unused)})")
        if passed_over:
            parts.append(f"passed over {', '.join(passed_over)}")
        _log.info("%s: %s", self.table.name, "; ".join(parts))

    def doubt(self, cause: str) -> None:
        """Refuse the table or, if a scenario has it as its own, warn."""
        if not self.layout.stored:
            raise self.table.error(cause)
        self.warn(cause)

    def warn(self, cause: str) -> None:
        _log.warning("%s: %s", self.table.name, cause)

    def values(self, field: str) -> Floats:
        """The field of each row, or NaN where the file does not give it."""
        column = self.columns.take(field)
        return np.full(len(self.table), np.nan) if column is None else self.rows.numbers(column)

    def names(self, column: int) -> Sequence[str]:
        """The cells of the column of ids, none of which may be blank."""
        self.columns.used["id"] = [column]
        cells = self.table.columns[column]
        self.rows.reject(np.array([not cell for cell in cells]), "is blank", self.table.header[column])
        return cells

    def ids(self, prefix: str) -> Sequence[str]:
        """Each row's own id; without a column of ids, `prefix` and the row's number."""
        column = self._id_column()
        if column is None:
            return [f"{prefix}{row + 1}" for row in range(len(self.table))]
        ids, first = self.names(column), dict[str, int]()
        repeated = np.zeros(len(ids), bool)
        for row in np.flatnonzero(self.rows.kept).tolist():
            repeated[row] = first.setdefault(ids[row], row) != row

        def cause(row: int) -> str:
            return (
                f"'{ids[row]}' is repeated, first at {self.table.locate(first[ids[row]])}; give each point "
                "one row, or number the rows with `columns: {id: null}`; for a trace, name its `time_s`"
            )

        self.rows.reject(repeated, cause, self.table.header[column])
        return ids

    def _id_column(self) -> int | None:
        if self.layout.columns.get("id", "") is None:
            return None
        if (column := self.columns.find("id")) is not None:
            return column
        table = self.table
        for column in self.columns.free(lambda title: words(title)[-1:] == ["id"]):
            # `Sensor ID` names the rows; `zone_id`, which many share, does not.
            if len(set(table.columns[column]) - {""}) > len(table) / 2:
                return column
        if table.named_points:
            for column in self.columns.free(lambda title: plain(title) == "name"):
                if len(set(table.columns[column]) - {""}) == len(table):
                    return column
        return None

    def _check_metres(self, xy: Floats) -> None:
        header = self.table.header
        titles = [header[column] for column in self.columns.used["position"]]
        both = " and ".join(f"'{title}'" for title in titles)
        if plausibility.national_grid(xy, not GRID_AXES.isdisjoint(map(plain, titles))):
            cause = (
                f"{both} are {np.linalg.norm(np.median(xy, axis=0)) / 1000:,.0f} km from zero; "
                f"{PROJECTED}, or, if they are metres from the origin, say so with `crs: {MAP}`"
            )
            if self._origin is not None or not on_map(xy).any():
                raise self.table.error(cause)
            self.doubt(cause)
        from_gis = not GIS_ROW_NUMBERS.isdisjoint(map(plain, header))
        likelihood = plausibility.degrees(xy, self._origin, from_gis)
        advice = f"name them as lon and lat with `columns`, or say that they are metres with `crs: {MAP}`"
        cause = f"{both} look like degrees, not metres; {advice}"
        if likelihood >= Likelihood.LIKELY and "x" not in self.columns.named:
            if likelihood is Likelihood.SURE:
                raise self.table.error(cause)
            self.doubt(cause)
        elif likelihood:
            self.warn(f"{both} are read as metres, but may be degrees; {advice}")

    def _middle(self) -> Origin | None:
        """A position in degrees that no stray one drags away."""
        if not self.positions.in_degrees:
            return None
        points = self.positions.points[self.rows.kept]
        lon, lat = points[np.argsort(points[:, 1])[len(points) // 2]]
        centre = Origin(lat=lat, lon=lon)
        near = points[on_map(centre.to_map(points[:, 1], points[:, 0]))]
        if len(near) <= len(points) / 2:  # it is astray itself, in longitude
            lon, lat = points[np.argsort(points[:, 0])[len(points) // 2]]
        return Origin(lat=lat, lon=lon)

    def _on_map(self, origin: Origin | None) -> Floats:
        points = self.positions.points
        if origin is None or not self.positions.in_degrees:
            return points
        return origin.to_map(points[:, 1], points[:, 0])

    def _reject_far(self, xy: Floats, centre: Origin | None) -> None:
        points = self.positions.points

        def cause(row: int) -> str:
            east, north = points[row]
            if centre is None or not self.positions.in_degrees:
                return f"x {east:.10g}, y {north:.10g} {TOO_FAR} the origin; {PROJECTED}"
            what = (
                f"the origin ({centre.lat:.5f}, {centre.lon:.5f})" if self._origin else "the other positions"
            )
            swapped = on_map(centre.to_map([east], [north])).all()
            return f"latitude {north:.10g}, longitude {east:.10g} {TOO_FAR} {what}" + (
                "; they look swapped" if swapped else ""
            )

        self.rows.reject(~on_map(xy), cause)

    def _warn_of_strays(self, xy: Floats) -> None:
        astray = plausibility.strays(xy)
        if not astray.any():
            return
        rest = xy[~astray]
        away_km = np.linalg.norm(xy[astray] - np.median(rest, axis=0), axis=1).max() / 1000
        width_m, depth_m = np.ptp(rest, axis=0)
        places = self.rows.places(np.flatnonzero(self.rows.kept)[astray])
        self.warn(
            f"what is at {places} lies up to {away_km:,.0f} km from the other {len(rest):,} rows, which span "
            f"{width_m:,.0f} m by {depth_m:,.0f} m. That stretches the area and the battery; remove what is "
            "astray, or keep to an area with --only-in-area (`only_in_area` in a scenario)"
        )
