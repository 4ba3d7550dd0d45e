"""Plan where UAVs with edge servers hover and fly, and which ground device offloads to which.

    scenario = uavmec_ros.load_scenario("park.yaml")
    plan = uavmec_ros.solve(scenario, seed=0)
    uavmec_ros.save_plan(plan, "park.json")

The names below are the library's public surface. None of them needs ROS.
"""

import pkgutil

# The generated `msg` package is installed apart from a checkout's source; look in both places.
__path__ = pkgutil.extend_path(__path__, __name__)

from uavmec_ros.files.plans import load_plan, save_plan
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.model.airspace import Airspace
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.errors import InputError, PlanningError, UavMecError
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.geodesy import Origin
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment, Mission, Plan
from uavmec_ros.model.radio import AirToGround, LogDistance
from uavmec_ros.model.scenario import MissionSettings, Objective, Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.model.settings import Settings
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.solving import solve

__all__ = [
    "LOCAL",
    "UNSERVED",
    "AirToGround",
    "Airspace",
    "BaseStation",
    "Deployment",
    "Devices",
    "Fleet",
    "InputError",
    "LogDistance",
    "Mission",
    "MissionSettings",
    "Objective",
    "Origin",
    "Plan",
    "Planner",
    "PlanningError",
    "Scenario",
    "Search",
    "Settings",
    "UavMecError",
    "judge",
    "load_plan",
    "load_scenario",
    "save_plan",
    "solve",
]
