"""The action and the state topic on real nodes. It runs only where control_msgs is installed."""

import contextlib

import numpy as np
import pytest

pytest.importorskip("control_msgs")

from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration, Time
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from export.policies import law_of
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectoryPoint

from benchmarks.graph import CONTROLLER, lockstep
from benchmarks.stepping import SteppedPlant
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.trajectories.channels import CONTROLLER_STATE, FOLLOW_JOINT_TRAJECTORY
from radp_ros.policy.file import save_policy
from radp_ros.policy.policy import Policy
from radp_ros.sim.tracking import random_poses, through

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED


class Arm:
    def __init__(self, graph, plant):
        self.graph, self.plant = graph, plant
        self.action = ActionClient(graph.node, FollowJointTrajectory, FOLLOW_JOINT_TRAJECTORY.name)
        self.feedback, self.seed = [], 0
        self.until(self.action.server_is_ready)

    def until(self, condition):
        self.plant.run_until(lambda: self.graph.listen(0.0) or condition(), 20.0)

    def goal(self, legs=1, **fields):
        self.seed += 1
        settings, goal = self.plant.settings, FollowJointTrajectory.Goal(**fields)
        poses = random_poses(*np.array([j.workspace for j in settings.joints]).T, legs, self.seed)
        path = through(settings, np.vstack([self.plant.plant.position, poses]))
        goal.trajectory.joint_names = list(settings.names)
        for time in np.linspace(0.0, path.end, round(10 * path.end) + 1).tolist():
            q, v, a = (part.tolist() for part in path.sample(time)[:3])
            point = JointTrajectoryPoint(positions=q, velocities=v, accelerations=a)
            set_stamp(point.time_from_start, round(1e9 * time))
            goal.trajectory.points.append(point)
        return goal

    def send(self, goal):
        self.feedback.clear()
        sent = self.action.send_goal_async(goal, lambda it: self.feedback.append(it.feedback))
        self.until(sent.done)
        return sent.result()

    def start(self, goal):
        handle = self.send(goal)
        self.until(lambda: np.abs(self.plant.plant.velocity).max() > 0.3)
        return handle

    def outcome(self, handle):
        answer = handle.get_result_async()
        self.until(answer.done)
        self.words = answer.result().result.error_string
        return answer.result().status, answer.result().result.error_code

    def comes_to_rest(self):
        self.plant.run(1.0)
        return np.abs(self.plant.plant.velocity).max() < 0.01


def test_goals_as_moveit_sends_them(graph, tmp_path):
    save_policy(Policy("", 0, (), law_of("six_axis")), tmp_path / "saved.json")
    saved = {"policy_file": str(tmp_path / "saved.json"), "measure_response": False}
    values = lockstep("six_axis", saved)
    node = graph.start(CONTROLLER, values)
    with contextlib.closing(SteppedPlant(graph, values)) as plant:
        plant.reach("run")
        arm = Arm(graph, plant)
        for check in (success, refusals, replacement, cancelling, tolerances, stopping):
            check(arm)
        handle = arm.start(arm.goal())
        answer = handle.get_result_async()
        arm.until(lambda: len(arm.feedback) > 5)
        node.terminate()
        graph.until(answer.done, "the result")
        assert answer.result().status == ABORTED and node.wait() == 0
    assert "Traceback" not in node.output


def success(arm):
    states, goal = arm.graph.collect(CONTROLLER_STATE), arm.goal()
    end = goal.trajectory.points[-1].positions
    assert arm.outcome(arm.send(goal)) == (SUCCEEDED, 0) and arm.plant.error(end) < 0.005
    assert arm.feedback[-1].joint_names == states[-1].joint_names == goal.trajectory.joint_names
    assert np.abs([it.error.positions for it in arm.feedback]).max() < 0.01
    state = states[len(states) // 2]
    error = np.subtract(state.reference.positions, state.feedback.positions)
    assert list(state.error.positions) == error.tolist() and len(state.output.effort) == 6


def refusals(arm):
    rest, goals = arm.plant.plant.position, [arm.goal() for _ in range(5)]
    goals[0].trajectory.joint_names[0] = "knee"
    goals[1].trajectory.header.stamp = Time(nanosec=1)
    goals[1].trajectory.points = goals[1].trajectory.points[:1]
    goals[2].trajectory.points[-1].positions[2] = 2.5
    goals[3].trajectory.points[3].velocities[1] = np.nan
    goals[4].trajectory.points = []
    causes = (-2, "knee"), (-3, "ended"), (-1, "elbow"), (-1, "nan"), (-1, "no points")
    for goal, (code, word) in zip(goals, causes, strict=True):
        assert arm.outcome(arm.send(goal)) == (ABORTED, code) and word in arm.words
    assert arm.plant.error(rest) < 0.002


def replacement(arm):
    first, second = arm.start(arm.goal(2)), arm.goal()
    second.trajectory.points = second.trajectory.points[-1:]
    handle = arm.send(second)
    assert arm.outcome(first) == (ABORTED, -1) and "replaced" in arm.words
    assert arm.outcome(handle) == (SUCCEEDED, 0)
    assert arm.plant.error(second.trajectory.points[0].positions) < 0.005


def cancelling(arm):
    handle = arm.start(goal := arm.goal(2))
    handle.cancel_goal_async()
    assert arm.outcome(handle)[0] == GoalStatus.STATUS_CANCELED and arm.comes_to_rest()
    assert arm.plant.error(goal.trajectory.points[-1].positions) > 0.1


def tolerances(arm):
    tight = [JointTolerance(name="elbow", position=1e-9)]
    assert arm.outcome(arm.send(arm.goal(path_tolerance=tight))) == (ABORTED, -4)
    assert "elbow" in arm.words and arm.comes_to_rest()
    goal = arm.goal(goal_tolerance=tight, goal_time_tolerance=Duration(nanosec=10**8))
    assert arm.outcome(arm.send(goal)) == (ABORTED, -5) and "elbow" in arm.words


def stopping(arm):
    handle = arm.start(arm.goal(2))
    assert arm.graph.call(topics.STOP).success
    assert arm.outcome(handle)[0] == ABORTED and arm.comes_to_rest()
    assert arm.outcome(arm.send(arm.goal())) == (ABORTED, -1) and "hold" in arm.words
    assert arm.graph.call(topics.START).success
    arm.plant.reach("run")
