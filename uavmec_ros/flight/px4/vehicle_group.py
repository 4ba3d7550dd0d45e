"""All the vehicles, and the checks before the first of them may arm."""

from typing import Any

import numpy as np

from uavmec_ros.flight.pads import misplaced
from uavmec_ros.flight.px4.frames import LocalFrame
from uavmec_ros.flight.px4.offboard import Offboard, Phase
from uavmec_ros.flight.px4.protocol import Output
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.model.scenario import Scenario


class VehicleGroup:
    """Until it is cleared to arm it offers the swarm no parked vehicle, so no take-off starts without one.

    It is cleared only with every vehicle ready: the swarm could not keep clear of one that it never heard.
    A bridge on board has one vehicle, `only`. It offers that at once, and the supervisor clears it.
    """

    def __init__(self, scenario: Scenario, settings: Px4Settings, only: str = "") -> None:
        self._scenario = scenario
        self._arm_when_ready = settings.arm and not only
        self._on_board = bool(only)
        uavs = [only] if only else scenario.fleet.ids
        self.vehicles = {uav: Offboard(scenario, settings.com_of_loss_t) for uav in uavs}
        self.cleared = False
        self._offered = {only} if only else set()  # whether or not it is cleared
        self._supervised: set[str] = set()

    def memory(self) -> dict[str, Any]:
        """What a bridge must know again after a restart, as JSON. Store it before sending anything."""
        vehicles = {}
        for uav, vehicle in self.vehicles.items():
            frame = vehicle.telemetry.frame
            ground_m = vehicle.telemetry.ground_altitude_m if frame is None else frame.ground_altitude_m
            if vehicle.phase is Phase.PARKED:
                ground_m = None
            landing = vehicle.asked_to_land and vehicle.phase is Phase.INTERRUPTED
            vehicles[uav] = [
                str(Phase.LANDING if landing else vehicle.phase),
                None if ground_m is None else round(float(ground_m), 1),
            ]
        return {"cleared": self.cleared and not self._on_board, "vehicles": vehicles}

    def recall(self, memory: dict[str, Any], *, same_launch: bool) -> None:
        """Carry on from an earlier bridge. The leave to arm ends with the launch in which it was given."""
        self.cleared = same_launch and bool(memory["cleared"])
        for uav, vehicle in self.vehicles.items():
            phase, vehicle.telemetry.ground_altitude_m = memory["vehicles"][uav]
            vehicle.recall(Phase(phase), same_launch=same_launch)

    def hear_contact(self, uav: str, now_s: float, may_arm: bool) -> None:
        """The supervisor has the vehicle in hand."""
        self.vehicles[uav].contact_s = now_s
        self._supervised.add(uav)
        if self._on_board:
            self.cleared = may_arm

    def follow(self, uav: str, now_s: float, trajectory: Trajectory, *, supervised: bool = False) -> None:
        """`Offboard.follow`. Once a supervisor is known, which can send another, a late one is refused."""
        if supervised:
            self._supervised.add(uav)
        self.vehicles[uav].follow(now_s, trajectory, strict=uav in self._supervised)

    def reclaim_all(self, now_s: float) -> str:
        """Take back every released vehicle, and say which. Raises UavMecError if any of them cannot be."""
        taken = []
        refusals = []
        for uav, vehicle in self.vehicles.items():
            if vehicle.phase is Phase.RELEASED:
                try:
                    vehicle.reclaim(now_s)
                    taken.append(uav)
                except UavMecError as error:
                    refusals.append(f"{uav}: {error}")
        done = f"taking {', '.join(taken)} back" if taken else "none was taken back"
        if refusals:
            raise UavMecError("; ".join([done, *refusals]))
        return done if taken else "no vehicle is released"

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
        vehicle = self.vehicles[uav]
        output = vehicle.step(now_s, may_arm=self.cleared)
        if vehicle.phase is Phase.FLYING:
            self._offered.add(uav)
        return output

    def offered(self, uav: str, now_s: float) -> LocalFrame | None:
        """The vehicle's frame, if the swarm is to get its odometry. Without that it counts as lost."""
        return self._ready_frame(uav, now_s) if self.cleared or uav in self._offered else None

    def problems(self, now_s: float) -> list[str]:
        causes = {uav: vehicle.not_ready_reason(now_s) for uav, vehicle in self.vehicles.items()}
        lines = [f"{uav}: {cause}" for uav, cause in causes.items() if cause]
        return lines if self.cleared or self._on_board else lines + self._misplaced(now_s)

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
        ready = self._ready(now_s)
        parked = (uav for uav in ready if self.vehicles[uav].phase is Phase.PARKED)
        return misplaced(self._scenario, {uav: ready[uav].position for uav in parked})
