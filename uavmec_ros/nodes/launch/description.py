"""Which nodes run, with which parameters: the one description behind the launch files and `uavmec sim`."""

import uuid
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

NodeParameters = dict[str, str | float | bool]


@dataclass(frozen=True, kw_only=True)
class Description(Settings):
    """The arguments that every launch file takes."""

    scenario: str = setting(
        text, doc="The scenario file. `config/NAME.yaml` also finds the installed examples."
    )
    namespace: str = setting(text, "", doc="The namespace of the nodes and their topics.")

    def check(self) -> Scenario:
        """Load the scenario, so that bad input is reported once, before any node starts."""
        return load_scenario(self.scenario)

    def nodes(self, objective: Objective) -> dict[str, NodeParameters]:
        """Each node's parameters, by the name of its executable and its module."""
        raise NotImplementedError

    def node_name(self, executable: str) -> str:
        return executable

    def _common(self) -> NodeParameters:
        """Ask once for each launch: it draws the id by which its nodes know their own journals."""
        return {"scenario": str(Path(self.scenario).resolve()), "launch_id": f"launch-{uuid.uuid4()}"}


@dataclass(frozen=True, kw_only=True)
class Launch(Description):
    """The arguments of the launch files that plan."""

    planner: str = setting(text, "", doc="The planner's name; empty for the objective's default.")
    seed: int = setting(check_seed, 0, doc="The seed of every random choice.")
    time_limit_s: float = setting(non_negative, 0.0, doc="Wall seconds for one plan; 0 for no limit.")
    record: str = setting(
        text, "", doc="The folder of a bag to record, or beside it if taken; empty for none."
    )
    rviz: bool = setting(flag, False, doc="Show the swarm in RViz.")

    def check(self) -> Scenario:
        scenario = super().check()
        find_planner(scenario.objective, self.planner)
        try:
            lay_out_pads(scenario)
            with_margins(scenario)
        except InputError as error:
            raise InputError(error.cause, error.key, self.scenario) from None
        return scenario

    def _planning_nodes(self, objective: Objective, use_sim_time: bool) -> dict[str, NodeParameters]:
        shared = self._common() | {"use_sim_time": use_sim_time}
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

    vehicles: str = setting(
        one_of("sim", "px4", "onboard"),
        "sim",
        doc="What flies: sim; px4, with the bridge here; or onboard, which is PX4 with a bridge on each UAV.",
    )
    time_scale: float = setting(positive, 1.0, doc="Simulated seconds a wall second.")

    def check(self) -> Scenario:
        scenario = super().check()
        if self.vehicles != "sim":
            check_real_time(self.time_scale)
            self.check_scenario(scenario, self.scenario)
        elif not scenario.has_demand:
            raise InputError("is required: the simulator plays these devices", ("devices",), self.scenario)
        if self.vehicles == "px4":
            _require_px4_msgs("vehicles")
        return scenario

    def nodes(self, objective: Objective) -> dict[str, NodeParameters]:
        nodes = self._planning_nodes(objective, use_sim_time=self.vehicles == "sim")
        common = {key: nodes["trajectory"][key] for key in ("scenario", "launch_id")}
        sim = common | {"seed": self.seed, "time_scale": self.time_scale}
        if self.vehicles == "sim":
            return nodes | {"sim": sim}
        if self.vehicles == "px4":
            nodes["px4_bridge"] = common | _bridge_parameters(self)
        else:
            nodes["trajectory"] = nodes["trajectory"] | {"onboard": True, "arm": self.arm}
        if load_scenario(self.scenario).has_demand:  # or else real gateways report them
            nodes["sim"] = sim | {"vehicles": "px4"}
        return nodes


@dataclass(frozen=True, kw_only=True)
class OnboardLaunch(Px4Settings, Description):
    """The bridge of one UAV."""

    uav: str = setting(text, doc="The UAV that this computer is on, such as uav_2.")

    def check(self) -> Scenario:
        scenario = super().check()
        if self.arm:
            raise InputError("is given on the ground, where all the vehicles are seen", ("arm",))
        self.check_scenario(scenario, self.scenario, self.uav)
        _require_px4_msgs("uav")
        return scenario

    def nodes(self, objective: Objective) -> dict[str, NodeParameters]:
        return {"px4_bridge": self._common() | _bridge_parameters(self) | {"uav": self.uav}}

    def node_name(self, executable: str) -> str:
        return f"{executable}_{self.uav}"


def _bridge_parameters(settings: Px4Settings) -> NodeParameters:
    return {field.name: getattr(settings, field.name) for field in fields(Px4Settings)}


def _require_px4_msgs(key: str) -> None:
    if find_spec("px4_msgs") is None:
        raise InputError(NO_PX4_MSGS, (key,))
