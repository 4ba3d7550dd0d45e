"""The campaign's stand-in autopilot, with more ways to misbehave and a record of what it was sent."""

import math

import numpy as np

from uavmec_ros.bench.campaign import autopilot

POSITION, HOLD = autopilot.POSITION, autopilot.HOLD
EARTH_M = 6_371_000


def project(ref_lat, ref_lon, lat, lon):
    """North and east on the azimuthal equidistant projection, from the textbook formula."""
    lat_0, lat, turn = np.radians([ref_lat, lat, lon - ref_lon])
    north = math.cos(lat_0) * math.sin(lat) - math.sin(lat_0) * math.cos(lat) * math.cos(turn)
    east = math.cos(lat) * math.sin(turn)
    sine = math.hypot(north, east)
    return np.array([north, east]) * EARTH_M * (math.asin(sine) / sine if sine else 1)


class Autopilot(autopilot.Autopilot):
    """`losing` is how many commands to lose, and `refusing` which numbers to refuse."""

    def __init__(self, *place, losing=0, **options):
        super().__init__(*place, **options)
        self.losing, self.refusing = losing, set()
        self.setpoint_modes, self.commands = set(), []

    def hear_setpoint(self, position, velocity):
        super().hear_setpoint(position, velocity)
        self.setpoint_modes.add(self.nav_state)

    def hear_command(self, number, parameters, target_system):
        self.commands.append((self.now_s, number))
        self.losing -= 1
        if self.losing >= 0:
            return None
        return 1 if number in self.refusing else super().hear_command(number, parameters, target_system)

    def reset_height(self, delta_z_m):
        self.offset[2] += delta_z_m
        self.z_resets = (self.z_resets + 1) % 256

    def move_origin(self, lat, lon, altitude_m):
        self.offset[:2] += project(lat, lon, *self.ref[:2])
        self.reset_height(altitude_m - self.ref[2])
        self.ref = lat, lon, altitude_m
