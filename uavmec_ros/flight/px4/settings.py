"""What the operator tells the bridge, and whether a scenario can be flown with it."""

import math
import re
from dataclasses import dataclass

from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, flag, number, one_of, positive, setting, text

GRAVITY_MPS2 = 9.81
NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)*")
NO_PX4_MSGS = (
    "flying on PX4 needs px4_msgs: build the branch of https://github.com/PX4/px4_msgs that matches your "
    "firmware in a colcon workspace, and source it"
)


@dataclass(frozen=True, kw_only=True)
class Px4Settings(Settings):
    """PX4's parameters cannot be read over DDS, so those that matter are repeated here, by their names."""

    arm: bool = setting(flag, False, doc="PX4: arm when ready, without waiting for the `arm` service.")
    px4_namespaces: str = setting(
        text, "", doc="PX4: each UAV's namespace, with commas between; empty for SITL's /,px4_1,px4_2..."
    )
    mpc_xy_vel_max: float = setting(positive, 12.0, doc="PX4: the vehicles' MPC_XY_VEL_MAX, in m/s.")
    mpc_z_vel_max_up: float = setting(positive, 3.0, doc="PX4: their MPC_Z_VEL_MAX_UP, in m/s.")
    mpc_z_vel_max_dn: float = setting(positive, 1.5, doc="PX4: their MPC_Z_VEL_MAX_DN, in m/s.")
    mpc_tiltmax_air: float = setting(number(1, 89), 45.0, doc="PX4: their MPC_TILTMAX_AIR, in degrees.")
    com_of_loss_t: float = setting(number(0.2, 60), 1.0, doc="PX4: their COM_OF_LOSS_T, in seconds.")

    def prefixes(self, fleet: Fleet, only: str = "") -> dict[str, str]:
        """What comes before `/fmu` in the topics of each UAV, or of the `only` one, which needs no list."""
        if only:
            with under("uav"):
                one_of(*fleet.ids)(only)
        names = self.px4_namespaces or ",".join(["/", *(f"px4_{number}" for number in range(1, fleet.size))])
        prefixes = [f"/{name.strip().strip('/')}".rstrip("/") for name in names.split(",")]
        ids = (only,) if only and len(prefixes) == 1 else fleet.ids
        key = ("px4_namespaces",)
        if len(prefixes) != len(ids):
            raise InputError(f"has {len(prefixes)} entries for {fleet.size} UAVs", key)
        for prefix in prefixes:
            if not NAMESPACE.fullmatch(prefix):
                raise InputError(f"'{prefix}' is not a ROS namespace", key)
            if prefixes.count(prefix) > 1:
                raise InputError(f"'{prefix or '/'}' is repeated; each vehicle needs its own", key)
        return {uav: prefix for uav, prefix in zip(ids, prefixes, strict=True) if only in ("", uav)}

    def check_scenario(self, scenario: Scenario, source: str = "", only: str = "") -> None:
        """Raise InputError unless these vehicles can fly it."""
        fleet = scenario.fleet
        if scenario.origin is None:
            raise InputError("is required to fly on PX4: it ties the map to the Earth", ("origin",), source)
        if scenario.idealised:
            raise InputError("is required to fly a mission on PX4", ("fleet", "max_accel_mps2"), source)
        tilt_mps2 = GRAVITY_MPS2 * math.tan(math.radians(self.mpc_tiltmax_air))
        for key, asked, name, limit in (
            ("max_speed_mps", fleet.max_speed_mps, "mpc_xy_vel_max", self.mpc_xy_vel_max),
            ("max_climb_mps", fleet.max_climb_mps, "mpc_z_vel_max_up", self.mpc_z_vel_max_up),
            ("max_descent_mps", fleet.max_descent_mps, "mpc_z_vel_max_dn", self.mpc_z_vel_max_dn),
            ("max_accel_mps2", fleet.accel_mps2, "mpc_tiltmax_air", tilt_mps2),
        ):
            if asked > limit:
                cause = f"{asked:g} is more than the vehicles can fly: {name} allows {limit:.3g}"
                raise InputError(cause, ("fleet", key), source)
        self.prefixes(fleet, only)


def check_real_time(time_scale: float) -> None:
    if time_scale != 1:
        raise InputError(f"must be 1, since PX4 flies in real time; got {time_scale:g}", ("time_scale",))
