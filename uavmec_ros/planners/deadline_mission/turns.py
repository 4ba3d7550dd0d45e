"""A plain schedule: each UAV hears one device at a time, until that device has sent enough."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import gains, rates_bps
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.tasks import PACE, due, needs_help, remote_bits, steady_upload


def take_turns(scenario: Scenario, flight: Flight, queues: Sequence[Sequence[int]]) -> Uplink:
    """Each UAV hears its own queue of devices and then, by deadline, those in no queue.

    A device saves its energy while its UAV is still far off and there is time. It loses its turn as soon
    as it could not finish even under a UAV overhead.
    """
    devices, slots, deadline = scenario.devices, scenario.mission_slots, due(scenario)
    gain, uplink = gains(scenario, flight.paths), Uplink.silent(scenario, flight)
    power_w, rate_bps = steady_upload(scenario, flight.paths[0, 0, 2])
    cpu_bps = scenario.fleet.cpus_hz[flight.uavs, None] / devices.cycles_per_bit
    best_bits = np.minimum(rate_bps / PACE, cpu_bps) * slots.slot_s
    snr = gain * power_w[:, None] / scenario.radio.noise_w
    faint = scenario.radio.rate_bps(snr / (1 + scenario.radio.scattered * snr)) < rate_bps[:, None]
    queued = {device for queue in queues for device in queue}
    rest = deque(
        k for k in np.argsort(deadline, kind="stable") if needs_help(scenario)[k] and k not in queued
    )
    waiting = [deque(queue) for queue in queues]
    left_j, sent_bits = devices.energy_j.copy(), np.zeros(len(devices))

    for slot in range(slots.slots - 1):
        short_bits = remote_bits(scenario, left_j) - sent_bits
        in_reach = (short_bits > 0) & (short_bits <= best_bits * (deadline - 1 - slot)) & (left_j > 0)
        for uav, queue in enumerate(waiting):
            while (queue or rest) and not (queue and in_reach[uav, queue[0]]):
                if queue:
                    queue.popleft()
                else:
                    queue.append(rest.popleft())
            if not queue:
                continue
            device = queue[0]
            end = slot + math.ceil(short_bits[device] / (PACE * best_bits[uav, device]))
            nearing = end < deadline[device] - 1 and gain[uav, device, end] > gain[uav, device, slot]
            if not (faint[uav, device, slot] and nearing):
                uplink.airtime[uav, device, slot] = 1
                uplink.tx_power_w[device, slot] = min(power_w[device], left_j[device] / slots.slot_s)
        now = np.s_[..., slot : slot + 1]
        heard_bps = rates_bps(scenario, gain[now], uplink.tx_power_w[now]) * uplink.airtime[now]
        sent_bits += heard_bps.sum(axis=(0, 2)) * slots.slot_s
        left_j -= uplink.tx_power_w[:, slot] * slots.slot_s
    return uplink
