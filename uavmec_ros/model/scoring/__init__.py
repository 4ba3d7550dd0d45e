"""The one judge of every plan: its score, and the rules that it breaks.

The scorer's formulas are its own. Planners never share them, so a mistake in one shows against the other.
"""

from uavmec_ros.model.plan import Deployment, Plan, Solution
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.verdict import Verdict

__all__ = ["Verdict", "judge", "unserved_reasons"]


def judge(scenario: Scenario, solution: Solution) -> Verdict:
    """Score a solution, and check it against every rule of the scenario.

    Args:
        scenario: The problem.
        solution: A Deployment or a Mission, for the scenario's devices in their order.

    Returns:
        A verdict with the score as `value`, and a sentence for each broken rule in `violations`. The
        value is NaN if the solution is too malformed to score. Leaving devices unserved is no violation
        here; see `Plan.complete`.
    """
    if isinstance(solution, Plan):
        return Verdict.void("judge takes `plan.solution`, not the Plan")
    if isinstance(solution, Deployment) != scenario.objective.hovers:
        return Verdict.void(f"a {type(solution).__name__} does not answer {scenario.objective}")
    if solution.device_ids != scenario.devices.ids:
        return Verdict.void("the devices are not the scenario's, in its order")
    uavs = set(solution.uav_ids)
    if len(uavs) < len(solution.uav_ids) or not uavs <= set(scenario.fleet.ids):
        return Verdict.void("UAV ids are repeated or not in the fleet")
    return scenario.objective.rules.judge(scenario, solution)


def unserved_reasons(scenario: Scenario, solution: Solution) -> dict[str, str]:
    """One of `plan.REASONS` for each unserved device, by id, in the scenario's order."""
    return scenario.objective.rules.unserved_reasons(scenario, solution)
