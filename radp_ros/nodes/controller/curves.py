"""The controller's curves for rqt_plot. Only those that somebody watches are worked out."""

import array
from collections.abc import Callable, Sequence
from typing import Any

from std_msgs.msg import Float64, Float64MultiArray

from radp_ros.control.controller import Controller
from radp_ros.control.messages import Command, Status
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode

Curve = Callable[[Status, Command | None], Any]


class Curves:
    def __init__(self, node: RadpNode, controller: Controller) -> None:
        self._controller = controller
        curves: dict[topics.Channel, Curve] = {
            topics.PLOT_TARGET: lambda status, _: _each(status.target),
            topics.PLOT_POSITION: lambda _, command: command and _each(command.position),
            topics.PLOT_TORQUE: lambda _, command: command and _each(command.torque),
            topics.PLOT_ERROR: lambda status, _: status.phase == "run" and self._error(),
            topics.PLOT_EFFORT: lambda _, command: command and self._effort(command),
            topics.PLOT_COVERAGE: lambda status, _: Float64(data=float(status.coverage)),
            topics.PLOT_EXCITATION: lambda status, _: Float64(data=float(status.excitation)),
        }
        self._curves = [(node.publisher(channel), curve) for channel, curve in curves.items()]

    def publish(self, status: Status, command: Command | None) -> None:
        for publisher, curve in self._curves:
            if publisher.get_subscription_count() and (message := curve(status, command)):
                publisher.publish(message)

    def _error(self) -> Float64 | None:
        """rqt_plot's axis never shrinks, so an exploration's errors would hide all later ones."""
        if (tracking := self._controller.tracking) is None:
            return None
        return Float64(data=1e3 * float(abs(tracking.reference.position - tracking.position).max()))

    def _effort(self, command: Command) -> Float64:
        pairs = zip(command.torque, self._controller.settings.joints, strict=True)
        return Float64(data=100.0 * max(abs(torque) / joint.max_effort for torque, joint in pairs))


def _each(values: Sequence[float]) -> Float64MultiArray:
    return Float64MultiArray(data=array.array("d", values))
