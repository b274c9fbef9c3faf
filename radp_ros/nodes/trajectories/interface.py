"""The trajectory topic and, where control_msgs is installed, the action and the state topic."""

import dataclasses
import importlib.util
import time
from collections.abc import Callable
from typing import Protocol

from rclpy.qos import ReliabilityPolicy
from trajectory_msgs.msg import JointTrajectory

from radp_ros.nodes.common.base import RadpNode, best_effort, reliable
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.nodes.trajectories.channels import JOINT_TRAJECTORY
from radp_ros.nodes.trajectories.decoding import decode
from radp_ros.planning.follower import Tracking
from radp_ros.planning.goal import REPLACED, Goal, Refused
from radp_ros.planning.request import Request

_OTHER_CLOCK_NS = 100_000_000  # States are fresher than this, so a larger gap is another clock's.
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
        self._inbox = Inbox(node, JointTrajectory, JOINT_TRAJECTORY.name, reliable(1))
        self._reliable = True
        self._watched: list[Goal] = []
        self._failure, self._failed_at, self._logged_at = "", -_SHOWN, -_LOG_PERIOD
        self._action = self._state = None
        if importlib.util.find_spec("control_msgs"):
            from radp_ros.nodes.trajectories.action import Action
            from radp_ros.nodes.trajectories.state import StatePublisher

            self._action = Action(node, self._follow, controller.cancel)
            self._state = StatePublisher(node)
        node.tasks.every(1.0, self._match_publishers)

    @property
    def warning(self) -> str:
        """Why a trajectory has just failed. The topic has no other way to answer."""
        return self._failure if time.monotonic() < self._failed_at + _SHOWN else ""

    def receive(self) -> None:
        """Pass on the newest message of the topic, if there is one."""
        if (taken := self._inbox.handle.take_message(JointTrajectory, True)) is None:
            return
        try:
            self._follow(*decode(taken[0]))
        except Refused as refusal:
            self._watched.append(Goal.refused(str(refusal), refusal.code))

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
        publishers = self._node.get_publishers_info_by_topic(self._inbox.topic)
        wanted = all(p.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT for p in publishers)
        if wanted != self._reliable:
            self.receive()
            self._inbox.close()
            qos = reliable(1) if wanted else best_effort(1)
            self._inbox = Inbox(self._node, JointTrajectory, JOINT_TRAJECTORY.name, qos)
            self._reliable = wanted
