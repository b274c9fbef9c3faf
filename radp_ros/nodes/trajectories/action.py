"""The FollowJointTrajectory server.

rclpy builds an object for each point of a goal, so the server has a thread of its own, which sleeps
between requests. It hands each goal over as arrays, and never calls the controller.

Every goal is accepted, and a refused one is aborted at once: a rejection could not say why.
"""

import dataclasses
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.task import Future

from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.common.driver import nanoseconds, set_stamp
from radp_ros.nodes.trajectories.channels import FOLLOW_JOINT_TRAJECTORY
from radp_ros.nodes.trajectories.decoding import decode
from radp_ros.nodes.trajectories.state import fill
from radp_ros.planning.follower import Tracking
from radp_ros.planning.goal import INVALID_GOAL, Goal, Refused
from radp_ros.planning.request import Request, Tolerances

_SWITCH = 1e-4  # s that the loop waits for the interpreter while a goal is read; Python's is 5 ms
_FAREWELL = 0.5  # s in which the last results may go out when the node ends


@dataclass
class _Call:
    handle: Any
    stamp_ns: int
    request: Request
    outcome: Future
    goal: Goal | None = None


class Action:
    """`own` is a node for the server alone, since one executor serves a whole node."""

    def __init__(
        self,
        node: RadpNode,
        own: Node,
        follow: Callable[[int, Request], Goal],
        cancel: Callable[[Goal], object],
    ) -> None:
        self._follow, self._cancel = follow, cancel
        self._arrived: deque[_Call] = deque()
        self._calls: list[_Call] = []
        self._unanswered, self._closing = 0, False
        self._feedback = FollowJointTrajectory.Feedback(joint_names=list(node.settings.names))
        self._node = own
        self._server = ActionServer(
            self._node,
            FollowJointTrajectory,
            node.resolve_topic_name(FOLLOW_JOINT_TRAJECTORY.name),
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
        )
        self._executor = SingleThreadedExecutor(context=own.context)
        self._executor.add_node(self._node)
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH))
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def tick(self, tracking: Tracking | None, stamp_ns: int) -> None:
        if self._arrived:
            call = self._arrived.popleft()
            if not call.handle.is_cancel_requested:
                call.goal = self._follow(call.stamp_ns, call.request)
            self._calls.append(call)
        for call in list(self._calls):
            goal = call.goal or Goal()
            if call.handle.is_cancel_requested and not goal.done:
                self._cancel(goal)
                goal.cancel()
            if goal.done:
                self._calls.remove(call)
                self._answer(call, goal)
            elif goal.state == "active" and tracking is not None:
                feedback = self._feedback
                set_stamp(feedback.header.stamp, stamp_ns)
                fill(feedback.desired, feedback.actual, feedback.error, tracking)
                for point in (feedback.desired, feedback.actual):
                    set_stamp(point.time_from_start, round(1e9 * max(goal.elapsed, 0.0)))
                call.handle.publish_feedback(feedback)

    def close(self) -> None:
        for call in (*self._calls, *self._arrived):
            self._answer(call, Goal("aborted", INVALID_GOAL, "The controller has shut down."))
        self._closing = True
        self._executor.wake()
        self._thread.join(2 * _FAREWELL)
        if not self._thread.is_alive():
            self._server.destroy()
            self._node.destroy_node()

    def _answer(self, call: _Call, goal: Goal) -> None:
        call.outcome.set_result(goal)
        self._executor.wake()

    def _spin(self) -> None:
        while not self._closing:
            self._executor.spin_once(timeout_sec=_FAREWELL)
        deadline = time.monotonic() + _FAREWELL
        while self._unanswered and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.0)
        self._executor.spin_once(timeout_sec=0.0)  # A result is sent by a task of its own.

    async def _execute(self, handle: Any) -> Any:
        self._unanswered += 1
        try:
            call = _Call(handle, *_read(handle.request), Future(executor=self._executor))
            self._arrived.append(call)
            goal = cast(Goal, await call.outcome)
        except Refused as refusal:
            goal = Goal.refused(str(refusal), refusal.code)
        endings: dict[str, Any] = {"succeeded": handle.succeed, "canceled": handle.canceled}
        endings.get(goal.state, handle.abort)()
        self._unanswered -= 1
        text = f"{goal.message} {goal.note}".strip()
        return FollowJointTrajectory.Result(error_code=goal.code, error_string=text)


def _read(goal: Any) -> tuple[int, Request]:
    data = serialize_message(goal.trajectory)
    # The server keeps a goal for minutes. Freeing all points in one step would stall the loop.
    while goal.trajectory.points:
        goal.trajectory.points.pop()
    if goal.multi_dof_trajectory.points:
        raise Refused("A `multi_dof_trajectory` cannot be followed.")
    stamp_ns, request = decode(data)
    path, end = (
        {entry.name: (entry.position, entry.velocity) for entry in entries}
        for entries in (goal.path_tolerance, goal.goal_tolerance)
    )
    tolerances = Tolerances(path, end, nanoseconds(goal.goal_time_tolerance) / 1e9)
    return stamp_ns, dataclasses.replace(request, tolerances=tolerances, must_stop=True)
