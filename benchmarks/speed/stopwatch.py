"""A driver that times each answer, from just before its state goes out to the command's arrival."""

import array
import time
from collections.abc import Iterator

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from benchmarks.graph import Graph
from radp_ros.nodes.common.base import reliable
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.common.inbox import Bell, Inbox
from radp_ros.sim import Plant

_PATIENCE = 0.5


class Stopwatch:
    """It waits for a late command, so that a stall is one slow answer and moves no joint."""

    def __init__(self, graph: Graph, plant: Plant) -> None:
        self._plant = plant
        self._states = graph.node.create_publisher(JointState, "joint_states", reliable())
        self._commands = Inbox(graph.node, Float64MultiArray, "commands", reliable())
        self._bell = Bell(graph.node, self._commands)
        self._state = JointState(name=list(plant.names))
        self._due = 0.0

    def exchange(self, instead: list[float] | None = None, patience: float = _PATIENCE) -> float:
        """Send one state in its turn and return the seconds to its answer, infinite if none came.

        The plant then gets the answer, or the torque `instead`.
        """
        sensed, state = self._plant.read(), self._state
        assert sensed is not None
        set_stamp(state.header.stamp, sensed.stamp_ns)
        state.position = array.array("d", sensed.position)
        state.velocity = array.array("d", sensed.velocity)
        state.effort = array.array("d", sensed.effort)
        now, period = time.perf_counter(), self._plant.period
        self._due = max(self._due + period, now + period / 4)
        time.sleep(self._due - now)
        for _ in self._commands:
            pass
        begun = time.perf_counter()
        self._states.publish(state)
        torque = next(self.answers(patience), None)
        taken = time.perf_counter() - begun
        self._plant.step(instead or torque)
        return float("inf") if torque is None else taken

    def answers(self, patience: float) -> Iterator[list[float]]:
        """Yield the commands that come within this many seconds."""
        deadline = time.perf_counter() + patience
        while (left := deadline - time.perf_counter()) > 0:
            self._bell.wait(left)
            if (message := self._commands.take()) is not None:
                yield list(message.data)

    def await_answers(self, instead: list[float] | None = None) -> None:
        for _ in range(3000):
            if self.exchange(instead, 0.02) < 1:
                return
        raise TimeoutError("No state was answered.")
