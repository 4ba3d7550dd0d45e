"""A node's planner: its parameters, and the worker process that runs it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from uavmec_ros.dispatch.worker import Worker
from uavmec_ros.model.errors import PlanningError
from uavmec_ros.model.plan import Plan
from uavmec_ros.model.settings import Settings, non_negative, setting, text
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.planners.registry import find_planner, planners_for
from uavmec_ros.planners.solving import check_seed


@dataclass(frozen=True, kw_only=True)
class SolverParameters(Settings):
    planner: str = setting(text, "", doc="The planner's name; empty for the objective's default.")
    seed: int = setting(check_seed, 0, doc="The seed of the planner's random choices.")
    time_limit_s: float = setting(non_negative, 0.0, doc="Wall seconds for one plan; 0 for no limit.")


class Solver:
    """Each planner's options are parameters too, as `<planner>.<option>`.

    A change of any parameter cancels the solve under way, and is told to `changed`.
    """

    def __init__(self, node: SwarmNode, changed: Callable[[], None]) -> None:
        self._node, self._changed, scenario = node, changed, node.scenario
        self._settings = Parameters(
            node,
            SolverParameters(),
            check=lambda values: find_planner(scenario.objective, values.planner),
            changed=self.restart,
        )
        self._options = {
            name: Parameters(
                node,
                planner.options.from_mapping(scenario.planners.get(name, {})),
                prefix=f"{name}.",
                changed=self.restart,
            )
            for name, planner in planners_for(scenario.objective).items()
        }
        self._failure: list[str] = []
        self.worker = Worker()
        node.context.on_shutdown(self.worker.close)

    @property
    def name(self) -> str:
        return find_planner(self._node.scenario.objective, self._settings.values.planner).name

    def start(self, function: Callable[..., Plan], **arguments: Any) -> None:
        """Run `function` in the worker, with `arguments` and those of `solve` that are parameters."""
        values = self._settings.values
        self.worker.submit(
            function,
            **arguments,
            planner=self.name,
            seed=values.seed,
            time_limit_s=values.time_limit_s or None,
            options=dataclasses.asdict(self._options[self.name].values),
        )

    def poll(self) -> Plan | None:
        """The plan, once it is ready. A failure is reported until a later solve succeeds."""
        try:
            if plan := self.worker.poll():
                self._failure = []
            return plan
        except PlanningError as error:
            self._failure = [f"no new plan: {error}"]
            return None
        finally:
            self._node.warn("solver", self._failure)

    @property
    def failed(self) -> bool:
        return bool(self._failure) and not self.worker.busy

    def figures(self) -> dict[str, object]:
        progress = dict(zip(("round", "best_score"), self.worker.progress or (), strict=False))
        return {"planner": self.name, **progress}

    def restart(self) -> None:
        if self.worker.busy:
            self.worker.cancel()
        self._changed()
