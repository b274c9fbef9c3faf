"""The plant's node inside this process, so that its time passes only when we say."""

import time

import numpy as np
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from benchmarks.graph import PATIENCE
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import reliable
from radp_ros.nodes.common.driver import nanoseconds
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.nodes.plant import PlantNode


class SteppedPlant:
    """Keeps the true `positions`, and the `torques` and `phases` of radp/commanded."""

    def __init__(self, graph, values):
        self.graph = graph
        self._commanded = Inbox(graph.node, JointState, topics.COMMANDED.name, reliable(1000))
        self._node = PlantNode(graph.context, values)
        self.plant, self.settings = self._node.plant, self._node.settings
        self.positions, self.velocities = [], []
        self.torques, self.phases, self.stamps = [], [], []

    @property
    def phase(self):
        return self.phases[-1] if self.phases else "idle"

    @property
    def stamp_ns(self):
        """The stamp of the next state."""
        return self._node.stamp_ns

    def step(self):
        before, deadline = self.plant.time, time.monotonic() + PATIENCE
        self._node.turn()
        while self.plant.time == before:
            assert time.monotonic() < deadline, f"Time stands still.\n{self.graph.describe()}"
            assert not self.graph.crashed(), self.graph.describe()
            self.graph.catch_up()
            self._node.turn()
        self.positions.append(self.plant.position)
        self.velocities.append(self.plant.velocity)
        for message in self._commanded:
            self.stamps.append(nanoseconds(message.header.stamp))
            self.torques.append(list(message.effort))
            self.phases.append(message.header.frame_id.rpartition("/")[2])
        if len(self.positions) % 100 == 0:
            self.graph.catch_up()

    def run(self, seconds):
        for _ in range(round(seconds / self.plant.period)):
            self.step()

    def run_until(self, condition, seconds=60.0):
        end = self.plant.time + seconds
        while not condition():
            assert self.plant.time < end, f"Not within {seconds} s.\n{self.graph.describe()}"
            self.step()

    def call(self, service):
        """Return the answer of a Trigger service, for which time may have to pass."""
        answer = self.graph.request(Trigger, service.name, Trigger.Request())
        self.run_until(lambda: self.graph.catch_up() or answer.done())
        return answer.result()

    def reach(self, phase, seconds=90.0):
        """Run until a command of that phase comes. A fault or a hold on the way is a failure."""
        first = self.phase
        self.run_until(lambda: self.phase in {phase, "fault", "hold"} - {first} | {phase}, seconds)
        if self.phase != phase:
            self.graph.says("controller_node", f"Phase {self.phase}")
            raise AssertionError(f"{self.phase} came instead of {phase}.\n{self.graph.describe()}")

    def error(self, target=None):
        """Return the largest distance of a joint from its target, in rad."""
        if target is None:
            target = [joint.target for joint in self.settings.joints]
        return np.abs(self.plant.position - target).max()

    def largest_jump(self, since):
        return np.abs(np.diff(self.torques[since - 1 :], axis=0)).max()

    def check_limits(self):
        position, velocity, torque = map(np.array, (self.positions, self.velocities, self.torques))
        for j, joint in enumerate(self.settings.joints):
            assert joint.lower < position[:, j].min() and position[:, j].max() < joint.upper
            assert np.abs(velocity[:, j]).max() < joint.max_velocity
            assert np.abs(torque[:, j]).max() <= joint.max_effort

    def close(self):
        self._node.destroy_node()
