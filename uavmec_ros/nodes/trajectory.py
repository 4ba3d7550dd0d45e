"""The trajectory node: a timed trajectory for each UAV, to its waypoint or through a mission."""

from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.loop.pilot import Pilot
from uavmec_ros.model.scenario import Objective
from uavmec_ros.nodes import convert, topics
from uavmec_ros.nodes.base import SwarmNode
from uavmec_ros.nodes.mission_control import MissionControl

DELIVERY_S = 0.3
"""Wall time allowed for a trajectory to reach its vehicle before it departs from the old one."""


class TransitControl:
    """Takes the UAVs to where the planner wants them to hover."""

    def __init__(self, node: SwarmNode) -> None:
        self._node, self._pilot = node, Pilot(node.scenario, node.track_fleet())
        node.listen(topics.PLAN, lambda message: self._pilot.head_for(convert.read_sites(message)))

    def steer(self, now_s: float, lead_s: float) -> dict[int, Trajectory]:
        new = self._pilot.steer(now_s, lead_s)
        self._node.warn("flight", self._pilot.problems())
        return new

    def status(self) -> tuple[str, dict[str, object]]:
        trajectories = self._pilot.trajectories.values()
        flying = sum(trajectory.end_s > self._node.now_s for trajectory in trajectories)
        return "following the plan" if trajectories else "waiting for a plan", {"in_transit": flying}


class TrajectoryNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("trajectory")
        on_mission = self.scenario.objective is Objective.DEADLINE_MISSION
        self._control = MissionControl(self) if on_mission else TransitControl(self)
        self._trajectories = [self.advertise(topics.TRAJECTORY.of(uav)) for uav in self.scenario.fleet.ids]
        self.every(0.1, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        return self._control.status()

    def _tick(self) -> None:
        if self.now_s == 0:
            return
        ids, lead_s = self.scenario.fleet.ids, DELIVERY_S * max(self.stopwatch.pace, 1)
        for uav, trajectory in self._control.steer(self.now_s, lead_s).items():
            self._trajectories[uav].publish(convert.trajectory_message(ids[uav], trajectory))


def make_node() -> SwarmNode:
    return TrajectoryNode()
