"""The sim node: plays the devices and the vehicles, keeps /clock, and measures the service.

Beside PX4 it plays only the devices, on the wall clock, and measures from the bridge's odometry.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.px4.settings import check_real_time
from uavmec_ros.model.settings import Settings, one_of, positive, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.fleet_input import track_fleet
from uavmec_ros.nodes.common.journal import Journal
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.state_copy import keep_copy
from uavmec_ros.nodes.parts.gateway import Gateway
from uavmec_ros.planners.solving import check_seed
from uavmec_ros.sim.breaches import Breaches
from uavmec_ros.sim.world import WatchedWorld, World

TICK_S = 0.05
CHECKS_A_SECOND = 5
"""How often, in simulated time, the vehicles are checked for breaches. The closest approach is missed by
under 0.2 m."""
BATTERY_PERIOD_S = 2.0
MAX_ODOMETRY_HZ = 250
"""For the whole fleet, in wall time; each UAV sends at most 10 messages a second."""


@dataclass(frozen=True, kw_only=True)
class SimParameters(Settings):
    seed: int = setting(check_seed, 0, doc="The seed of the crowd and its tasks.")
    time_scale: float = setting(
        positive, 1.0, doc="Simulated seconds a wall second, if the machine keeps up."
    )
    vehicles: str = setting(one_of("sim", "px4"), "sim", doc="What flies: sim, or px4 through the bridge.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.vehicles == "px4":
            check_real_time(self.time_scale)


class SimNode(SwarmNode):
    """Runs no faster than real time until the first plan is being flown, so start-up costs its true time."""

    def __init__(self) -> None:
        super().__init__("sim")
        self._settings = Parameters(self, SimParameters(), read_only=["seed", "vehicles"])
        self._on_px4 = self._settings.values.vehicles == "px4"
        self._flying = False
        self._batteries_s = -math.inf
        self._target_s = 0.0
        self._wall_s = time.monotonic()
        self._breaches = Breaches(self.scenario)
        self._epoch_s = super().now_s if self._on_px4 else 0.0  # the ROS time at which the world began
        self._world = self._watch_vehicles() if self._on_px4 else self._play_vehicles()
        self._gateway = Gateway(self, self._world.crowd)
        self._metrics = self.advertise(topics.METRICS)
        if not self.scenario.objective.hovers:
            self.listen(topics.MISSION, self._on_mission)
        else:
            self.listen(topics.ASSOCIATIONS, self._on_associations)
        keep_copy(self, self._on_flight_state)
        self.every(0.2 if len(self._world.crowd.devices) < 2000 else TICK_S, self._send_devices)

    def _play_vehicles(self) -> World:
        ids = self.scenario.fleet.ids
        self._ticks = self.advertise(topics.CLOCK)
        self._answers = [self.advertise(topics.FOLLOWING.of(uav_id)) for uav_id in ids]  # before odometry
        self._supervised = False
        self._odometry = [self.advertise(topics.ODOM.of(uav_id)) for uav_id in ids]
        self._batteries = [self.advertise(topics.BATTERY.of(uav_id)) for uav_id in ids]
        for uav, uav_id in enumerate(ids):
            self.listen(topics.TRAJECTORY.of(uav_id), partial(self._on_trajectory, uav))
        self.every(TICK_S, self._tick)
        self.every(max(0.1, len(ids) / MAX_ODOMETRY_HZ), self._send_odometry)
        world = World(self.scenario, self._settings.values.seed)
        self._journal = Journal(self)
        self._journal.read(partial(self._recall, world))
        return world

    def _recall(self, world: World, entry: dict[str, Any], same_launch: bool) -> None:
        world.resume(entry["time_s"], np.array(entry["positions"]), np.array(entry["charge"]))
        self._breaches.recall(entry["breaches"])
        self._target_s = world.time_s

    def _write_journal(self) -> None:
        """Before anything of this moment is published, so that a restart never sets the clock back."""
        vehicles = self._world.vehicles
        state = {"positions": vehicles.position.tolist(), "charge": vehicles.charge.tolist()}
        self._journal.write({"time_s": self.now_s, "breaches": self._breaches.to_json(), **state})

    def _watch_vehicles(self) -> World:
        world = WatchedWorld(self.scenario, self._settings.values.seed)
        tracker = track_fleet(self)

        def keep_up() -> None:
            world.see(tracker.position, tracker.lost | tracker.stale)
            self._step_until(self.now_s - self._epoch_s)

        self.every(TICK_S, keep_up)
        return world

    @property
    def now_s(self) -> float:
        return super().now_s if self._on_px4 else self._world.time_s

    def status(self) -> tuple[str, dict[str, object]]:
        if self.count_publishers(topics.CLOCK.name) > 1:
            self.warn(
                topics.CLOCK.name, ["has another publisher; give each simulation its own ROS_DOMAIN_ID"]
            )
        figures: dict[str, object] = {"time_scale": f"{self.stopwatch.pace:.3g}"}
        breaches = self._breaches.lines()
        self.report("breach", [f"of {kind}" for kind in breaches])
        figures |= {f"breach/{kind}": words for kind, words in breaches.items()}
        return "flying" if self._flying else "waiting for a plan", figures

    def _tick(self) -> None:
        scale = self._settings.values.time_scale
        wall_s = time.monotonic()
        self._target_s += (wall_s - self._wall_s) * (scale if self._flying else min(scale, 1))
        self._wall_s = wall_s
        if not self._step_until(self._target_s):
            self._target_s = self.now_s  # the machine cannot keep up, so the clock slows down
        if self.launch_id:
            self._write_journal()
        self._ticks.publish(encode.clock_message(self.now_s))
        self._send_answers()

    def _step_until(self, world_s: float) -> bool:
        """Returns False if it had to stop short, for want of time."""
        until_s = time.monotonic() + TICK_S
        while self._world.time_s < world_s:
            if service := self._world.step():
                stamped = replace(service, time_s=service.time_s + self._epoch_s)
                self._metrics.publish(encode.metrics_message(stamped))
            if not self._on_px4 and (self._world.time_s * CHECKS_A_SECOND + 1e-6) % 1 < 1e-3:
                self._breaches.check(self.now_s, self._world.vehicles.position, self._world.vehicles.charge)
            if time.monotonic() > until_s:
                return False
        return True

    def _send_odometry(self) -> None:
        vehicles = self._world.vehicles
        now_s = self.now_s
        with_batteries = now_s - self._batteries_s >= BATTERY_PERIOD_S
        if with_batteries:
            self._batteries_s = now_s
        for uav, uav_id in enumerate(self.scenario.fleet.ids):
            if self._world.silent[uav]:
                continue
            with self.isolate(uav_id):
                motion = vehicles.position[uav], vehicles.velocity[uav]
                self._odometry[uav].publish(encode.odometry_message(now_s, uav_id, *motion))
                if with_batteries:
                    self._batteries[uav].publish(encode.battery_message(now_s, vehicles.charge[uav]))

    def _send_answers(self) -> None:
        ids = self.scenario.fleet.ids
        for uav, answer in self._world.answers().items():
            with self.isolate(ids[uav]):
                self._answers[uav].publish(encode.trajectory_message(ids[uav], answer))

    def _send_devices(self) -> None:
        if self._world.gateway_up:
            self._gateway.report(self.now_s)

    def _on_trajectory(self, uav: int, message: Any) -> None:
        """A supervisor hears of a refusal and sends another. Any other publisher is obeyed as it is."""
        self._supervised = self._supervised or bool(self._answers[uav].get_subscription_count())
        self._world.follow(uav, decode.read_trajectory(message), strict=self._supervised)

    def _on_associations(self, message: Any) -> list[str]:
        return self._world.associate(message.plan_number, decode.read_associations(message))

    def _on_mission(self, message: Any) -> None:
        plan, start_s = decode.read_mission(message, self.scenario.mission_slots)
        self._world.schedule(message.plan_number, plan.mission, start_s - self._epoch_s)

    def _on_flight_state(self, state: FlightState) -> None:
        self._flying = state.plan_number > 0


def make_node() -> SwarmNode:
    return SimNode()
