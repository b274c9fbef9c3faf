"""Sends `safe_effort` when a controller that was commanding goes silent.

Drivers keep the last torque for ever, and a process that is killed or hangs cannot send another.
Others take one command per state from a queue, so after the first, commands only answer states.
"""

import math
import time
from collections.abc import Mapping
from typing import Any

from rclpy.context import Context
from std_msgs.msg import String

from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode, best_effort
from radp_ros.nodes.common.driver import Brake, CommandWriter
from radp_ros.nodes.common.health import ERROR, OK, WARN, Health
from radp_ros.nodes.common.heartbeat import Heartbeat
from radp_ros.nodes.common.inbox import Bell, Inbox
from radp_ros.nodes.common.state_inbox import StateInbox
from radp_ros.nodes.common.transport import uses_shared_memory
from radp_ros.settings import Settings

_PERIOD = 0.01  # s between looks: a fifth of the shortest `watchdog_timeout`

_SHARED_MEMORY = (
    "Your Fast DDS settings use shared memory, where a killed controller can delay `safe_effort` "
    "by seconds. See docs/hardware.md."
)


class WatchdogNode(RadpNode):
    NAME = "watchdog_node"

    def __init__(self, context: Context, file_values: Mapping[str, Any]) -> None:
        super().__init__(context, file_values)
        self.parameters.declare_fixed("", self.settings.wiring)
        self._timeout = self.settings.wiring.watchdog_timeout
        self._limits = [math.inf] * len(self.settings.joints)
        self.await_description(self._take_limits)
        self._driver = CommandWriter(self, self.settings)
        self._brake = Brake(self)
        self._takeovers = self.publisher(topics.TAKEOVER)
        self._beats = Inbox(self, String, topics.HEARTBEAT.name, best_effort(10))
        self._bell = Bell(self, self._beats)
        self._guarded: Heartbeat | None = None
        self._heard_at: float | None = None
        self._foreign = False
        self._states: StateInbox | None = None  # Heard only while acting.
        self._stamp_ns: int | None = None
        self._shared_memory = uses_shared_memory()
        self.tasks.every(0.05, self.serve_one)

    @property
    def _acting(self) -> bool:
        return self._states is not None

    def turn(self) -> None:
        self._bell.wait(_PERIOD)
        # The time is read first, so that a stall of our own is not blamed on the controller.
        now = time.monotonic()
        for message in self._beats:
            self._hear(Heartbeat.loads(message.data, self._limits))
        if self._guarded and now - (self._heard_at or now) > self._timeout:
            if not self._acting or self._driver_moved_on():
                self._driver.send(self._guarded.safe_effort, self.get_clock().now().nanoseconds)
            if not self._acting:
                self._take_over()
        self.tasks.do_one()

    def finish(self, crashed: bool) -> None:
        # Ctrl-C reaches every node at once. Stay until the controller has ended well, or has not.
        deadline = time.monotonic() + self._timeout + 0.5
        while self._guarded and not self._acting and not crashed and time.monotonic() < deadline:
            self.turn()
        if self._guarded and self._acting:
            self._driver.send_last(self._guarded.safe_effort, self.get_clock().now().nanoseconds)
            self._brake.wait(1.0)

    def health(self) -> Health:
        values = {"brake": self._brake.outcome}
        if self._acting:
            return Health(ERROR, "The controller went silent. Sending safe_effort.", values)
        if self._foreign:
            return Health(WARN, "The controller has other joints: use one configuration.", values)
        if self.description_warning:
            return Health(WARN, self.description_warning, values)
        if self._heard_at is None:
            return Health(OK, "Waiting for the controller.", values)
        if not self._driver.heard:
            return Health(WARN, f"Nothing subscribes to {self._driver.topic}.", values)
        if self._brake.warning:
            return Health(WARN, self._brake.warning, values)
        doing = "Guarding." if self._guarded else "The controller is idle."
        if self._shared_memory:
            return Health(WARN, f"{doing} {_SHARED_MEMORY}", values)
        return Health(OK, doing, values)

    def _take_limits(self, settings: Settings) -> None:
        self._limits = [joint.max_effort for joint in settings.joints]

    def _driver_moved_on(self) -> bool:
        """Return whether a new state has come. The first was answered by the takeover."""
        name, before = self.settings.names[0], self._stamp_ns
        for reading, _ in self._states or ():
            if name in reading.names:
                self._stamp_ns = reading.stamp_ns or time.monotonic_ns()
        return before not in (None, self._stamp_ns)

    def _hear(self, beat: Heartbeat | None) -> None:
        self._foreign = beat is None
        if beat is None:
            return
        self._heard_at = time.monotonic()
        self._guarded = beat if beat.commanding else None
        if self._states is not None:
            self._states.close()
            self._states = self._stamp_ns = None
            self._brake.cancel()
            self.get_logger().info("A controller is back, so the watchdog stands down.")
            self.publish_health()

    def _take_over(self) -> None:
        cause = (
            f"The controller stalled or ended: it was silent for over {self._timeout:g} s "
            "(`watchdog_timeout`), so the watchdog took over."
        )
        self._brake.engage()
        self._takeovers.publish(String(data=cause))
        self._states = StateInbox(self, self.settings.wiring.state_topic, best_effort(10))
        self.get_logger().error(cause)
        self.publish_health()
