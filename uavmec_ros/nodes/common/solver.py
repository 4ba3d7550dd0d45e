"""A node's planner: its parameters, and the worker process that runs it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from uavmec_ros.dispatch.stand_in import StandIn
from uavmec_ros.dispatch.worker import CrashError, Worker
from uavmec_ros.model.errors import PlanningError
from uavmec_ros.model.plan import Plan
from uavmec_ros.model.settings import Settings, non_negative, setting, text
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.planners.interface import Planner
from uavmec_ros.planners.registry import find_planner, planners_for
from uavmec_ros.planners.solving import check_seed


@dataclass(frozen=True, kw_only=True)
class SolverParameters(Settings):
    planner: str = setting(text, "", doc="The planner's name; empty for the objective's default.")
    seed: int = setting(check_seed, 0, doc="The seed of the planner's random choices.")
    time_limit_s: float = setting(non_negative, 0.0, doc="Wall seconds for one plan; 0 for no limit.")


class Solver:
    """Each planner's options are parameters too, as `<planner>.<option>`.

    A change of any parameter cancels the solve under way, and is told to `changed`. So is the moment at
    which a planner that had a stand-in becomes ready.
    """

    def __init__(self, node: SwarmNode, changed: Callable[[], None]) -> None:
        self._node = node
        self._changed = changed
        scenario = node.scenario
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
        self._logged_traceback = ""
        self._stand_in = StandIn()
        self.worker: Worker[Plan] = Worker()
        node.context.on_shutdown(self.worker.close)
        node.context.on_shutdown(self._stand_in.close)
        self._planner = self._choose()

    def start(self, function: Callable[..., Plan], **arguments: Any) -> None:
        """Run `function` in the worker, with `arguments` and those of `solve` that are parameters."""
        values = self._settings.values
        self._planner = self._choose()
        self.worker.submit(
            function,
            **arguments,
            planner=self._planner.name,
            seed=values.seed,
            time_limit_s=values.time_limit_s or None,
            options=dataclasses.asdict(self._options[self._planner.name].values),
        )

    def poll(self) -> Plan | None:
        """The plan, once it is ready. A failure is reported until a later solve succeeds."""
        self._follow_compiling()
        plan = None
        try:
            plan = self.worker.poll()
        except PlanningError as error:
            self._failure = [f"no new plan: {error}"]
            self._log_traceback(error)
        if plan is not None:
            self._failure = []
        self._node.warn("solver", self._failure)
        return plan

    @property
    def failed(self) -> bool:
        return bool(self._failure) and not self.worker.busy

    def figures(self) -> dict[str, object]:
        progress = dict(zip(("round", "best_score"), self.worker.progress or (), strict=False))
        return {"planner": self._planner.name, **progress}

    def restart(self) -> None:
        if self.worker.busy:
            self.worker.cancel()
        self._planner = self._choose()
        self._changed()

    @property
    def _wanted(self) -> Planner:
        return find_planner(self._node.scenario.objective, self._settings.values.planner)

    def _choose(self) -> Planner:
        """A mission cannot be exchanged for a better one in flight, so it waits for its own planner."""
        hovers = self._node.scenario.objective.hovers
        return self._stand_in.planner_for(self._wanted) if hovers else self._wanted

    def _follow_compiling(self) -> None:
        """Say why the planner that was asked for is not planning yet, and change to it once it can."""
        wanted = self._wanted
        try:
            if wanted.name in self._stand_in.poll():
                self._node.get_logger().info(f"{wanted.name} is ready")
                self.restart()
        except PlanningError as error:
            self._node.warn("solver", [f"{wanted.name} could not be prepared: {error}"])
            self._log_traceback(error)
        if self._planner.name != wanted.name:
            self._node.warn(
                "solver", [f"{wanted.name} is being compiled; using {self._planner.name} until then"]
            )
        elif self.worker.busy and self.worker.progress is None and not wanted.ready():
            self._node.warn("solver", [f"{wanted.name} is being compiled; its plan will follow"])

    def _log_traceback(self, error: PlanningError) -> None:
        """Once, however often the same crash recurs."""
        if isinstance(error, CrashError) and error.traceback != self._logged_traceback:
            self._logged_traceback = error.traceback
            self._node.get_logger().error(error.traceback)
