"""Everything that a planner is given."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.devices import DEVICE_FIELDS, MAY_BE_ZERO, Devices
from uavmec_ros.model.errors import InputError, few, under
from uavmec_ros.model.faults import Fault
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.objectives import OBJECTIVES, Objective
from uavmec_ros.model.radio import Radio
from uavmec_ros.model.settings import (
    Settings,
    known_keys,
    non_negative,
    number,
    positive,
    setting,
    whole,
)
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.corridor import Corridor, clear_band_m, corridor
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.trace import Trace

MAX_SLOTS = 100_000


@dataclass(frozen=True, kw_only=True)
class MissionSettings(Settings):
    """The time slots of a `deadline_mission`.

    Attributes:
        duration_s: The mission's length, a whole number of slots.
        slot_s: A slot's length.
        capacitance: A device's CPU draws this times its speed in hertz cubed, in watts.
    """

    duration_s: float = setting(positive)
    slot_s: float = setting(positive)
    capacitance: float = setting(positive)

    def __post_init__(self) -> None:
        super().__post_init__()
        slots = self.duration_s / self.slot_s
        if not 3 <= slots <= MAX_SLOTS or not math.isclose(slots, self.slots):
            cause = f"must be a whole number of slots, from 3 to {MAX_SLOTS:,}; got {slots:g}"
            raise InputError(cause, ("duration_s",))

    @property
    def slots(self) -> int:
        """How many slots the mission has."""
        return round(self.duration_s / self.slot_s)

    def slots_until(self, deadline_s: Floats) -> Ints:
        """How many of the mission's slots end by each deadline."""
        return np.minimum(np.floor(deadline_s / self.slot_s + 1e-9), self.slots).astype(np.intp)


