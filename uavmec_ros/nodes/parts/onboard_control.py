"""The trajectory node's services for bridges on board, which each know of one vehicle only."""

from functools import partial
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from uavmec_ros.flight.pads import misplaced
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.nodes.common.base import SwarmNode


class OnboardControl:
    """`arm` and `reclaim_all`, as a bridge on the ground offers them."""

    def __init__(
        self, node: SwarmNode, supervisor: FlightSupervisor, tracker: Tracker, arm_when_ready: bool
    ) -> None:
        self._node = node
        self._supervisor = supervisor
        self._tracker = tracker
        self._arm_when_ready = arm_when_ready
        self._ids = node.scenario.fleet.ids
        self._reclaims = [node.create_client(Trigger, f"{uav}/reclaim") for uav in self._ids]
        supervisor.may_take_off = False
        node.serve("arm", self._on_arm)
        node.serve("reclaim_all", self._on_reclaim_all)

    def tick(self) -> None:
        if self._arm_when_ready and not self._supervisor.may_take_off:
            self._supervisor.may_take_off = not self._problems()

    def state(self) -> str:
        return "waiting for the vehicles" if self._problems() else "ready: call the service `arm` to fly"

    def _problems(self) -> list[str]:
        tracker = self._tracker
        in_contact = self._supervisor.in_contact
        unheard = [f"{self._ids[uav]}: not heard; its bridge says why" for uav in np.flatnonzero(~in_contact)]
        parked = np.flatnonzero(in_contact & ~tracker.airborne)
        return unheard + misplaced(
            self._node.scenario, {self._ids[uav]: tracker.position[uav] for uav in parked}
        )

    def _on_arm(self) -> str:
        if not self._supervisor.may_take_off and (problems := self._problems()):
            raise UavMecError("; ".join(problems))
        self._supervisor.may_take_off = True
        return "each UAV will arm when it is due to take off"

    def _on_reclaim_all(self) -> str:
        """A released vehicle counts as lost. The bridges' answers come later, and go to the log."""
        asked = []
        out_of_reach = []
        for uav in np.flatnonzero(self._supervisor.lost).tolist():
            if self._reclaims[uav].service_is_ready():
                reply = self._reclaims[uav].call_async(Trigger.Request())
                reply.add_done_callback(partial(self._log_reply, self._ids[uav]))
                asked.append(self._ids[uav])
            else:
                out_of_reach.append(self._ids[uav])
        done = f"asked for {', '.join(asked)} back" if asked else "asked for no vehicle"
        if out_of_reach:
            raise UavMecError(f"{done}; out of reach: {', '.join(out_of_reach)}")
        return done if asked else "no vehicle is released"

    def _log_reply(self, uav: str, reply: Any) -> None:
        self._node.get_logger().info(f"{uav}/reclaim: {reply.result().message}")
