"""The rules of `deadline_mission`: problem P2 of Zhan et al."""

from collections.abc import Iterator, Sequence

import numpy as np

from uavmec_ros.model.arrays import ROUNDING, SLACK, Floats, Mask
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.verdict import Verdict, airspace_violations

PAD_TOLERANCE_M = 1e-3
"""How far from its pad a path may start or end, along x and along y."""


def judge_mission(scenario: Scenario, mission: Mission) -> Verdict:
    """Count the devices that are marked served and do finish, and name every rule that is broken."""
    if cause := _malformed(scenario, mission):
        return Verdict.void(cause)
    done = finished(scenario, mission)
    violations = [
        *path_violations(scenario, mission.uav_ids, mission.paths),
        *_link_violations(scenario, mission),
        *_schedule_violations(scenario, mission),
    ]
    late = mission.served & ~done
    if late.any():
        violations.append(f"marked served but not finished in time: {scenario.devices.named(late)}")
    return Verdict(float(np.sum(mission.served & done)), tuple(violations))


def gains(scenario: Scenario, paths: Floats) -> Floats:
    """The channel gain, shape (UAVs, devices, slots), along `paths` of shape (UAVs, slots, 3)."""
    return Links(scenario, paths[:, :, None]).gain().swapaxes(1, 2)


def in_range(scenario: Scenario, paths: Floats) -> Mask:
    """Whether each link is within `fleet.range_m`, shaped like `gains`."""
    distance_m = Links(scenario, paths[:, :, None]).distance_m().swapaxes(1, 2)
    return distance_m <= scenario.fleet.max_range_m * SLACK


def meets_min_snr(scenario: Scenario, gain: Floats, tx_power_w: Floats) -> Mask:
    """Whether each link has `radio.min_snr_db` at the power sent, without interference."""
    return gain * tx_power_w / scenario.radio.noise_w * SLACK >= scenario.radio.min_snr


def rates_bps(scenario: Scenario, gain: Floats, tx_power_w: Floats) -> Floats:
    """The bound on the expected rate under fading and interference, shaped like `gain` (section IV-A)."""
    radio = scenario.radio
    received = gain * tx_power_w
    others = received.sum(axis=1, keepdims=True) - received
    return radio.rate_bps(received / (others + radio.scattered * received + radio.noise_w))


def energy_j(scenario: Scenario, tx_power_w: Floats, cpu_hz: Floats) -> Floats:
    """What each device spends over the mission (eq. 7)."""
    slots = scenario.mission_slots
    return np.asarray(slots.slot_s * (slots.capacitance * cpu_hz**3 + tx_power_w).sum(axis=1))


def finished(scenario: Scenario, mission: Mission) -> Mask:
    """Which devices are given enough cycles before their deadline (eq. 10)."""
    slots, devices = scenario.mission_slots, scenario.devices
    in_time = np.arange(slots.slots) < slots.slots_until(devices.deadline_s)[:, None]
    cycles = slots.slot_s * ((mission.cpu_hz + mission.uav_cpu_hz.sum(axis=0)) * in_time).sum(axis=1)
    return np.asarray(cycles * SLACK >= devices.cycles)


def path_violations(scenario: Scenario, uav_ids: Sequence[str], paths: Floats) -> Iterator[str]:
    """A sentence for each rule of flight that `paths`, shape (UAVs, slots, 3), break.

    The rules are eqs. 1-3, the airspace, the limits on climb and descent and, if the fleet has one, the
    limit on acceleration from rest to rest. A UAV flies straight from each point to the next.
    """
    fleet, slot_s = scenario.fleet, scenario.mission_slots.slot_s
    for uav, path, pad in zip(uav_ids, paths, scenario.mission_pads[fleet.indices(uav_ids)], strict=True):
        velocity = np.diff(path, axis=0, prepend=path[:1], append=path[-1:]) / slot_s
        accel_mps2 = np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() / slot_s
        if np.abs(path[[0, -1], :2] - pad).max() > PAD_TOLERANCE_M:
            yield f"{uav} does not start and end at its pad"
        if np.linalg.norm(velocity, axis=1).max() > fleet.max_speed_mps * SLACK:
            yield f"{uav} flies too fast"
        if velocity[:, 2].max() > fleet.max_climb_mps * SLACK:
            yield f"{uav} climbs too fast"
        if -velocity[:, 2].min() > fleet.max_descent_mps * SLACK:
            yield f"{uav} descends too fast"
        if fleet.max_accel_mps2 is not None and accel_mps2 > fleet.max_accel_mps2 * SLACK:
            yield f"{uav} accelerates too hard"
    yield from airspace_violations(scenario, uav_ids, paths)
    yield from _separation_violations(scenario, uav_ids, paths)


