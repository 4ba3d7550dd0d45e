"""The default planner: annealing of routes and schedules, a convex polish, and a bound on the score."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from uavmec_ros.model.devices import Devices
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.radio import LogDistance
from uavmec_ros.model.scenario import MissionSettings, Scenario
from uavmec_ros.model.settings import Settings, number, setting
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.deadline_mission.lanes import open_lanes
from uavmec_ros.planners.deadline_mission.solvers import library
from uavmec_ros.planners.interface import Planner, Search


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    effort: float = setting(number(1e-3, 1e4), 1.0, doc="Scales the work of the search.")


def propose(scenario: Scenario, options: Options, search: Search) -> Mission:
    from uavmec_ros.planners.deadline_mission.auto.solver import Campaign  # numba takes a while to load

    return Campaign(scenario, options.effort, search).run()


def prepare() -> None:
    library("cvxpy")
    _load_kernels()


@cache
def _load_kernels() -> None:
    """Compile them, or load them from numba's cache, by running them on one device."""
    from uavmec_ros.planners.deadline_mission.auto.itinerary import Dispatcher

    scenario = Scenario(
        objective=Objective.DEADLINE_MISSION,
        fleet=Fleet(size=1, cpu_hz=(9.0,), altitude_m=(1, 1), max_speed_mps=1, pads=((0, 0),)),
        radio=LogDistance(bandwidth_hz=1, noise_dbm=0, gain_at_1m_db=0, exponent=2),
        airspace=Airspace(shapely.box(0, 0, 1, 1)),
        devices=Devices.at(
            [[0, 0]], task_bits=9, cycles_per_bit=1, cpu_hz=1, tx_power_w=1, energy_j=1, deadline_s=3
        ),
        mission=MissionSettings(duration_s=3, slot_s=1, capacitance=1),
    )
    dispatcher = Dispatcher(
        scenario, open_lanes(scenario), np.arange(1), np.random.default_rng(0), lambda: False
    )
    dispatcher.annealed(dispatcher.resized(dispatcher.empty(), 1), steps=1, heat=1.0)


PLANNER = Planner("auto", Objective.DEADLINE_MISSION, propose, Options, prepare)
