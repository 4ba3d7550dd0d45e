"""What odometry has told of each UAV."""

import numpy as np

from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.scenario import Scenario

GROUND_M = 1.0


class Tracker:
    """Until a UAV is heard, it is taken to stand on the pad that the scenario gives it.

    One that is first heard on the ground has its pad where it stands.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.pads = lay_out_pads(scenario)
        self.position = self.pads.copy()
        self.velocity = np.zeros_like(self.pads)
        self.heard_s = np.full(len(self.pads), -np.inf)

    @property
    def heard(self) -> Mask:
        return np.isfinite(self.heard_s)

    def update(self, uav: int, position: Floats, velocity: Floats, now_s: float) -> None:
        if self.heard_s[uav] == -np.inf and position[2] < GROUND_M:
            self.pads[uav] = position
        self.position[uav], self.velocity[uav], self.heard_s[uav] = position, velocity, now_s

    def goals(self, sites: dict[int, Floats]) -> Floats:
        """Where each UAV belongs: at its site, or else on its pad."""
        goals = self.pads.copy()
        for uav, site in sites.items():
            goals[uav] = site
        return goals
