"""Sends one path to the controller as a planner would, and records the states that follow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from trajectory_msgs.msg import JointTrajectoryPoint

from radp_ros.arrays import Array
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import qos_of, type_of
from radp_ros.nodes.trajectories.channels import JOINT_TRAJECTORY
from radp_ros.planning.request import Request

_NOTICE = 2 * 10**9  # ns from the last state heard to the start, since a simulation may run ahead.
_BACKLOG = 1000  # states that may wait for us


class Sender:
    """Whoever spins `node` keeps the recording up to date."""

    def __init__(self, node: Node, names: Sequence[str]) -> None:
        self._names, self._states = names, topics.JOINT_STATES
        self._rows: list[tuple[int, list[float]]] = []
        self._origin: int | None = None
        self._kind = type_of(JOINT_TRAJECTORY)
        self._out = node.create_publisher(
            self._kind, JOINT_TRAJECTORY.name, qos_of(JOINT_TRAJECTORY)
        )
        qos = QoSProfile(depth=_BACKLOG, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(type_of(self._states), self._states.name, self._on_state, qos)

    @property
    def ready(self) -> bool:
        """Whether states come, and the controller listens."""
        return bool(self._rows) and self._out.get_subscription_count() > 0

    @property
    def elapsed(self) -> float:
        """Seconds from the path's start to the last state."""
        assert self._origin is not None
        return (self._rows[-1][0] - self._origin) / 1e9

    def send(self, request: Request) -> None:
        self._origin = self._rows[-1][0] + _NOTICE
        message = self._kind(joint_names=list(request.names))
        message.header.stamp = Time(**_split(self._origin))
        assert request.velocities is not None and request.accelerations is not None
        columns = request.times, request.positions, request.velocities, request.accelerations
        message.points = [
            JointTrajectoryPoint(
                positions=position,
                velocities=velocity,
                accelerations=acceleration,
                time_from_start=Duration(**_split(round(time * 1e9))),
            )
            for time, position, velocity, acceleration in zip(
                *(column.tolist() for column in columns), strict=True
            )
        ]
        self._out.publish(message)

    def recording(self) -> tuple[Array, Array]:
        """Return the times since the path's start, and the positions then."""
        assert self._origin is not None
        rows = [(stamp - self._origin, at) for stamp, at in self._rows if stamp >= self._origin]
        return np.array([time for time, _ in rows]) / 1e9, np.array([at for _, at in rows])

    def _on_state(self, message: Any) -> None:
        stamp, named = message.header.stamp, dict(zip(message.name, message.position, strict=True))
        self._rows.append((stamp.sec * 10**9 + stamp.nanosec, [named[n] for n in self._names]))


def _split(nanoseconds: int) -> dict[str, int]:
    return dict(zip(("sec", "nanosec"), divmod(nanoseconds, 10**9), strict=True))
