"""The most devices that any mission can serve, whatever its paths and its schedule.

The relaxation lets every device have a UAV as near as one could be in that slot, and drops interference.
Devices still compete for the fleet's airtime and CPUs before their deadlines, and each divides its energy
between its radio and its CPU. Concave rates give way to their tangents, which lie above them.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import PAD_TOLERANCE_M
from uavmec_ros.model.scoring.solo_mission import solo_limits
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.deadline_mission.computing import total
from uavmec_ros.planners.deadline_mission.flight import Limits
from uavmec_ros.planners.deadline_mission.tasks import due, local_hz, needs_help

EASE = 2e-4
"""The share of each task that is waived: far more than the scorer's slack and the solver's tolerance."""

PERIODS = 20
"""The most deadlines at which the mission is cut into periods."""

TANGENTS = 5
NODES = 200
"""HiGHS stops after this many nodes, and gives the bound that it has proved by then."""


def within_reach(scenario: Scenario) -> Mask:
    """The devices that could finish if they had the fleet to themselves."""
    devices = scenario.devices
    eased = scenario.with_devices(replace(devices, task_bits=devices.task_bits * (1 - EASE)))
    return np.logical_and(*solo_limits(eased, np.arange(len(devices))))


def most_finished(scenario: Scenario, reachable: Mask, time_limit_s: float = math.inf) -> int:
    """An upper bound on the score, given what `within_reach` found. With less time it may be looser."""
    rivals = reachable & needs_help(scenario)
    most = int(rivals.sum())
    if most and time_limit_s > 0:
        program = _Program(scenario.with_devices(scenario.devices.subset(np.flatnonzero(rivals))))
        most = math.floor(min(most, program.solve(time_limit_s) + 1e-3))
    return most + int(np.sum(reachable & ~rivals))


class _Program:
    """A mixed-integer linear program. Each device has a cell for each period in which it may upload.

    A device's variables are whether it is `served`, the `local` share of its task and the share of its
    energy that is `burnt` on that. A cell's are its `airtime` in slots, and the shares `sent` and `spent`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._count, self._due = scenario, len(scenario.devices), due(scenario)
        self._edges = _period_edges(self._due - 1)
        usable = np.minimum(self._edges[1:], self._due[:, None] - 1) - self._edges[:-1]
        self._device, self._period = np.nonzero(usable > 0)
        self._usable, cells = usable[usable > 0], len(self._device)
        sizes = [self._count] * 3 + [cells] * 3
        columns, ends = sparse.identity(sum(sizes), format="csr"), np.cumsum(sizes)
        self._served, self._local, self._burnt, self._airtime, self._sent, self._spent = (
            columns[end - size : end] for size, end in zip(sizes, ends, strict=True)
        )

    def solve(self, time_limit_s: float) -> float:
        by_device = total(self._device, self._count)
        balances = sparse.vstack(
            [
                (1 - EASE) * self._served - self._local - by_device @ self._sent,
                self._burnt + by_device @ self._spent - self._served,
                self._airtime - sparse.diags(self._usable, dtype=float) @ by_device.T @ self._served,
                *self._own_cpus(),
                *self._radios(),
            ]
        )
        is_served = np.arange(balances.shape[1]) < self._count
        result = milp(
            -1.0 * is_served,
            integrality=is_served,
            bounds=Bounds(0, np.where(is_served, 1, np.inf)),
            constraints=[LinearConstraint(balances, ub=0), *self._fleet()],
            options={"node_limit": NODES, "time_limit": time_limit_s, "presolve": False},
        )
        proved = result.get("mip_dual_bound")
        return math.inf if proved is None or not math.isfinite(proved) else -proved

    def _own_cpus(self) -> list[sparse.csr_matrix]:
        """Cycles grow with the cube root of the energy, up to the CPU's speed (eq. 7)."""
        devices, slots = self._scenario.devices, self._scenario.mission_slots
        seconds, fastest_hz = self._due * slots.slot_s, local_hz(self._scenario, devices.energy_j)
        most = fastest_hz * seconds / devices.cycles
        unlimited = np.cbrt(devices.energy_j / (slots.capacitance * seconds)) * seconds / devices.cycles
        rows = [self._local - _diagonal(most) @ self._served]
        for share in np.linspace(0.3, 1, TANGENTS):
            local = share * np.maximum(most, unlimited / 100)  # a steeper tangent would upset HiGHS
            slope = unlimited**3 / (3 * local**2)
            rows.append(
                self._local - _diagonal(2 * local / 3) @ self._served - _diagonal(slope) @ self._burnt
            )
        return rows

    def _radios(self) -> list[sparse.csr_matrix]:
        """By Jensen's inequality a steady power sends most, and a cell's energy covers its airtime."""
        scenario, device = self._scenario, self._device
        devices, radio, slot_s = scenario.devices, scenario.radio, scenario.mission_slots.slot_s
        best = np.maximum.reduceat(_best_snr_per_w(scenario)[:, : self._edges[-1]], self._edges[:-1], axis=1)
        snr_per_w, budget = best[device, self._period], devices.energy_j[device] / slot_s
        share_per_nat = radio.bandwidth_hz / np.log(2) * slot_s / devices.task_bits[device]
        most_w = np.minimum(devices.tx_power_w[device], budget)
        least_w = np.minimum(most_w, budget / self._due[device]) / 2

        def share(power_w: Floats) -> Floats:
            snr = power_w * snr_per_w
            return share_per_nat * np.log1p(snr / (1 + radio.scattered * snr))

        rows = [self._sent - _diagonal(share(most_w)) @ self._airtime]
        for power_w in np.geomspace(least_w, most_w, TANGENTS):
            snr = power_w * snr_per_w
            slope = (
                share_per_nat * snr_per_w / (1 + radio.scattered * snr) / (1 + snr + radio.scattered * snr)
            )
            at_zero = share(power_w) - slope * power_w
            rows.append(
                self._sent - _diagonal(at_zero) @ self._airtime - _diagonal(slope * budget) @ self._spent
            )
        return rows

    def _fleet(self) -> list[LinearConstraint]:
        """Airtime in each period, and the cycles that there are before each deadline."""
        scenario, edges = self._scenario, self._edges
        airtime = total(self._period, len(edges) - 1) @ self._airtime
        slot_cycles = scenario.fleet.cpus_hz.sum() * scenario.mission_slots.slot_s
        work = sparse.diags(scenario.devices.cycles[self._device] / slot_cycles) @ self._sent
        ends = np.unique(edges[np.searchsorted(edges, self._due - 1)])
        by_end = sparse.csr_matrix(self._due[self._device] - 1 <= ends[:, None], dtype=float)
        return [
            LinearConstraint(airtime, ub=scenario.fleet.size * np.diff(edges)),
            LinearConstraint(by_end @ work, ub=ends),
        ]


