"""Why a solution leaves each unserved device: what would fail even if it had no rivals."""

from functools import partial

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.links import Links, Servers
from uavmec_ros.model.plan import Mission, Solution
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.scoring.deployment import servers_of
from uavmec_ros.model.scoring.solo_mission import solo_limits

TABLE_ENTRIES = 2**16
"""Devices are taken a few at a time, so that no table by server or by slot grows past this."""


def unserved_reasons(scenario: Scenario, solution: Solution) -> dict[str, str]:
    """One of `plan.REASONS` for each unserved device, by id, in the scenario's order."""
    left, reasons = np.flatnonzero(~solution.served), list[str]()
    if isinstance(solution, Mission):
        width, causes = solution.paths.shape[1] + scenario.fleet.size, ["deadline", "energy"]
        limits = partial(solo_limits, scenario)
    else:
        width, causes = len(solution.server_ids), ["range", "deadline"]
        limits = partial(_alone, scenario, servers_of(scenario, solution))
    batch = max(TABLE_ENTRIES // max(width, 1), 1)
    for start in range(0, len(left), batch):
        reasons += np.select(
            [~met for met in limits(left[start : start + batch])], causes, "capacity"
        ).tolist()
    return {solution.device_ids[row]: reason for row, reason in zip(left.tolist(), reasons, strict=True)}


def _alone(scenario: Scenario, servers: Servers, rows: Ints) -> tuple[Mask, Mask]:
    """Whether some server hears each of the devices, and whether one that does could be in time for it."""
    devices = scenario.devices
    links = Links(scenario, servers.positions[:, None], rows)
    if scenario.objective is Objective.FEWEST_UAVS:
        heard = links.snr() * SLACK >= scenario.radio.min_snr
        compute_s = _queue_s(scenario, servers.cpu_hz, rows)
    else:
        heard = links.distance_m() <= servers.range_m[:, None] * SLACK
        compute_s = devices.task_bits[rows] * devices.cycles_per_bit[rows] / servers.cpu_hz[:, None]
    in_time = heard & (links.upload_s() + compute_s <= devices.deadline_s[rows] * SLACK)
    return np.asarray(heard.any(axis=0)), np.asarray(in_time.any(axis=0))


def _queue_s(scenario: Scenario, cpu_hz: Floats, rows: Ints) -> Floats:
    """By home and device: the M/M/1 delay alone at the home, or relayed to the fastest UAV."""
    spare_hz = cpu_hz[:, None] / scenario.devices.cycles.mean() - scenario.devices.rate_hz[rows]
    queue_s = np.divide(1, spare_hz, out=np.full(spare_hz.shape, np.inf), where=spare_hz > 0)
    return np.asarray(
        np.minimum(queue_s, queue_s.min(axis=0, initial=np.inf) + 2 * scenario.fleet.relay_delay_s)
    )
