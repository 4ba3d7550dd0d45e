"""The simulated world: a crowd, a swarm, and the service between them."""

import numpy as np

from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.setpoints import Setpoints
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.sim.crowd import Crowd
from uavmec_ros.sim.hovering import Assignments, HoveringRun
from uavmec_ros.sim.meter import Service
from uavmec_ros.sim.mission import MissionRun
from uavmec_ros.sim.vehicles import Vehicles

STEPS_A_SECOND = 20
MISSION_REPORT_STEPS = 5 * STEPS_A_SECOND


class World:
    """Knows of a plan only what real devices and vehicles would: who sends to whom, and trajectories."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        crowd_rng, task_rng = np.random.default_rng(seed).spawn(2)
        pads, hovers = lay_out_pads(scenario), scenario.objective is not Objective.DEADLINE_MISSION
        self.scenario = scenario
        self.crowd = Crowd(scenario, crowd_rng)
        self.vehicles = Vehicles(scenario, pads)
        self.setpoints = Setpoints(pads)
        self._hovering = HoveringRun(scenario, task_rng) if hovers else None
        self._mission: MissionRun | None = None
        self._plan_number = self._steps = 0

    @property
    def time_s(self) -> float:
        return self._steps / STEPS_A_SECOND

    def associate(self, plan_number: int, assignments: Assignments) -> list[str]:
        """Tell each device its home and server. Returns what was skipped, and why."""
        assert self._hovering is not None
        self._plan_number = plan_number
        return self._hovering.associate(assignments)

    def schedule(self, plan_number: int, mission: Mission, start_s: float) -> None:
        """Give the devices and the UAVs' servers a mission's schedule, to follow from `start_s`."""
        self._mission, self._plan_number = MissionRun(self.scenario, mission, start_s), plan_number

    def step(self) -> Service | None:
        """Advance by one step. Returns the service delivered, if a window ends with it."""
        self.vehicles.step(self.setpoints.at(self.time_s), 1 / STEPS_A_SECOND)
        self._steps += 1
        if self._steps % STEPS_A_SECOND == 0:
            self.crowd.step(1.0)
        if not (figures := self._serve()):
            return None
        about = {"plan_number": self._plan_number, "uavs_airborne": int(self.vehicles.airborne.sum())}
        return Service(time_s=self.time_s, **about, **figures)  # type: ignore[arg-type]

    def _serve(self) -> dict[str, float]:
        hovering, mission, vehicles = self._hovering, self._mission, self.vehicles
        if hovering is not None and self.time_s >= hovering.due_s:
            return hovering.run_batch(self._now(), self.crowd.present, vehicles.position, vehicles.airborne)
        if mission is not None and self.time_s > mission.start_s and not mission.over:
            mission.advance(self.time_s, self._now(), vehicles.position, vehicles.airborne)
            if mission.over or self._steps % MISSION_REPORT_STEPS == 0:
                return mission.figures()
        return {}

    def _now(self) -> Scenario:
        return self.scenario.with_devices(self.crowd.devices)
