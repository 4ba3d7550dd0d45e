"""Every planner by objective and name: ours, and those that other packages add."""

import logging
from collections.abc import Mapping
from functools import cache
from importlib import import_module, metadata

from uavmec_ros.model.errors import InputError, suggest, under
from uavmec_ros.model.scenario import Objective
from uavmec_ros.model.settings import known_keys
from uavmec_ros.planners.interface import Planner

ENTRY_POINT_GROUP = "uavmec_ros.planners"


@cache
def planners_for(objective: Objective) -> dict[str, Planner]:
    """The objective's planners by name, the default first.

    Ours are listed in `METHODS` of the objective's package; each is the `PLANNER` of its own module.
    """
    package = import_module(f"{__package__}.{objective}")
    ours = (import_module(f"{package.__name__}.{module}").PLANNER for module in package.METHODS)
    planners = {planner.name: planner for planner in ours}
    for planner in _added():
        if planner.objective == objective:
            planners.setdefault(planner.name, planner)
    return planners


def find_planner(objective: Objective, name: str | None = None) -> Planner:
    """The planner called `name`, or the default."""
    planners = planners_for(objective)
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
def _added() -> list[Planner]:
    planners = []
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
        try:
            planner = entry.load()
            if not isinstance(planner, Planner):
                raise TypeError(f"{entry.value} is not a Planner")
        except Exception as error:  # another package's fault must not take our planners down
            logging.getLogger(__name__).warning("skipping the planner '%s': %s", entry.name, error)
        else:
            planners.append(planner)
    return planners
