"""Which nodes run, with which parameters: the one description behind the launch files and `uavmec sim`."""

from dataclasses import dataclass, fields
from importlib.util import find_spec
from pathlib import Path

from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.px4.settings import NO_PX4_MSGS, Px4Settings, check_real_time
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, flag, non_negative, one_of, positive, setting, text
from uavmec_ros.planners.registry import find_planner
from uavmec_ros.planners.solving import check_seed

RESTARTED = ("planner", "trajectory", "markers")
"""The nodes that are started again if they die. Any other takes the whole launch down with it."""

NodeParameters = dict[str, str | float | bool]


@dataclass(frozen=True, kw_only=True)
class Launch(Settings):
    """The arguments that both launch files take."""

    scenario: str = setting(text, doc="The scenario file.")
    planner: str = setting(text, "", doc="The planner's name; empty for the objective's default.")
    seed: int = setting(check_seed, 0, doc="The seed of every random choice.")
    time_limit_s: float = setting(non_negative, 0.0, doc="Wall seconds for one plan; 0 for no limit.")
    namespace: str = setting(text, "", doc="The namespace of the nodes and their topics.")
    record: str = setting(text, "", doc="A new folder in which to record a bag; empty for none.")
    rviz: bool = setting(flag, False, doc="Show the swarm in RViz.")

    def check(self) -> Scenario:
        """Load the scenario, so that bad input is reported once, before any node starts."""
        scenario = load_scenario(self.scenario)
        find_planner(scenario.objective, self.planner)
        if self.record and Path(self.record).exists():
            raise InputError("already exists; a bag is never overwritten", source=self.record)
        try:
            lay_out_pads(scenario)
            with_margins(scenario)
        except InputError as error:
            raise InputError(error.cause, error.key, self.scenario) from None
        return scenario

    def nodes(self, objective: Objective) -> dict[str, NodeParameters]:
        """Each node's parameters. A node's name is also its executable's and its module's."""
        raise NotImplementedError

    def _planning_nodes(self, objective: Objective, use_sim_time: bool) -> dict[str, NodeParameters]:
        shared: NodeParameters = {
            "scenario": str(Path(self.scenario).resolve()),
            "use_sim_time": use_sim_time,
        }
        solver: NodeParameters = {
            "planner": self.planner,
            "seed": self.seed,
            "time_limit_s": self.time_limit_s,
        }
        nodes = {"planner": shared | solver, "trajectory": shared}
        if not objective.hovers:
            nodes = {"trajectory": shared | solver}
        nodes["markers"] = shared
        if self.record:
            nodes["recorder"] = shared | {"directory": str(Path(self.record).resolve())}
        return nodes


@dataclass(frozen=True, kw_only=True)
class PlanningLaunch(Launch):
    """The planning nodes alone, for the user's own devices and vehicles."""

    use_sim_time: bool = setting(flag, False, doc="Follow /clock in place of the wall clock.")

    def nodes(self, objective: Objective) -> dict[str, NodeParameters]:
        return self._planning_nodes(objective, self.use_sim_time)


@dataclass(frozen=True, kw_only=True)
class SwarmLaunch(Px4Settings, Launch):
    """The whole loop."""

    vehicles: str = setting(one_of("sim", "px4"), "sim", doc="What flies: sim or px4.")
    time_scale: float = setting(positive, 1.0, doc="Simulated seconds a wall second.")

    def check(self) -> Scenario:
        scenario = super().check()
        if self.vehicles == "px4":
            self._check_px4(scenario)
        elif not scenario.has_demand:
            raise InputError("is required: the simulator plays these devices", ("devices",), self.scenario)
        return scenario

    def nodes(self, objective: Objective) -> dict[str, NodeParameters]:
        on_px4 = self.vehicles == "px4"
        nodes = self._planning_nodes(objective, use_sim_time=not on_px4)
        path: NodeParameters = {"scenario": nodes["trajectory"]["scenario"]}
        sim: NodeParameters = {"seed": self.seed, "time_scale": self.time_scale}
        if not on_px4:
            return nodes | {"sim": path | sim}
        nodes["px4_bridge"] = path | {field.name: getattr(self, field.name) for field in fields(Px4Settings)}
        if load_scenario(self.scenario).has_demand:  # or else real gateways report them
            nodes["sim"] = path | sim | {"vehicles": self.vehicles}
        return nodes

    def _check_px4(self, scenario: Scenario) -> None:
        check_real_time(self.time_scale)
        self.check_scenario(scenario, self.scenario)
        if find_spec("px4_msgs") is None:
            raise InputError(NO_PX4_MSGS, ("vehicles",))
