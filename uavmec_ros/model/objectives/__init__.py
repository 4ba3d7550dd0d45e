"""What a plan is for: a file for each objective, which owns its fields, rules, score and summary."""

from enum import StrEnum
from importlib import import_module
from typing import Any, Self

from uavmec_ros.model.devices import DEVICE_FIELDS
from uavmec_ros.model.objectives.base import ObjectiveRules
from uavmec_ros.model.registry import Registry


class Objective(StrEnum):
    """An objective's name. `Objective("name")` also gives one that was added with `register`."""

    FEWEST_UAVS = "fewest_uavs"
    MOST_SERVED = "most_served"
    LOWEST_LATENCY = "lowest_latency"
    DEADLINE_MISSION = "deadline_mission"

    @property
    def rules(self) -> ObjectiveRules:
        """All that the objective means."""
        return OBJECTIVES.find(self.value)

    @property
    def hovers(self) -> bool:
        """Whether its plans are Deployments. If not, they are Missions."""
        return self.rules.hovers

    @property
    def minimised(self) -> bool:
        """Whether a lower score is better."""
        return self.rules.minimised

    @property
    def device_fields(self) -> tuple[str, ...]:
        """The fields that every device needs."""
        return self.rules.needed_fields

    @classmethod
    def _missing_(cls, value: object) -> Self:
        """Make a member for an added objective. Raises InputError for an unknown name."""
        name = OBJECTIVES.find(value).name
        member = str.__new__(cls, name)
        member._name_ = name.upper()
        member._value_ = name
        cls._value2member_map_[name] = member
        return member

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        """Pickle by value, since an added objective is no attribute of the class."""
        return Objective, (self.value,)


def _objective_name(rules: Any) -> str:
    if not isinstance(rules, ObjectiveRules):
        raise TypeError(f"{rules!r} is not an instance of an objective")
    kind = type(rules).__name__
    if not isinstance(getattr(rules, "name", None), str):
        raise TypeError(f"{kind} needs a `name`")
    if not set(rules.device_fields) <= set(DEVICE_FIELDS):
        raise TypeError(f"{kind}.device_fields must be a tuple of names from {', '.join(DEVICE_FIELDS)}")
    return rules.name


OBJECTIVES: Registry[ObjectiveRules] = Registry(
    "uavmec_ros.objectives",
    _objective_name,
    lambda: [import_module(f"{__name__}.{name}").OBJECTIVE for name in Objective],
)
