"""A run as a bag recorded it. Every time is ROS time in seconds, and every sequence is in order of time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.devices import DEVICE_FIELDS, Devices
from uavmec_ros.model.plan import UNSERVED, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.meter import Service


class Timeline:
    """A table with a row for each device, kept as its changes, so that what stands still costs nothing.

    `blank` is a row that has not been set yet. With `compact`, a row's first value is exact and its
    later ones are kept in single precision.
    """

    def __init__(self, blank: Any, compact: bool = False) -> None:
        self._blank, self._compact = np.asarray(blank), compact
        self._changes: list[tuple[float, NDArray[Any], NDArray[Any]]] = []
        self._latest = self._table(0)

    @property
    def times_s(self) -> Floats:
        """When any row changed."""
        return np.unique([time_s for time_s, _, _ in self._changes])

    def set(self, time_s: float, rows: Ints, values: NDArray[Any]) -> None:
        """Note the values that `rows` have from `time_s`, which never runs backwards."""
        if (lacking := rows.max(initial=-1) + 1 - len(self._latest)) > 0:
            self._latest = np.concatenate([self._latest, self._table(lacking)])
        before, self._latest[rows] = self._latest[rows], values
        changed = _differ(before, values)
        rounded = changed & self._compact & _differ(before, self._blank)
        for which, kind in ((changed & ~rounded, self._blank.dtype), (rounded, np.dtype(np.float32))):
            if which.any():
                small_rows = rows[which].astype(np.min_scalar_type(len(self._latest)))
                self._changes.append((time_s, small_rows, values[which].astype(kind)))

    def play(self, times_s: Iterable[float], size: int) -> Iterator[NDArray[Any]]:
        """The table of `size` rows at each of the rising times: the same array until a row changes."""
        table, done = self._table(size), 0
        for time_s in times_s:
            due = bisect_right(self._changes, time_s, lo=done, key=lambda change: change[0])
            if due > done:
                table = table.copy()
            for _, rows, values in self._changes[done:due]:
                table[rows] = values
            done = due
            yield table

    def _table(self, size: int) -> NDArray[Any]:
        return np.full((size, *self._blank.shape), self._blank)


def _differ(before: NDArray[Any], after: NDArray[Any]) -> Mask:
    """Which rows differ, with NaN equal to NaN."""
    cells = (before != after) & ~(np.isnan(before) & np.isnan(after))
    return np.asarray(cells.any(axis=tuple(range(1, cells.ndim))))


class Frame(NamedTuple):
    """Every device of the run at one moment. Its arrays are shared with other frames: do not change them.

    `xy` is NaN before a device is first heard, and its last place while it is away. `home` and `server`
    index `Recording.server_ids`, or are UNSERVED or LOCAL. `loads` has a column for each of DEVICE_FIELDS.
    """

    present: Mask
    xy: Floats
    loads: Floats
    home: Ints
    server: Ints


@dataclass(frozen=True, eq=False)
class DeviceHistory:
    """The devices as a planner would have known them, each second, and the `associations` that they had."""

    ids: list[str] = field(default_factory=list)
    present: Timeline = field(default_factory=lambda: Timeline(False))
    xy: Timeline = field(default_factory=lambda: Timeline([np.nan] * 2, compact=True))
    loads: Timeline = field(default_factory=lambda: Timeline([np.nan] * len(DEVICE_FIELDS), compact=True))
    associations: Timeline = field(default_factory=lambda: Timeline(np.full(2, UNSERVED, np.intp)))

    def frames(self, times_s: Sequence[float] | Floats) -> Iterator[Frame]:
        """A frame for each of the rising times, from the latest earlier message of each topic."""
        timelines = self.present, self.xy, self.loads, self.associations
        tables = (timeline.play(times_s, len(self.ids)) for timeline in timelines)
        for present, xy, loads, pairs in zip(*tables, strict=True):
            yield Frame(present, xy, loads, *pairs.T)

    def at(self, time_s: float) -> Devices:
        """Those that are present."""
        (frame,) = self.frames([time_s])
        return Devices(tuple(self.ids), frame.xy, *frame.loads.T).subset(frame.present)


@dataclass(frozen=True, eq=False)
class UavTrack:
    """One UAV's odometry, in `map`, and its charge as a share of a full battery."""

    times_s: Floats
    positions: Floats  # (times, 3)
    velocities: Floats  # (times, 3)
    charge_times_s: Floats
    charges: Floats


class RecordedPlan(NamedTuple):
    """A plan or a mission. `start_s` is when a mission's first slot begins."""

    time_s: float
    number: int
    plan: Plan
    start_s: float | None = None


class RecordedState(NamedTuple):
    time_s: float
    state: FlightState


class RecordedWarning(NamedTuple):
    """One unbroken spell of a warning on /diagnostics."""

    time_s: float
    until_s: float
    node: str
    text: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """`uavs` has every UAV of the fleet, heard or not. `notes` say what of the bag could not be read."""

    scenario: Scenario
    start_s: float
    end_s: float
    devices: DeviceHistory
    plans: Sequence[RecordedPlan]
    uavs: Mapping[str, UavTrack]
    services: Sequence[Service]
    flight_states: Sequence[RecordedState]
    warnings: Sequence[RecordedWarning]
    notes: Sequence[str]

    @property
    def server_ids(self) -> tuple[str, ...]:
        return server_ids(self.scenario)

    def plan_at(self, time_s: float) -> RecordedPlan | None:
        """The plan or mission in force."""
        return next((plan for plan in reversed(self.plans) if plan.time_s <= time_s), None)


def server_ids(scenario: Scenario) -> tuple[str, ...]:
    """The whole fleet, and then the base stations."""
    return (*scenario.fleet.ids, *(station.id for station in scenario.base_stations))
