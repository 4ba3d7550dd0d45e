"""What the bridge and an autopilot tell each other. The numbers hold from PX4 1.14 to 1.18."""

from enum import Enum
from typing import NamedTuple

from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.arrays import Floats

OFFBOARD = 14
LAND = 18
MODES = {
    0: "Manual",
    1: "Altitude",
    2: "Position",
    3: "Mission",
    4: "Hold",
    5: "Return",
    12: "Descend",
    13: "Termination",
    OFFBOARD: "Offboard",
    15: "Stabilized",
    LAND: "Land",
}
REFUSALS = {1: "temporarily rejected", 2: "denied", 3: "unsupported", 4: "failed", 6: "cancelled"}
NO_REFUSAL = (0, 5)  # accepted, in progress


class Command(Enum):
    """A MAVLink command's number, its first parameters, and what it asks for in words."""

    ARM = 400, (1.0, 0.0), "arm"
    DISARM = 400, (0.0, 0.0), "disarm"  # never forced, so PX4 refuses it in the air
    OFFBOARD = 176, (1.0, 6.0, 0.0), "enter Offboard"
    LAND = 21, (), "land"

    def __init__(self, number: int, parameters: tuple[float, ...], words: str) -> None:
        self.number = number
        self.parameters = parameters
        self.words = words


def mode_name(nav_state: int) -> str:
    return MODES.get(nav_state, f"mode {nav_state}")


class Status(NamedTuple):
    """PX4's `failsafe` flag is left out, since 1.14 sets it for a mere warning."""

    system_id: int
    component_id: int
    armed: bool
    nav_state: int  # the mode that it is in
    intention: int  # the one that was last chosen, to which it returns after a failsafe
    preflight_ok: bool

    @property
    def in_offboard(self) -> bool:
        return self.nav_state == OFFBOARD

    @property
    def mode(self) -> str:
        return mode_name(self.nav_state)


class Estimate(NamedTuple):
    """A valid local position: north, east and down of the place where the vehicle's estimator started."""

    position: Floats
    velocity: Floats
    ref_lat: float
    ref_lon: float
    ref_alt_m: float
    z_resets: int  # wraps at 256
    dead_reckoning: bool = False  # PX4 flies on for some seconds like that


class Output(NamedTuple):
    """What to send in one tick. The setpoint is in the vehicle's own frame."""

    heartbeat: bool = False
    setpoint: Motion | None = None
    command: Command | None = None
