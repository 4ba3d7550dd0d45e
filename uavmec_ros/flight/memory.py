"""What the supervisor must know again after a restart."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.ground import Ground


@dataclass(frozen=True, eq=False)
class Memory:
    """It is stored before any trajectory is sent, so that no UAV can be outside its claim here.

    Attributes:
        mode: The operator's order.
        plan_number: Of the plan that is being flown.
        sites: Where that plan wants each UAV that it has aloft, by index; None before the first plan.
        pads: Shape (UAVs, 3).
        claims: For each UAV, the paths (points, 3) along which it may be.
    """

    mode: Mode
    plan_number: int
    sites: dict[int, Floats] | None
    pads: Floats
    claims: list[list[Floats]]

    def aloft(self, ground: Ground) -> list[int]:
        """The UAVs that may be in the air."""
        return [uav for uav, paths in enumerate(self.claims) if ground.aloft(np.vstack(paths)).any()]

    def to_json(self) -> dict[str, Any]:
        sites = None if self.sites is None else {str(uav): site.tolist() for uav, site in self.sites.items()}
        return {
            "mode": str(self.mode),
            "plan_number": self.plan_number,
            "sites": sites,
            "pads": self.pads.tolist(),
            "claims": [[path.tolist() for path in paths] for paths in self.claims],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        sites = stored["sites"]
        return cls(
            Mode(stored["mode"]),
            int(stored["plan_number"]),
            None if sites is None else {int(uav): np.array(site, float) for uav, site in sites.items()},
            np.array(stored["pads"], float),
            [[np.array(path, float).reshape(-1, 3) for path in paths] for paths in stored["claims"]],
        )
