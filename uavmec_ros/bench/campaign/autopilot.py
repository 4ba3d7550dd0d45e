"""A stand-in for a PX4 multicopter, with the habits that trip offboard software up."""

import math
from collections.abc import Sequence

import numpy as np

from uavmec_ros.flight.px4.protocol import LAND, OFFBOARD, Estimate, Status
from uavmec_ros.model.arrays import Floats

POSITION, HOLD = 2, 4
ARM_DISARM, SET_MODE, LAND_HERE = 400, 176, 21
POSITION_GAIN = 0.95
VELOCITY_LAG_S = 0.2
BRAKING_MPS2 = 3.0
TOUCHDOWN_MPS, DESCENT_MPS, SLOW_BELOW_M = 0.7, 1.5, 5.0
SLOWEST, FASTEST = np.array([-12.0, -12.0, -3.0]), np.array([12.0, 12.0, DESCENT_MPS])
SPOOL_UP_S = 4.0


class Autopilot:
    """Its estimator starts where it stands. Setpoints move it in any mode, and the last stays in force.

    A lost heartbeat causes a failsafe in Hold, which ends unasked when the heartbeat returns. A critical
    battery causes one in Land, which does not end.

    Attributes:
        position: The truth, as north, east and down of its home.
        ground_down_m: How far the ground beneath it is below its home.
        offset: Of the estimate from the truth.
        intention: The mode that was last chosen.
    """

    def __init__(
        self, lat: float, lon: float, altitude_m: float = 490.0, system_id: int = 1, loss_s: float = 1.0
    ) -> None:
        self.ref = lat, lon, altitude_m
        self.system_id = system_id
        self.loss_s = loss_s
        self.position, self.velocity, self.offset = np.zeros((3, 3))
        self.ground_down_m = 0.0
        self.z_resets = 0
        self.armed = self.battery_critical = self.dead_reckoning = False
        self.preflight_ok = self.located = self.auto_disarm = True
        self.intention = self.nav_state = HOLD
        self.setpoint: tuple[Floats, Floats] | None = None
        self.now_s = self._armed_s = self._grounded_s = 0.0
        self._heartbeat_s = self._climb_s = -math.inf
        self._has_flown = False

    @property
    def height_m(self) -> float:
        return float(self.ground_down_m - self.position[2])

    @property
    def landed(self) -> bool:
        return self.height_m < 0.01

    def status(self) -> Status:
        may_arm = (
            self.preflight_ok and self.nav_state != LAND and (self.nav_state != OFFBOARD or self._beating)
        )
        return Status(self.system_id, 1, self.armed, self.nav_state, self.intention, may_arm)

    def estimate(self) -> Estimate | None:
        if not self.located:
            return None
        motion = self.position + self.offset, self.velocity.copy()
        return Estimate(*motion, *self.ref, self.z_resets, self.dead_reckoning)

    def hear_heartbeat(self) -> None:
        self._heartbeat_s = self.now_s

    def hear_setpoint(self, position: Floats, velocity: Floats) -> None:
        self.setpoint = position, velocity

    def hear_command(self, number: int, parameters: Sequence[float], target_system: int) -> int | None:
        """Returns the result of the ack, or None for no ack."""
        if target_system not in (0, self.system_id):
            return None
        return 0 if self._obey(number, parameters) else 1

    def switch_to(self, mode: int) -> None:
        self.intention = mode
        self.setpoint = None

    def step(self, step_s: float) -> None:
        self.now_s += step_s
        mode = self.intention
        if self.armed and self.battery_critical:
            mode = LAND
        elif self.armed and mode == OFFBOARD and not self._beating:
            mode = HOLD
        if mode != self.nav_state:
            self.nav_state = mode
            self.setpoint = None
        if not self.armed and self.landed:
            return
        self.velocity += self._change_of_velocity(step_s)
        self.position += self.velocity * step_s
        if self.position[2] >= self.ground_down_m:
            self.position[2] = self.ground_down_m
            self.velocity[:] = 0
        if not self.landed:
            self._has_flown = True
            self._grounded_s = self.now_s
        idle_s = self.now_s - max(self._grounded_s, self._armed_s)
        if self.armed and self.auto_disarm and idle_s > (2 if self._has_flown else 10):
            self._disarm()

    @property
    def _beating(self) -> bool:
        return self.now_s - self._heartbeat_s < self.loss_s

    def _obey(self, number: int, parameters: Sequence[float]) -> bool:
        if number == LAND_HERE:
            self.switch_to(LAND)
        elif number == SET_MODE and tuple(parameters[:2]) == (1, 6) and (self._beating or not self.armed):
            self.intention = OFFBOARD
        elif number == ARM_DISARM and parameters[0] == 1 and (self.armed or self.status().preflight_ok):
            self._armed_s = self._armed_s if self.armed else self.now_s
            self.armed = True
        elif number == ARM_DISARM and parameters[0] == 0 and self.landed:
            self._disarm()
        else:
            return False
        return True

    def _disarm(self) -> None:
        self.armed = self._has_flown = False
        self._climb_s = -math.inf
        self.intention = OFFBOARD if self.intention == LAND else self.intention

    def _change_of_velocity(self, step_s: float) -> Floats:
        if self.setpoint is None or self.nav_state == LAND or not self.armed:
            descent_mps = DESCENT_MPS if self.height_m > SLOW_BELOW_M else TOUCHDOWN_MPS
            change = np.array([0, 0, descent_mps * (self.nav_state == LAND)]) - self.velocity
            return change * min(1, BRAKING_MPS2 * step_s / max(math.hypot(*change), 1e-9))
        position, velocity = self.setpoint
        wanted = velocity + POSITION_GAIN * (position - self.position - self.offset)
        if self._climb_s == -math.inf and wanted[2] < 0:
            self._climb_s = self.now_s
        if not SPOOL_UP_S < self.now_s - self._climb_s < math.inf:
            return -self.velocity
        wanted = np.minimum(np.maximum(wanted, SLOWEST), FASTEST)
        return (wanted - self.velocity) * min(step_s / VELOCITY_LAG_S, 1)