def _diagonal(coefficients: Floats) -> sparse.dia_matrix:
    """HiGHS mishandles tiny coefficients, so they are rounded up, which only relaxes their rows."""
    return sparse.diags(np.maximum(coefficients, 1e-5))


def _period_edges(upload_slots: Ints) -> Ints:
    """Cuts at the last uploads, and more of them early on, while the UAVs are on their way out."""
    ends = np.quantile(upload_slots, np.linspace(0, 1, PERIODS), method="nearest")
    early = upload_slots.max() * np.array([0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.9, 0.95])
    return np.unique(np.concatenate([ends, early]).astype(np.intp))


def _best_snr_per_w(scenario: Scenario) -> Floats:
    """By device and slot, from as near as a UAV can be that starts and ends on the nearest pad."""
    xy, slots, limits = scenario.devices.xy, scenario.mission_slots.slots, Limits.of(scenario, SLACK)
    out_m = np.append(0, np.cumsum(np.minimum(limits.move_m, limits.change_m * np.arange(1, slots))))
    flown_m = np.minimum(out_m, out_m[::-1]) + 2 * PAD_TOLERANCE_M
    away_m = np.linalg.norm(scenario.mission_pads[:, None] - xy, axis=2).min(axis=0)
    outside_m = np.linalg.norm(scenario.airspace.nearest(xy) - xy, axis=1) - 2 * EDGE_M
    ground_m = np.maximum(away_m[:, None] - flown_m, outside_m[:, None].clip(min=0))
    return scenario.radio.best_gain(ground_m, *scenario.fleet.altitude_m) / scenario.radio.noise_w
