"""The live table of devices, kept from the reports of any number of gateways."""

from collections.abc import Mapping, Sequence
from itertools import compress, count

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.devices import DEVICE_FIELDS, Devices, on_map, possible
from uavmec_ros.model.errors import few
from uavmec_ros.model.scenario import Scenario

DEVICE_TIMEOUT_S = 10.0
GRACE_S = 2.0
"""Positions and loads travel apart, so either may come this much before the other unremarked."""


class Demand:
    """Methods that take reports return what they skipped, and why. Times only need to be monotonic."""

    def __init__(self, scenario: Scenario) -> None:
        self._defaults = np.array([scenario.device_defaults.get(field, np.nan) for field in DEVICE_FIELDS])
        self._needed = np.isin(DEVICE_FIELDS, scenario.objective.device_fields)
        self._since_s = np.inf
        self._rows: dict[str, int] = {}
        self._xy = np.empty((0, 2))  # NaN until a position comes
        self._loads = np.empty((0, len(DEVICE_FIELDS)))
        self._joined_s = np.empty(0)
        self._located_s = np.empty(0)

    def locate(self, ids: Sequence[str], xy: Floats, now_s: float) -> list[str]:
        """Take positions in `map`, shape (ids, 2). A device that is new joins."""
        sound, problems = _sound_rows(ids, {"position is not a finite place near the origin": on_map(xy)})
        rows = self._find(ids, sound, now_s)
        self._xy[rows] = xy[sound]
        self._located_s[rows] = now_s
        return problems

    def load(self, ids: Sequence[str], fields: Mapping[str, Floats], now_s: float) -> list[str]:
        """Replace the loads of devices. A field that is left out returns to its default."""
        checks = {f"{field} is impossible": possible(field, values) for field, values in fields.items()}
        sound, problems = _sound_rows(ids, checks)
        rows = self._find(ids, sound, now_s)
        self._loads[rows] = self._defaults
        for field, values in fields.items():
            self._loads[rows, DEVICE_FIELDS.index(field)] = values[sound]
        return problems

    def remove(self, ids: Sequence[str], now_s: float) -> list[str]:
        """Drop devices that depart. At first an unknown id is no fault: it may not have been heard yet."""
        self._since_s = min(self._since_s, now_s)
        unknown = [device for device in ids if device not in self._rows]
        leaving = np.zeros(len(self._rows), bool)
        leaving[[self._rows[device] for device in ids if device in self._rows]] = True
        self._drop(leaving)
        settled = now_s - self._since_s > GRACE_S
        return [f"unknown ids cannot depart: {few(unknown)}"] if unknown and settled else []

    def expire(self, now_s: float, timeout_s: float) -> list[str]:
        """Drop the devices that have gone silent, and the loads of devices that never appeared."""
        overdue = now_s - self._joined_s > GRACE_S
        located = ~np.isnan(self._xy[:, 0])
        silent = now_s - self._located_s > timeout_s
        unknown = overdue & ~located
        problems = [
            f"{what}: {few(np.array(list(self._rows), object)[which])}"
            for what, which in (
                (f"dropped after {timeout_s:g} s of silence", silent & located),
                ("skipped loads for unknown ids", unknown),
                (
                    "left out until a task load gives the fields that have no default",
                    overdue & located & ~self._complete,
                ),
            )
            if which.any()
        ]
        self._drop(silent)
        return problems

    def devices(self) -> Devices:
        """Those with a position and every field that the objective needs, in order of arrival."""
        everyone = Devices(tuple(self._rows), self._xy, *self._loads.T)
        return everyone.subset(~np.isnan(self._xy[:, 0]) & self._complete)

    @property
    def _complete(self) -> Mask:
        """The devices that have every field which the objective needs."""
        return np.asarray(~np.isnan(self._loads[:, self._needed]).any(axis=1))

    def _find(self, ids: Sequence[str], which: Mask, now_s: float) -> Ints:
        """The rows of the chosen ids; new ones get a row."""
        rows = self._rows
        found = [rows.setdefault(ids[i], len(rows)) for i in np.flatnonzero(which).tolist()]
        new = len(rows) - len(self._xy)
        if new:
            self._xy = np.vstack([self._xy, np.full((new, 2), np.nan)])
            self._loads = np.vstack([self._loads, np.tile(self._defaults, (new, 1))])
            self._joined_s = np.append(self._joined_s, np.full(new, now_s))
            self._located_s = np.append(self._located_s, np.full(new, now_s))
        return np.array(found, np.intp)

    def _drop(self, which: Mask) -> None:
        if which.any():
            kept = compress(self._rows, (~which).tolist())
            self._rows = dict(zip(kept, count()))
            self._xy = self._xy[~which]
            self._loads = self._loads[~which]
            self._joined_s = self._joined_s[~which]
            self._located_s = self._located_s[~which]


def _sound_rows(ids: Sequence[str], checks: Mapping[str, Mask]) -> tuple[Mask, list[str]]:
    """The rows that pass every check, and a line for each check that some fail."""
    first_row = {device: row for row, device in reversed(list(enumerate(ids)))}
    checks = {
        "id is empty": np.array([bool(device.strip()) for device in ids], bool),
        "id is repeated": np.array([first_row[device] == row for row, device in enumerate(ids)], bool),
        **checks,
    }
    problems = [
        f"skipped devices whose {fault}: {few(repr(ids[row]) for row in np.flatnonzero(~passed).tolist())}"
        for fault, passed in checks.items()
        if not passed.all()
    ]
    return np.all(list(checks.values()), axis=0), problems