def _separation_violations(scenario: Scenario, uav_ids: Sequence[str], paths: Floats) -> Iterator[str]:
    """The separation holds all along each leg.

    UAVs may share a pad, so two that start too close are exempt until the end of their first leg. The
    same goes for the last leg.
    """
    separation_m = scenario.fleet.min_separation_m
    for first, path in enumerate(paths):
        offsets = paths[first + 1 :] - path
        for end, neighbour in ((0, 1), (-1, -2)):
            exempt = np.linalg.norm(offsets[:, end], axis=-1) * ROUNDING < separation_m
            offsets[exempt, end] = offsets[exempt, neighbour]
        starts = offsets[:, :-1]
        legs = np.diff(offsets, axis=1)
        closest_at = -np.sum(starts * legs, axis=-1) / np.maximum(np.sum(legs**2, axis=-1), 1e-18)
        gaps_m = np.linalg.norm(starts + closest_at.clip(0, 1)[..., None] * legs, axis=-1)
        too_close = gaps_m.min(axis=1) * SLACK < separation_m
        for second in (first + 1 + np.flatnonzero(too_close)).tolist():
            yield f"{uav_ids[first]} and {uav_ids[second]} come too close"


def _malformed(scenario: Scenario, mission: Mission) -> str | None:
    uavs, devices, slots = len(mission.uav_ids), len(scenario.devices), scenario.mission_slots.slots
    if mission.paths.shape != (uavs, slots, 3) or not np.isfinite(mission.paths).all():
        return f"every path needs {slots} finite points"
    own, shared = (mission.tx_power_w, mission.cpu_hz), (mission.airtime, mission.uav_cpu_hz)
    if {a.shape for a in own} != {(devices, slots)} or {a.shape for a in shared} != {(uavs, devices, slots)}:
        return f"every schedule needs {slots} entries"
    if not all(np.all(values >= 0) for values in (*own, *shared)):
        return "a schedule entry is negative or not a number"
    return None


def _link_violations(scenario: Scenario, mission: Mission) -> Iterator[str]:
    gain = gains(scenario, mission.paths)
    for breach, allowed in (
        ("beyond range_m", in_range(scenario, mission.paths)),
        ("below min_snr_db", meets_min_snr(scenario, gain, mission.tx_power_w)),
    ):
        offenders = np.any((mission.airtime > 0) & ~allowed, axis=(0, 2))
        if offenders.any():
            yield f"airtime on a link {breach}: {scenario.devices.named(offenders)}"


def _schedule_violations(scenario: Scenario, mission: Mission) -> Iterator[str]:
    devices, fleet, slot_s = scenario.devices, scenario.fleet, scenario.mission_slots.slot_s
    for what, used, limit in (
        ("a UAV's airtime", mission.airtime.sum(axis=1), 1.0),
        ("a device's airtime", mission.airtime.sum(axis=0), 1.0),
        ("a device's transmit power", mission.tx_power_w.T, devices.tx_power_w),
        ("a device's CPU", mission.cpu_hz.T, devices.cpu_hz),
        ("a UAV's CPU", mission.uav_cpu_hz.sum(axis=1).T, fleet.cpus_hz[fleet.indices(mission.uav_ids)]),
        ("a device's energy", energy_j(scenario, mission.tx_power_w, mission.cpu_hz), devices.energy_j),
    ):
        if np.any(used > limit * SLACK):
            yield f"{what} is over its limit"
    sent = rates_bps(scenario, gains(scenario, mission.paths), mission.tx_power_w) * mission.airtime * slot_s
    arrived = np.cumsum(sent, axis=2) - sent
    computed = np.cumsum(mission.uav_cpu_hz, axis=2) * slot_s / devices.cycles_per_bit[:, None]
    if np.any(computed > arrived + (SLACK - 1) * devices.task_bits[:, None]):  # eq. 15
        yield "a UAV computes bits that have not arrived"
