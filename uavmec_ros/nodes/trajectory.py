"""The trajectory node: the plan and odometry in; a timed trajectory for each UAV out."""

from uavmec_ros.loop.pilot import Pilot
from uavmec_ros.nodes import convert, topics
from uavmec_ros.nodes.base import SwarmNode

DELIVERY_S = 0.3
"""Wall time allowed for a trajectory to reach its vehicle before it departs from the old one."""


class TrajectoryNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("trajectory")
        self._pilot = Pilot(self.scenario, self.track_fleet())
        self._trajectories = [self.advertise(topics.TRAJECTORY.of(uav)) for uav in self.scenario.fleet.ids]
        self.listen(topics.PLAN, lambda message: self._pilot.head_for(convert.read_sites(message)))
        self.every(0.1, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        flying = sum(trajectory.end_s > self.now_s for trajectory in self._pilot.trajectories.values())
        return "following the plan" if self._pilot.trajectories else "waiting for a plan", {
            "in_transit": flying
        }

    def _tick(self) -> None:
        if self.now_s == 0:
            return
        ids, lead_s = self.scenario.fleet.ids, DELIVERY_S * max(self.stopwatch.pace, 1)
        for uav, trajectory in self._pilot.steer(self.now_s, lead_s).items():
            self._trajectories[uav].publish(convert.trajectory_message(ids[uav], trajectory))
        self.warn("flight", self._pilot.problems())


def make_node() -> SwarmNode:
    return TrajectoryNode()
