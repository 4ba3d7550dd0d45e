"""A stand-in for a PX4 multicopter, with the habits that trip offboard software up."""

import math

import numpy as np

from uavmec_ros.flight.px4.protocol import LAND, OFFBOARD, Estimate, Status

POSITION, HOLD = 2, 4
EARTH_M = 6_371_000


def project(ref_lat, ref_lon, lat, lon):
    """North and east on the azimuthal equidistant projection, from the textbook formula."""
    lat_0, lat, turn = np.radians([ref_lat, lat, lon - ref_lon])
    north = math.cos(lat_0) * math.sin(lat) - math.sin(lat_0) * math.cos(lat) * math.cos(turn)
    east = math.cos(lat) * math.sin(turn)
    sine = math.hypot(north, east)
    return np.array([north, east]) * EARTH_M * (math.asin(sine) / sine if sine else 1)


class Autopilot:
    """Its estimator starts where it stands. Setpoints move it in any mode, and the last stays in force.

    A lost heartbeat causes a failsafe, which ends unasked when the heartbeat returns.
    """

    def __init__(self, lat, lon, altitude_m=490.0, system_id=1, loss_s=1.0, losing=0):
        self.ref, self.system_id, self.loss_s = [lat, lon, altitude_m], system_id, loss_s
        self.position, self.velocity = np.zeros(3), np.zeros(3)  # the truth: north, east, down of its home
        self.offset = np.zeros(3)  # of the estimate from the truth
        self.z_resets = 0
        self.armed = self.failsafe = False
        self.intention = self.nav_state = HOLD
        self.preflight_ok = self.located = self.auto_disarm = True
        self.losing, self.refusing = losing, set()  # how many commands to lose, and which numbers to refuse
        self.setpoint, self.setpoint_modes, self.commands = None, set(), []
        self.now_s = self._mode_s = self._armed_s = self._grounded_s = 0.0
        self.heartbeat_s = self._climb_s = -math.inf
        self._has_flown = False

    @property
    def height_m(self):
        return -self.position[2]

    @property
    def landed(self):
        return self.height_m < 0.01

    def status(self):
        may_arm = (
            self.preflight_ok and self.nav_state != LAND and (self.nav_state != OFFBOARD or self._beating)
        )
        since_us = round(self._mode_s * 1e6)
        return Status(self.system_id, 1, self.armed, self.nav_state, since_us, self.failsafe, may_arm)

    def estimate(self):
        motion = self.position + self.offset, self.velocity.copy()
        return Estimate(*motion, *self.ref, self.z_resets) if self.located else None

    def hear_heartbeat(self):
        self.heartbeat_s = self.now_s

    def hear_setpoint(self, position, velocity):
        self.setpoint = position, velocity
        self.setpoint_modes.add(self.nav_state)

    def hear_command(self, number, parameters, target_system):
        """Returns the result of the ack, or None for no ack."""
        self.commands.append((self.now_s, number))
        self.losing -= 1
        if self.losing >= 0 or target_system not in (0, self.system_id):
            return None
        return 0 if number not in self.refusing and self._obey(number, parameters) else 1

    def switch_to(self, mode):
        self.intention, self.setpoint = mode, None

    def reset_height(self, delta_z_m):
        self.offset[2] += delta_z_m
        self.z_resets = (self.z_resets + 1) % 256

    def move_origin(self, lat, lon, altitude_m):
        self.offset[:2] += project(lat, lon, *self.ref[:2])
        self.reset_height(altitude_m - self.ref[2])
        self.ref = [lat, lon, altitude_m]

    def step(self, step_s):
        self.now_s += step_s
        self.failsafe = self.armed and self.intention == OFFBOARD and not self._beating
        mode = POSITION if self.failsafe else self.intention
        if mode != self.nav_state:
            self.nav_state, self._mode_s, self.setpoint = mode, self.now_s, None
        self.velocity += (self._wanted_velocity() - self.velocity) * min(step_s / 0.2, 1)
        self.position += self.velocity * step_s
        if self.position[2] >= 0:
            self.position[2], self.velocity[:] = 0, 0
        if not self.landed:
            self._has_flown, self._grounded_s = True, self.now_s
        idle_s = self.now_s - max(self._grounded_s, self._armed_s)
        if self.armed and self.auto_disarm and idle_s > (2 if self._has_flown else 10):
            self._disarm()

    @property
    def _beating(self):
        return self.now_s - self.heartbeat_s < self.loss_s

    def _obey(self, number, parameters):
        if number == 21:
            self.switch_to(LAND)
        elif number == 176 and tuple(parameters[:2]) == (1, 6) and (self._beating or not self.armed):
            self.intention = OFFBOARD
        elif number == 400 and parameters[0] == 1 and (self.armed or self.status().preflight_ok):
            self.armed, self._armed_s = True, self._armed_s if self.armed else self.now_s
        elif number == 400 and parameters[0] == 0 and self.landed:
            self._disarm()
        else:
            return False
        return True

    def _disarm(self):
        self.armed, self._has_flown, self._climb_s = False, False, -math.inf
        self.intention = OFFBOARD if self.intention == LAND else self.intention

    def _wanted_velocity(self):
        if self.nav_state == LAND:
            return np.array([0, 0, 0.7])
        if not self.armed or self.setpoint is None:
            return np.zeros(3)
        wanted = self.setpoint[1] + 0.95 * (self.setpoint[0] - self.position - self.offset)
        if self._climb_s == -math.inf and wanted[2] < 0:
            self._climb_s = self.now_s
        if not 4 < self.now_s - self._climb_s < math.inf:  # the spool-up, and the ramp of the thrust
            return np.zeros(3)
        return wanted.clip([-12, -12, -3], [12, 12, 1.5])
