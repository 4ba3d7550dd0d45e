"""The servers: the UAVs, and the base stations beside them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.battery import Battery
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import (
    Settings,
    flag,
    interval,
    name,
    non_negative,
    number,
    one_or_many,
    point,
    positive,
    setting,
    whole,
)

MAX_UAVS = 10_000
DEFAULT_ACCEL_MPS2 = 3.0
AIRFRAME_M = 2.0
LEGAL_CEILING_M = 120.0  # for small drones in many countries


@dataclass(frozen=True, kw_only=True)
class Fleet(Settings):
    """The UAVs `uav_1` to `uav_<size>`. The flight limits default to a little under PX4's.

    Attributes:
        size: How many there are.
        cpu_hz: The servers' speed: one value, or one for each UAV.
        altitude_m: The band `(min, max)` in which they serve, or one height.
        max_devices: How many devices may upload to one UAV; None for no limit.
        range_m: `(min, max)`, or one value: no link is longer than the slant distance `max`. Only `hold` uses
            `min`, as its first radius.
        min_separation_m: The least distance between two UAVs.
        relay_delay_s: The delay one way between two UAVs, for an objective that relays.
        cpu_sharing: For `lowest_latency`, whether a UAV divides its CPU among its tasks.
        pads: Where they take off: one `[x, y]` in `map` metres, or one for each UAV.
        max_speed_mps: The limit on speed.
        max_climb_mps: The limit on the rate of climb.
        max_descent_mps: The limit on the rate of descent.
        max_accel_mps2: The limit on acceleration. Without it, a mission may turn at once, as in its paper.
        ceiling_m: The greatest height in transit; see `top_m`.
        position_error_m: The most that a vehicle strays from its setpoint.
        obstacle_clearance_m: The least distance to a building and, in a site that has buildings or terrain,
            to the ground away from a pad.
        spares: How many of them the live loop keeps back as replacements.
        battery: Each one's battery.
        operation_s: How long they are to serve, from the first plan; None if that is not known.
    """

    size: int = setting(whole(1, MAX_UAVS))
    cpu_hz: tuple[float, ...] = setting(one_or_many(positive))
    altitude_m: tuple[float, float] = setting(interval(positive))
    max_devices: int | None = setting(whole(1), None)
    range_m: tuple[float, float] | None = setting(interval(positive), None)
    min_separation_m: float = setting(non_negative, 0.0)
    relay_delay_s: float = setting(non_negative, 0.0)
    cpu_sharing: bool = setting(flag, False)
    pads: tuple[tuple[float, ...], ...] | None = setting(one_or_many(point("xy"), depth=1), None)
    max_speed_mps: float = setting(positive, 10.0)
    max_climb_mps: float = setting(positive, 2.5)
    max_descent_mps: float = setting(positive, 1.2)
    max_accel_mps2: float | None = setting(positive, None)
    ceiling_m: float | None = setting(positive, None)
    position_error_m: float = setting(number(0, 100), 3.0)
    obstacle_clearance_m: float = setting(number(0, 1000), 10.0)
    spares: int = setting(whole(), 0)
    battery: Battery = setting(Battery.from_mapping, Battery())
    operation_s: float | None = setting(positive, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, values in (("cpu_hz", self.cpu_hz), ("pads", self.pads)):
            if values is not None and len(values) not in (1, self.size):
                raise InputError(
                    f"has {len(values)} entries; give one, or one for each of {self.size} UAVs", (key,)
                )
        if self.spares >= self.size:
            raise InputError(f"must leave at least one of the {self.size} UAVs to serve", ("spares",))
        if self.ceiling_m is not None and self.ceiling_m < self.altitude_m[1]:
            raise InputError(f"is below the top of altitude_m, {self.altitude_m[1]:g}", ("ceiling_m",))
        if self.range_m is not None and self.range_m[1] <= self.altitude_m[0]:
            raise InputError(f"does not reach the ground from {self.altitude_m[0]:g} m up", ("range_m",))

    @property
    def ids(self) -> tuple[str, ...]:
        """The UAVs' names, in the order of their indices."""
        return tuple(f"uav_{i + 1}" for i in range(self.size))

    def indices(self, uav_ids: Iterable[str]) -> Ints:
        """The index in the fleet of each UAV that is named, shape (UAVs,)."""
        index = {uav: i for i, uav in enumerate(self.ids)}
        return np.array([index[uav] for uav in uav_ids], np.intp)

    @property
    def cpus_hz(self) -> Floats:
        """The CPU of each UAV, shape (size,)."""
        return np.broadcast_to(np.array(self.cpu_hz), self.size)

    @property
    def device_limit(self) -> int:
        """`max_devices`, or more than there can be."""
        return 2**31 - 1 if self.max_devices is None else self.max_devices

    @property
    def max_range_m(self) -> float:
        """The longest slant distance at which a UAV hears a device; infinite if `range_m` is not stated."""
        return np.inf if self.range_m is None else self.range_m[1]

    @property
    def clearance_m(self) -> float:
        """The distance between setpoints at which the vehicles keep `min_separation_m`, and never touch."""
        return max(self.min_separation_m, AIRFRAME_M) + 2 * self.position_error_m

    @property
    def top_m(self) -> float:
        """The greatest height in transit: `ceiling_m`, or room to pass over others if the law allows it."""
        high_m = self.altitude_m[1]
        return self.ceiling_m or max(high_m, min(high_m + 2.5 * self.clearance_m, LEGAL_CEILING_M))

    @property
    def accel_mps2(self) -> float:
        """The acceleration at which UAVs fly between waypoints."""
        return DEFAULT_ACCEL_MPS2 if self.max_accel_mps2 is None else self.max_accel_mps2


@dataclass(frozen=True, kw_only=True)
class BaseStation(Settings):
    """A fixed server.

    Attributes:
        id: Its name in plans.
        position: Its antenna's `[x, y, z]` in `map` metres.
        cpu_hz: Its speed.
        range_m: The longest slant distance at which it hears a device.
    """

    id: str = setting(name)
    position: tuple[float, ...] = setting(point("xyz"))
    cpu_hz: float = setting(positive)
    range_m: float = setting(positive)
