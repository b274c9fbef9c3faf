"""A node's services and ordinary subscriptions, served without the cost of an idle executor.

One empty `spin_once` takes a millisecond or more, which is a whole period at 1 kHz. Asking the
middleware whether anything is ready takes a twentieth of that.
"""

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_EVENTS = 2.0  # s between looks at what only the executor sees, such as warnings about QoS
_MOST_ENTITIES = 32  # of each kind: twice what our largest node has


class Server:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        context: Any = node.context.handle
        most = _MOST_ENTITIES
        self._set = rclpy_implementation.WaitSet(most, 0, 0, most, most, 0, context)
        self._spin_due = 0.0

    def serve(self, wait: float) -> None:
        """Take one message from each subscription, and one call, waiting at most `wait` s."""
        node, ready = self._node, self._set
        served: list[Any] = [s for s in node.subscriptions if s.callback_group.can_execute(s)]
        ready.clear_entities()
        for subscription in served:
            ready.add_subscription(subscription.handle)
        for service in node.services:
            if service.callback_group.can_execute(service):
                ready.add_service(service.handle)
        for client in node.clients:
            ready.add_client(client.handle)
        ready.wait(int(wait * 1e9))
        waiting = ready.get_ready_entities("subscription")
        for each in served:
            if each.handle.pointer in waiting and (
                taken := each.handle.take_message(each.msg_type, False)
            ):
                each.callback(taken[0])
        called = ready.get_ready_entities("service") or ready.get_ready_entities("client")
        if called or time.monotonic() > self._spin_due:
            self._executor.spin_once(timeout_sec=0.0)
            # An answer to a call of ours leaves a task behind, which needs one more turn.
            self._spin_due = 0.0 if called else time.monotonic() + _EVENTS
