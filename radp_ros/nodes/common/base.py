"""What the four nodes have in common."""

import gc
import importlib
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.context import Context
from rclpy.exceptions import InvalidServiceNameException, InvalidTopicNameException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from radp_ros.description import Description
from radp_ros.errors import InputError
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.arguments import start_ros
from radp_ros.nodes.common.description import DescriptionTopic
from radp_ros.nodes.common.health import Health, as_text
from radp_ros.nodes.common.parameters import Parameters
from radp_ros.nodes.common.periodic_tasks import PeriodicTasks
from radp_ros.nodes.common.process import Ending
from radp_ros.nodes.common.server import Server
from radp_ros.nodes.common.topics import Channel
from radp_ros.nodes.common.transport import udp_only
from radp_ros.settings import Settings
from radp_ros.settings.arm_defaults import with_description


def reliable(depth: int = 10) -> QoSProfile:
    return QoSProfile(depth=depth)


def best_effort(depth: int) -> QoSProfile:
    """Hears publishers of any reliability and durability."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def qos_of(channel: Channel, depth: int = 10) -> QoSProfile:
    if channel.latched:
        return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return reliable(depth)


def type_of(channel: Channel) -> Any:
    package, name = channel.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


class RadpNode(Node):
    """A node with checked settings, diagnostics and a single thread."""

    NAME: ClassVar[str]
    patient = False
    """Whether `finish` may take a few seconds."""

    def __init__(self, context: Context, file_values: Mapping[str, Any]) -> None:
        self._slider: Callable[[ParameterDescriptor], ParameterDescriptor] = lambda same: same
        simulated = file_values.get("use_sim_time") is True
        super().__init__(
            self.NAME,
            context=context,
            automatically_declare_parameters_from_overrides=True,
            parameter_overrides=[Parameter("use_sim_time", value=True)] if simulated else [],
        )
        self.parameters = Parameters(self, file_values)
        self.settings = self.parameters.settings
        self._description: DescriptionTopic | None = None
        self._slider = self.parameters.with_slider
        self.tasks = PeriodicTasks()
        self._server = Server(self)
        self._diagnostics = self.publisher(topics.DIAGNOSTICS)
        self.tasks.every(0.5, self.publish_health)

    @classmethod
    def serve(cls, arguments: list[str], ending: Ending) -> None:
        """Make the node and run it. However that ends, `finish` is called."""
        try:
            with udp_only():
                context, file_values = start_ros(arguments)
                node = cls(context, file_values)
        except (InvalidTopicNameException, InvalidServiceNameException) as error:
            raise InputError(" ".join(str(error).rstrip(" ^").split())) from None
        # A full collection of all that the imports made would stall the loop for tens of ms.
        gc.freeze()
        crashed = True
        try:
            while not ending:
                node.turn()
            crashed, node.patient = False, ending.patient
        finally:
            node.finish(crashed)
            node.destroy_node()
            context.try_shutdown()

    def turn(self) -> None:
        """Do what is due, and wait no more than a moment for it."""
        raise NotImplementedError

    def health(self) -> Health:
        raise NotImplementedError

    def finish(self, crashed: bool) -> None:
        """Do what must be done before the process ends."""

    def await_description(self, then: Callable[[Settings], None]) -> None:
        """Give `then` the complete settings: now, or when the URDF has come.

        It refuses a description with `InputError`.
        """

        def take(description: Description) -> None:
            then(settings := with_description(self.parameters.settings, description))
            self.settings = self.parameters.settings = settings

        if self.settings.complete:
            then(self.settings)
        else:
            self._description = DescriptionTopic(self, self.settings.arm.description_topic, take)

    @property
    def description_warning(self) -> str:
        return self._description.warning if self._description else ""

    def serve_one(self, wait: float = 0.0) -> None:
        """Run the callbacks of a service and of the ordinary subscriptions, if any is ready."""
        self._server.serve(wait)

    def publisher(self, channel: Channel, depth: int = 10) -> Publisher:
        return self.create_publisher(type_of(channel), channel.name, qos_of(channel, depth))

    def listen(self, channel: Channel, callback: Callable[[Any], None]) -> None:
        self.create_subscription(type_of(channel), channel.name, callback, qos_of(channel))

    def publish_health(self) -> None:
        health = self.health()
        status = DiagnosticStatus(
            level=bytes([health.level]),
            name=self.get_fully_qualified_name(),
            message=health.message,
            hardware_id=", ".join(self.settings.names),
            values=[KeyValue(key=k, value=as_text(v)) for k, v in health.values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def describe_parameter(self, name: str) -> ParameterDescriptor:
        return self._slider(super().describe_parameter(name))
