"""The baseline in which only the UAVs compute (section V-D)."""

from dataclasses import replace

import numpy as np

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission import sca
from uavmec_ros.planners.deadline_mission.sca.solvers import load_libraries
from uavmec_ros.planners.interface import Planner, Search


def propose(scenario: Scenario, options: sca.Options, search: Search) -> Mission:
    """`sca`, for devices that have no CPU."""
    devices = replace(scenario.devices, cpu_hz=np.zeros(len(scenario.devices)))
    return sca.propose(scenario.with_devices(devices), options, search)


PLANNER = Planner("offload_only", Objective.DEADLINE_MISSION, propose, sca.Options, prepare=load_libraries)
