"""A simulated plant that speaks as a driver does, in real time or in lockstep."""

import array
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rclpy.context import Context
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, String

from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode, reliable
from radp_ros.nodes.common.driver import CommandReader, nanoseconds, set_stamp
from radp_ros.nodes.common.health import OK, WARN, Health
from radp_ros.nodes.common.inbox import Bell, Inbox
from radp_ros.settings.load import simulation_from
from radp_ros.sim import make_plant
from radp_ros.sim.description import read_urdf
from radp_ros.sim.rig import with_simulated_description

_REPEAT = 0.1  # s after which a state in lockstep is sent again, for a controller that came late
_COMMAND_WAIT = 2.0  # s after which a command that the controller has counted is taken as lost


class PlantNode(RadpNode):
    NAME = "plant_sim_node"

    def __init__(self, context: Context, file_values: Mapping[str, Any]) -> None:
        super().__init__(context, file_values)
        self._sim = simulation_from(self.parameters.values)
        self.settings = with_simulated_description(self.settings, self._sim)
        self.plant = make_plant(self._sim, self.settings)
        self.parameters.declare_fixed("", self._sim)
        self._states = self.create_publisher(
            JointState, self.settings.wiring.state_topic, reliable()
        )
        self._state = JointState()
        self._commands = CommandReader(self, self.settings)
        self._publish_description()
        self._due = self._stepped = time.monotonic()
        if self._sim.lockstep:
            self._state.header.frame_id = topics.LOCKSTEP_FRAME
            self._offset_ns = 0
            self._clocks = self.publisher(topics.CLOCK)
            self._time = Clock()
            self._steps = Inbox(self, Header, topics.STEP.name, reliable())
            self._step_bell = Bell(self, self._steps)
            self._command_bell = Bell(self, *self._commands.inboxes)
        else:
            self._offset_ns = time.time_ns() - self.plant.stamp_ns
        self.tasks.every(0.02, self.serve_one)
        pace = "in lockstep" if self._sim.lockstep else "in real time"
        self.get_logger().info(f"Simulating at {self._sim.rate:g} Hz, {pace}.")

    @property
    def stamp_ns(self) -> int:
        """The plant's time, on the clock of its stamps."""
        return self.plant.stamp_ns + self._offset_ns

    def turn(self) -> None:
        if self._sim.lockstep:
            set_stamp(self._time.clock, self.plant.stamp_ns)
            self._clocks.publish(self._time)
        published = self._publish()
        self.tasks.do_one()
        if not self._sim.lockstep:
            self._sleep()
        elif published and not self._answered():
            return
        for torque in self._commands.take():
            self.plant.send(torque)
        self.plant.step()
        self._stepped = time.monotonic()

    def health(self) -> Health:
        values = {"time [s]": f"{self.plant.time:.3f}", "position [rad]": self.plant.position}
        if self._commands.ignored:
            return Health(WARN, f"Ignored {self._commands.ignored} malformed commands.", values)
        if self._sim.lockstep and time.monotonic() - self._stepped > 1.0:
            return Health(OK, "Waiting for the controller.", values)
        return Health(OK, "Simulating.", values)

    def _publish_description(self) -> None:
        """Publish the URDF that the user knows, from which the simulated arm may differ."""
        description = self.settings.description or (self._sim.model and read_urdf(self._sim.model))
        if description:
            name = self.settings.arm.description_topic or topics.DESCRIPTION.name
            self.publisher(replace(topics.DESCRIPTION, name=name)).publish(
                String(data=description.text)
            )

    def _publish(self) -> bool:
        sensed = self.plant.read()
        if sensed is None:
            return False
        state = self._state
        set_stamp(state.header.stamp, sensed.stamp_ns + self._offset_ns)
        if not state.name:
            state.name = list(sensed.names)
        state.position = array.array("d", sensed.position)
        state.velocity = array.array("d", sensed.velocity)
        state.effort = array.array("d", sensed.effort)
        self._states.publish(state)
        return True

    def _sleep(self) -> None:
        # After a stall, simulated time slips: a burst of states would leave no time to answer.
        now, period = time.monotonic(), self.plant.period
        self._due = max(self._due + period, now + period / 2)
        time.sleep(self._due - now)

    def _answered(self) -> bool:
        """Wait for the controller's word on this state, and for the commands that it counts."""
        deadline = time.monotonic() + _REPEAT
        while (left := deadline - time.monotonic()) > 0:
            self._step_bell.wait(left)
            step = self._steps.take()
            if step is not None and nanoseconds(step.stamp) == self.plant.stamp_ns:
                deadline = time.monotonic() + _COMMAND_WAIT
                while self._commands.received < int(step.frame_id) and time.monotonic() < deadline:
                    self._command_bell.wait(_REPEAT)
                return True
        self.tasks.do_all()
        return False
