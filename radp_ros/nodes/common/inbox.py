"""Subscriptions that are read directly, for the topics that carry every sample.

An executor spends longer on each message than the control law does. These calls into rclpy are
the ones that its own executors make, and are the same from Humble to Kilted.
"""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile


class Unserved(CallbackGroup):
    """Keeps the executor away from a subscription or a service."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """One topic's unread messages."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile) -> None:
        self._node = node
        self._kind = kind
        self._subscription = node.create_subscription(
            kind, topic, lambda message: None, qos, callback_group=Unserved()
        )
        self.handle = self._subscription.handle
        self.topic = node.resolve_topic_name(topic)

    def take(self) -> Any:
        """Return the oldest unread message, or None."""
        taken = self.handle.take_message(self._kind, False)
        return None if taken is None else taken[0]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.take, None)

    def discard(self, most: int) -> None:
        """Drop unread messages without decoding them."""
        for _ in range(most):
            if self.handle.take_message(self._kind, True) is None:
                return

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)


class Bell:
    """Sleeps until one of some inboxes has a message."""

    def __init__(self, node: Node, *inboxes: Inbox) -> None:
        self._handles = [inbox.handle for inbox in inboxes]
        context: Any = node.context.handle
        self._set = rclpy_implementation.WaitSet(len(inboxes), 0, 0, 0, 0, 0, context)

    def wait(self, seconds: float) -> None:
        self._set.clear_entities()
        for handle in self._handles:
            self._set.add_subscription(handle)
        self._set.wait(max(0, int(seconds * 1e9)))
