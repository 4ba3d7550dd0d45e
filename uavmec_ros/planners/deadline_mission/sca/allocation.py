"""P7: service indicators, airtime, transmit power and CPU speeds, on fixed paths (section IV-B)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.radio.base import shannon_bps
from uavmec_ros.planners.deadline_mission.channel import rate_bps
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.sca.solvers import Unsolved, library, maximise
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.tasks import due, local_hz, remote_bits, upload_window
from uavmec_ros.planners.interface import Search

FAINTEST_SINR = 1e-3
"""A link that has faded below this gets no variables."""

FULL = 1.001
"""Service indicators stop a little above 1, so that a solver's error cannot cost a device its task."""

SURPLUS = 1.15
"""Service up to this earns a little, so that every device gains from a better path."""

SURPLUS_WEIGHT = 0.03
"""What it earns, over what service up to FULL does."""

LEAST_REMOTE_SHARE = 0.01
"""An indicator spans at least this share of its task, which keeps the problem well scaled."""


class ActiveLinks(NamedTuple):
    """The entries of a table by UAV, device and slot that have variables. It indexes such a table."""

    uav: Ints
    device: Ints
    slot: Ints


class Uploads(NamedTuple):
    """cvxpy expressions, with an entry for each active link."""

    airtime: Any
    sent: Any  # concave: the share of the device's task
    spent: Any  # convex: the share of its energy


@dataclass(frozen=True, eq=False)
class Allocation:
    service: Floats  # (devices,): the relaxed indicator θ, from 0 for what a device can do alone
    split: Floats  # (UAVs, devices): the cycles computed
    duals: Floats  # (UAVs, devices, slots): what one more bit over a link would add to the objective


def allocate(flight: Flight, uplink: Uplink, weights: Floats, search: Search) -> tuple[Uplink, Allocation]:
    """Solve P7, linearised at `uplink` and over its links. A device sends to one UAV in a slot.

    `weights` are the slopes of eq. 23, by device. Powers and rates are variables as multiples of their
    present values. Raises Unsolved if there is no answer.
    """
    cp = library("cvxpy")
    devices, radio = flight.scenario.devices, flight.scenario.radio
    slot_s = flight.scenario.mission_slots.slot_s
    received = flight.snr_per_w * uplink.tx_power_w
    audible = flight.usable & (received > FAINTEST_SINR * (1 + received.sum(axis=1, keepdims=True)))
    links = ActiveLinks(*np.nonzero(audible & (uplink.airtime > 0)))
    count = len(links.slot)
    if not count:
        raise Unsolved("nobody can be heard")
    power, airtime, rate = (cp.Variable(count, nonneg=True) for _ in range(3))

    # Entry (i, j) is the power, over the noise, with which link j's device disturbs link i.
    in_slot = sparse.csr_matrix((np.ones(count), (np.arange(count), links.slot)))
    i, j = (in_slot @ in_slot.T).nonzero()
    entries = received[links.uav[i], links.device[j], links.slot[i]] * np.where(i == j, radio.scattered, 1)
    disturbing = sparse.csr_matrix((entries, (i, j)), (count, count))
    disturbance = 1 + disturbing @ np.ones(count)
    signal = received[links]
    nats = np.log1p(signal / disturbance)

    # Eq. 25, with log z >= 1 - 1/z for its first term: a cone, and far easier on the solver.
    disturbed = 1 + disturbing @ power
    growth = cp.multiply(1 / (disturbance + signal), disturbed + cp.multiply(signal, power))
    added_nats = 2 - cp.inv_pos(growth) - cp.multiply(1 / disturbance, disturbed)
    power_w = uplink.tx_power_w[links.device, links.slot]
    full_power = devices.tx_power_w[links.device] / power_w
    constraints = [cp.multiply(nats, rate - 1) <= added_nats, cp.multiply(1 / full_power, power) <= 1]

    # Eq. 25 has the shape of Shannon's rate. A radio's own sets its scale and, if it is lower, its ceiling.
    present_bps = radio.rate_bps(signal / disturbance)
    if np.any(
        radio.rate_bps(signal * full_power) * SLACK < shannon_bps(radio.bandwidth_hz, signal * full_power)
    ):
        constraints.append(rate <= rate_bps(radio, signal * full_power) / present_bps.clip(min=1e-9))
    least_w = flight.least_power_w[links]
    if radio.min_snr:  # relaxed, so that a link can still fade out together with its airtime
        constraints.append(cp.multiply(least_w / power_w, airtime) <= power)

    # Eq. 20, from x a = ((x + a)^2 - (x - a)^2) / 4.
    tangent = 1 + uplink.airtime[links]
    product = cp.multiply(tangent / 2, rate + airtime) - tangent**2 / 4 - cp.square(rate - airtime) / 4
    sent = cp.multiply(present_bps * slot_s / devices.task_bits[links.device], product)
    spent = cp.multiply(power_w * slot_s / devices.energy_j[links.device], power)
    allocation = maximise_service(flight, weights, links, Uploads(airtime, sent, spent), constraints, search)

    better = Uplink.silent(flight)
    new_w = power_w * power.value.clip(min=0)
    kept = new_w >= least_w / 2  # the relaxation is rounded: to silence, or up to `min_snr_db`
    better.tx_power_w[links.device, links.slot] = np.maximum(new_w, least_w) * kept
    better.airtime[links] = airtime.value.clip(0, 1) * kept
    return better, allocation


