"""The library's public surface, which `uavmec_ros` hands on. None of it needs ROS."""

from uavmec_ros.extending import register
from uavmec_ros.files.plans import load_plan, save_plan
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.model.battery import Battery
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.errors import InputError, PlanningError, UavMecError
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.objectives.hovering import HoveringObjective
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment, Mission, Plan
from uavmec_ros.model.radio import AirToGround, LogDistance, Radio
from uavmec_ros.model.radio.radial import RadialRadio
from uavmec_ros.model.scenario import MissionSettings, Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.model.settings import Settings, setting
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.planners.association import associate
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.solving import solve
from uavmec_ros.sim.simulation import simulate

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
    "HoveringObjective",
    "InputError",
    "LogDistance",
    "Mission",
    "MissionSettings",
    "Objective",
    "Origin",
    "Plan",
    "Planner",
    "PlanningError",
    "RadialRadio",
    "Radio",
    "Scenario",
    "Search",
    "Settings",
    "UavMecError",
    "associate",
    "judge",
    "load_plan",
    "load_scenario",
    "register",
    "save_plan",
    "setting",
    "simulate",
    "solve",
]
