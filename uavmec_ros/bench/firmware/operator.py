"""What the operator on the ground sees and does."""

import time
from collections.abc import Callable

import rclpy
from rclpy.node import Node
from std_srvs.srv import Trigger

from uavmec_ros.codec import decode
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.nodes.common import topics

PATIENCE_S = 90.0


class FlightError(Exception):
    """The flight did not go as it must."""


class Operator(Node):
    """Attributes:
    states: Each flight state, with the wall time at which it came.
    """

    def __init__(self, fleet: Fleet) -> None:
        super().__init__("operator")
        self.states: list[tuple[float, FlightState]] = []
        topic = topics.FLIGHT_STATE

        def on_state(message: object) -> None:
            self.states.append((time.monotonic(), decode.read_flight_state(message, fleet)))

        self.create_subscription(topic.type, topic.name, on_state, topic.requested)

    def all_are(self, state: str) -> bool:
        return bool(self.states) and set(self.states[-1][1].states) == {state}

    def wait(self, what: str, done: Callable[[], object]) -> None:
        until_s = time.monotonic() + PATIENCE_S
        while not done():
            if time.monotonic() > until_s:
                raise FlightError(f"waited {PATIENCE_S:g} s in vain for {what}")
            rclpy.spin_once(self, timeout_sec=0.1)

    def pause(self, seconds: float) -> None:
        until_s = time.monotonic() + seconds
        self.wait("time to pass", lambda: time.monotonic() > until_s)

    def order(self, service: str) -> str:
        """Call a service until it succeeds, and return its reply."""
        client = self.create_client(Trigger, service)
        replies = []

        def obeyed() -> bool:
            if client.service_is_ready():
                reply = client.call_async(Trigger.Request())
                rclpy.spin_until_future_complete(self, reply, timeout_sec=2)
                if reply.done() and reply.result().success:
                    replies.append(str(reply.result().message))
                    return True
            self.pause(0.5)
            return False

        self.wait(service, obeyed)
        self.destroy_client(client)
        return replies[0]
