"""The one judge of every plan: its score, and the rules that it breaks."""

from uavmec_ros.model.plan import Mission, Solution
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.scoring.deployment import judge_deployment
from uavmec_ros.model.scoring.mission import judge_mission
from uavmec_ros.model.scoring.verdict import Verdict

__all__ = ["Verdict", "judge"]


def judge(scenario: Scenario, solution: Solution) -> Verdict:
    """Score `solution`. Leaving devices unserved is no violation here; see `Plan.complete`."""
    if isinstance(solution, Mission) != (scenario.objective is Objective.DEADLINE_MISSION):
        return Verdict.void(f"a {type(solution).__name__} does not answer {scenario.objective}")
    if solution.device_ids != scenario.devices.ids:
        return Verdict.void("the devices are not the scenario's, in its order")
    uavs = set(solution.uav_ids)
    if len(uavs) < len(solution.uav_ids) or not uavs <= set(scenario.fleet.ids):
        return Verdict.void("UAV ids are repeated or not in the fleet")
    if isinstance(solution, Mission):
        return judge_mission(scenario, solution)
    return judge_deployment(scenario, solution)
