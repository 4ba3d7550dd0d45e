"""Gather decoded messages, in the order of the bag, into a Recording."""

import math
import sys
from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uavmec_ros.bags.decoding import Role
from uavmec_ros.bags.recording import (
    DeviceHistory,
    RecordedPlan,
    RecordedState,
    RecordedWarning,
    Recording,
    UavTrack,
    server_ids,
)
from uavmec_ros.codec import decode
from uavmec_ros.dispatch.demand import Demand
from uavmec_ros.flight.silence import SilenceClock
from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.plan import UNSERVED, server_indices
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.meter import Service


class Transcript:
    """Devices go through the planner's own Demand table, so they are checked and expire as they did live."""

    def __init__(self, scenario: Scenario, device_timeout_s: float) -> None:
        self._scenario, self._timeout_s = scenario, device_timeout_s
        self._start_s = self.now_s = 0.0
        self._demand, self._silence, self._reported = Demand(scenario), SilenceClock(), False
        self._devices, self._rows = DeviceHistory(), dict[str, int]()
        self._plans: list[RecordedPlan] = []
        self._states: list[RecordedState] = []
        self._services: list[Service] = []
        self._warnings: list[RecordedWarning] = []
        self._standing: dict[str, dict[str, int]] = {}  # by node and text, the index into _warnings
        self._odometry = {uav_id: array("d") for uav_id in scenario.fleet.ids}
        self._charges = {uav_id: array("d") for uav_id in scenario.fleet.ids}
        self._readers: dict[str, Callable[[Any, float], object]] = {
            "devices/positions": self._on_positions,
            "devices/task_loads": self._on_loads,
            "plan": self._on_plan,
            "mission": self._on_mission,
            "associations": self._on_associations,
            "flight_state": self._on_flight_state,
            "metrics": lambda message, _: self._services.append(decode.read_metrics(message)),
            "diagnostics": self._on_diagnostics,
            "clock": lambda *_: None,
        }

    def advance(self, time_s: float) -> None:
        """Move the clock, which never runs backwards. The run starts at its first time that is not 0."""
        if time_s > self.now_s:
            if self.now_s and math.floor(time_s) > self.now_s:
                self._note_demand()
            self._start_s, self.now_s = self._start_s or time_s, time_s

    def take(self, role: Role, message: Any, stamp_s: float) -> None:
        """Raises InputError for a message that cannot be used."""
        if role.uav_id is None:
            self._readers[role.kind](message, stamp_s)
        elif role.uav_id not in self._odometry:
            raise InputError("the scenario's fleet has no such UAV")
        elif role.kind == "odom":
            position, velocity = decode.read_odometry(message)
            self._odometry[role.uav_id].extend([stamp_s, *position.tolist(), *velocity.tolist()])
        elif not math.isnan(charge := decode.read_charge(message)):
            self._charges[role.uav_id].extend([stamp_s, charge])

    def finish(self, notes: Sequence[str]) -> Recording:
        self._note_demand()
        return Recording(
            scenario=self._scenario,
            start_s=self._start_s,
            end_s=self.now_s,
            devices=self._devices,
            plans=self._in_order(self._plans),
            uavs={uav_id: self._track(uav_id) for uav_id in self._odometry},
            services=sorted(self._services, key=lambda service: service.time_s),
            flight_states=self._in_order(self._states),
            warnings=self._in_order(self._warnings),
            notes=notes,
        )

    def _on_positions(self, message: Any, _: float) -> None:
        ids, xy = decode.read_positions(message, self._scenario.origin)
        heard_s = self._hear()
        self._demand.locate(ids, xy, heard_s)
        self._demand.remove(message.departed, heard_s)

    def _on_loads(self, message: Any, _: float) -> None:
        self._demand.load(*decode.read_loads(message), self._hear())

    def _hear(self) -> float:
        self._reported = True
        return self._silence.hear(self.now_s, self._timeout_s)

    def _note_demand(self) -> None:
        if not self._reported:
            return
        self._reported = False
        self._demand.expire(self._silence.time_s, self._timeout_s)
        devices, history = self._demand.devices(), self._devices
        rows = self._find(devices.ids)
        everyone = np.arange(len(history.ids))
        history.present.set(self.now_s, everyone, np.isin(everyone, rows))
        history.xy.set(self.now_s, rows, devices.xy)
        history.loads.set(self.now_s, rows, np.column_stack(list(devices.fields.values())))

    def _on_plan(self, message: Any, stamp_s: float) -> None:
        message.associations.device_ids[:] = map(sys.intern, message.associations.device_ids)
        plan = decode.read_plan(message, self._scenario)
        if message.objective != plan.objective:
            raise InputError(f"it is for {message.objective}, and the scenario for {plan.objective}")
        self._check_uavs(message)
        self._plans.append(RecordedPlan(stamp_s, message.plan_number, plan))

    def _on_mission(self, message: Any, stamp_s: float) -> None:
        if self._scenario.mission is None:
            raise InputError("the scenario has no mission")
        self._check_uavs(message)
        plan, start_s = decode.read_mission(message, self._scenario.mission)
        self._plans.append(RecordedPlan(stamp_s, message.plan_number, plan, start_s))

    def _check_uavs(self, message: Any) -> None:
        if not self._odometry.keys() >= set(message.uav_ids):
            raise InputError("its UAVs are not the scenario's")

    def _on_associations(self, message: Any, _: float) -> None:
        pairs = decode.read_associations(message)
        names = [name for pair in pairs.values() for name in pair]
        try:
            indices = server_indices(names, server_ids(self._scenario)).reshape(-1, 2)
        except KeyError as error:
            raise InputError(f"unknown server {error}") from None
        rows = self._find(list(pairs))
        table = np.full((len(self._rows), 2), UNSERVED)
        table[rows] = indices
        self._devices.associations.set(self.now_s, np.arange(len(table)), table)

    def _on_flight_state(self, message: Any, stamp_s: float) -> None:
        self._states.append(RecordedState(stamp_s, decode.read_flight_state(message, self._scenario.fleet)))

    def _on_diagnostics(self, message: Any, _: float) -> None:
        for status in message.status:
            before, standing = self._standing.get(status.name, {}), {}
            for text in dict.fromkeys(_problems(status.message) if status.level else ()):
                if (index := before.get(text)) is None:
                    index = len(self._warnings)
                    self._warnings.append(RecordedWarning(self.now_s, self.now_s, status.name, text))
                self._warnings[index] = self._warnings[index]._replace(until_s=self.now_s)
                standing[text] = index
            self._standing[status.name] = standing

    def _find(self, ids: Sequence[str]) -> Ints:
        """The row of each device; a new one gets a row."""
        known = len(self._rows)
        rows = np.array([self._rows.setdefault(device, len(self._rows)) for device in ids], np.intp)
        self._devices.ids.extend(ids[i] for i in np.flatnonzero(rows >= known).tolist())
        return rows

    def _in_order(self, events: list[Any]) -> list[Any]:
        """What was latched before the bag began counts from its start."""
        events = sorted(events, key=lambda event: event.time_s)
        return [event._replace(time_s=max(event.time_s, self._start_s)) for event in events]

    def _track(self, uav_id: str) -> UavTrack:
        motion, charge = _by_time(self._odometry[uav_id], 7), _by_time(self._charges[uav_id], 2)
        return UavTrack(motion[:, 0], motion[:, 1:4], motion[:, 4:], *charge.T)


def _problems(text: str) -> list[str]:
    """A node joins its warnings with "; ". Each begins with its subject, and may hold a "; " of its own."""
    problems: list[str] = []
    for part in text.split("; "):
        subject, colon, _ = part.partition(": ")
        if not problems or (colon and " " not in subject):
            problems.append(part)
        else:
            problems[-1] += f"; {part}"
    return problems


def _by_time(values: "array[float]", width: int) -> Floats:
    """Rows that begin with their time, in order, with one for each time."""
    rows = np.array(values).reshape(-1, width)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]
