"""Ground devices and their tasks, as one array for each field."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.settings import MAX_DISTANCE_M, known_keys

DEVICE_FIELDS = ("task_bits", "cycles_per_bit", "rate_hz", "deadline_s", "cpu_hz", "tx_power_w", "energy_j")
MAY_BE_ZERO = ("rate_hz", "energy_j")
MAX_VALUE = 1e18


def possible(field: str, values: Floats) -> Mask:
    """Which of `values` the device field can take."""
    return (values <= MAX_VALUE) & ((values >= 0) if field in MAY_BE_ZERO else (values > 0))


def on_map(xy: Floats) -> Mask:
    """Which rows of `xy` are finite and within reach of the origin."""
    return np.asarray((np.abs(xy) <= MAX_DISTANCE_M).all(axis=1))


@dataclass(frozen=True, eq=False)
class Devices:
    """Ground devices. Build them with `Devices.at`.

    Each field from `task_bits` on has shape (devices,), and is NaN where it is not given.

    Attributes:
        ids: Their names, all different.
        xy: Their positions in `map` metres, shape (devices, 2).
        task_bits: The size of one task.
        cycles_per_bit: The CPU cycles that each bit takes.
        rate_hz: Tasks a second.
        deadline_s: The time within which a task must be done.
        cpu_hz: The speed of the device's own CPU.
        tx_power_w: Its greatest transmit power.
        energy_j: Its budget for a mission.
        z: Their antennas' z, which a Scenario works out from its site and radio; None if all are at 0.
    """

    ids: tuple[str, ...]
    xy: Floats
    task_bits: Floats
    cycles_per_bit: Floats
    rate_hz: Floats
    deadline_s: Floats
    cpu_hz: Floats
    tx_power_w: Floats
    energy_j: Floats
    z: Floats | None = None

    @classmethod
    def at(cls, xy: ArrayLike, ids: Sequence[str] | None = None, **fields: ArrayLike) -> Self:
        """Checked devices. Raises InputError for an impossible value.

        Args:
            xy: Positions in `map` metres, shape (devices, 2).
            ids: Their names; by default d1, d2, ...
            **fields: Any of the other attributes, each as one number or as one for each device.
        """
        xy = np.array(xy, float) if np.size(xy) else np.empty((0, 2))
        if xy.ndim != 2 or xy.shape[1] != 2:
            raise InputError(f"expected rows of [x, y], got an array of shape {xy.shape}", ("xy",))
        names = tuple(f"d{i + 1}" for i in range(len(xy))) if ids is None else tuple(map(str, ids))
        if len(names) != len(xy):
            raise InputError(f"{len(names)} ids for {len(xy)} positions", ("ids",))
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"repeated: {few(repeated)}", ("ids",))
        if not on_map(xy).all():
            raise InputError(f"not a position near the origin for {_named(names, ~on_map(xy))}", ("xy",))
        known_keys(fields, list(DEVICE_FIELDS))
        return cls(names, xy, *(_column(names, field, fields.get(field, np.nan)) for field in DEVICE_FIELDS))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def fields(self) -> dict[str, Floats]:
        """The arrays from `task_bits` to `energy_j`, by name."""
        return {field: getattr(self, field) for field in DEVICE_FIELDS}

    def positions(self, which: Mask | Ints | slice = slice(None)) -> Floats:
        """The `[x, y, z]` of the chosen devices in `map` metres, on the last axis; by default, of all."""
        xy = self.xy[which]
        positions = np.zeros((*xy.shape[:-1], 3))
        positions[..., 0] = xy[..., 0]
        positions[..., 1] = xy[..., 1]
        if self.z is not None:
            positions[..., 2] = self.z[which]
        return positions

    @property
    def cycles(self) -> Floats:
        """The CPU cycles of one task, shape (devices,)."""
        return self.task_bits * self.cycles_per_bit

    def named(self, which: Mask) -> str:
        """The ids of the first few devices that the mask `which` picks, for a message."""
        return _named(self.ids, which)

    def subset(self, which: Mask | Ints) -> Self:
        """The devices that a mask, or an array of rows, picks."""
        rows = np.arange(len(self))[which]
        ids = tuple(map(self.ids.__getitem__, rows.tolist()))
        fields = {field: values[rows] for field, values in self.fields.items()}
        return type(self)(ids, self.xy[rows], z=None if self.z is None else self.z[rows], **fields)

    def with_defaults(self, defaults: Mapping[str, float]) -> Self:
        """These devices, with `defaults` in the fields that were not given."""
        own = self.fields
        filled = {
            field: np.where(np.isnan(own[field]), value, own[field]) for field, value in defaults.items()
        }
        return dataclasses.replace(self, **filled)  # type: ignore[arg-type]


def _named(ids: Sequence[str], which: Mask) -> str:
    return few(ids[row] for row in np.flatnonzero(which).tolist())


def _column(ids: Sequence[str], field: str, given: ArrayLike) -> Floats:
    values = np.asarray(given, float)
    if values.shape not in ((), (len(ids),)):
        raise InputError(f"{values.size} values for {len(ids)} devices", (field,))
    values = np.broadcast_to(values, len(ids)).copy()
    wrong = ~possible(field, values) & ~np.isnan(values)
    if wrong.any():
        raise InputError(f"{values[wrong][0]:g} is impossible, for {_named(ids, wrong)}", (field,))
    return values
