"""A first guess at the fleet that a new scenario's devices call for. It takes no planner."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.fleet import MAX_UAVS
from uavmec_ros.model.links import Links
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import MissionSettings, Scenario
from uavmec_ros.model.scoring import judge

HEADROOM = 1.25
"""To serve everyone, give this many times the UAVs of a greedy cover, as the live loop keeps margins."""
SHARE_SERVED, MOST_HOVERING = 0.8, 40
"""The other hovering objectives get the UAVs for this share of the devices, up to this many."""
MOST_ON_MISSION, SLOTS, VISIT_S = 4, 120, 10.0
SHORTEST_MISSION_S, LONGEST_MISSION_S = 120.0, 1200.0
STAY_S = 900.0
"""A battery is to last this long at the farthest site, or beyond the end of a mission."""


def hovering_fleet(scenario: Scenario) -> tuple[int, int]:
    """How many UAVs to give the scenario, and how many of its devices seem beyond any UAV's help."""
    groups = np.sort(np.fromiter(_greedy_cover(scenario), int))[::-1]
    beyond = int((groups == 0).sum())
    if scenario.objective.rules.serves_everyone:
        return min(max(math.ceil(HEADROOM * (len(groups) - beyond)), 1), MAX_UAVS), beyond
    enough = int(groups.cumsum().searchsorted(SHARE_SERVED * groups.sum())) + 1
    return min(enough, MOST_HOVERING), beyond


def mission_for(scenario: Scenario, base: Floats) -> tuple[int, MissionSettings]:
    """How many UAVs, and time for them to visit the devices from `base`, as far as a battery allows."""
    devices = scenario.devices
    work_s = len(devices) * VISIT_S
    there_and_back_s = 2 * np.linalg.norm(devices.xy - base, axis=1).max() / scenario.fleet.max_speed_mps
    wanted_s = np.clip(there_and_back_s + work_s / MOST_ON_MISSION, SHORTEST_MISSION_S, LONGEST_MISSION_S)
    slot_s = math.ceil(wanted_s / SLOTS)
    mission = MissionSettings(duration_s=SLOTS * slot_s, slot_s=slot_s, capacitance=1e-28)
    return min(math.ceil(2 * work_s / mission.duration_s), MOST_ON_MISSION), mission


def battery_wh(scenario: Scenario) -> int:
    """The default battery or, for a wide area, one that gets a UAV to the farthest device and back."""
    fleet = scenario.fleet
    if scenario.mission is None:
        sites = scenario.airspace.nearest(scenario.devices.xy)
        farthest_m = np.linalg.norm(sites - lay_out_pads(scenario)[0, :2], axis=1).max()
        flight_s = 2 * farthest_m / fleet.max_speed_mps
    else:
        flight_s = scenario.mission.duration_s
    needed_wh = (flight_s + STAY_S) * fleet.battery.power_w(0.0) / 3600 / (1 - fleet.battery.reserve)
    return int(max(fleet.battery.capacity_wh, 10 * math.ceil(needed_wh / 10)))


def _greedy_cover(scenario: Scenario) -> Iterator[int]:
    """How many of the devices still left each UAV takes, when one goes over each of them, densest first."""
    xy = scenario.devices.xy
    left = np.ones(len(xy), bool)
    crowding_m = KDTree(xy).query(xy, k=[min(10, len(xy))])[0][:, 0]
    for seed in np.argsort(crowding_m, kind="stable"):
        if left[seed]:
            left[seed] = False
            others = np.flatnonzero(left)
            others = others[np.argsort(np.square(xy[others] - xy[seed]).sum(axis=1))]
            taken = _group(scenario, np.append(seed, others))
            left[taken] = False
            yield len(taken)


def _group(scenario: Scenario, queue: Ints) -> Ints:
    """The longest run from the head of `queue` that a UAV over the first can serve."""
    rules = hovering_rules(scenario)
    site = scenario.hover_space.above(scenario.devices.xy[queue[0]], scenario.fleet.altitude_m[1])
    if not scenario.is_radial:  # one that is hidden must not end the run
        queue = np.append(queue[0], queue[1:][Links(scenario, site, queue[1:]).usable()])

    def overloaded(count: int) -> bool:
        group = scenario.with_devices(scenario.devices.subset(queue[:count]))
        deployment = Deployment.of(group, [0], site[None], np.zeros(count, int))
        slower_than_local = rules.latency_s(group, deployment) > group.devices.cycles / group.devices.cpu_hz
        pointless = rules.local_computing and bool(slower_than_local.any())
        return pointless or bool(judge(group, deployment).violations)

    counts = range(1, min(len(queue), scenario.fleet.device_limit) + 1)
    return queue[: bisect_left(counts, True, key=overloaded)]
