"""The default planner: annealing of the hover positions over an assignment that is kept near its best."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module

import numpy as np
import shapely

from uavmec_ros.model.devices import Devices
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.radio import LogDistance
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, number, setting
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.interface import Planner, Search


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    effort: float = setting(number(1e-3, 1e4), 1.0, doc="Scales the work of the search and of the bound.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    from uavmec_ros.planners.most_served.auto.solver import Campaign  # numba takes a while to load

    return Campaign(scenario, options.effort, search).run()


@cache
def prepare() -> None:
    """Compile the kernels, or load them from numba's cache, by running them on one device."""
    scenario = Scenario(
        objective=Objective.MOST_SERVED,
        fleet=Fleet(size=1, cpu_hz=(1.0,), altitude_m=(1, 1), range_m=(2, 2)),
        radio=LogDistance(bandwidth_hz=1, noise_dbm=0, gain_at_1m_db=0, exponent=2),
        airspace=Airspace(shapely.box(0, 0, 1, 1)),
        devices=Devices.at([[0, 0]], task_bits=1, cycles_per_bit=1, tx_power_w=1, deadline_s=9),
    )
    propose(scenario, Options(), Search(np.random.default_rng(0)))
    import_module(f"{__package__}.bound").Relaxation(scenario).tighten()


PLANNER = Planner("auto", Objective.MOST_SERVED, propose, Options, prepare)
