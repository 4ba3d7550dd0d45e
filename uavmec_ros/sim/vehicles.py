"""Multicopters that follow setpoints, stepped together as arrays."""

import numpy as np

from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.scenario import Scenario

POSITION_GAIN = np.array([0.95, 0.95, 1.0])  # 1/s; these and the next are PX4's defaults
VELOCITY_GAIN = np.array([1.8, 1.8, 4.0])
TILT_LIMIT_MPS2 = 9.81  # at 45 degrees
ATTITUDE_LAG_S = 0.1
HEADROOM = 1.2  # a vehicle can fly this much faster than it is asked to
AIRBORNE_M = 0.5


class Vehicles:
    """Point masses under a position and a velocity loop, with feed-forward, limits and lagging thrust."""

    def __init__(self, scenario: Scenario, pads: Floats) -> None:
        self.position = pads.copy()
        self.velocity = np.zeros_like(pads)
        self.acceleration = np.zeros_like(pads)
        self._fleet = fleet = scenario.fleet
        asked_mps2 = fleet.accel_mps2
        if scenario.mission is not None and fleet.max_accel_mps2 is None:
            asked_mps2 = 2 * fleet.max_speed_mps / scenario.mission.slot_s  # the paper's UAVs turn at once
        self._max_accel_mps2 = max(TILT_LIMIT_MPS2, HEADROOM * asked_mps2)

    @property
    def airborne(self) -> Mask:
        return self.position[:, 2] > AIRBORNE_M

    def step(self, setpoint: Motion, step_s: float) -> None:
        fleet = self._fleet
        velocity = setpoint.velocity + POSITION_GAIN * (setpoint.position - self.position)
        velocity[:, :2] = _capped(velocity[:, :2], HEADROOM * fleet.max_speed_mps)
        velocity[:, 2] = velocity[:, 2].clip(
            -HEADROOM * fleet.max_descent_mps, HEADROOM * fleet.max_climb_mps
        )
        wanted = setpoint.acceleration + VELOCITY_GAIN * (velocity - self.velocity)
        wanted = _capped(wanted, self._max_accel_mps2)

        self.acceleration += (wanted - self.acceleration) * -np.expm1(-step_s / ATTITUDE_LAG_S)
        self.position += (self.velocity + self.acceleration * step_s / 2) * step_s
        self.velocity += self.acceleration * step_s
        grounded = self.position[:, 2] <= 0
        self.position[grounded, 2] = 0
        self.velocity[grounded] = 0


def _capped(vectors: Floats, length: float) -> Floats:
    return np.asarray(vectors * (length / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), length)))
