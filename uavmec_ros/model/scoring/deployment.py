"""The rules of the three objectives in which UAVs hover."""

from collections.abc import Iterator

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.links import Links, Servers, total_at
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.scoring.verdict import Verdict, airspace_violations, separation_violations


def judge_deployment(scenario: Scenario, deployment: Deployment) -> Verdict:
    if cause := _malformed(scenario, deployment):
        return Verdict.void(cause)
    latency = latency_s(scenario, deployment)
    value = {
        Objective.FEWEST_UAVS: len(deployment.uav_ids),
        Objective.MOST_SERVED: deployment.served.sum(),
        Objective.LOWEST_LATENCY: latency.sum() / max(len(latency), 1),
    }[scenario.objective]
    hovering = deployment.positions[:, None]
    violations = (
        *airspace_violations(scenario, deployment.uav_ids, hovering),
        *separation_violations(scenario, deployment.uav_ids, hovering),
        *_service_violations(scenario, deployment, latency),
    )
    return Verdict(float(value), violations)


def servers_of(scenario: Scenario, deployment: Deployment) -> Servers:
    return Servers.of(scenario, scenario.fleet.indices(deployment.uav_ids), deployment.positions)


def latency_s(scenario: Scenario, deployment: Deployment) -> Floats:
    """Each device's response time under the objective's model; NaN for one that is unserved."""
    devices, fleet, servers = scenario.devices, scenario.fleet, servers_of(scenario, deployment)
    latency = np.where(deployment.server == LOCAL, devices.cycles / devices.cpu_hz, np.nan)
    sent = deployment.home >= 0
    if not sent.any():
        return latency
    home, server, cycles = deployment.home[sent], deployment.server[sent], devices.cycles[sent]
    upload_s, cpu_hz = Links(scenario, servers.positions[home], sent).upload_s(), servers.cpu_hz[server]
    if scenario.objective is Objective.FEWEST_UAVS:  # Islambouli et al., eqs. 3-5
        spare_hz = cpu_hz / devices.cycles.mean() - total_at(server, devices.rate_hz[sent])
        queue_s = np.divide(1, spare_hz, out=np.full(len(server), np.inf), where=spare_hz > 0)
        latency[sent] = total_at(home) * upload_s + 2 * fleet.relay_delay_s * (home != server) + queue_s
    elif scenario.objective is Objective.MOST_SERVED:  # Wang et al., eq. 10
        latency[sent] = upload_s + total_at(server, cycles) / cpu_hz
    else:  # Chen et al., eq. 7
        latency[sent] = upload_s + (total_at(server) if fleet.cpu_sharing else 1) * cycles / cpu_hz
    return latency


def _malformed(scenario: Scenario, deployment: Deployment) -> str | None:
    home, server, objective = deployment.home, deployment.server, scenario.objective
    if (
        deployment.positions.shape != (len(deployment.uav_ids), 3)
        or not np.isfinite(deployment.positions).all()
    ):
        return "every UAV needs a finite [x, y, z]"
    if deployment.station_ids != tuple(station.id for station in scenario.base_stations):
        return "the base stations are not the scenario's, in its order"
    if not home.shape == server.shape == (len(scenario.devices),):
        return "every device needs a home and a server"
    if np.any((home < UNSERVED) | (np.maximum(home, server) >= len(deployment.server_ids))):
        return "a device is sent to an unknown server"
    if np.any((home < 0) != (server < 0)):
        return "a device has a home but no server, or a server but no home"
    if objective is not Objective.FEWEST_UAVS and np.any((home >= 0) & (home != server)):
        return f"{objective} has no relaying"
    if objective is Objective.LOWEST_LATENCY:
        return None if np.all(server[server < 0] == LOCAL) else "every task must run, on a UAV or locally"
    return None if np.all(server >= UNSERVED) else f"{objective} has no local computing"


def _service_violations(scenario: Scenario, deployment: Deployment, latency: Floats) -> Iterator[str]:
    devices, servers, sent = scenario.devices, servers_of(scenario, deployment), deployment.home >= 0
    home = deployment.home[sent]
    for uav, count in zip(deployment.uav_ids, np.bincount(home), strict=False):
        if count > scenario.fleet.device_limit:
            yield f"{uav} is home to {count} devices"
    if scenario.objective is Objective.LOWEST_LATENCY:
        return
    links, cut_off = Links(scenario, servers.positions[home], sent), np.zeros(len(devices), bool)
    if scenario.objective is Objective.FEWEST_UAVS:
        cut_off[sent] = links.snr() * SLACK < scenario.radio.min_snr
    else:
        cut_off[sent] = links.distance_m() > servers.range_m[home] * SLACK
    if cut_off.any():
        yield f"out of range: {devices.named(cut_off)}"
    if (late := latency > devices.deadline_s * SLACK).any():
        yield f"past the deadline: {devices.named(late)}"
