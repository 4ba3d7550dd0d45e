"""What every objective answers, whether its UAVs hover or fly a mission."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:  # a Scenario names its objective, so these import this module
    from uavmec_ros.model.plan import Plan, Solution
    from uavmec_ros.model.scenario import Scenario
    from uavmec_ros.model.scoring.verdict import Verdict


class ObjectiveRules(ABC):
    """The meaning of one objective. Other code asks these questions, and never which objective it has."""

    name: ClassVar[str]
    """The value of `objective` in scenario and plan files."""

    aim: ClassVar[str] = ""
    """The objective in a line, for people."""

    hovers: ClassVar[bool]
    """Whether a solution is a Deployment. If not, it is a Mission."""

    minimised: ClassVar[bool] = False
    """Whether a lower score is better."""

    device_fields: ClassVar[tuple[str, ...]] = ()
    """What every device needs, besides `task_bits`, `cycles_per_bit` and `tx_power_w`."""

    serves_everyone: ClassVar[bool] = False
    """Whether a plan that leaves a device unserved is incomplete."""

    uses_base_stations: ClassVar[bool] = False
    """Whether a scenario may have `base_stations`."""

    score_is_latency: ClassVar[bool] = False
    """Whether the score is a mean response time in seconds, to be charted beside the measured one."""

    example: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """The `device_defaults`, `fleet` and `radio` that `uavmec init` writes. Empty: it is not offered."""

    @property
    def needed_fields(self) -> tuple[str, ...]:
        """All the fields that every device needs."""
        return ("task_bits", "cycles_per_bit", "tx_power_w", *self.device_fields)

    @property
    def has_deadlines(self) -> bool:
        return "deadline_s" in self.device_fields

    def check(self, scenario: "Scenario") -> None:  # noqa: B027
        """Raise InputError if `scenario` lacks something that the objective needs."""

    @abstractmethod
    def judge(self, scenario: "Scenario", solution: Any) -> "Verdict":
        """The score and the broken rules of a solution of the right kind, for these devices and UAVs."""

    @abstractmethod
    def unserved_reasons(self, scenario: "Scenario", solution: Any) -> dict[str, str]:
        """One of `plan.REASONS` for each unserved device, by id, in the scenario's order."""

    @abstractmethod
    def grounded(self, scenario: "Scenario") -> "Solution":
        """The solution in which no UAV takes off, and no device offloads."""

    def summary(self, plan: "Plan") -> str:
        """The plan's score in words."""
        served = plan.solution.served
        return f"{served.sum()} of {len(served)} devices served with {fleet_in_words(plan)}"


def fleet_in_words(plan: "Plan") -> str:
    """The UAVs that a plan deploys, as in "3 UAVs"."""
    uavs = len(plan.solution.uav_ids)
    return "1 UAV" if uavs == 1 else f"{uavs} UAVs"
