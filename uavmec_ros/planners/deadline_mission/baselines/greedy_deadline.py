"""The baseline that serves devices in the order of their deadlines (section V-D)."""

from collections.abc import Sequence

import numpy as np

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings
from uavmec_ros.planners.deadline_mission.lanes import Lane, open_lanes
from uavmec_ros.planners.deadline_mission.path_repair import Stop, fly
from uavmec_ros.planners.deadline_mission.schedule_repair import repair
from uavmec_ros.planners.deadline_mission.tasks import due, needs_help, service_slots
from uavmec_ros.planners.deadline_mission.turns import take_turns
from uavmec_ros.planners.interface import Planner, Search

ON_APPROACH = 0.5
"""The share of an upload that is expected to take place before the UAV is overhead."""


def propose(scenario: Scenario, options: Settings, search: Search) -> Mission:
    mission = greedy_mission(scenario, open_lanes(scenario))
    search.record(mission.served.sum())
    return mission


def greedy_mission(scenario: Scenario, lanes: Sequence[Lane]) -> Mission:
    queues, stops = _dispatch(scenario, lanes)
    flight = fly(scenario, lanes, stops)
    return repair(scenario, flight, take_turns(scenario, flight, queues))


def _dispatch(scenario: Scenario, lanes: Sequence[Lane]) -> tuple[list[list[int]], list[list[Stop]]]:
    """Give each device to the UAV that would finish it first, unless that is too late."""
    xy, deadline = scenario.devices.xy, due(scenario)
    service = [service_slots(scenario, lane.uav, lane.height_m) for lane in lanes]
    queues: list[list[int]] = [[] for _ in lanes]
    stops = [[Stop(lane.berth)] for lane in lanes]
    for device in sorted(np.flatnonzero(needs_help(scenario)).tolist(), key=lambda k: deadline[k]):
        offers = []
        for lane, (*_, last), slots in zip(lanes, stops, service, strict=True):
            spot = lane.nearest(xy[[device]])[0]
            turn = max(len(lane.leg(last.xy, spot)) + (1 - ON_APPROACH) * slots[device], slots[device])
            offers.append(Stop(spot, last.until + round(turn)))
        first = int(np.argmin([offer.until for offer in offers]))
        if offers[first].until < deadline[device]:
            queues[first].append(device)
            stops[first].append(offers[first])
    return queues, stops


PLANNER = Planner("greedy_deadline", Objective.DEADLINE_MISSION, propose)
