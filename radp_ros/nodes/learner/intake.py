"""Passes states and commands to the learner in batches, and keeps the run's history."""

import itertools
import re
import time

from radp_ros.control.estimation.states import Reading, StateReader
from radp_ros.learning.online import OnlineLearner
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode, best_effort, reliable
from radp_ros.nodes.common.state_inbox import StateInbox
from radp_ros.settings import Settings
from radp_ros.sim.trace import TraceBuilder

_BATCH = 500  # messages per turn, so that a backlog delays the node's other work by little
_TRACE_CAPACITY = 4000  # samples kept for the report's plots: a few for each pixel
_LABEL = re.compile(r"([\w.:-]{1,80})/([a-z]{1,10})", re.ASCII)


class Intake:
    """`phase` is that of the last command. `simulated` says that our own plant sends the states."""

    def __init__(self, node: RadpNode, settings: Settings, learner: OnlineLearner) -> None:
        self._node = node
        self._learner = learner
        self._names = list(settings.names)
        self._reader = StateReader(settings)
        depth = topics.SAMPLE_DEPTH
        # A run can only repeat if nothing is lost. A real driver must not have to wait for us.
        lossless = node.parameters.values.get("sim.lockstep") is True
        qos = reliable(depth) if lossless else best_effort(depth)
        self._driver_topic = node.resolve_topic_name(settings.wiring.state_topic)
        # Commands carry their positions, and each further listener delays the driver's states.
        self._states: list[StateInbox] = []
        if any(joint.disturbance != "none" for joint in settings.joints):
            self._states.append(StateInbox(node, settings.wiring.state_topic, qos))
            self._states.append(StateInbox(node, topics.RESTAMPED.name, best_effort(depth)))
        self._commands = StateInbox(node, topics.COMMANDED.name, reliable(depth))
        self._state_ns = self._command_ns = self._changed_ns = -1
        self.trace = TraceBuilder(_TRACE_CAPACITY)
        self.phase = ""
        self.other_joints: list[str] = []
        self.simulated = False

    @property
    def seconds_unchanged(self) -> float:
        """Seconds by the stamps since the phase changed, or since `note_change`."""
        return (self._command_ns - self._changed_ns) / 1e9

    def note_change(self) -> None:
        self._changed_ns = self._command_ns

    def take(self) -> int:
        """Pass on a batch of what has come, and return the number of commands in it."""
        count = 0
        for command, label in itertools.islice(self._commands, _BATCH):
            # States are kept only briefly, so they must not run far ahead of their commands.
            while self.phase != "run" and self._state_ns < command.stamp_ns and self._take_state():
                pass
            self._add_command(command, label)
            count += 1
        if self.phase == "run":  # Nothing is learned there, and it lasts for hours.
            for inbox in self._states:
                inbox.discard(_BATCH - count)
            return count
        for _ in range(_BATCH - count):
            if not self._take_state():
                break
        return count

    def _take_state(self) -> bool:
        for inbox in self._states:
            for reading, _ in inbox:
                if reading.stamp_ns:
                    if state := self._reader.read(reading, time.monotonic()):
                        self._state_ns = state.stamp_ns
                        self._learner.add_state(*state)
                    return True
        return False

    def _add_command(self, command: Reading, frame: str) -> None:
        stamp_ns, names, position, _, torque = command
        label = _LABEL.fullmatch(frame)
        self.other_joints = [] if names == self._names else list(names)
        if not label or self.other_joints:
            return
        run, phase = label.groups()
        self._learner.add_command(stamp_ns, run, phase, torque, position)
        if stamp_ns < self._command_ns:  # Another clock, so another history.
            self.trace, self.phase = TraceBuilder(_TRACE_CAPACITY), ""
        if phase != self.phase:
            self.phase, self._changed_ns = phase, stamp_ns
            drivers = self._node.get_publishers_info_by_topic(self._driver_topic)
            self.simulated = any(driver.node_name == "plant_sim_node" for driver in drivers)
        if stamp_ns != self._command_ns and len(torque) == len(position) == len(self._names):
            self.trace.add(stamp_ns / 1e9, position, torque, phase)
        self._command_ns = stamp_ns
