"""The computing half of P7: how much of each task gets done, given what is uploaded and at what cost."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.solvers import library, maximise
from uavmec_ros.planners.deadline_mission.tasks import due, local_hz, remote_bits
from uavmec_ros.planners.interface import Search

FULL = 1.001
"""Service indicators stop a little above 1, so that a solver's error cannot cost a device its task."""

SURPLUS, SURPLUS_WORTH = 1.15, 0.03
"""Service up to SURPLUS is worth a little, so that every device gains from a better path."""


class Turns(NamedTuple):
    """The entries of a table by UAV, device and slot that have variables. It indexes such a table."""

    uav: Ints
    device: Ints
    slot: Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    service: Floats  # (devices,): the relaxed indicator θ, from 0 for what a device can do alone
    split: Floats  # (UAVs, devices): the cycles computed
    worth: Floats  # (UAVs, devices, slots): what one more bit in a turn would add to the objective


def total(group: Ints, groups: int, weight: Floats | float = 1.0) -> Any:
    """The matrix that sums a vector's entries, times `weight`, by their `group`."""
    entries = len(group)
    return sparse.csr_matrix(
        (np.broadcast_to(weight, entries), (group, np.arange(entries))), (groups, entries)
    )


def airtime_limits(scenario: Scenario, turns: Turns, airtime: Any) -> list[Any]:
    """Eqs. 4 and 5."""
    limits = []
    for owner in (turns.uav, turns.device):
        pairs, group = np.unique(owner * scenario.mission_slots.slots + turns.slot, return_inverse=True)
        limits.append(total(group, len(pairs)) @ airtime <= 1)
    return limits


def serve(
    scenario: Scenario,
    flight: Flight,
    weights: Floats,
    turns: Turns,
    sent: Any,
    spent: Any,
    constraints: list[Any],
    search: Search,
    cost: Any = 0,
) -> Outcome:
    """Maximise the service times `weights`, less `cost`, under eqs. 7, 8, 10, 24 and `constraints`.

    In each turn, `sent` is a concave share of the device's task, and `spent` a convex share of its energy.
    Each UAV has a backlog of each device's bits, from their first turn to the deadline, in place of
    eq. 24's running sums.
    """
    cp = library("cvxpy")
    devices, slots, deadline = scenario.devices, scenario.mission_slots, due(scenario)
    table = np.zeros((len(flight.uavs), len(devices), slots.slots), bool)
    table[turns] = True
    table = np.logical_or.accumulate(table, axis=2) & (np.arange(slots.slots) < deadline[:, None] - 1)
    cells = Turns(*np.nonzero(table))  # what arrives in a cell's slot is computed in the next
    count = len(cells.slot)
    cell_of = np.cumsum(table).reshape(table.shape)[turns] - 1
    carried = (np.diff(cells.uav) == 0) & (np.diff(cells.device) == 0)

    # A cell counts in slots of its UAV's CPU, which keeps the variables near 1.
    capacity = scenario.fleet.cpus_hz[flight.uavs][cells.uav] * slots.slot_s
    task_share = capacity / devices.cycles[cells.device]
    computed, backlog = cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)
    before = total(np.arange(1, count + 1) % count, count, np.append(carried, False).astype(float))
    causal = computed + backlog - before @ backlog <= total(cell_of, count, 1 / task_share[cell_of]) @ sent

    own_hz = local_hz(scenario, devices.energy_j)
    own_j = slots.capacitance * own_hz**3 * deadline * slots.slot_s
    own_energy = np.divide(own_j, devices.energy_j, out=np.zeros(len(devices)), where=own_j > 0)
    remote = np.maximum(remote_bits(scenario, devices.energy_j) / devices.task_bits, 0.01)
    local, service = cp.Variable(len(devices), nonneg=True), cp.Variable(len(devices))
    own_share = np.minimum(own_hz * deadline * slots.slot_s / devices.cycles, 1)
    done = cp.multiply(own_share, local) + total(cells.device, len(devices), task_share) @ computed
    constraints = [
        *constraints,
        causal,
        total(cells.uav * slots.slots + cells.slot, len(flight.uavs) * slots.slots) @ computed <= 1,
        cp.multiply(own_energy, local**3) + total(turns.device, len(devices)) @ spent <= 1,
        local <= 1,
        cp.multiply(remote, 1 - service) >= 1 - done,
        service <= SURPLUS,
    ]
    maximise(weights @ (cp.minimum(service, FULL) + SURPLUS_WORTH * service) - cost, constraints, search)

    split, worth = np.zeros(table.shape[:2]), np.zeros(table.shape)
    np.add.at(split, cells[:2], computed.value * capacity)
    worth[turns] = (causal.dual_value.clip(min=0) / task_share)[cell_of] / devices.task_bits[turns.device]
    return Outcome(1 - (1 - done.value) / remote, split, worth)
