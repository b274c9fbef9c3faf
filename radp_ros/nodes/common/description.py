"""The robot's description, from the latched topic that `description_topic` names."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from radp_ros.description import Description, parse_description
from radp_ros.errors import InputError


class DescriptionTopic:
    """Offers each description to `take`, until that raises no `InputError`.

    The first to be taken stays, since limits and a model must not change under a moving arm.
    `warning` says what is awaited or wrong.
    """

    def __init__(self, node: Node, topic: str, take: Callable[[Description], None]) -> None:
        self._take = take
        self._taken: str | None = None
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(String, topic, self._hear, qos)
        self._topic = node.resolve_topic_name(topic)
        self.warning = (
            f"Waiting for the URDF on {self._topic}. Start robot_state_publisher, or correct "
            "`description_topic`."
        )

    def _hear(self, message: Any) -> None:
        if self._taken is not None:
            changed = f"The URDF on {self._topic} has changed. Start the nodes again to use it."
            self.warning = "" if message.data == self._taken else changed
            return
        try:
            self._take(parse_description(message.data, self._topic))
            self._taken, self.warning = message.data, ""
        except InputError as error:
            self.warning = str(error)
