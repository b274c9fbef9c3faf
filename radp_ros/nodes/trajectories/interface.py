"""The trajectory topic and, where control_msgs is installed, the action and the state topic.

Trajectories arrive in a context of their own. In the loop's, a long one would fill the socket
that the states come through, and some of them would be dropped.
"""

import dataclasses
import importlib.util
import time
from collections.abc import Callable, Iterator
from typing import Protocol

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from trajectory_msgs.msg import JointTrajectory

from radp_ros.nodes.common.arguments import second_context
from radp_ros.nodes.common.base import RadpNode, best_effort, reliable
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.nodes.trajectories.channels import JOINT_TRAJECTORY
from radp_ros.nodes.trajectories.decoding import decode
from radp_ros.planning.follower import Tracking
from radp_ros.planning.goal import REPLACED, Goal, Refused
from radp_ros.planning.request import Request

_OTHER_CLOCK_NS = 100_000_000  # States are fresher than this, so a larger gap is another clock's.
_LONG = 100_000  # bytes, from which each step of reading a message gets a turn of its own
_LOG_PERIOD = 1.0  # s; a stream may be refused a hundred times in that time
_SHOWN = 10.0  # s for which the diagnostics show a trajectory's failure


class Following(Protocol):
    """The controller, as this module sees it."""

    def follow(self, request: Request) -> Goal: ...

    def cancel(self, goal: Goal) -> object: ...

    @property
    def tracking(self) -> Tracking | None: ...


class TrajectoryInterface:
    """All calls to the controller happen in `receive` and `tick`, on the caller's thread.

    `stamp_ns` gives the stamp of the newest state.
    """

    def __init__(self, node: RadpNode, controller: Following, stamp_ns: Callable[[], int]) -> None:
        self._node, self._controller, self._stamp_ns = node, controller, stamp_ns
        self._context = second_context(node.context)
        self._listener = self._helper("trajectories")
        self._topic = node.resolve_topic_name(JOINT_TRAJECTORY.name)
        self._inbox = Inbox(self._listener, JointTrajectory, self._topic, reliable(1))
        self._reading: Iterator[bool] = iter(())
        self._reliable = True
        self._watched: list[Goal] = []
        self._failure, self._failed_at, self._logged_at = "", -_SHOWN, -_LOG_PERIOD
        self._action = self._state = None
        if importlib.util.find_spec("control_msgs"):
            from radp_ros.nodes.trajectories.action import Action
            from radp_ros.nodes.trajectories.state import StatePublisher

            self._action = Action(node, self._helper("action"), self._follow, controller.cancel)
            self._state = StatePublisher(node)
        node.tasks.every(1.0, self._match_publishers)

    @property
    def warning(self) -> str:
        """Why a trajectory has just failed. The topic has no other way to answer."""
        return self._failure if time.monotonic() < self._failed_at + _SHOWN else ""

    def receive(self) -> None:
        """Go on reading a long message of the topic, or take the newest."""
        if next(self._reading, False):
            return
        if taken := self._inbox.handle.take_message(JointTrajectory, True):
            self._reading = self._read(taken[0])
            if len(taken[0]) < _LONG:
                list(self._reading)

    def tick(self) -> None:
        """Serve the action, publish the state, and tell of trajectories that failed."""
        if self._action is not None and self._state is not None:
            tracking = self._controller.tracking
            self._action.tick(tracking, self._stamp_ns())
            self._state.publish(tracking, self._stamp_ns())
        for goal in self._watched:
            if goal.code and goal.message != REPLACED:
                self._failure = f"A trajectory was {goal.state}: {goal.message}"
                self._failed_at = time.monotonic()
                self._log(self._failure)
            elif goal.state == "succeeded" and goal.note:
                self._log(goal.note)
        self._watched = [goal for goal in self._watched if not goal.done]

    def close(self) -> None:
        if self._action is not None:
            self._action.close()
        self._listener.destroy_node()
        self._context.try_shutdown()

    def _helper(self, suffix: str) -> Node:
        return Node(
            f"{self._node.get_name()}_{suffix}",
            namespace=self._node.get_namespace(),
            context=self._context,
            use_global_arguments=False,
            start_parameter_services=False,
            enable_rosout=False,
        )

    def _read(self, data: bytes) -> Iterator[bool]:
        try:
            stamp_ns, request = decode(data)
        except Refused as refusal:
            self._watched.append(Goal.refused(str(refusal), refusal.code))
        else:
            yield True
            self._follow(stamp_ns, request)
        yield True

    def _follow(self, stamp_ns: int, request: Request) -> Goal:
        if stamp_ns:
            # The reference runs on the states' stamps, unless the sender uses another clock.
            state, clock = self._stamp_ns(), self._node.get_clock().now().nanoseconds
            other = abs(stamp_ns - clock) + _OTHER_CLOCK_NS < abs(stamp_ns - state)
            delay = (stamp_ns - (clock if other else state)) / 1e9
            request = dataclasses.replace(request, delay=delay)
        self._watched.append(self._controller.follow(request))
        return self._watched[-1]

    def _log(self, text: str) -> None:
        if time.monotonic() > self._logged_at + _LOG_PERIOD:
            self._logged_at = time.monotonic()
            self._node.get_logger().warning(text)

    def _match_publishers(self) -> None:
        """Long messages need reliable delivery, but that does not hear a best-effort publisher."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        wanted = all(p.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT for p in publishers)
        if wanted != self._reliable:
            list(self._reading)
            self.receive()
            self._inbox.close()
            qos = reliable(1) if wanted else best_effort(1)
            self._inbox = Inbox(self._listener, JointTrajectory, self._topic, qos)
            self._reliable = wanted
