"""A driver that times each answer, from just before its state goes out to the command's arrival."""

import array
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from benchmarks.graph import CONTROLLER, LEARNER, WATCHDOG, Graph, isolated_graph
from benchmarks.speed.messages import planned
from benchmarks.tracking.arms import arm_case, policy_for, workspace
from radp_ros.nodes.common.base import reliable
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.common.inbox import Bell, Inbox
from radp_ros.nodes.trajectories.channels import JOINT_TRAJECTORY
from radp_ros.policy.file import save_policy
from radp_ros.resources import configuration
from radp_ros.settings import Settings
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import Plant, make_plant
from radp_ros.sim.tracking import random_poses, through

RATE = 1000.0
_PATIENCE = 0.5
_MOVING = 0.01  # rad/s


@dataclass(frozen=True)
class Case:
    """`values` name a saved policy. `holding` is the torque that holds the plant at its start."""

    values: dict[str, Any]
    settings: Settings
    sim: SimSettings
    holding: list[float]


def one_joint(folder: Path) -> Case:
    values = read_values(configuration("reach"))
    return _learned(values, simulation_from(values), folder / "joint.json")


def seven_joints(folder: Path) -> Case:
    settings, sim = arm_case("Panda")
    values: dict[str, Any] = {"joints": list(settings.names), "description_file": sim.model}
    for name, lower, upper in zip(settings.names, *workspace(settings), strict=True):
        values |= {f"{name}.workspace.lower": float(lower), f"{name}.workspace.upper": float(upper)}
    return _learned(values, sim, folder / "arm.json")


def _learned(values: dict[str, Any], sim: SimSettings, file: Path) -> Case:
    settings, sim = settings_from(values), replace(sim, rate=RATE)
    save_policy(policy_for(settings, sim), file)
    plant = make_plant(sim, settings)
    holding = list(plant.mechanics.holding_torque(plant.position.tolist()))
    return Case({**values, "policy_file": str(file)}, settings, sim, holding)


class Stopwatch:
    """It waits for a late command, so that a stall is one slow answer and moves no joint."""

    def __init__(self, graph: Graph, plant: Plant) -> None:
        self.plant = plant
        self._states = graph.node.create_publisher(JointState, "joint_states", reliable())
        self._commands = Inbox(graph.node, Float64MultiArray, "commands", reliable())
        self._bell = Bell(graph.node, self._commands)
        self._state = JointState(name=list(plant.names))
        self._due = 0.0

    def exchange(self, instead: list[float] | None = None, patience: float = _PATIENCE) -> float:
        """Send one state in its turn and return the seconds to its answer, infinite if none came.

        The plant then gets the answer, or the torque `instead`.
        """
        sensed, state = self.plant.read(), self._state
        assert sensed is not None
        set_stamp(state.header.stamp, sensed.stamp_ns)
        state.position = array.array("d", sensed.position)
        state.velocity = array.array("d", sensed.velocity)
        state.effort = array.array("d", sensed.effort)
        now, period = time.perf_counter(), self.plant.period
        self._due = max(self._due + period, now + period / 4)
        time.sleep(self._due - now)
        for _ in self._commands:
            pass
        begun = time.perf_counter()
        self._states.publish(state)
        torque = next(self.answers(patience), None)
        taken = time.perf_counter() - begun
        self.plant.step(instead or torque)
        return float("inf") if torque is None else taken

    def answers(self, patience: float) -> Iterator[list[float]]:
        """Yield the commands that come within this many seconds."""
        deadline = time.perf_counter() + patience
        while (left := deadline - time.perf_counter()) > 0:
            self._bell.wait(left)
            if (message := self._commands.take()) is not None:
                yield list(message.data)

    @property
    def moving(self) -> bool:
        return bool(np.abs(self.plant.velocity).max() > _MOVING)

    def send_path(self, graph: Graph, settings: Settings, seconds: float) -> None:
        """Send a trajectory through random poses, which lasts at least this long."""
        publisher = graph.node.create_publisher(JointTrajectory, JOINT_TRAJECTORY.name, 1)
        while not publisher.get_subscription_count():
            self.exchange()
        poses = random_poses(*workspace(settings), round(seconds), seed=0)
        path = through(settings, np.vstack([self.plant.position, poses]))
        publisher.publish(planned(settings.names, path.scaled(max(seconds / path.end, 1.0))))

    def await_answers(self, instead: list[float] | None = None) -> None:
        for _ in range(3000):
            if self.exchange(instead, 0.02) < 1:
                return
        raise TimeoutError("No state was answered.")


@contextmanager
def driven(case: Case) -> Iterator[tuple[Graph, Stopwatch]]:
    with tempfile.TemporaryDirectory() as folder, isolated_graph(Path(folder)) as graph:
        yield graph, Stopwatch(graph, make_plant(case.sim, case.settings))


@contextmanager
def running(case: Case, **options: Any) -> Iterator[tuple[Graph, Stopwatch]]:
    """Give a controller in `run`, with its neighbours. `options` are for its `NodeProcess`."""
    # A stall is to show as a slow answer, and not to end the run.
    values = {**case.values, "autostart": True, "state_timeout": 10.0, "watchdog_timeout": 30.0}
    with driven(case) as (graph, stopwatch):
        graph.start(CONTROLLER, values, **options)
        graph.start_all(values, LEARNER, WATCHDOG)
        graph.says(LEARNER, "Listening")
        graph.says(WATCHDOG, "idle")
        stopwatch.await_answers(case.holding)
        while graph.phase not in ("run", "hold", "fault"):
            for _ in range(50):
                stopwatch.exchange()
            graph.catch_up()
        yield graph, stopwatch
        for _ in range(100):
            graph.catch_up()
        if graph.phase != "run":
            raise RuntimeError(graph.describe())
