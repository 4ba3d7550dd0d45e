"""The outside of every `auto`. Its search needs numba, so it is loaded, or compiled, on first use."""

import logging
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import shapely

from uavmec_ros.model.compiling import kernel_cache
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Solution
from uavmec_ros.model.radio import LogDistance
from uavmec_ros.model.scenario import MissionSettings, Scenario
from uavmec_ros.model.settings import Settings, number, setting
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.interface import Planner, Search


@dataclass(frozen=True, kw_only=True)
class AutoOptions(Settings):
    effort: float = setting(number(1e-3, 1e4), 1.0, doc="Scales the work of the search and of the bound.")


def auto_planner(objective: Objective, options: type[Settings] = AutoOptions) -> Planner:
    """The planner in the module `<objective>.auto.solver`, which has two functions.

    `propose(scenario, options, search)` is the planner's. `warm_up(scenario)` must call every kernel, with
    the argument types of a real run, on the small scenario that it is given.
    """
    solver = _LateSolver(objective)
    return Planner("auto", objective, solver.propose, options, solver.prepare, solver.ready)


def sample_scenario(objective: Objective) -> Scenario:
    """A scenario that suits every objective, with two devices that need a UAV and one UAV that can help."""
    return Scenario(
        objective=objective,
        fleet=Fleet(size=1, cpu_hz=(4e9,), altitude_m=(20, 20), range_m=(200, 200), pads=((0, 0),)),
        radio=LogDistance(bandwidth_hz=1e7, noise_dbm=-60, gain_at_1m_db=-20, exponent=2),
        airspace=Airspace(shapely.box(0, 0, 100, 100)),
        devices=Devices.at(
            [[0, 0], [20, 20]],
            task_bits=1e7,
            cycles_per_bit=100,
            rate_hz=0.1,
            deadline_s=5,
            cpu_hz=1e8,
            tx_power_w=1,
            energy_j=5,
        ),
        mission=MissionSettings(duration_s=6, slot_s=1, capacitance=1e-28),
    )


class _LateSolver:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._sources = Path(__file__).parents[1] / objective
        self._module: ModuleType | None = None

    def propose(self, scenario: Scenario, options: Any, search: Search) -> Solution:
        return self.prepare().propose(scenario, options, search)

    def ready(self) -> bool:
        return self._module is not None or kernel_cache.is_complete(self._sources)

    def prepare(self) -> ModuleType:
        if self._module is None:
            if not self.ready():
                logging.getLogger(__name__).warning(
                    "compiling auto for %s, which takes 10 to 20 s; `uavmec compile` does it ahead of time",
                    self._objective,
                )
            module = import_module(f"uavmec_ros.planners.{self._objective}.auto.solver")
            module.warm_up(sample_scenario(self._objective))
            kernel_cache.mark_complete(self._sources)
            self._module = module
        return self._module
