"""Faults that a scenario scripts for the simulator."""

import math
from dataclasses import dataclass

from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.settings import Settings, fraction, name, non_negative, one_of, positive, setting


@dataclass(frozen=True, kw_only=True)
class Fault(Settings):
    """What goes wrong `at_s` on the simulated clock.

    - `uav_silent`: the UAV `target` stops where it is, and neither serves, reports nor obeys;
    - `devices_silent`: the devices go on sending tasks, but their gateway reports nothing;
    - `battery_drop`: the UAV `target` loses `share` of a full battery;
    - `node_killed`: the node `target` is killed.

    A silence lasts for `duration_s`, or for good.
    """

    at_s: float = setting(non_negative)
    kind: str = setting(one_of("uav_silent", "devices_silent", "battery_drop", "node_killed"))
    target: str | None = setting(name, None)
    duration_s: float | None = setting(positive, None)
    share: float = setting(fraction, 0.3)

    def check_target(self, fleet: Fleet) -> None:
        with under("target"):
            if self.kind == "devices_silent":
                return
            if self.target is None:
                raise InputError(f"is required for {self.kind}")
            one_of(*(("planner", "trajectory") if self.kind == "node_killed" else fleet.ids))(self.target)

    def lasts_at(self, time_s: float) -> bool:
        return self.at_s <= time_s < self.at_s + (self.duration_s or math.inf)
