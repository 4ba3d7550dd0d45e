"""What the user says of a table: the keys of its block in a scenario, which are command options too."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pyproj

from uavmec_ros.files.crs import coordinate_system
from uavmec_ros.files.documents import block, optional
from uavmec_ros.files.tables.times import time_format
from uavmec_ros.model.devices import MAX_VALUE
from uavmec_ros.model.errors import under
from uavmec_ros.model.settings import (
    MAX_DISTANCE_M,
    Check,
    flag,
    known_keys,
    name,
    number,
    one_or_many,
    positive,
)

ROLES = ("id", "x", "y", "lat", "lon", "position", "lat_lon", "lon_lat")
"""What `columns` can name, beside the fields."""
MAP = "map"
"""As a `crs`, it says that x and y are metres from the origin, whatever they look like."""
TEXT_KEYS = ("columns", "ignore", "crs", "layer", "time_format")
FLAG_KEYS = ("skip_bad_rows", "only_in_area")
COUNT_OPTIONS: dict[str, Check[float]] = {
    "scale": lambda value: number(0, MAX_VALUE)(positive(value)),
    "spread_m": number(0, MAX_DISTANCE_M),
}


@dataclass(frozen=True)
class TableLayout:
    """How to read a table. Each key is explained in docs/tables.md.

    Attributes:
        columns: The title or the number of the column for each role or field. An `id` of None means none.
        strict: Whether it is an error that the file lacks a column or a layer that is named here.
        stored: Whether a scenario names the table. A doubt about what its rows are is then a warning and
            not an error, since a scenario that once opened must go on opening.
    """

    columns: Mapping[str, str | None] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    crs: str | None = None
    layer: str | None = None
    time_format: str | None = None
    skip_bad_rows: bool = False
    only_in_area: bool = False
    strict: bool = True
    stored: bool = False

    @classmethod
    def from_block(cls, values: dict[str, Any], fields: Iterable[str]) -> Self:
        """That of a scenario's own table, which may have columns for `fields`."""
        given = block(values, "columns")
        with under("columns"):
            columns = {
                role: optional(given, role, name, None) for role in known_keys(given, [*ROLES, *fields])
            }
        return cls(
            columns,
            optional(values, "ignore", one_or_many(name), ()),
            optional(values, "crs", crs_name, None),
            optional(values, "layer", name, None),
            optional(values, "time_format", time_format, None),
            optional(values, "skip_bad_rows", flag, False),
            optional(values, "only_in_area", flag, False),
            stored=True,
        )

    def to_block(self) -> dict[str, Any]:
        """The keys that are given."""
        values = {key: getattr(self, key) for key in (*TEXT_KEYS, *FLAG_KEYS)}
        values |= {"columns": dict(self.columns), "ignore": list(self.ignore)}
        return {key: value for key, value in values.items() if value}

    @property
    def coordinate_system(self) -> pyproj.CRS | None:
        return None if self.crs in (None, MAP) else coordinate_system(self.crs)


def crs_name(value: Any) -> str:
    """The text of a `crs`, provided that it names one."""
    if name(value) != MAP:
        coordinate_system(value)
    return name(value)
