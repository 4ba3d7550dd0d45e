"""The library's public surface, which `uavmec_ros` hands on. None of it needs ROS."""

from uavmec_ros.files.plans import load_plan, save_plan
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.model.battery import Battery
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.errors import InputError, PlanningError, UavMecError
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment, Mission, Plan
from uavmec_ros.model.radio import AirToGround, LogDistance
from uavmec_ros.model.scenario import MissionSettings, Objective, Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.model.settings import Settings
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.solving import solve

__all__ = [
    "LOCAL",
    "UNSERVED",
    "AirToGround",
    "Airspace",
    "BaseStation",
    "Battery",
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
