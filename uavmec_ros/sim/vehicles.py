"""Multicopters that follow setpoints, stepped together as arrays."""

import numpy as np

from uavmec_ros.flight.margins import HORIZONTAL_WANDER, VERTICAL_WANDER
from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.scenario import Scenario

POSITION_GAIN = np.array([0.95, 0.95, 1.0])  # 1/s; these and the next are PX4's defaults
VELOCITY_GAIN = np.array([1.8, 1.8, 4.0])
TILT_LIMIT_MPS2 = 9.81  # at 45 degrees
ATTITUDE_LAG_S = 0.1
HEADROOM = 1.2  # a vehicle can fly this much faster than it is asked to
WANDER_S = 10.0  # how long a gust, or an error of the estimator, lasts


class Vehicles:
    """Point masses under a position and a velocity loop, with feed-forward, limits and lagging thrust.

    Each wanders round its setpoint, by a third of `position_error_m` RMS. It draws on its battery in
    the air, and on the ground charges it or has it swapped. With an empty battery it comes down.
    """

    def __init__(self, scenario: Scenario, pads: Floats, rng: np.random.Generator) -> None:
        self.position = pads.copy()
        self.velocity = np.zeros_like(pads)
        self.acceleration = np.zeros_like(pads)
        self.charge = np.ones(len(pads))
        self._down_s = np.zeros(len(pads))  # since each landed
        self._ground = scenario.airspace.ground
        self._fleet = fleet = scenario.fleet
        asked_mps2 = fleet.accel_mps2
        self._idealised = scenario.idealised
        if scenario.idealised:
            asked_mps2 = 2 * fleet.max_speed_mps / scenario.mission_slots.slot_s  # it turns at once
        self._max_accel_mps2 = max(TILT_LIMIT_MPS2, HEADROOM * asked_mps2)
        self._rng, self._noise = rng, rng.standard_normal(pads.shape)
        self._wander_m, self._since_slow_s = np.zeros_like(pads), 0.0

    @property
    def airborne(self) -> Mask:
        return self._ground.aloft(self.position)

    def step(self, setpoint: Motion, step_s: float) -> None:
        fleet = self._fleet
        self._since_slow_s += step_s
        if self._since_slow_s > 0.99:
            self._step_slowly(setpoint, self._since_slow_s)
            self._since_slow_s = 0.0
        velocity = setpoint.velocity + POSITION_GAIN * (setpoint.position + self._wander_m - self.position)
        velocity[:, :2] = _capped(velocity[:, :2], HEADROOM * fleet.max_speed_mps)
        climb_mps = np.where(self.charge > 0, HEADROOM * fleet.max_climb_mps, -np.inf)
        velocity[:, 2] = np.maximum(np.minimum(velocity[:, 2], climb_mps), -HEADROOM * fleet.max_descent_mps)
        wanted = setpoint.acceleration + VELOCITY_GAIN * (velocity - self.velocity)
        wanted = _capped(wanted, self._max_accel_mps2)

        self.acceleration += (wanted - self.acceleration) * -np.expm1(-step_s / ATTITUDE_LAG_S)
        self.position += (self.velocity + self.acceleration * (step_s / 2)) * step_s
        self.velocity += self.acceleration * step_s
        elevation_m = self._ground.elevation_m(self.position)
        grounded = self.position[:, 2] <= elevation_m
        self.position[grounded, 2] = elevation_m[grounded]
        self.velocity[grounded] = 0

    def _step_slowly(self, setpoint: Motion, step_s: float) -> None:
        """Wander, as a Gauss-Markov process that fades near the ground; and the batteries."""
        kept, error_m = np.exp(-step_s / WANDER_S), self._fleet.position_error_m
        self._noise = kept * self._noise + np.sqrt(1 - kept**2) * self._rng.standard_normal(self._noise.shape)
        horizontal, vertical = _capped(self._noise[:, :2] / 2.8, 1), (self._noise[:, 2:] / 2.8).clip(-1, 1)
        fade = (self._ground.height_m(setpoint.position)[:, None] / 5).clip(0, 1)
        self._wander_m = (
            np.hstack([HORIZONTAL_WANDER * horizontal, VERTICAL_WANDER * vertical]) * error_m * fade
        )

        battery = self._fleet.battery
        ground_mps = 0.0 if self._idealised else np.linalg.norm(self.velocity[:, :2], axis=1)
        drawn_w = battery.power_w(ground_mps, self.velocity[:, 2])
        airborne = self.airborne
        gained_w = np.where(airborne, -drawn_w, battery.charge_w if battery.swap_s is None else 0.0)
        self.charge = (self.charge + gained_w * step_s / battery.capacity_j).clip(0, 1)
        self._down_s = np.where(airborne, 0.0, self._down_s + step_s)
        if battery.swap_s is not None:
            self.charge[self._down_s > battery.swap_s] = 1.0


def _capped(vectors: Floats, length: float) -> Floats:
    return vectors * (length / np.maximum(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)), length))[:, None]
