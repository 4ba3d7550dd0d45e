"""What the report's map shows of a run, as frames that are few enough for a page, and packed small."""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavmec_ros.bags.recording import Recording
from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.report.serving import mission_servers
from uavmec_ros.report.site import blocked_links

MAX_FRAMES = 3_000
MAX_DEVICE_CELLS, MAX_UAV_CELLS = 1_000_000, 200_000
"""Frames times devices, and frames times UAVs. These bound the page, however long the run."""
UAV_STEP_S, DEVICE_STEP_S = 0.2, 1.0
RESOLUTION_M = 0.1
HEARD_SHARE = 0.05
"""In a mission, a link is drawn in the slots of which it has at least this share."""
MISSING = -(2**30)
STATES = ("parked", "in_transit", "on_station", "holding", "returning", "blocked", "lost")

Packed = dict[str, Any]


def film(recording: Recording, zero_s: float) -> dict[str, Packed]:
    """Each kind of frame by its name, with times that count from `zero_s`."""
    uav_s = _even_times(recording, UAV_STEP_S, MAX_UAV_CELLS // len(recording.uavs))
    device_s = _even_times(recording, DEVICE_STEP_S, MAX_DEVICE_CELLS // max(len(recording.devices.ids), 1))
    link_s = _link_times(recording, len(device_s))
    state_s = _spread([time_s for time_s, _ in recording.flight_states], len(uav_s))
    plan_s = _spread([plan.time_s for plan in recording.plans], len(uav_s))

    charges = [_sample(uav_s, uav.charge_times_s, uav.charges) for uav in recording.uavs.values()]
    places = [
        np.where(frame.present[:, None], frame.xy, np.nan) for frame in recording.devices.frames(device_s)
    ]
    homes, servers = zip(*_links(recording, link_s), strict=True)
    positions = positions_at(recording, uav_s)
    heights_m = recording.scenario.airspace.ground.height_m(positions)
    return {
        "uavs": pack(uav_s - zero_s, at_height(positions, heights_m), RESOLUTION_M),
        "charges": pack(uav_s - zero_s, np.transpose(charges), 0.001),
        "states": pack(state_s - zero_s, _states(recording, state_s)),
        "sites": pack(plan_s - zero_s, [_sites(recording, time_s) for time_s in plan_s], RESOLUTION_M),
        "devices": pack(device_s - zero_s, places, RESOLUTION_M),
        "homes": pack(link_s - zero_s, homes),
        "servers": pack(link_s - zero_s, servers),
        "blocked": pack(device_s - zero_s, _blocked(recording, device_s, places)),
    }


def _blocked(recording: Recording, times_s: Floats, places: list[Floats]) -> list[Ints]:
    """At each time, `blocked_links` for the devices at `places`, whether or not they are served."""
    everyone = np.ones(len(recording.devices.ids), bool)
    moments = zip(places, positions_at(recording, times_s), strict=True)
    return [blocked_links(recording.scenario, xy, everyone, uavs) for xy, uavs in moments]


def pack(times_s: Floats, frames: ArrayLike, unit: float = 1.0) -> Packed:
    """Whole numbers of `unit`, each as its change since the frame before, so that what is still is free."""
    values = np.asarray(frames, float)
    values = values.reshape(len(times_s), math.prod(values.shape[1:])) / unit
    counts = np.where(np.abs(values) < -MISSING, values.round(), MISSING).astype(np.int64)
    steps = np.diff(counts, axis=0, prepend=0).astype("<i4")
    data = base64.b64encode(zlib.compress(steps.tobytes())).decode()
    return {"times": times_s.round(3).tolist(), "width": values.shape[1], "unit": unit, "data": data}


def positions_at(recording: Recording, times_s: Floats) -> Floats:
    """By time, UAV and axis."""
    tracks = recording.uavs.values()
    axes = [[_sample(times_s, uav.times_s, values) for values in uav.positions.T] for uav in tracks]
    return np.transpose(axes, (2, 0, 1))


def _sample(times_s: Floats, known_s: Floats, values: Floats) -> Floats:
    """NaN before the first value; the last one holds."""
    return np.interp(times_s, known_s, values, left=np.nan) if len(values) else np.full(len(times_s), np.nan)


def _even_times(recording: Recording, step_s: float, most: int) -> Floats:
    count = min(math.ceil((recording.end_s - recording.start_s) / step_s) + 1, most, MAX_FRAMES)
    return np.linspace(recording.start_s, recording.end_s, max(count, 2))


def _spread(times_s: Sequence[float] | Floats, most: int) -> Floats:
    """All of the times, or `most` of them that include the first and the last."""
    times_s = np.unique(times_s)
    return times_s[np.linspace(0, len(times_s) - 1, min(most, len(times_s))).round().astype(np.intp)]


def _link_times(recording: Recording, most: int) -> Floats:
    times_s: list[Any] = [[recording.start_s], recording.devices.associations.times_s]
    for time_s, _, _, start_s in recording.plans:
        if start_s is not None:
            slots = recording.scenario.mission_slots
            times_s += [[time_s], start_s + np.arange(slots.slots + 1) * slots.slot_s]
    every_s = np.concatenate(times_s)
    return _spread(every_s[every_s <= recording.end_s], most)


def _links(recording: Recording, times_s: Floats) -> list[tuple[ArrayLike, ArrayLike]]:
    """Each device's home and server. In a mission, its home is the UAV that listens to it in that slot."""
    if all(plan.start_s is None for plan in recording.plans):
        return [(frame.home, frame.server) for frame in recording.devices.frames(times_s)]
    scenario, ids = recording.scenario, recording.devices.ids
    rows = {device: row for row, device in enumerate(ids)}
    links: list[tuple[ArrayLike, ArrayLike]] = []
    shown = None
    for time_s in times_s:
        home, server = np.full((2, len(ids) + 1), UNSERVED)  # the last is for devices that were never heard
        if (recorded := recording.plan_at(time_s)) and recorded.start_s is not None:
            mission = recorded.plan.mission
            if mission is not shown:
                shown, helpers = mission, mission_servers(mission)
                devices = np.array([rows.get(device, -1) for device in mission.device_ids], np.intp)
                uavs = scenario.fleet.indices(mission.uav_ids)
                helpers[helpers >= 0] = uavs[helpers[helpers >= 0]]
            server[devices] = helpers
            slot = math.floor((time_s - recorded.start_s) / scenario.mission_slots.slot_s + 1e-4)
            if 0 <= slot < scenario.mission_slots.slots:
                shares = mission.airtime[..., slot]
                home[devices] = np.where(
                    shares.max(axis=0) >= HEARD_SHARE, uavs[shares.argmax(axis=0)], UNSERVED
                )
        links.append((home[:-1], server[:-1]))
    return links


def _states(recording: Recording, times_s: Floats) -> list[list[float]]:
    latest, codes = dict(recording.flight_states), {state: code for code, state in enumerate(STATES)}
    return [[codes.get(state, math.nan) for state in latest[time_s].states] for time_s in times_s]


def _sites(recording: Recording, time_s: float) -> Floats:
    sites, recorded = np.full((len(recording.uavs), 2), np.nan), recording.plan_at(time_s)
    if recorded and isinstance(deployment := recorded.plan.solution, Deployment):
        sites[recording.scenario.fleet.indices(deployment.uav_ids)] = deployment.positions[:, :2]
    return sites
