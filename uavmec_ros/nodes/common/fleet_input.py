"""Keep a Tracker from every UAV's odometry and battery."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from uavmec_ros.codec import decode
from uavmec_ros.flight.tracking import UAV_TIMEOUT_S, Tracker
from uavmec_ros.model.settings import Settings, positive, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class FleetParameters(Settings):
    uav_timeout_s: float = setting(positive, UAV_TIMEOUT_S, doc="A UAV is lost after this much silence.")


def track_fleet(node: SwarmNode) -> Tracker:
    tracker, parameters = Tracker(node.scenario), Parameters(node, FleetParameters())

    def on_odometry(uav: int, message: Any) -> None:
        tracker.tick(node.stopwatch.waited_s, node.now_s)
        tracker.update(
            uav, *decode.read_odometry(message), decode.seconds(message.header.stamp) or node.now_s
        )

    def on_battery(uav: int, message: Any) -> None:
        tracker.report_charge(uav, decode.read_charge(message))

    def tick() -> None:
        tracker.timeout_s = parameters.values.uav_timeout_s
        tracker.tick(node.stopwatch.waited_s, node.now_s)
        node.report(
            "odom", ["every UAV is silent, so the last plan and trajectories are held"] * tracker.stale
        )

    for uav, uav_id in enumerate(node.scenario.fleet.ids):
        node.listen(topics.ODOM.of(uav_id), partial(on_odometry, uav))
        node.listen(topics.BATTERY.of(uav_id), partial(on_battery, uav))
    node.every(0.1, tick)
    return tracker
