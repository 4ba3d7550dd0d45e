"""Add a radio, an objective or a planner from Python."""

from typing import TypeVar

from uavmec_ros.model.objectives import OBJECTIVES
from uavmec_ros.model.objectives.base import ObjectiveRules
from uavmec_ros.model.radio import RADIOS, Radio
from uavmec_ros.planners.interface import Planner
from uavmec_ros.planners.registry import add_planner

Addition = TypeVar("Addition", bound=type[Radio] | ObjectiveRules | Planner)


def register(addition: Addition) -> Addition:
    """Make something known by its name, to this process. Commands and nodes need an entry point instead.

    Args:
        addition: A subclass of Radio, an instance of a subclass of HoveringObjective, or a Planner.

    Returns:
        `addition`, so that this can decorate a radio's class.

    Raises:
        InputError: Its name is taken, or it is a planner for an objective that is not known.
        TypeError: It is none of the three, or lacks its name.
    """
    if isinstance(addition, Planner):
        add_planner(addition)
    elif isinstance(addition, ObjectiveRules):
        OBJECTIVES.add(addition)
    elif isinstance(addition, type) and issubclass(addition, ObjectiveRules):
        raise TypeError(f"register an instance of an objective, as in register({addition.__name__}())")
    else:
        RADIOS.add(addition)
    return addition
