"""The six-joint preset learns and follows trajectories over real nodes, in real time."""

import contextlib
import gc
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from benchmarks.graph import CONTROLLER, LEARNER, WATCHDOG, Graph, isolated_graph
from benchmarks.page import table, verdict
from benchmarks.speed.messages import planned, trajectory_message
from benchmarks.stepping import SteppedPlant
from radp_ros.nodes.trajectories.channels import JOINT_TRAJECTORY
from radp_ros.planning.trajectory import Trajectory
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values
from radp_ros.sim.tracking import random_poses, through

PLANNED, STREAMED, AT_THE_GOAL = 0.002, 0.004, 0.005  # rad: the aims
_SERVO_STEP, _SERVO_POINTS = 0.01, 11  # Servo's period, and its window of 0.1 s
_SETTLING = 0.5
_LEGS = 3

_METHOD = f"""The `six_axis` preset is simulated in real time, and the controller, the learner and \
the watchdog take its URDF from `robot_description`. After learning, the arm gets a planned \
trajectory through {_LEGS} random poses, with a point every 0.1 s. Then it gets another as MoveIt \
Servo sends it: a window of 0.1 s, 100 times a second, stamped in the past and with no \
accelerations. The errors are the true arm's, RMS over time and joints. The last is the worst \
joint's, {_SETTLING} s after the end. Then the nodes are started again with the saved policy and \
no learner. The aims are 2, 4 and 5 mrad."""


class Errors(NamedTuple):
    planned: float
    streamed: float
    at_the_goal: float

    @property
    def met(self) -> bool:
        return bool(np.all(np.array(self) < (PLANNED, STREAMED, AT_THE_GOAL)))


def section() -> str:
    header = ["Rate (Hz)", "Policy", "Explored (s)", "Planned (mrad)", "Stream (mrad)"]
    rows = [row for rate in (250.0, 500.0) for row in _rows(rate)]
    return f"{_METHOD}\n\n{table([*header, 'At the goal (mrad)', 'Met'], rows)}"


def by_topic(**changes: Any) -> dict[str, Any]:
    """Return the preset's values, with its URDF left to the topic."""
    values = read_values(configuration("six_axis"))
    urdf = values.pop("description_file")
    return {**values, "description_topic": "robot_description", "sim.model": urdf, **changes}


def _rows(rate: float) -> Iterator[list[object]]:
    values = by_topic(**{"sim.rate": rate})
    with tempfile.TemporaryDirectory() as folder:
        saved = {"policy_file": str(Path(folder, "output", "policy.json"))}
        for name, changes, more in (("learned", {}, [LEARNER]), ("saved", saved, [])):
            with isolated_graph(Path(folder)) as graph:
                graph.start_all({**values, **changes}, WATCHDOG, CONTROLLER, *more)
                graph.says(WATCHDOG, "URDF")
                with contextlib.closing(SteppedPlant(graph, values)) as plant:
                    gc.freeze()  # A full collection would look like a lost driver.
                    plant.reach("run", 150.0)
                    errors = follow_both(graph, plant, _LEGS)
            explored = f"{plant.phases.count('explore') / rate:.1f}"
            cells = [f"{1e3 * error:.2f}" for error in errors]
            yield [f"{rate:g}", name, explored, *cells, verdict(errors.met)]


def follow_both(graph: Graph, plant: SteppedPlant, legs: int) -> Errors:
    """Send a planned trajectory and then a stream to an arm in `run`."""
    client = Client(graph, plant)
    plant.run(1.0)
    whole, at_the_goal = client.follow(client.path(legs, seed=1))
    streamed, _ = client.follow(client.path(legs, seed=2), streamed=True)
    if plant.phase != "run":
        raise RuntimeError(graph.describe())
    return Errors(whole, streamed, at_the_goal)


class Client:
    """Sends trajectories on the topic, between the plant's steps."""

    def __init__(self, graph: Graph, plant: SteppedPlant) -> None:
        self._plant, self._names = plant, plant.settings.names
        self._publisher = graph.node.create_publisher(JointTrajectory, JOINT_TRAJECTORY.name, 1)
        while not self._publisher.get_subscription_count():
            plant.step()

    def path(self, legs: int, seed: int) -> Trajectory:
        settings = self._plant.settings
        lower, upper = np.array([joint.workspace for joint in settings.joints]).T
        poses = random_poses(lower, upper, legs, seed)
        return through(settings, np.vstack([self._plant.plant.position, poses]))

    def follow(self, path: Trajectory, streamed: bool = False) -> tuple[float, float]:
        """Return the RMS error along the path, and the largest once it has had time to settle."""
        plant, errors = self._plant, []
        begun = plant.stamp_ns
        messages = (
            self._windows(path, begun) if streamed else iter([planned(self._names, path, begun)])
        )
        due = 0.0
        while (now := (plant.stamp_ns - begun) / 1e9) <= path.end:
            if now >= due and (message := next(messages, None)):
                self._publisher.publish(message)
                due += _SERVO_STEP
            errors.append(plant.plant.position - path.sample(now).position)
            plant.step()
        plant.run(_SETTLING)
        return float(np.sqrt(np.mean(np.square(errors)))), plant.error(path.sample(now).position)

    def send(self, message: JointTrajectory) -> None:
        self._publisher.publish(message)

    def _windows(self, path: Trajectory, begun_ns: int) -> Iterator[JointTrajectory]:
        times = _SERVO_STEP * np.arange(_SERVO_POINTS)
        for start in itertools.count(-_SERVO_STEP, _SERVO_STEP):
            positions, velocities, _ = path.states(start + times)
            stamp_ns = begun_ns + round(1e9 * start)
            yield trajectory_message(self._names, stamp_ns, times, positions, velocities)
