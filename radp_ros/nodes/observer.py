"""A node that only listens, for a program that has started the others and waits for them."""

from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import qos_of, type_of
from radp_ros.nodes.common.health import OK, Health


class Observer:
    """Follows the phases and each node's diagnostics."""

    def __init__(self, remappings: list[str]) -> None:
        self.context = Context()
        rclpy.init(
            args=["--ros-args", *(word for rule in remappings for word in ("-r", rule))],
            context=self.context,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = Node("observer", context=self.context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self.phases: list[str] = []
        self._health: dict[str, Health] = {}
        for channel, callback in (
            (topics.PHASE, lambda message: self.phases.append(message.data)),
            (topics.DIAGNOSTICS, self._on_diagnostics),
        ):
            qos = qos_of(channel)
            qos.depth = 100
            self.node.create_subscription(type_of(channel), channel.name, callback, qos)

    @property
    def phase(self) -> str:
        return self.phases[-1] if self.phases else ""

    def health(self, node: str) -> Health:
        return self._health.get(node, Health(OK, ""))

    def listen(self, seconds: float) -> None:
        """Take one message, waiting for it at most this long."""
        self._executor.spin_once(timeout_sec=seconds)

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            name = status.name.rpartition("/")[2]
            self._health[name] = Health(ord(status.level), status.message, values)
