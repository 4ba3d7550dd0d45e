"""Create tasks and run them through links and servers, as each objective pictures its traffic."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.links import total_at
from uavmec_ros.model.objectives.hovering import Offloads, hovering_rules
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.network import Network
from uavmec_ros.sim.queues import busy_s, finish_times_s

MAX_TASKS_A_BATCH = 500_000
"""Heavier traffic than this is sampled: only the first part of each batch is run."""


@dataclass(frozen=True, eq=False)
class Batch:
    """What became of the tasks of one batch."""

    owner: Ints  # the device of each task that was done
    latency_s: Floats  # of each task that was done
    lost: int  # tasks that had nowhere to go
    cut_off: Mask  # devices that had nowhere to send them
    busy: Floats  # for each server that is up, the share of the batch in which it had work
    queued_s: Floats | None = None  # the random part of each latency, if there is one


class Workload(Protocol):
    batch_s: float
    batches_a_window: int

    def run(self, network: Network) -> Batch: ...


def workload_for(scenario: Scenario, rng: np.random.Generator) -> Workload:
    """The workload that plays the objective's `traffic`."""
    match hovering_rules(scenario).traffic:
        case "poisson":
            return PoissonStreams(scenario, rng)
        case "queued":
            return QueuedRounds(scenario)
        case "parallel":
            return ParallelRounds(scenario)
        case "formula":
            return FormulaRounds(scenario)


class PoissonStreams:
    """Poisson tasks of exponential size, sent over an equal share of the band, relayed and queued."""

    batch_s, batches_a_window = 1.0, 10

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._rng = rng
        self._backlog_s = np.zeros(scenario.fleet.size)

    def run(self, network: Network) -> Batch:
        rng, devices, linked = self._rng, network.scenario.devices, network.linked
        span_s = min(self.batch_s, MAX_TASKS_A_BATCH / max(devices.rate_hz[network.present].sum(), 1))
        counts = rng.poisson(devices.rate_hz * span_s * network.present)
        travel_s = 2 * network.scenario.fleet.relay_delay_s * (network.home != network.server)
        travel_s[linked] += total_at(network.home[linked]) * network.upload_s[linked]

        owners, sojourns_s, cycles = [np.empty(0, np.intp)], [np.empty(0)], devices.cycles
        free_s, work_s = self._backlog_s.copy(), self._backlog_s.copy()
        for server, own in network.by_server():
            # A delayed Poisson stream is a Poisson stream, so arrivals can be drawn at the server.
            owner = rng.permutation(np.repeat(own, counts[own]))
            arrivals_s = np.sort(rng.uniform(0, span_s, len(owner)))
            services_s = rng.standard_exponential(len(owner)) * cycles[owner] / network.servers.cpu_hz[server]
            done_s = finish_times_s(arrivals_s, services_s, free_s[server])
            free_s[server] = done_s.max(initial=free_s[server])
            work_s[server] += services_s.sum()
            owners.append(owner)
            sojourns_s.append(done_s - arrivals_s)
        self._backlog_s = np.maximum(free_s - span_s, 0)
        busy = ((work_s - self._backlog_s) / span_s)[network.up]
        cut_off = network.present & ~linked
        owner, queued_s = np.concatenate(owners), np.concatenate(sojourns_s)
        return Batch(owner, travel_s[owner] + queued_s, int(counts[cut_off].sum()), cut_off, busy, queued_s)


class QueuedRounds:
    """Every device sends one task a round, and each server works through them as they arrive."""

    batches_a_window = 1

    def __init__(self, scenario: Scenario) -> None:
        self.batch_s = float(scenario.devices.deadline_s.max(initial=1.0))

    def run(self, network: Network) -> Batch:
        cycles = network.scenario.devices.cycles
        latency_s, work_s = np.zeros(len(cycles)), np.zeros(len(network.up))
        for server, own in network.by_server():
            services_s = cycles[own] / network.servers.cpu_hz[server]
            latency_s[own], work_s[server] = (
                finish_times_s(network.upload_s[own], services_s),
                services_s.sum(),
            )
        done, cut_off = np.flatnonzero(network.linked), network.present & ~network.linked
        busy = np.minimum(work_s / self.batch_s, 1)[network.up]
        return Batch(done, latency_s[done], int(cut_off.sum()), cut_off, busy)


class ParallelRounds:
    """Every device has one task a round. UAVs run theirs side by side; the rest run on their device."""

    batches_a_window = 1

    def __init__(self, scenario: Scenario) -> None:
        self.batch_s = float((scenario.devices.cycles / scenario.devices.cpu_hz).max(initial=1.0))

    def run(self, network: Network) -> Batch:
        devices, cycles = network.scenario.devices, network.scenario.devices.cycles
        latency_s, work_s = cycles / devices.cpu_hz, np.zeros(len(network.up))
        for server, own in network.by_server():
            share = 1 / len(own) if network.scenario.fleet.cpu_sharing else 1
            latency_s[own] = network.upload_s[own] + cycles[own] / (share * network.servers.cpu_hz[server])
            work_s[server] = busy_s(network.upload_s[own], latency_s[own])
        done = np.flatnonzero(network.present)
        busy = np.minimum(work_s / self.batch_s, 1)[network.up]
        return Batch(done, latency_s[done], 0, np.zeros(len(devices), bool), busy)


class FormulaRounds:
    """Every device has one task a round, which takes as long as the objective's own formula says."""

    batches_a_window = 1

    def __init__(self, scenario: Scenario) -> None:
        self._rules = hovering_rules(scenario)
        self.batch_s = (
            float(scenario.devices.deadline_s.max(initial=1.0)) if self._rules.has_deadlines else 1.0
        )

    def run(self, network: Network) -> Batch:
        devices = network.scenario.devices
        sent = np.flatnonzero(network.linked)
        server = network.server[sent]
        cpu_hz = network.servers.cpu_hz[server]
        latency_s = devices.cycles / devices.cpu_hz
        if len(sent):
            offloads = Offloads(sent, network.upload_s[sent], cpu_hz, network.home[sent], server)
            latency_s[sent] = self._rules.response_s(network.scenario, offloads)
        done = (network.present if self._rules.local_computing else network.linked) & np.isfinite(latency_s)
        cut_off = network.present & ~done
        work_s = np.bincount(server, devices.cycles[sent] / cpu_hz, len(network.up))
        busy = np.minimum(work_s / self.batch_s, 1)[network.up]
        return Batch(np.flatnonzero(done), latency_s[done], int(cut_off.sum()), cut_off, busy)
