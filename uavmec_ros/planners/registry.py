"""Every planner by objective and name: ours, and those that other packages add."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from uavmec_ros.model.errors import InputError, suggest, under
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.registry import Registry
from uavmec_ros.model.settings import known_keys
from uavmec_ros.planners.interface import Planner


def _full_name(planner: Any) -> str:
    if not isinstance(planner, Planner):
        raise TypeError(f"{planner!r} is not a Planner")
    return f"{planner.objective}/{planner.name}"


ADDED_PLANNERS: Registry[Planner] = Registry("uavmec_ros.planners", _full_name, list)


def add_planner(planner: Planner) -> None:
    """Raises InputError if its objective is unknown, or already has another planner of that name."""
    if planners_for(Objective(planner.objective)).get(planner.name, planner) is not planner:
        raise InputError(f"the name '{_full_name(planner)}' is taken")
    ADDED_PLANNERS.add(planner)


def planners_for(objective: Objective) -> dict[str, Planner]:
    """The objective's planners by name: the default, the paper's method, and then the others."""
    planners = {planner.name: planner for planner in _ours(objective)}
    for planner in ADDED_PLANNERS.all():
        if planner.objective == objective:
            planners.setdefault(planner.name, planner)
    return planners


def find_planner(objective: Objective, name: str | None = None) -> Planner:
    """The planner called `name`, or the default."""
    planners = planners_for(objective)
    if not planners:
        raise InputError(f"{objective} has no planner; register one")
    if not name:
        return next(iter(planners.values()))
    if name not in planners:
        raise InputError(f"{objective} has no planner '{name}'; {suggest(name, planners)}")
    return planners[name]


def check_options(objective: Objective, options: Mapping[str, object]) -> None:
    """Check a scenario's `planners` block, which holds options under each planner's name."""
    planners = planners_for(objective)
    with under("planners"):
        for name, values in known_keys(options, list(planners)).items():
            with under(name):
                planners[name].options.from_mapping(values)


@cache
def _ours(objective: Objective) -> list[Planner]:
    """The `PLANNER` of each module that `METHODS` lists in the objective's folder."""
    if objective not in list(Objective):
        return []
    package = import_module(f"{__package__}.{objective}")
    return [import_module(f"{package.__name__}.{module}").PLANNER for module in package.METHODS]