@dataclass(frozen=True, kw_only=True)
class CrowdSettings(Settings):
    """How the simulator moves the devices. By default they stand still and stay."""

    speed_mps: float = setting(non_negative, 0.0)
    groups: int = setting(whole(1), 4)
    away_share: float = setting(number(0, 0.9), 0.0)
    stay_s: float = setting(positive, 300.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A problem to plan for. It is checked as it is made, and raises InputError if its parts do not fit.

    Attributes:
        objective: An Objective, or its name.
        fleet: The UAVs.
        radio: The model of the uplink.
        airspace: Where the UAVs may fly.
        devices: Who is to be served.
        device_defaults: Values by name, for the fields that `devices` leave out.
        origin: Where the `map` frame is on Earth, for exports and PX4.
        base_stations: Fixed servers, for an objective that uses them.
        mission: The time slots, for `deadline_mission`.
        crowd: How the simulator moves the devices.
        trace: A recorded crowd, which the simulator plays in place of `devices`.
        faults: What the simulator makes go wrong, and when.
        planners: Each planner's options, under its name.
    """

    objective: Objective
    fleet: Fleet
    radio: Radio
    airspace: Airspace
    devices: Devices = field(default_factory=lambda: Devices.at([]))
    device_defaults: Mapping[str, float] = field(default_factory=dict)
    origin: Origin | None = None
    base_stations: tuple[BaseStation, ...] = ()
    mission: MissionSettings | None = None
    crowd: CrowdSettings = field(default_factory=CrowdSettings)
    trace: Trace | None = None
    faults: tuple[Fault, ...] = ()
    planners: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with under("objective"):
            objective = Objective(self.objective)
        with under("device_defaults"):
            defaults = _checked_defaults(self.device_defaults)
        object.__setattr__(self, "objective", objective)
        object.__setattr__(self, "device_defaults", defaults)
        object.__setattr__(self, "devices", self.devices.with_defaults(defaults))
        self._place_at_site()
        self._check_needs()
        self._check_trace()
        self._check_stations()
        for index, fault in enumerate(self.faults):
            with under("faults", index):
                fault.check_target(self.fleet)
        self._check_pads()

    def with_devices(self, devices: Devices) -> Self:
        """A copy for other devices, to which `device_defaults` apply too."""
        return dataclasses.replace(self, devices=devices)

    @property
    def has_demand(self) -> bool:
        """Whether there are devices or a trace for the simulator to play."""
        return len(self.devices) > 0 or self.trace is not None

    @property
    def span_m(self) -> float:
        """A ground distance that no link exceeds: a little more than the diagonal of the whole map."""
        masts = [station.position[:2] for station in self.base_stations]
        everything = np.vstack([self.devices.xy, self.airspace.bounds, *masts])
        return float(np.hypot(*np.ptp(everything, axis=0))) + 1

    @cached_property
    def hover_space(self) -> Corridor:
        """Where planners put UAVs."""
        return corridor(self.airspace, *self.band_m)

    @property
    def band_m(self) -> tuple[float, float]:
        """`fleet.altitude_m`, less what is within the clearance of the ground in a site that is not open."""
        return clear_band_m(self.airspace, *self.fleet.altitude_m)

    @property
    def z_band_m(self) -> tuple[float, float]:
        """The least and the greatest z in the altitude band, over any ground."""
        lowest_m, highest_m = self.airspace.ground.extremes_m
        return lowest_m + self.fleet.altitude_m[0], highest_m + self.fleet.altitude_m[1]

    @property
    def device_z_m(self) -> tuple[float, float]:
        """The least and the greatest z of a device's antenna, on any ground."""
        lowest_m, highest_m = self.airspace.ground.extremes_m
        return lowest_m + self.radio.device_height_m, highest_m + self.radio.device_height_m

    def least_rise_m(self, low_m: Floats | float, high_m: Floats | float) -> Floats:
        """The least vertical distance from any device to an antenna whose z is from `low_m` to `high_m`."""
        lowest_m, highest_m = self.device_z_m
        return np.maximum(np.maximum(low_m - highest_m, lowest_m - high_m), 0)

    @property
    def is_radial(self) -> bool:
        """Whether a link, and the room to hover, depend on nothing but ground distance and height."""
        return self.radio.radial is not None and self.airspace.is_open

    @property
    def mission_slots(self) -> MissionSettings:
        """`mission`, which a `deadline_mission` always has."""
        assert self.mission is not None
        return self.mission

    @property
    def idealised(self) -> bool:
        """A mission with no acceleration limit is the paper's ideal, which only the simulator flies."""
        return not self.objective.hovers and self.fleet.max_accel_mps2 is None

    @property
    def mission_pads(self) -> Floats:
        """The `[x, y]` at which each UAV starts and ends a `deadline_mission`, shape (UAVs, 2)."""
        return np.broadcast_to(np.array(self.fleet.pads), (self.fleet.size, 2))

    def _place_at_site(self) -> None:
        """Give the airspace the fleet's clearance, the radio the site, and the devices their z."""
        airspace, radio, devices = self.airspace, self.radio, self.devices
        clearance_m = self.fleet.obstacle_clearance_m
        if not airspace.is_open and airspace.clearance_m != clearance_m:
            object.__setattr__(self, "airspace", dataclasses.replace(airspace, clearance_m=clearance_m))
        object.__setattr__(self, "radio", radio.at_site(airspace))
        if radio.device_height_m or not airspace.ground.flat:
            z = airspace.ground.elevation_m(devices.xy) + radio.device_height_m
            object.__setattr__(self, "devices", dataclasses.replace(devices, z=z))
        elif devices.z is not None:
            object.__setattr__(self, "devices", dataclasses.replace(devices, z=None))

    def _check_pads(self) -> None:
        airspace, fleet = self.airspace, self.fleet
        if fleet.pads is None:
            return
        pads = airspace.ground.beneath(fleet.pads)
        if (inside := airspace.contains(pads)).all():
            return
        cause = "is outside the area or in a no-fly zone"
        if airspace.buildings is not None:
            away_m = airspace.buildings.distance_m(pads[inside.argmin()], fleet.obstacle_clearance_m)
            if away_m < fleet.obstacle_clearance_m:
                cause = f"is {away_m:.1f} m from a building, within obstacle_clearance_m"
        raise InputError(f"{list(fleet.pads[inside.argmin()])} {cause}", ("fleet", "pads"))

    def _check_needs(self) -> None:
        needed = f"is required for {self.objective}"
        for name in self.objective.device_fields:
            if (missing := np.isnan(self.devices.fields[name])).any():
                cause = f"{needed}, here or as a column of the devices; {self.devices.named(missing)} lack it"
                raise InputError(cause, ("device_defaults", name))
        self.objective.rules.check(self)

    def _check_trace(self) -> None:
        if self.trace is None:
            return
        if self.crowd != CrowdSettings():
            raise InputError("cannot move the devices of a `trace`; remove one of the two", ("crowd",))
        for name in self.objective.device_fields:
            if name not in self.device_defaults:
                cause = f"is required for {self.objective}, for the devices of the trace"
                raise InputError(cause, ("device_defaults", name))

    def _check_stations(self) -> None:
        if self.base_stations and not self.objective.rules.uses_base_stations:
            users = few(rules.name for rules in OBJECTIVES.all() if rules.uses_base_stations)
            raise InputError(f"only {users} uses them, not {self.objective}", ("base_stations",))
        taken = {"local", *self.fleet.ids}
        for index, station in enumerate(self.base_stations):
            if station.id in taken:
                raise InputError(f"'{station.id}' is already a server's name", ("base_stations", index, "id"))
            taken.add(station.id)


def _checked_defaults(values: object) -> dict[str, float]:
    defaults = known_keys(values, list(DEVICE_FIELDS))
    for name, value in defaults.items():
        with under(name):
            defaults[name] = (non_negative if name in MAY_BE_ZERO else positive)(value)
    return defaults
