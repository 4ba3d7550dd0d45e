"""Play a mission's schedule against where the UAVs really are, counting every bit."""

import math

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Mask
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import gains, in_range, meets_min_snr, rates_bps
from uavmec_ros.sim.meter import latency_figures


class MissionRun:
    """Reads only the schedule: never the mission's paths, nor its claim of who is served.

    Devices stop when their energy is spent. A link beyond `range_m` or below `min_snr_db` carries no
    bits, although its device still spends energy and interferes. A UAV computes only bits that arrived
    in an earlier slot; the cycles that it holds for bits that have not arrived are lost.
    """

    def __init__(self, scenario: Scenario, mission: Mission, start_s: float) -> None:
        rows = {device: row for row, device in enumerate(scenario.devices.ids)}
        unknown = (set(mission.device_ids) - rows.keys()) | (set(mission.uav_ids) - set(scenario.fleet.ids))
        if unknown:
            raise InputError(f"unknown ids: {few(sorted(unknown))}")
        self._rows = np.array([rows[device] for device in mission.device_ids], np.intp)
        self._uavs = scenario.fleet.indices(mission.uav_ids)
        self.start_s = start_s
        self._scenario = scenario
        self._mission = mission
        self._elapsed_s = 0.0
        self._slot = 0
        self._arrived_bits = np.zeros(mission.airtime.shape[:2])  # by UAV and device
        self._arriving_bits = np.zeros_like(self._arrived_bits)
        self._done_bits = np.zeros(len(self._rows))
        self._spent_j = np.zeros(len(self._rows))
        self._uav_cycles = 0.0
        self._finished_s = np.full(len(scenario.devices), np.inf)

    @property
    def over(self) -> bool:
        return self._slot == self._scenario.mission_slots.slots

    def advance(self, time_s: float, now: Scenario, uav_positions: Floats, airborne: Mask) -> None:
        """Play up to `time_s`, with the devices of `now` and the whole fleet at `uav_positions`."""
        here = now.with_devices(now.devices.subset(self._rows))
        positions = uav_positions[self._uavs, None]
        gain = gains(here, positions)
        listening = in_range(here, positions) & airborne[self._uavs, None, None]
        while not self.over and self._elapsed_s < time_s - self.start_s:
            slot_end_s = (self._slot + 1) * here.mission_slots.slot_s
            until_s = min(time_s - self.start_s, slot_end_s)
            span_s = until_s - self._elapsed_s
            powered = self._drain(here, span_s)
            self._upload(here, gain, listening, powered, span_s)
            self._compute(here, airborne[self._uavs], powered, span_s)
            self._elapsed_s = until_s
            if until_s == slot_end_s:
                self._arrived_bits += self._arriving_bits
                self._arriving_bits[:] = 0
                self._slot += 1

    def figures(self) -> dict[str, float]:
        """The fields of Service, over the mission so far. A task's latency counts from the start."""
        scenario = self._scenario
        deadline_s = scenario.devices.deadline_s
        in_time = self._finished_s <= deadline_s * SLACK
        latency_s = self._finished_s[np.isfinite(self._finished_s)]
        capacity = scenario.fleet.cpus_hz[self._uavs].sum() * self._elapsed_s
        return {
            "window_s": self._elapsed_s,
            "devices": len(deadline_s),
            "served": int(in_time.sum()),
            "tasks": len(deadline_s),
            "deadline_misses": int(
                np.sum(~in_time & (deadline_s <= (math.inf if self.over else self._elapsed_s)))
            ),
            "utilisation": self._uav_cycles / capacity if capacity else 0.0,
            **latency_figures(latency_s, latency_s),
        }

    def _power_w(self, here: Scenario) -> Floats:
        return np.minimum(self._mission.tx_power_w[:, self._slot], here.devices.tx_power_w)

    def _own_hz(self, here: Scenario) -> Floats:
        return np.minimum(self._mission.cpu_hz[:, self._slot], here.devices.cpu_hz)

    def _drain(self, here: Scenario, span_s: float) -> Mask:
        """Spend the devices' energy for `span_s`, and say which of them had enough."""
        self._spent_j += (
            self._power_w(here) + here.mission_slots.capacitance * self._own_hz(here) ** 3
        ) * span_s
        return self._spent_j <= here.devices.energy_j * SLACK

    def _upload(self, here: Scenario, gain: Floats, listening: Mask, powered: Mask, span_s: float) -> None:
        """`gain` and `listening` have shape (UAVs, devices, 1)."""
        power_w = (self._power_w(here) * powered)[:, None]
        usable = listening & meets_min_snr(here, gain, power_w)
        airtime = _within(_within(self._mission.airtime[..., self._slot], 1, axis=0), 1, axis=1)
        self._arriving_bits += (rates_bps(here, gain, power_w) * usable)[..., 0] * airtime * span_s

    def _compute(self, here: Scenario, airborne: Mask, powered: Mask, span_s: float) -> None:
        devices = here.devices
        cpus_hz = here.fleet.cpus_hz[self._uavs, None] * airborne[:, None]
        offered_hz = _within(self._mission.uav_cpu_hz[..., self._slot], cpus_hz, axis=1)
        offered_bits = offered_hz * span_s / devices.cycles_per_bit
        remote_bits = np.minimum(offered_bits, self._arrived_bits)
        self._arrived_bits -= remote_bits
        self._uav_cycles += float((remote_bits * devices.cycles_per_bit).sum())
        local_bits = self._own_hz(here) * powered * span_s / devices.cycles_per_bit
        self._done_bits += remote_bits.sum(axis=0) + local_bits
        done = self._rows[self._done_bits * SLACK >= devices.task_bits]
        self._finished_s[done] = np.minimum(self._finished_s[done], self._elapsed_s + span_s)


def _within(shares: Floats, limit: Floats | float, axis: int) -> Floats:
    """`shares`, scaled down where they sum to more than `limit`."""
    total = shares.sum(axis=axis, keepdims=True)
    return shares * np.divide(limit, total, out=np.ones_like(total), where=total > limit)
