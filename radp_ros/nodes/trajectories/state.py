"""The reference beside the measured state, for the state topic and the action's feedback."""

import array
from typing import Any

import numpy as np
from control_msgs.msg import JointTrajectoryControllerState

from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.trajectories.channels import CONTROLLER_STATE
from radp_ros.planning.follower import Tracking


def fill(desired: Any, actual: Any, error: Any, tracking: Tracking) -> None:
    """Fill three JointTrajectoryPoints. The error is the reference less the measured state."""
    reference = tracking.reference
    desired.positions, desired.velocities, desired.accelerations = map(_doubles, reference[:3])
    actual.positions, actual.velocities = _doubles(tracking.position), _doubles(tracking.velocity)
    error.positions = _doubles(reference.position - tracking.position)
    error.velocities = _doubles(reference.velocity - tracking.velocity)


def _doubles(values: Any) -> "array.array[float]":
    return array.array("d", np.asarray(values, dtype=float).tobytes())


class StatePublisher:
    def __init__(self, node: RadpNode) -> None:
        self._publisher = node.publisher(CONTROLLER_STATE)
        self._message = JointTrajectoryControllerState(joint_names=list(node.settings.names))
        if hasattr(self._message, "speed_scaling_factor"):
            self._message.speed_scaling_factor = 1.0

    def publish(self, tracking: Tracking | None, stamp_ns: int) -> None:
        if tracking is not None and self._publisher.get_subscription_count():
            message = self._message
            set_stamp(message.header.stamp, stamp_ns)
            fill(message.reference, message.feedback, message.error, tracking)
            message.output.effort = _doubles(tracking.torque)
            self._publisher.publish(message)
