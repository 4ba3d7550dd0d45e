"""The trajectory node's work for a `deadline_mission`: devices in; the mission and its trajectories out."""

import dataclasses
import math
from dataclasses import dataclass

from uavmec_ros.flight.mission import fly_mission
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.loop.replanning import Replanning
from uavmec_ros.model.errors import few
from uavmec_ros.model.plan import Mission, Plan
from uavmec_ros.model.settings import Settings, fraction, setting
from uavmec_ros.nodes import convert, topics
from uavmec_ros.nodes.base import SwarmNode
from uavmec_ros.nodes.demand_input import DemandInput
from uavmec_ros.nodes.parameters import Parameters
from uavmec_ros.nodes.solver import Solver

REPLAN_INTERVAL_S = REPLAN_DISTANCE_M = 10.0


@dataclass(frozen=True, kw_only=True)
class MissionParameters(Settings):
    task_margin: float = setting(
        fraction, 0.02, doc="Plan for tasks larger by this share, since no vehicle flies its path exactly."
    )


class MissionControl:
    """Flies one mission at a time. After landing it flies another if demand or a parameter has changed."""

    def __init__(self, node: SwarmNode) -> None:
        self._node, self._replanning = node, Replanning()
        self._settings = Parameters(node, MissionParameters())
        self._solver = Solver(node, changed=self._replanning.force)
        self._demand, self._tracker = DemandInput(node), node.track_fleet()
        self._missions = node.advertise(topics.MISSION)
        self._ready: Plan | None = None
        self._plan_number = 0
        self._start_s = self._landed_s = -math.inf

    def steer(self, now_s: float, lead_s: float) -> dict[int, Trajectory]:
        self._ready = self._solver.poll() or self._ready
        devices = self._demand.devices()
        if self._ready is not None:
            return self._take_off(self._ready, now_s, lead_s)
        if self._solver.failed:
            self._replanning.retry()
        idle = now_s > self._landed_s and not self._solver.worker.busy
        if idle and self._replanning.due(now_s, devices, REPLAN_INTERVAL_S, REPLAN_DISTANCE_M):
            task_bits = devices.task_bits * (1 + self._settings.values.task_margin)
            self._solver.start(
                self._node.scenario.with_devices(dataclasses.replace(devices, task_bits=task_bits))
            )
        return {}

    def status(self) -> tuple[str, dict[str, object]]:
        clock_s, figures = self._node.now_s - self._start_s, self._solver.figures()
        figures["plan_number"] = self._plan_number
        if self._node.now_s > self._landed_s:
            return "solving" if self._solver.worker.busy else "waiting for new demand", figures
        ended = clock_s > self._node.scenario.mission_slots.duration_s
        state = "climbing" if clock_s < 0 else "landing" if ended else "on the mission"
        return state, {**figures, "mission_clock_s": f"{clock_s:.1f}"}

    def _take_off(self, plan: Plan, now_s: float, lead_s: float) -> dict[int, Trajectory]:
        node, mission = self._node, plan.solution
        assert isinstance(mission, Mission)
        uavs = node.scenario.fleet.indices(mission.uav_ids)
        if silent := [
            name for name, uav in zip(mission.uav_ids, uavs, strict=True) if not self._tracker.heard[uav]
        ]:
            node.warn("mission", [f"waiting for odometry: {few(silent)}"])
            return {}
        self._start_s, flights = fly_mission(
            node.scenario, mission, now_s + lead_s, self._tracker.position[uavs]
        )
        end_s = self._start_s + node.scenario.mission_slots.duration_s
        self._landed_s = max((flight.end_s for flight in flights), default=end_s)
        self._ready, self._plan_number = None, self._plan_number + 1
        slot_s = node.scenario.mission_slots.slot_s
        self._missions.publish(convert.mission_message(now_s, self._plan_number, plan, self._start_s, slot_s))
        node.get_logger().info(f"{plan.summary}; the mission's clock starts in {self._start_s - now_s:.0f} s")
        return dict(zip(uavs.tolist(), flights, strict=True))
