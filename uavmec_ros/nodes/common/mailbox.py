"""A subscription that is read when its owner likes, and never wakes the node."""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node

from uavmec_ros.nodes.common.topics import Topic


class _NeverRun(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Mailbox:
    """rclpy takes about a millisecond to wake for a message, which adds up at PX4's rates."""

    def __init__(self, node: Node, topic: Topic) -> None:
        self.subscription = node.create_subscription(
            topic.type,
            topic.name,
            lambda message: None,
            topic.requested,
            callback_group=_NeverRun(),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def take(self) -> Iterator[Any]:
        """The messages that have come, the oldest first."""
        subscription = self.subscription
        with subscription.handle:
            while taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
                yield taken[0]
