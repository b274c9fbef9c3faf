"""Commands in the driver's own message type and units, and the user's brake."""

import array
import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from radp_ros.nodes.common.base import RadpNode, reliable
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.settings import Settings

_TYPES = {"Float64MultiArray": Float64MultiArray, "JointState": JointState, "Float64": Float64}


def command_topics(settings: Settings) -> list[str]:
    """Return the one command topic, or with Float64 one per joint."""
    topic = settings.wiring.command_topic
    if settings.wiring.command_type != "Float64":
        return [topic]
    if "{joint}" not in topic and len(settings.joints) > 1:
        topic += "/{joint}"
    return [topic.replace("{joint}", name) for name in settings.names]


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)


def set_stamp(stamp: Any, stamp_ns: int) -> None:
    stamp.sec, stamp.nanosec = divmod(stamp_ns, 1_000_000_000)


class CommandWriter:
    """Sends torques in N·m to the driver."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self.kind = _TYPES[settings.wiring.command_type]
        self._factors = [joint.scale * joint.sign for joint in settings.joints]
        self._publishers = [
            node.create_publisher(self.kind, topic, reliable())
            for topic in command_topics(settings)
        ]
        self._message = self.kind()
        if self.kind is JointState:
            self._message.name = list(settings.names)
        self.topic = self._publishers[0].topic_name
        self.sent = 0

    def send(self, torque: Sequence[float], stamp_ns: int) -> None:
        values = [factor * value for factor, value in zip(self._factors, torque, strict=True)]
        message = self._message
        if self.kind is Float64:
            for publisher, value in zip(self._publishers, values, strict=True):
                message.data = float(value)
                publisher.publish(message)
        else:
            if self.kind is JointState:
                set_stamp(message.header.stamp, stamp_ns)
                message.effort = array.array("d", values)
            else:
                message.data = array.array("d", values)
            self._publishers[0].publish(message)
        self.sent += 1

    def send_last(self, torque: Sequence[float], stamp_ns: int) -> None:
        """Send a torque and see it delivered, since the process is about to end."""
        listeners = self._node.get_subscriptions_info_by_topic(self.topic)
        # A best-effort subscriber acknowledges nothing, and a reliable one may queue a surplus.
        unsure = any(s.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for s in listeners)
        for _ in range(3 if unsure else 1):
            self.send(torque, stamp_ns)
            time.sleep(0.005)
        for publisher in self._publishers:
            publisher.wait_for_all_acked(Duration(seconds=0.3))

    @property
    def heard(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._publishers)


class CommandReader:
    """The driver's side of `CommandWriter`, for the simulated plant."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._kind = _TYPES[settings.wiring.command_type]
        self._names = settings.names
        self._factors = [joint.scale * joint.sign for joint in settings.joints]
        self.inboxes = [
            Inbox(node, self._kind, topic, reliable(100)) for topic in command_topics(settings)
        ]
        self._values = dict.fromkeys(self._names, 0.0)
        self._counts = [0] * len(self.inboxes)
        self._commands: list[list[float]] = []
        self.ignored = 0

    @property
    def received(self) -> int:
        """How many whole commands have arrived since `take`."""
        for index, inbox in enumerate(self.inboxes):
            for message in inbox:
                values = self._by_name(message, index)
                if values and all(map(math.isfinite, values.values())):
                    self._values.update(values)
                    self._counts[index] += 1
                    if min(self._counts) > len(self._commands):
                        self._commands.append(self._torque())
                else:
                    self.ignored += 1
        return len(self._commands)

    def take(self) -> list[list[float]]:
        """Return the commands that have come since the last call, in N·m."""
        if not self.received and any(self._counts):  # Only some joints' topics have spoken.
            self._commands.append(self._torque())
        commands, self._commands, self._counts = self._commands, [], [0] * len(self._counts)
        return commands

    def _torque(self) -> list[float]:
        return [self._values[n] / f for n, f in zip(self._names, self._factors, strict=True)]

    def _by_name(self, message: Any, index: int) -> dict[str, float]:
        if self._kind is Float64:
            return {self._names[index]: message.data}
        named = self._kind is JointState
        names, values = (message.name, message.effort) if named else (self._names, message.data)
        if len(names) != len(values):
            return {}
        return {n: value for n, value in zip(names, values, strict=True) if n in self._values}


class Brake:
    """The user's Trigger service. Calling it never blocks the loop."""

    def __init__(self, node: RadpNode) -> None:
        self._node = node
        self._name = node.settings.wiring.brake_service
        self._client: Any = node.create_client(Trigger, self._name) if self._name else None
        self._wanted = False
        self.outcome = "not called" if self._name else "none"
        if self._name:
            node.tasks.every(0.1, self._call)

    @property
    def warning(self) -> str:
        if self._client is None or self._client.service_is_ready():
            return ""
        return f"The brake service {self._name} is not there."

    def engage(self) -> None:
        """Call the service now, or as soon as it appears."""
        self._wanted = self._client is not None
        self._call()

    def cancel(self) -> None:
        """Drop a call that has not gone out, so that it cannot brake a joint that runs again."""
        self._wanted = False

    def wait(self, seconds: float) -> None:
        """Give a call under way time to arrive, since the process is about to end."""
        deadline = time.monotonic() + seconds
        while self.outcome == "called" and time.monotonic() < deadline:
            self._node.serve_one(0.02)

    def _call(self) -> None:
        if self._wanted and self._client and self._client.service_is_ready():
            self._wanted = False
            self.outcome = "called"
            self._client.call_async(Trigger.Request()).add_done_callback(self._answered)

    def _answered(self, future: Any) -> None:
        reply = future.result()
        self.outcome = "engaged" if reply.success else f"failed: {reply.message}"
        if not reply.success:
            self._node.get_logger().error(f"The brake service {self._name} {self.outcome}")