def maximise_service(
    flight: Flight,
    weights: Floats,
    links: ActiveLinks,
    uploads: Uploads,
    constraints: list[Any],
    search: Search,
    cost: Any = 0,
) -> Allocation:
    """Maximise the service times `weights`, less `cost`, under eqs. 4, 5, 7, 8, 10, 24 and `constraints`.

    Each UAV has a backlog of each device's bits, from their first upload to the deadline, in place of
    eq. 24's running sums. A *cell* is one slot of one backlog; what arrives in it is computed in the next.
    """
    cp = library("cvxpy")
    scenario = flight.scenario
    devices, slots = scenario.devices, scenario.mission_slots
    table = np.zeros(flight.snr_per_w.shape, bool)
    table[links] = True
    table = np.logical_or.accumulate(table, axis=2) & upload_window(scenario)
    cells = ActiveLinks(*np.nonzero(table))
    count = len(cells.slot)
    cell_of = np.cumsum(table).reshape(table.shape)[links] - 1
    carried = (np.diff(cells.uav) == 0) & (np.diff(cells.device) == 0)

    # A cell counts in slots of its UAV's CPU, which keeps the variables near 1.
    capacity = scenario.fleet.cpus_hz[flight.uavs][cells.uav] * slots.slot_s
    task_share = capacity / devices.cycles[cells.device]
    computed, backlog = (cp.Variable(count, nonneg=True) for _ in range(2))
    before = _sum_by(np.arange(1, count + 1) % count, count, np.append(carried, False).astype(float))
    arriving = _sum_by(cell_of, count, 1 / task_share[cell_of]) @ uploads.sent
    causal = computed + backlog - before @ backlog <= arriving

    # `local` is a device's CPU speed, over the fastest that it can afford.
    local = cp.Variable(len(devices), nonneg=True)
    service = cp.Variable(len(devices))
    own_hz = local_hz(scenario, devices.energy_j)
    own_s = due(scenario) * slots.slot_s
    own_energy = slots.capacitance * own_hz**3 * own_s / devices.energy_j.clip(min=1e-100)
    own_share = np.minimum(own_hz * own_s / devices.cycles, 1)
    remote = np.maximum(remote_bits(scenario, devices.energy_j) / devices.task_bits, LEAST_REMOTE_SHARE)
    done = cp.multiply(own_share, local) + _sum_by(cells.device, len(devices), task_share) @ computed

    constraints = constraints.copy()
    for owner in (links.uav, links.device):
        pairs, group = np.unique(owner * slots.slots + links.slot, return_inverse=True)
        constraints.append(_sum_by(group, len(pairs)) @ uploads.airtime <= 1)
    constraints += [
        causal,
        _sum_by(cells.uav * slots.slots + cells.slot, len(flight.uavs) * slots.slots) @ computed <= 1,
        cp.multiply(own_energy, local**3) + _sum_by(links.device, len(devices)) @ uploads.spent <= 1,
        local <= 1,
        cp.multiply(remote, 1 - service) >= 1 - done,
        service <= SURPLUS,
    ]
    maximise(weights @ (cp.minimum(service, FULL) + SURPLUS_WEIGHT * service) - cost, constraints, search)

    split = np.zeros(table.shape[:2])
    np.add.at(split, (cells.uav, cells.device), computed.value * capacity)
    duals = np.zeros(table.shape)
    duals[links] = (causal.dual_value.clip(min=0) / task_share)[cell_of] / devices.task_bits[links.device]
    return Allocation(1 - (1 - done.value) / remote, split, duals)


def _sum_by(group: Ints, groups: int, weight: Floats | float = 1.0) -> Any:
    """The matrix that sums a vector's entries, times `weight`, by their `group`."""
    columns = np.arange(len(group))
    return sparse.csr_matrix((np.broadcast_to(weight, len(group)), (group, columns)), (groups, len(group)))
