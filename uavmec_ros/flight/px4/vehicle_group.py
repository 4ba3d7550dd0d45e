"""All the vehicles, and the checks before the first of them may arm."""

from itertools import combinations

import numpy as np

from uavmec_ros.flight.pads import least_pad_gap_m
from uavmec_ros.flight.px4.frames import LocalFrame
from uavmec_ros.flight.px4.offboard import Offboard, Phase
from uavmec_ros.flight.px4.protocol import Output
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.model.fleet import AIRFRAME_M
from uavmec_ros.model.scenario import Scenario


class VehicleGroup:
    """Until it is cleared to arm it offers the swarm no vehicle, so no trajectory starts without one.

    It is cleared only with every vehicle ready: the swarm could not keep clear of one that it never heard.
    """

    def __init__(self, scenario: Scenario, settings: Px4Settings) -> None:
        self._scenario = scenario
        self._arm_when_ready = settings.arm
        self.vehicles = {uav: Offboard(scenario, settings.com_of_loss_t) for uav in scenario.fleet.ids}
        self.cleared = False

    def clear(self, now_s: float) -> None:
        """Allow arming from now on, or raise UavMecError with all that stands in the way."""
        problems = [] if self.cleared else self.problems(now_s)
        if problems:
            raise UavMecError("; ".join(problems))
        self.cleared = True

    def clear_if_ready(self, now_s: float) -> None:
        """With the setting `arm`, allow arming as soon as nothing stands in the way."""
        if self._arm_when_ready and not self.cleared:
            self.cleared = not self.problems(now_s)

    def step(self, uav: str, now_s: float) -> Output:
        """Advance one vehicle, and return what to send it. No other vehicle is touched."""
        return self.vehicles[uav].step(now_s, may_arm=self.cleared)

    def offered(self, uav: str, now_s: float) -> LocalFrame | None:
        """The vehicle's frame, if the swarm is to get its odometry. Without that it counts as lost."""
        return self._ready_frame(uav, now_s) if self.cleared else None

    def problems(self, now_s: float) -> list[str]:
        causes = {uav: vehicle.not_ready_reason(now_s) for uav, vehicle in self.vehicles.items()}
        lines = [f"{uav}: {cause}" for uav, cause in causes.items() if cause]
        return lines if self.cleared else lines + self._misplaced(now_s)

    def unevenness_m(self, now_s: float) -> float:
        """The spread of the pads' altitudes. Each UAV's height counts from its own pad."""
        altitudes_m = [frame.ground_altitude_m for frame in self._ready(now_s).values()]
        return float(np.ptp(altitudes_m)) if altitudes_m else 0.0

    def _ready_frame(self, uav: str, now_s: float) -> LocalFrame | None:
        vehicle = self.vehicles[uav]
        return None if vehicle.not_ready_reason(now_s) else vehicle.telemetry.frame

    def _ready(self, now_s: float) -> dict[str, LocalFrame]:
        frames = {uav: self._ready_frame(uav, now_s) for uav in self.vehicles}
        return {uav: frame for uav, frame in frames.items() if frame is not None}

    def _misplaced(self, now_s: float) -> list[str]:
        """A line for each parked vehicle that is outside the airspace, and each pair that is too close."""
        ready = self._ready(now_s)
        pads = {uav: ready[uav].position for uav in ready if self.vehicles[uav].phase is Phase.PARKED}
        inside = {uav: pad for uav, pad in pads.items() if self._scenario.airspace.contains(pad)}
        least_m = max(least_pad_gap_m(self._scenario.fleet), AIRFRAME_M)  # real airframes must not touch
        return [
            *(f"{uav}: it stands outside the airspace; check `origin`" for uav in pads if uav not in inside),
            *(
                f"{a} and {b} stand less than {least_m:.3g} m apart"
                for a, b in combinations(inside, 2)
                if np.linalg.norm(inside[a] - inside[b]) < least_m
            ),
        ]
